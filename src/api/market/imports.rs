//! Taking in one instrument's daily prices, bars and realized measures.

use axum::extract::{Request, State};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::intake::{ImportAnswer, Read};
use super::readable;
use crate::api::auth::{Caller, Permission};
use crate::api::extract::{Json, Path, Query};
use crate::api::problem::Problem;
use crate::api::state::{AppState, blocking};
use crate::api::upload::{self, UploadedFile};
use crate::ingest::{Context, Input, ReadOptions};
use crate::market::Warning;
use crate::store::market::{self, Import, Table};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(import_daily_prices))
        .routes(routes!(import_bars))
        .routes(routes!(import_realized_measures))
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
