//! `varcast desk`.

use std::path::PathBuf;

use anyhow::Context;
use clap::{Args, Subcommand};
use reqwest::Method;
use serde_json::{Map, Value, json};

use super::http::{Client, code_of};
use super::show::{list, money, percent, table, text};
use crate::cli::file_options::{finite, given, pair};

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
    /// An option for that file, such as `decimal=comma` or `date=2025-03-14`. Repeatable
    #[arg(short = 'o', long = "option", value_name = "NAME=VALUE", value_parser = pair, requires = "file")]
    options: Vec<(String, String)>,
    #[arg(long)]
    name: Option<String>,
    #[arg(long)]
    currency: Option<String>,
    /// The limit `daily`, on one-day VaR at 99%
    #[arg(long, value_parser = finite)]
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
        .and_then(|(symbol, size)| Some((symbol.to_owned(), finite(size).ok()?)));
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
    let levels = match client.get(&["desks", &desk], &[]).await {
        // A feed may write positions, and not read forecasts.
        Err(error) if code_of(&error) == "forbidden" => {
            client.print(
                &json!({"desk": desk, "warnings": accepted["warnings"]}),
                |_| "Saved.".into(),
            );
            return Ok(());
        }
        saved => saved?["confidences"].take(),
    };
    let level = list(&levels)
        .last()
        .filter(|_| !list(&levels).contains(&json!(0.99)))
        .map(text);
    let mut forecast = client
        .get(&["desks", &desk, "var"], &[("confidence", level)])
        .await?;
    forecast["warnings"] = [list(&accepted["warnings"]), list(&forecast["warnings"])]
        .concat()
        .into();
    client.print(&forecast, |forecast| {
        super::var::forecasts(std::slice::from_ref(forecast))
    });
    Ok(())
}

async fn set(client: &Client, changes: Changes) -> anyhow::Result<Value> {
    let path = ["desks", changes.desk.as_str()];
    let Some(file) = &changes.file else {
        let present = settings_of(client, &path)
            .await?
            .map(|(settings, _)| settings);
        return client
            .write(
                Method::PUT,
                &path,
                &changes.applied_to(present.unwrap_or_default()),
            )
            .await;
    };
    let book = std::fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
    let send_book = || {
        let request = client.request(Method::PUT, &["desks", &changes.desk, "positions"], &[]);
        client.send(request.query(&changes.options).body(book.clone()))
    };
    if changes.applied_to(Map::new()) == json!({}) {
        match send_book().await {
            Err(error) if ["unknown_desk", "desk_archived"].contains(&code_of(&error)) => {}
            sent => return sent,
        }
    }
    let flat = Map::from_iter([("positions".to_owned(), json!([]))]);
    let (settings, was_active) = settings_of(client, &path).await?.unwrap_or((flat, false));
    client
        .write(Method::PUT, &path, &changes.applied_to(settings))
        .await?;
    let sent = send_book().await;
    // A desk left without its book would pass every check.
    if sent.is_err() && !was_active {
        client
            .send(client.request(Method::DELETE, &path, &[]))
            .await?;
    }
    sent
}

/// What a change to the desk must repeat, and whether it is active. `None` if there is no such desk.
async fn settings_of(
    client: &Client,
    path: &[&str],
) -> anyhow::Result<Option<(Map<String, Value>, bool)>> {
    match client.get(path, &[]).await {
        Ok(desk) => {
            let is_active = desk["archived"] == false;
            let mut settings = given(desk);
            settings.retain(|name, _| !READ_ONLY.contains(&name.as_str()));
            Ok(Some((settings, is_active)))
        }
        Err(error) if code_of(&error) == "unknown_desk" => Ok(None),
        Err(error) => Err(error),
    }
}

impl Changes {
    fn applied_to(&self, mut settings: Map<String, Value>) -> Value {
        let size = if self.quantities {
            "quantity"
        } else {
            "exposure"
        };
        let position = |(symbol, amount): &(String, f64)| json!({"symbol": symbol, size: amount});
        settings.extend(given(json!({
            "positions": Value::from_iter(self.positions.iter().map(position)),
            "name": self.name, "currency": self.currency,
            "models": self.models, "confidences": self.confidences, "horizons": self.horizons,
        })));
        let mut settings = Value::Object(settings);
        if let Some(amount) = self.limit {
            let others = list(&settings["limits"])
                .iter()
                .filter(|limit| limit["id"] != "daily")
                .cloned();
            settings["limits"] = others
                .chain([json!({"id": "daily", "amount": amount})])
                .collect();
        }
        settings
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
