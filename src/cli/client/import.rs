//! `varcast import`.

use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use clap::{Args, ValueEnum};
use indicatif::{ProgressBar, ProgressStyle};
use reqwest::{Body, Method, RequestBuilder};
use serde_json::{Map, Value, json};
use tokio_util::io::ReaderStream;

use super::http::{Client, code_of};
use super::show::{table, text};
use crate::cli::file_options::{FileOptions, given};

#[derive(Args)]
pub struct ImportArgs {
    file: PathBuf,
    /// The instrument, which is created if it is new. Leave it out for a file of many symbols
    #[arg(short, long)]
    symbol: Option<String>,
    /// By default daily prices, or intraday ones if the rows are not one a day
    #[arg(long)]
    kind: Option<Kind>,
    /// Show how the file is read, and store nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    reading: FileOptions,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    Daily,
    Intraday,
    Realized,
}

pub async fn import(client: &Client, args: ImportArgs) -> anyhow::Result<()> {
    ensure!(
        args.file.is_file(),
        "there is no file {}",
        args.file.display()
    );
    let undo = match &args.symbol {
        Some(symbol) => prepare(client, symbol, &args).await?,
        None => {
            ensure!(
                args.reading.instrument().is_empty() && args.kind != Some(Kind::Realized),
                "an instrument's settings and measures need --symbol"
            );
            None
        }
    };
    let mut answer = upload(client, &args, args.kind.unwrap_or(Kind::Daily)).await;
    if let (Err(error), None) = (&answer, args.kind)
        && ["wrong_frequency", "missing_column", "invalid_option"].contains(&code_of(error))
    {
        let is_intraday = code_of(error) == "wrong_frequency";
        match upload(client, &args, Kind::Intraday).await {
            Err(other)
                if !is_intraday
                    && ["wrong_frequency", "missing_column"].contains(&code_of(&other)) => {}
            other => answer = other,
        }
    }
    if let Some(undo) = undo.filter(|_| args.dry_run || answer.is_err()) {
        client.send(undo).await?;
    }
    let answer = answer.map_err(|error| match code_of(&error) {
        "ambiguous_file" => anyhow::anyhow!("{error}\nGive such an option as `-o NAME=VALUE`."),
        "missing_column" if args.symbol.is_none() => {
            anyhow::anyhow!("{error}\nFor one instrument's file, add --symbol.")
        }
        "missing_column" if args.kind.is_none() => {
            anyhow::anyhow!("{error}\nFor a file of realized variances, add `--kind realized`.")
        }
        _ => error,
    })?;
    client.print(&answer, |answer| {
        let row = |(symbol, one): (&String, &Value)| {
            let field = |name: &str| text(&one[name]);
            [
                text(&json!(symbol)),
                field("inserted"),
                field("updated"),
                field("unchanged"),
                field("skipped"),
                field("first"),
                field("last"),
            ]
        };
        let symbols = answer["symbols"]
            .as_object()
            .into_iter()
            .flatten()
            .chain(args.symbol.iter().map(|symbol| (symbol, answer)));
        let counts = table(
            [
                "Symbol",
                ">Inserted",
                ">Updated",
                ">Unchanged",
                ">Skipped",
                "First",
                "Last",
            ],
            symbols.map(row),
        );
        if args.dry_run {
            format!(
                "{counts}\n\nNothing was stored. The file was read as {:#}",
                answer["read_as"]
            )
        } else {
            counts
        }
    });
    Ok(())
}

/// Creates the instrument, or changes the settings that were given. Returns the request that undoes it.
async fn prepare(
    client: &Client,
    symbol: &str,
    args: &ImportArgs,
) -> anyhow::Result<Option<RequestBuilder>> {
    let (path, changes) = (["instruments", symbol], args.reading.instrument());
    let (mut settings, undo) = match client.get(&path, &[]).await {
        Ok(_) if changes.is_empty() => return Ok(None),
        Ok(_) if args.dry_run => {
            bail!("--dry-run does not change {symbol}; leave out its settings")
        }
        Ok(settings) => {
            let undo = client.request(Method::PUT, &path, &[]).json(&settings);
            (given(settings), undo)
        }
        Err(error) if code_of(&error) == "unknown_instrument" => {
            (Map::new(), client.request(Method::DELETE, &path, &[]))
        }
        Err(error) => return Err(error),
    };
    // Another exchange brings its own zone and hours.
    if changes
        .get("calendar")
        .is_some_and(|new| settings.get("calendar") != Some(new))
    {
        settings.retain(|name, _| !["timezone", "session"].contains(&name.as_str()));
    }
    settings.extend(changes);
    client.write(Method::PUT, &path, &settings.into()).await?;
    Ok(Some(undo))
}

async fn upload(client: &Client, args: &ImportArgs, kind: Kind) -> anyhow::Result<Value> {
    let file = tokio::fs::File::open(&args.file)
        .await
        .with_context(|| format!("cannot read {}", args.file.display()))?;
    let size = file.metadata().await?.len();
    let bar = ProgressBar::new(size).with_style(ProgressStyle::with_template(
        "{spinner} {bar:30} {bytes} of {total_bytes} sent",
    )?);
    bar.enable_steady_tick(std::time::Duration::from_millis(100));
    let counted = bar.clone();
    let chunks = futures_util::TryStreamExt::inspect_ok(
        ReaderStream::with_capacity(file, 1 << 18),
        move |chunk| counted.inc(chunk.len() as u64),
    );
    let mut path = args
        .symbol
        .as_deref()
        .map_or(Vec::new(), |symbol| vec!["instruments", symbol]);
    path.extend_from_slice(match kind {
        Kind::Daily => &["prices", "daily"][..],
        Kind::Intraday => &["prices", "intraday"],
        Kind::Realized => &["realized"],
    });
    let request = client
        .request(
            Method::POST,
            &path,
            &[("dry_run", Some(args.dry_run.to_string()))],
        )
        .query(&args.reading.options);
    let answer = client
        .send(
            request
                .header("content-length", size)
                .body(Body::wrap_stream(chunks)),
        )
        .await;
    bar.finish_and_clear();
    answer
}
