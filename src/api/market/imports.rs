//! Taking in daily prices, bars and realized measures.

use std::io;

use axum::extract::{Request, State};
use chrono::{DateTime, SecondsFormat, Utc};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::readable;
use crate::api::auth::{Caller, Permission};
use crate::api::extract::{Json, Path, Query};
use crate::api::problem::Problem;
use crate::api::state::{AppState, blocking};
use crate::api::upload::{self, UploadedFile};
use crate::ingest::{self, Context, ReadAs, ReadError, ReadOptions, RowError, Summary};
use crate::market::{Instrument, PriceChanges, Warning};
use crate::store::market::{self, Batch, Import, Imported, Row};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(import_daily_prices))
        .routes(routes!(import_bars))
        .routes(routes!(import_realized_measures))
}

#[derive(Serialize, ToSchema)]
struct ImportAnswer {
    inserted: u64,
    /// Rows that replaced different values, which are kept as revisions.
    updated: u64,
    unchanged: u64,
    /// Rows with no value, exact repeats, and bad rows under `on_error=skip`.
    skipped: u64,
    /// The file's earliest date or, for bars, instant.
    #[serde(skip_serializing_if = "Option::is_none")]
    first: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last: Option<String>,
    /// If true, the counts say what would have happened, and nothing was stored.
    dry_run: bool,
    read_as: ReadAs,
    warnings: Vec<Warning>,
    /// The first bad rows that `on_error=skip` passed over.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    errors: Vec<RowError>,
}

/// Import daily prices
///
/// Columns: `date` and `close`; optionally `open`, `high`, `low`, `adj_close`, `volume` and
/// `trades`. A row replaces the stored row of its date.
#[utoipa::path(post, path = "/v1/instruments/{symbol}/prices/daily", tag = "market",
    params(("symbol" = String, Path), ReadOptions),
    request_body(content = UploadedFile, content_type = "application/octet-stream"),
    responses((status = 200, description = "What changed", body = ImportAnswer)))]
async fn import_daily_prices(
    State(state): State<AppState>,
    caller: Caller,
    Path(symbol): Path<String>,
    Query(options): Query<ReadOptions>,
    request: Request,
) -> Result<Json<ImportAnswer>, Problem> {
    let (file, batch) = receive(
        &state,
        caller,
        &symbol,
        options,
        request,
        ingest::read_daily,
    )
    .await?;
    let mut conn = state.connection().await?;
    let imported = market::import_daily(&mut conn, file.import(&state), batch).await?;
    Ok(file.answer(imported))
}

/// Import intraday bars
///
/// Columns: `timestamp` (the bar's start) and `close`; optionally `open`, `high`, `low` and `volume`.
#[utoipa::path(post, path = "/v1/instruments/{symbol}/prices/intraday", tag = "market",
    params(("symbol" = String, Path), ReadOptions),
    request_body(content = UploadedFile, content_type = "application/octet-stream"),
    responses((status = 200, description = "What changed", body = ImportAnswer)))]
async fn import_bars(
    State(state): State<AppState>,
    caller: Caller,
    Path(symbol): Path<String>,
    Query(options): Query<ReadOptions>,
    request: Request,
) -> Result<Json<ImportAnswer>, Problem> {
    let (file, batch) =
        receive(&state, caller, &symbol, options, request, ingest::read_bars).await?;
    let interval = file.summary.interval_seconds;
    let interval = interval.ok_or_else(|| Problem::internal("bars were read with no interval"))?;
    let mut conn = state.connection().await?;
    let imported = market::import_bars(&mut conn, file.import(&state), batch, interval).await?;
    Ok(file.answer(imported))
}

/// Import realized measures
///
/// Columns: `date` and `realized_variance`; optionally `bipower_variation`. Both are decimal
/// variances of the session, and take the place of those derived from bars.
#[utoipa::path(post, path = "/v1/instruments/{symbol}/realized", tag = "market",
    params(("symbol" = String, Path), ReadOptions),
    request_body(content = UploadedFile, content_type = "application/octet-stream"),
    responses((status = 200, description = "What changed", body = ImportAnswer)))]
async fn import_realized_measures(
    State(state): State<AppState>,
    caller: Caller,
    Path(symbol): Path<String>,
    Query(options): Query<ReadOptions>,
    request: Request,
) -> Result<Json<ImportAnswer>, Problem> {
    let (file, batch) = receive(
        &state,
        caller,
        &symbol,
        options,
        request,
        ingest::read_realized,
    )
    .await?;
    let mut conn = state.connection().await?;
    let imported = market::import_realized(&mut conn, file.import(&state), batch).await?;
    Ok(file.answer(imported))
}

type Reader<R> = fn(
    &std::path::Path,
    &ReadOptions,
    &Context,
    &mut dyn FnMut(R) -> io::Result<()>,
) -> Result<Summary, ReadError>;

/// A file that has been read to its end.
struct Received {
    instrument: Instrument,
    caller: Caller,
    dry_run: bool,
    summary: Summary,
}

/// Holds no database connection while the file arrives or is parsed.
async fn receive<R: Row + 'static>(
    state: &AppState,
    caller: Caller,
    symbol: &str,
    options: ReadOptions,
    request: Request,
    read: Reader<R>,
) -> Result<(Received, Batch<R>), Problem> {
    caller.require(Permission::WriteMarket)?;
    let instrument = readable(&mut *state.connection().await?, &caller, symbol).await?;
    let context = Context {
        timezone: instrument.timezone,
        allow_non_positive: instrument.price_changes == PriceChanges::Absolute,
        default_interval_seconds: instrument.sampling_seconds(),
    };
    let dry_run = options.dry_run;
    let path = upload::spool(request).await?;
    let collect = move || Batch::collect(|sink| read(&path, &options, &context, sink));
    let (batch, summary) = blocking(collect).await??;
    Ok((
        Received {
            instrument,
            caller,
            dry_run,
            summary,
        },
        batch,
    ))
}

impl Received {
    fn import(&self, state: &AppState) -> Import<'_> {
        Import {
            instrument: &self.instrument,
            author: state.author(&self.caller),
            dry_run: self.dry_run,
        }
    }

    fn answer(self, imported: Imported) -> Json<ImportAnswer> {
        let summary = self.summary;
        let written = |time: DateTime<Utc>| match summary.interval_seconds {
            Some(_) => time.to_rfc3339_opts(SecondsFormat::AutoSi, true),
            None => time.date_naive().to_string(),
        };
        Json(ImportAnswer {
            inserted: imported.inserted,
            updated: imported.updated,
            unchanged: imported.unchanged,
            skipped: summary.skipped,
            first: imported.span.map(|(first, _)| written(first)),
            last: imported.span.map(|(_, last)| written(last)),
            dry_run: self.dry_run,
            read_as: summary.read_as,
            warnings: [summary.warnings, imported.warnings].concat(),
            errors: summary.errors,
        })
    }
}
