//! `varcast desk`.

use std::path::PathBuf;

use anyhow::Context;
use clap::{Args, Subcommand};
use reqwest::Method;
use serde_json::{Value, json};

use super::http::{Client, code_of};
use super::show::{list, money, percent, table, text};
use crate::cli::file_options::given;

/// What a desk's answer holds that a change to it does not take.
const READ_ONLY: [&str; 9] = [
    "id",
    "version",
    "next_run_at",
    "created_at",
    "archived",
    "positions",
    "positions_date",
    "pending_positions",
    "members",
];

#[derive(Args)]
pub struct DeskArgs {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(Subcommand)]
enum Action {
    /// List the desks
    List,
    /// Show a desk's positions and limits
    Show { desk: String },
    /// Create a desk, or change the settings that are given, and compute it
    #[command(visible_alias = "create")]
    Set(Box<Changes>),
    /// Compute a desk again
    Run { desk: String },
    /// Stop computing a desk. What it published stays readable
    Archive { desk: String },
}

#[derive(Args)]
struct Changes {
    desk: String,
    /// The whole book, such as `SPX=1000000 DAX=-250000`, in the desk's currency
    #[arg(value_name = "SYMBOL=EXPOSURE", value_parser = position)]
    positions: Vec<(String, f64)>,
    /// The numbers are quantities, not exposures
    #[arg(long)]
    quantities: bool,
    /// The whole book, from a file with `symbol` and `exposure` or `quantity`
    #[arg(long, conflicts_with = "positions")]
    file: Option<PathBuf>,
    #[arg(long)]
    name: Option<String>,
    #[arg(long)]
    currency: Option<String>,
    /// The limit `daily`, on one-day VaR at 99%
    #[arg(long)]
    limit: Option<f64>,
    /// Models to run besides the defaults
    #[arg(long, value_delimiter = ',')]
    models: Vec<String>,
    #[arg(long, value_delimiter = ',')]
    confidences: Vec<f64>,
    #[arg(long, value_delimiter = ',')]
    horizons: Vec<u32>,
}

fn position(text: &str) -> Result<(String, f64), &'static str> {
    let parsed = text
        .rsplit_once('=')
        .and_then(|(symbol, size)| Some((symbol.to_owned(), size.parse().ok()?)));
    parsed.ok_or("expected a symbol and a number, such as SPX=1000000")
}

pub async fn desk(client: &Client, args: DeskArgs) -> anyhow::Result<()> {
    let (desk, accepted) = match args.action.unwrap_or(Action::List) {
        Action::List => {
            let row = |desk: &Value| {
                [
                    text(&desk["id"]),
                    text(&desk["name"]),
                    list(&desk["positions"]).len().to_string(),
                    text(&desk["next_run_at"]),
                ]
            };
            client.print(&client.get_all(&["desks"], &[]).await?, |desks| {
                table(
                    ["Desk", "Name", ">Positions", "Next run"],
                    list(&desks["items"]).iter().map(row),
                )
            });
            return Ok(());
        }
        Action::Show { desk } => {
            client.print(&client.get(&["desks", &desk], &[]).await?, describe);
            return Ok(());
        }
        Action::Archive { desk } => {
            client
                .send(client.request(Method::DELETE, &["desks", &desk], &[]))
                .await?;
            client.print(&json!({"archived": desk}), |_| "Archived.".into());
            return Ok(());
        }
        Action::Run { desk } => (
            desk.clone(),
            client
                .write(Method::POST, &["desks", &desk, "runs"], &json!({}))
                .await?,
        ),
        Action::Set(changes) => (changes.desk.clone(), set(client, *changes).await?),
    };
    client
        .follow(&accepted, &format!("Computing {desk}"))
        .await?;
    let levels = client.get(&["desks", &desk], &[]).await?["confidences"].take();
    let level = list(&levels)
        .last()
        .filter(|_| !list(&levels).contains(&json!(0.99)))
        .map(text);
    let forecast = client
        .get(&["desks", &desk, "var"], &[("confidence", level)])
        .await?;
    client.print(&forecast, |forecast| {
        super::var::forecasts(std::slice::from_ref(forecast))
    });
    Ok(())
}

async fn set(client: &Client, changes: Changes) -> anyhow::Result<Value> {
    let path = ["desks", changes.desk.as_str()];
    let book = changes
        .file
        .as_ref()
        .map(|file| std::fs::read(file).with_context(|| format!("cannot read {}", file.display())))
        .transpose()?;
    let mut settings = match client.get(&path, &[]).await {
        Ok(desk) => Value::Object(
            given(desk)
                .into_iter()
                .filter(|(name, _)| !READ_ONLY.contains(&name.as_str()))
                .collect(),
        ),
        Err(error) if code_of(&error) != "unknown_desk" => return Err(error),
        Err(_) if book.is_some() => json!({"positions": []}),
        Err(_) => json!({}),
    };
    let size = if changes.quantities {
        "quantity"
    } else {
        "exposure"
    };
    let positions: Vec<_> = changes
        .positions
        .iter()
        .map(|(symbol, amount)| json!({"symbol": symbol, size: amount}))
        .collect();
    let asked = json!({
        "positions": positions, "name": changes.name, "currency": changes.currency,
        "models": changes.models, "confidences": changes.confidences, "horizons": changes.horizons,
    });
    given(asked)
        .into_iter()
        .for_each(|(name, value)| settings[name] = value);
    if let Some(amount) = changes.limit {
        let others = list(&settings["limits"])
            .iter()
            .filter(|limit| limit["id"] != "daily")
            .cloned();
        settings["limits"] = others
            .chain([json!({"id": "daily", "amount": amount})])
            .collect();
    }
    let saved = client.write(Method::PUT, &path, &settings).await?;
    match book {
        Some(book) => {
            client
                .send(
                    client
                        .request(Method::PUT, &["desks", &changes.desk, "positions"], &[])
                        .body(book),
                )
                .await
        }
        None => Ok(saved),
    }
}

fn describe(desk: &Value) -> String {
    let position = |position: &Value| {
        [
            text(&position["symbol"]),
            money(&position["exposure"]),
            money(&position["quantity"]),
        ]
    };
    let limit = |limit: &Value| {
        [
            text(&limit["id"]),
            text(&limit["measure"]),
            percent(&limit["confidence"]),
            text(&limit["horizon"]),
            money(&limit["amount"]),
        ]
    };
    format!(
        "{}: serves {}, on a window of {} days\n\nPositions\n{}\n\nLimits\n{}",
        text(&desk["name"]),
        text(&desk["headline"]),
        desk["window"],
        table(
            ["Symbol", ">Exposure", ">Quantity"],
            list(&desk["positions"]).iter().map(position)
        ),
        table(
            ["Limit", "On", ">Level", ">Days", ">Amount"],
            list(&desk["limits"]).iter().map(limit)
        ),
    )
}
