//! Taking in one instrument's daily prices, bars and realized measures.

use axum::extract::{Request, State};
use chrono::{DateTime, SecondsFormat, Utc};
use serde::Serialize;
use sqlx::PgConnection;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::readable;
use crate::api::auth::{Caller, Permission};
use crate::api::extract::{Json, Path, Query};
use crate::api::problem::Problem;
use crate::api::state::{AppState, blocking};
use crate::api::upload::{self, UploadedFile};
use crate::ingest::{self, Context, Input, ReadAs, ReadError, ReadOptions, RowError, Summary};
use crate::market::{Bar, DailyPrice, Instrument, RealizedMeasure, Warning};
use crate::store::market::{self, Author, Batch, Import, Imported, Table};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(import_daily_prices))
        .routes(routes!(import_bars))
        .routes(routes!(import_realized_measures))
}

#[derive(Serialize, ToSchema)]
pub struct ImportAnswer {
    pub inserted: u64,
    /// Rows that replaced different values, which are kept as revisions.
    pub updated: u64,
    pub unchanged: u64,
    /// Rows with no value, exact repeats, and bad rows under `on_error=skip`.
    pub skipped: u64,
    /// The file's earliest date or, for bars, instant.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last: Option<String>,
    /// If true, the counts say what would have happened, and nothing was stored.
    pub dry_run: bool,
    pub read_as: ReadAs,
    pub warnings: Vec<Warning>,
    /// The first bad rows that `on_error=skip` passed over.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<RowError>,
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
    import(&state, &caller, (&symbol, Table::Daily), options, request).await
}

/// Import intraday bars, trades or quotes
///
/// Bars have `timestamp` and `close`; optionally `open`, `high`, `low` and `volume`. Trades (`price`,
/// `size`) and quotes (`bid`, `ask`) are made into bars of the instrument's sampling interval.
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
    import(
        &state,
        &caller,
        (&symbol, Table::Intraday),
        options,
        request,
    )
    .await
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
    import(
        &state,
        &caller,
        (&symbol, Table::Realized),
        options,
        request,
    )
    .await
}

/// Holds no database connection while the file arrives or is parsed.
async fn import(
    state: &AppState,
    caller: &Caller,
    (symbol, table): (&str, Table),
    options: ReadOptions,
    request: Request,
) -> Result<Json<ImportAnswer>, Problem> {
    caller.require(Permission::WriteMarket)?;
    let instrument = readable(&mut *state.connection().await?, caller, symbol).await?;
    let (context, dry_run) = (Context::of(&instrument), options.dry_run);
    let is_chosen = options.symbol.is_some();
    let path = upload::spool(request).await?;
    let read = blocking(move || Read::of(Input::open(&path, &options)?, table, &context)).await??;
    let import = Import {
        instrument: &instrument,
        author: state.author(caller),
        dry_run,
    };
    let mut conn = state.connection().await?;
    let mut answer = read.store(&mut conn, import).await?;
    // A vendor's own spelling of the symbol is no fault.
    if let Some(named) = answer
        .read_as
        .symbol
        .as_deref()
        .filter(|&named| !is_chosen && named != symbol)
        && market::instrument(&mut conn, named).await?.is_some()
    {
        let detail =
            format!("The file's rows name {named}, which is another instrument than {symbol}.");
        answer.warnings.push(Warning::new("other_symbol", detail));
    }
    Ok(Json(answer))
}

enum Rows {
    Daily(Batch<DailyPrice>),
    Bars(Batch<Bar>),
    Realized(Batch<RealizedMeasure>),
}

/// One instrument's rows, read to their end.
pub struct Read {
    rows: Rows,
    summary: Summary,
}

impl Read {
    /// This blocks.
    pub fn of(input: Input, table: Table, context: &Context) -> Result<Self, ReadError> {
        let (rows, summary) = match table {
            Table::Daily => Batch::collect(|sink| ingest::read_daily(input, context, sink))
                .map(|(batch, summary)| (Rows::Daily(batch), summary)),
            Table::Intraday => Batch::collect(|sink| ingest::read_bars(input, context, sink))
                .map(|(batch, summary)| (Rows::Bars(batch), summary)),
            Table::Realized => Batch::collect(|sink| ingest::read_realized(input, context, sink))
                .map(|(batch, summary)| (Rows::Realized(batch), summary)),
        }?;
        Ok(Self { rows, summary })
    }

    pub async fn store(
        self,
        conn: &mut PgConnection,
        import: Import<'_>,
    ) -> Result<ImportAnswer, Problem> {
        let summary = self.summary;
        let imported = match (self.rows, summary.interval_seconds) {
            (Rows::Daily(batch), _) => market::import_daily(conn, import, batch).await?,
            (Rows::Realized(batch), _) => market::import_realized(conn, import, batch).await?,
            (Rows::Bars(batch), Some(interval)) => {
                market::import_bars(conn, import, batch, interval).await?
            }
            (Rows::Bars(_), None) => {
                return Err(Problem::internal("bars were read with no interval"));
            }
        };
        Ok(ImportAnswer::new(summary, imported, import.dry_run))
    }

    pub fn rows(&self) -> u64 {
        match &self.rows {
            Rows::Daily(batch) => batch.rows(),
            Rows::Bars(batch) => batch.rows(),
            Rows::Realized(batch) => batch.rows(),
        }
    }

    /// Each symbol's answer. Daily prices are merged together, and other rows in turn.
    pub async fn store_all(
        conn: &mut PgConnection,
        reads: Vec<(&Instrument, Self)>,
        author: Author<'_>,
        dry_run: bool,
    ) -> Result<Vec<(String, ImportAnswer)>, Problem> {
        let (mut answers, mut batches, mut summaries) = (Vec::new(), Vec::new(), Vec::new());
        for (instrument, read) in reads {
            let symbol = instrument.symbol.clone();
            if let Rows::Daily(batch) = read.rows {
                batches.push((instrument, batch));
                summaries.push((symbol, read.summary));
            } else {
                let import = Import {
                    instrument,
                    author,
                    dry_run,
                };
                answers.push((symbol, read.store(conn, import).await?));
            }
        }
        if !batches.is_empty() {
            let all = market::import_dated(conn, batches, author, dry_run).await?;
            for ((symbol, summary), imported) in summaries.into_iter().zip(all) {
                answers.push((symbol, ImportAnswer::new(summary, imported, dry_run)));
            }
        }
        Ok(answers)
    }
}

impl ImportAnswer {
    fn new(summary: Summary, imported: Imported, dry_run: bool) -> Self {
        let written = |time: DateTime<Utc>| match summary.interval_seconds {
            Some(_) => time.to_rfc3339_opts(SecondsFormat::AutoSi, true),
            None => time.date_naive().to_string(),
        };
        Self {
            inserted: imported.inserted,
            updated: imported.updated,
            unchanged: imported.unchanged,
            skipped: summary.skipped,
            first: imported.span.map(|(first, _)| written(first)),
            last: imported.span.map(|(_, last)| written(last)),
            dry_run,
            read_as: summary.read_as,
            warnings: [summary.warnings, imported.warnings].concat(),
            errors: summary.errors,
        }
    }
}
