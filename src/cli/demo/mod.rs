//! `varcast demo`: a server of its own, with four desks on simulated prices.

mod feed;
mod simulate;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail};
use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;
use uuid::Uuid;

use super::client::show::amount;
use super::database::Database;
use super::health::local_url;
use super::logging::LogArgs;
use super::serve::{ListenArgs, serve_until, start_worker};
use super::{admin_key, shutdown};
use crate::jobs::desk_change;
use crate::quant::Confidence;
use crate::risk::{DeskUpdate, LimitState};
use crate::service::Service;
use crate::store::forecasts::{self, Revision};
use crate::store::market::Author;
use crate::store::postgres::default_data_dir;
use crate::store::{audit, desks, keys, queue};
use simulate::{MARKETS, Market};

#[derive(Args)]
pub struct DemoArgs {
    #[command(flatten)]
    address: ListenArgs,
    /// The demo keeps to a folder named `demo` inside this one, apart from any real data
    #[arg(long, env = "VARCAST_DATA_DIR")]
    data_dir: Option<PathBuf>,
    /// The folder that holds `postgres` and `initdb`, if they are not found
    #[arg(long, env = "VARCAST_POSTGRES_BIN")]
    postgres_bin: Option<PathBuf>,
    /// The admin key. Without one, the demo makes its own
    #[arg(long, env = "VARCAST_ADMIN_KEY", hide_env_values = true)]
    admin_key: Option<String>,
    #[command(flatten)]
    log: LogArgs,
}

pub async fn demo(args: DemoArgs) -> anyhow::Result<()> {
    args.log.start("warn")?;
    let listener = args.address.bind().await?;
    let data_dir = args
        .data_dir
        .map_or_else(|| default_data_dir("varcast-demo"), |dir| dir.join("demo"));
    eprintln!("Starting Postgres in {}", data_dir.display());
    let database = Database::managed(&data_dir, args.postgres_bin.as_deref()).await?;
    let service = &database.service;
    let key = match args.admin_key.filter(|key| !key.is_empty()) {
        Some(key) => admin_key::configure(service, &key).await.map(|()| key)?,
        None => saved_or_new_key(service, &data_dir).await?,
    };
    let shutdown = shutdown::on_signal()?;
    let worker = start_worker(service, &shutdown);
    let Some(prepared) = shutdown.run_until_cancelled(prepare(service)).await else {
        return Ok(());
    };
    prepared?;

    print_forecasts(service).await?;
    let url = local_url(listener.local_addr()?);
    println!("\nServing {url} (the dashboard; API docs at {url}/docs)\nKey: {key}\n");
    println!("  curl -H 'Authorization: Bearer {key}' {url}/v1/desks/equity/var\n");
    println!("Press Ctrl-C to stop.");
    tokio::spawn(feed::keep_current(service.clone()));
    let served = serve_until(shutdown, listener, service.router(None), Some(worker)).await;
    database.close().await;
    served
}

/// The demo shows its key at every start, since it guards nothing real.
async fn saved_or_new_key(service: &Service, data_dir: &std::path::Path) -> anyhow::Result<String> {
    let path = admin_key::path_in(data_dir);
    if let Ok(saved) = std::fs::read_to_string(&path)
        && service.configure_admin_key(saved.trim()).await?
    {
        return Ok(saved.trim().to_owned());
    }
    let key = keys::generate_secret();
    admin_key::save(&path, &key)?;
    service.configure_admin_key(&key).await?;
    Ok(key)
}

async fn prepare(service: &Service) -> anyhow::Result<()> {
    const STEPS_A_STAGE: u64 = 100;
    let style = ProgressStyle::with_template("{bar:30} {percent:>3}%  {msg}")?;
    let bar = ProgressBar::new(2 * STEPS_A_STAGE * MARKETS.len() as u64).with_style(style);
    let announce = |stage: String| match bar.is_hidden() {
        true => eprintln!("{stage}"),
        false => bar.set_message(stage),
    };
    let mut jobs = Vec::new();
    for market in &MARKETS {
        announce(format!("Loading {}", market.name));
        feed::bring_up_to_date(service, market).await?;
        jobs.push(open_desk(service, market).await?);
        bar.inc(STEPS_A_STAGE);
    }
    for (market, id) in MARKETS.iter().zip(jobs) {
        announce(format!("Computing the {} desk", market.desk));
        let start = bar.position();
        loop {
            let job = queue::get(&mut *service.pool.acquire().await?, id).await?;
            let job = job.context("the run has disappeared")?;
            bar.set_position(start + (job.progress * STEPS_A_STAGE as f64) as u64);
            match job.error {
                Some(error) => bail!("the {} desk failed: {}", market.desk, error.detail),
                None if job.status.is_finished() => break,
                None => tokio::time::sleep(Duration::from_millis(100)).await,
            }
        }
    }
    bar.finish_and_clear();
    Ok(())
}

/// Creates the desk unless it is there, as the user may have left it, and queues its run.
async fn open_desk(service: &Service, market: &Market) -> anyhow::Result<Uuid> {
    let now = service.clock.now();
    let mut tx = service.pool.begin().await?;
    let present = desks::lock(&mut tx, market.desk).await?;
    if present.as_ref().is_none_or(|desk| desk.archived) {
        let update: DeskUpdate = serde_json::from_value(
            json!({"name": market.name, "limits": [{"id": "daily", "amount": market.limit()}]}),
        )?;
        let mut settings = update.apply(market.desk, None)?;
        settings.positions = serde_json::from_value(
            json!([{"symbol": market.symbol, "exposure": market.exposure}]),
        )?;
        let author = Author { name: "demo", now };
        let (desk, _) = desk_change::apply(&mut tx, market.desk, present, settings, author).await?;
        audit::record_positions(&mut tx, market.desk, author, None, &desk.settings.positions)
            .await?;
    }
    let job = queue::request_run(&mut tx, market.desk, queue::reason::DESK).await?;
    tx.commit().await?;
    Ok(job)
}

async fn print_forecasts(service: &Service) -> anyhow::Result<()> {
    let mut conn = service.pool.acquire().await?;
    println!("\nOne-day risk at 99%, on simulated prices\n");
    println!(
        "{:<10} {:<10} {:>16} {:>10} {:>10}  Limit",
        "Desk", "For", "Exposure", "VaR", "ES"
    );
    for Market { desk, currency, .. } in &MARKETS {
        let run = forecasts::latest_run(&mut conn, desk)
            .await?
            .context("a desk has no run")?;
        let published = forecasts::get(&mut conn, desk, run.date, Revision::Latest).await?;
        let answer = published.context("a desk has no forecast")?.answer;
        let Some(figure) = answer.figure(&answer.headline, Confidence::P99, 1) else {
            continue;
        };
        let net: f64 = answer.holdings.iter().map(|holding| holding.exposure).sum();
        let status = LimitState::of(&answer.limits, &answer, &answer.headline, false).limit_status;
        println!(
            "{desk:<10} {} {:>12} {currency} {:>10} {:>10}  {}",
            answer.date,
            amount(net),
            amount(figure.var),
            amount(figure.es),
            format!("{status:?}").to_lowercase()
        );
    }
    Ok(())
}
