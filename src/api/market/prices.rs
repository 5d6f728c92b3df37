//! Reading back what was imported, and what it replaced.

use std::ops::Range;

use axum::extract::State;
use axum::response::Response;
use chrono::{DateTime, Days, NaiveDate, Utc};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::readable;
use crate::api::auth::Caller;
use crate::api::extract::{Path, Queries, Query};
use crate::api::page::{Page, SeriesQuery};
use crate::api::problem::Problem;
use crate::api::state::AppState;
use crate::market::{DayRecord, Instrument};
use crate::store::market::{self, BarKey, Revision, StoredBar, StoredMeasure, Table};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(list_daily_prices))
        .routes(routes!(list_bars))
        .routes(routes!(list_realized_measures))
        .routes(routes!(list_revisions))
}

/// A value that was not sent is absent.
#[derive(Serialize, ToSchema)]
struct DailyRow {
    date: NaiveDate,
    #[serde(skip_serializing_if = "Option::is_none")]
    open: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    high: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    low: Option<f64>,
    close: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    adj_close: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    volume: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trades: Option<f64>,
    /// `sent`, or `bars` for a row built from a finished session's bars.
    source: &'static str,
    /// Built from bars that stop more than 30 minutes before the close.
    provisional: bool,
    excluded: bool,
}

impl From<&DayRecord> for DailyRow {
    fn from(record: &DayRecord) -> Self {
        let price = record.price;
        Self {
            date: price.date,
            open: price.open,
            high: price.high,
            low: price.low,
            close: price.close,
            adj_close: price.adj_close,
            volume: price.volume,
            trades: price.trades,
            source: if record.sent { "sent" } else { "bars" },
            provisional: record.is_provisional(),
            excluded: record.excluded,
        }
    }
}

/// List daily prices, sent or built from bars
#[utoipa::path(get, path = "/v1/instruments/{symbol}/prices/daily", tag = "market",
    params(("symbol" = String, Path), SeriesQuery),
    responses((status = 200, description = "A row a day", body = Page<DailyRow>)))]
async fn list_daily_prices(
    State(state): State<AppState>,
    caller: Caller,
    Path(symbol): Path<String>,
    Query(query): Query<SeriesQuery>,
) -> Result<Response, Problem> {
    let mut conn = state.connection().await?;
    let instrument = readable(&mut conn, &caller, &symbol).await?;
    let records =
        market::sent_and_finished_records(&mut conn, &instrument, state.clock.now()).await?;
    query.respond(query.page_by_day(records.iter().map(DailyRow::from), |row| row.date)?)
}

/// List bars
///
/// Bars outside the session are listed too. `from` and `to` are trading days if the session runs
/// overnight, and otherwise days in the instrument's zone.
#[utoipa::path(get, path = "/v1/instruments/{symbol}/prices/intraday", tag = "market",
    params(("symbol" = String, Path), SeriesQuery),
    responses((status = 200, description = "The bars, by start", body = Page<StoredBar>)))]
async fn list_bars(
    State(state): State<AppState>,
    caller: Caller,
    Path(symbol): Path<String>,
    Query(query): Query<SeriesQuery>,
) -> Result<Response, Problem> {
    let mut conn = state.connection().await?;
    let starts = instants(&readable(&mut conn, &caller, &symbol).await?, query.span()?);
    let paging = query.paging();
    let bars = market::bars(
        &mut conn,
        &symbol,
        starts,
        paging.after()?,
        paging.fetch_limit()?,
    )
    .await?;
    query.respond(paging.page(bars, |bar| BarKey(bar.timestamp, bar.interval_seconds))?)
}

fn instants(instrument: &Instrument, (from, to): (NaiveDate, NaiveDate)) -> Range<DateTime<Utc>> {
    let calendar = instrument.calendar();
    calendar.start_of(from)..calendar.start_of(to + Days::new(1))
}

/// List the realized measures that were sent
#[utoipa::path(get, path = "/v1/instruments/{symbol}/realized", tag = "market",
    params(("symbol" = String, Path), SeriesQuery),
    responses((status = 200, description = "A row a day", body = Page<StoredMeasure>)))]
async fn list_realized_measures(
    State(state): State<AppState>,
    caller: Caller,
    Path(symbol): Path<String>,
    Query(query): Query<SeriesQuery>,
) -> Result<Response, Problem> {
    let mut conn = state.connection().await?;
    readable(&mut conn, &caller, &symbol).await?;
    let rows = market::realized(&mut conn, &symbol).await?;
    query.respond(query.page_by_day(rows, |row| row.date)?)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct RevisionOptions {
    /// The kind of row; `daily` by default.
    #[serde(default)]
    #[param(inline)]
    of: Table,
}

/// List the rows that corrections replaced
#[utoipa::path(get, path = "/v1/instruments/{symbol}/revisions", tag = "market",
    params(("symbol" = String, Path), RevisionOptions, SeriesQuery),
    responses((status = 200, description = "Old rows, in the order replaced", body = Page<Revision>)))]
async fn list_revisions(
    State(state): State<AppState>,
    caller: Caller,
    Path(symbol): Path<String>,
    Queries(options, query): Queries<RevisionOptions, SeriesQuery>,
) -> Result<Response, Problem> {
    let mut conn = state.connection().await?;
    let instrument = readable(&mut conn, &caller, &symbol).await?;
    let (dates, paging) = (query.span()?, query.paging());
    let span = (dates, instants(&instrument, dates));
    let (after, limit) = (paging.after()?, paging.fetch_limit()?);
    let found = market::revisions(&mut conn, &symbol, options.of, span, after, limit).await?;
    query.respond(paging.page(found, |revision| revision.id)?)
}
