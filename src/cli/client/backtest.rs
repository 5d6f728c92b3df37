//! `varcast backtest`.

use std::path::PathBuf;

use anyhow::Context;
use clap::Args;
use reqwest::Method;
use serde_json::json;

use super::http::Client;
use super::show::{results, text};
use crate::cli::file_options::{given, pair};

#[derive(Args)]
pub struct BacktestArgs {
    #[arg(required_unless_present = "file")]
    desk: Option<String>,
    /// Test your own forecasts: a file with `return` and a column such as `var_99`
    #[arg(long, conflicts_with_all = ["desk", "from", "to", "models", "published"])]
    file: Option<PathBuf>,
    /// An option for that file, such as `decimal=comma` or `horizon=10`. Repeatable
    #[arg(long = "option", value_name = "NAME=VALUE", value_parser = pair, requires = "file")]
    options: Vec<(String, String)>,
    #[arg(long)]
    from: Option<String>,
    #[arg(long)]
    to: Option<String>,
    /// By default all that the desk stores
    #[arg(short, long, value_delimiter = ',')]
    models: Vec<String>,
    #[arg(short, long, value_delimiter = ',')]
    confidences: Vec<f64>,
    /// Test the forecasts that were served, not today's positions through history
    #[arg(long)]
    published: bool,
    /// Save the report, as .pdf, .html, .xlsx, .csv or .json
    #[arg(short, long)]
    output: Option<PathBuf>,
}

pub async fn backtest(client: &Client, args: BacktestArgs) -> anyhow::Result<()> {
    let format = args
        .output
        .as_ref()
        .and_then(|path| path.extension())
        .map(|ending| ending.to_string_lossy().to_lowercase());
    let is_known = format
        .as_deref()
        .is_some_and(|format| ["pdf", "html", "xlsx", "csv", "json"].contains(&format));
    anyhow::ensure!(
        args.output.is_none() || is_known,
        "--output must end in .pdf, .html, .xlsx, .csv or .json"
    );
    anyhow::ensure!(
        args.file.is_none() || args.confidences.len() <= 1,
        "a file takes one confidence, for the columns whose header names none"
    );
    let request = match &args.file {
        Some(file) => client
            .request(
                Method::POST,
                &["backtests"],
                &[("confidence", args.confidences.first().map(f64::to_string))],
            )
            .query(&args.options)
            .body(std::fs::read(file).with_context(|| format!("cannot read {}", file.display()))?),
        None => {
            let source = args.published.then_some("published");
            let asked = given(
                json!({"from": args.from, "to": args.to, "models": args.models, "confidences": args.confidences, "source": source}),
            );
            client
                .request(
                    Method::POST,
                    &[
                        "desks",
                        args.desk.as_deref().unwrap_or_default(),
                        "backtests",
                    ],
                    &[],
                )
                .json(&asked)
        }
    };
    let report = client
        .follow(&client.send(request).await?, "Backtesting")
        .await?;
    client.print(&report, |report| {
        let lead = &report["results"][report["lead"].as_u64().unwrap_or(0) as usize];
        format!(
            "{}\n\n{}: {}",
            results(&report["results"]),
            text(&lead["model"]),
            text(&lead["reason"])
        )
    });
    if let Some(path) = args.output {
        let file = client
            .respond(client.request(
                Method::GET,
                &["backtests", &text(&report["id"])],
                &[("format", format)],
            ))
            .await?;
        std::fs::write(&path, file.bytes().await?)
            .with_context(|| format!("cannot write {}", path.display()))?;
        eprintln!("Saved {}", path.display());
    }
    Ok(())
}
