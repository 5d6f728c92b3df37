//! Recording a split or a dividend, and accepting or correcting a day.

use axum::extract::State;
use axum::http::StatusCode;
use chrono::{Datelike, NaiveDate};
use serde::Deserialize;
use sqlx::PgConnection;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{checked_reason, day_in_path, readable};
use crate::api::auth::{Caller, Permission};
use crate::api::extract::{Json, NoOptions, Path, Queries, Query};
use crate::api::page::{Page, Paging};
use crate::api::problem::Problem;
use crate::api::state::{AppState, blocking};
use crate::market::{DailyPrice, Instrument, PriceChanges};
use crate::store::market::{self, Batch, DayNote, Import, NoteContent, NoteKind};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(list_events))
        .routes(routes!(record_event, withdraw_event))
        .routes(routes!(list_acceptances))
        .routes(routes!(accept_day, withdraw_acceptance))
        .routes(routes!(list_corrections))
        .routes(routes!(correct_day))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewEvent {
    /// New shares for each old one: 2 for a two-for-one split, and 0.05 for one-for-twenty.
    split: Option<f64>,
    /// Paid on each share, in the units of the day's price.
    dividend: Option<f64>,
    reason: Option<String>,
}

/// Record a split or a dividend
///
/// The date is the first on which the price is without it. It takes the place of what `adj_close`
/// shows for that day.
#[utoipa::path(put, path = "/v1/instruments/{symbol}/events/{date}", tag = "market",
    params(("symbol" = String, Path), ("date" = NaiveDate, Path)), request_body = NewEvent,
    responses((status = 200, description = "The event", body = DayNote)))]
async fn record_event(
    State(state): State<AppState>,
    caller: Caller,
    Path((symbol, date)): Path<(String, String)>,
    _: Query<NoOptions>,
    Json(NewEvent {
        split,
        dividend,
        reason,
    }): Json<NewEvent>,
) -> Result<Json<DayNote>, Problem> {
    caller.require(Permission::RecordEvents)?;
    let (date, mut conn) = (day_in_path(&date)?, state.connection().await?);
    let instrument = readable(&mut conn, &caller, &symbol).await?;
    let is_relative = instrument.price_changes == PriceChanges::Relative;
    let records = market::finished_records(&mut conn, &instrument, state.clock.now()).await?;
    let before = records
        .iter()
        .rfind(|record| record.date() < date)
        .filter(|_| is_relative);
    let most = before.map_or(1e12, |record| record.price.close / split.unwrap_or(1.0));
    let fault = match (split, dividend) {
        (None, None) => Some("An event needs a split, a dividend or both.".to_owned()),
        (Some(_), _) if !is_relative => {
            Some("An instrument with absolute price changes cannot have a split.".into())
        }
        (Some(split), _) if !(1e-6..=1e6).contains(&split) => {
            Some("split is the new shares for each old one, from 1e-6 to 1e6.".into())
        }
        (_, Some(dividend)) if !(0.0..most).contains(&dividend) => Some(format!(
            "dividend must be zero or more, and below the price before it, {most}."
        )),
        _ => None,
    };
    if let Some(detail) = fault {
        return Err(Problem::unprocessable("invalid_event", detail));
    }
    let reason = reason
        .map(|reason| checked_reason("invalid_event", &reason).map(str::to_owned))
        .transpose()?;
    let content = NoteContent {
        reason,
        split,
        dividend,
        close: None,
    };
    Ok(Json(
        market::put_note(
            &mut conn,
            (&symbol, NoteKind::Event, date),
            content,
            state.author(&caller),
        )
        .await?,
    ))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewAcceptance {
    reason: String,
}

/// Accept a day
///
/// Its findings stay listed, and no longer raise warnings. The acceptance lapses if the close changes.
#[utoipa::path(put, path = "/v1/instruments/{symbol}/acceptances/{date}", tag = "market",
    params(("symbol" = String, Path), ("date" = NaiveDate, Path)), request_body = NewAcceptance,
    responses((status = 200, description = "The acceptance", body = DayNote)))]
async fn accept_day(
    State(state): State<AppState>,
    caller: Caller,
    Path((symbol, date)): Path<(String, String)>,
    _: Query<NoOptions>,
    Json(new): Json<NewAcceptance>,
) -> Result<Json<DayNote>, Problem> {
    caller.require(Permission::CurateMarket)?;
    let (date, reason) = (
        day_in_path(&date)?,
        checked_reason("invalid_acceptance", &new.reason)?,
    );
    let mut conn = state.connection().await?;
    let instrument = readable(&mut conn, &caller, &symbol).await?;
    let close = close_on(&state, &mut conn, &instrument, date).await?;
    let content = NoteContent {
        reason: Some(reason.to_owned()),
        close: Some(close),
        ..NoteContent::default()
    };
    Ok(Json(
        market::put_note(
            &mut conn,
            (&symbol, NoteKind::Acceptance, date),
            content,
            state.author(&caller),
        )
        .await?,
    ))
}

async fn close_on(
    state: &AppState,
    conn: &mut PgConnection,
    instrument: &Instrument,
    date: NaiveDate,
) -> Result<f64, Problem> {
    let records = market::finished_records(conn, instrument, state.clock.now()).await?;
    let found = records.iter().find(|record| record.date() == date);
    let missing = || {
        Problem::conflict(
            "no_price",
            format!("{} has no close on {date}.", instrument.symbol),
        )
    };
    Ok(found.ok_or_else(missing)?.price.close)
}

/// The whole row: a value that is left out is removed.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Correction {
    reason: String,
    open: Option<f64>,
    high: Option<f64>,
    low: Option<f64>,
    close: f64,
    adj_close: Option<f64>,
    volume: Option<f64>,
    trades: Option<f64>,
}

/// Correct a day's price
///
/// The row that it replaces is kept as a revision.
#[utoipa::path(put, path = "/v1/instruments/{symbol}/prices/daily/{date}", tag = "market",
    params(("symbol" = String, Path), ("date" = NaiveDate, Path)), request_body = Correction,
    responses((status = 200, description = "The record of the correction", body = DayNote)))]
async fn correct_day(
    State(state): State<AppState>,
    caller: Caller,
    Path((symbol, date)): Path<(String, String)>,
    _: Query<NoOptions>,
    Json(new): Json<Correction>,
) -> Result<Json<DayNote>, Problem> {
    caller.require(Permission::CurateMarket)?;
    let Correction {
        reason,
        open,
        high,
        low,
        close,
        adj_close,
        volume,
        trades,
    } = new;
    let (date, reason) = (
        day_in_path(&date)?,
        checked_reason("invalid_correction", &reason)?,
    );
    let mut tx = state.transaction().await?;
    let instrument = readable(&mut tx, &caller, &symbol).await?;
    let least = if instrument.price_changes == PriceChanges::Relative {
        1e-15
    } else {
        -1e12
    };
    let prices_fit = [open, high, low, Some(close), adj_close]
        .iter()
        .flatten()
        .all(|price| (least..=1e12).contains(price));
    let counts_fit = [volume, trades]
        .iter()
        .flatten()
        .all(|count| (0.0..=1e18).contains(count));
    if !(prices_fit && counts_fit && (1800..=2099).contains(&date.year())) {
        let detail = format!(
            "A price must be from {least:e} to 1e12, a count from 0 to 1e18, and the year from 1800 to 2099."
        );
        return Err(Problem::unprocessable("invalid_correction", detail));
    }
    let row = DailyPrice {
        date,
        open,
        high,
        low,
        close,
        adj_close,
        volume,
        trades,
    };
    let (batch, ()) = blocking(move || Batch::collect(|sink| sink(row)))
        .await?
        .map_err(Problem::internal)?;
    let author = state.author(&caller);
    market::import_dated(
        &mut tx,
        Import {
            instrument: &instrument,
            author,
            dry_run: false,
        },
        batch,
    )
    .await?;
    let content = NoteContent {
        reason: Some(reason.to_owned()),
        close: Some(close),
        ..NoteContent::default()
    };
    let note = market::put_note(
        &mut tx,
        (&symbol, NoteKind::Correction, date),
        content,
        author,
    )
    .await?;
    tx.commit().await?;
    Ok(Json(note))
}

/// Withdraw a split or a dividend
#[utoipa::path(delete, path = "/v1/instruments/{symbol}/events/{date}", tag = "market",
    params(("symbol" = String, Path), ("date" = NaiveDate, Path)),
    responses((status = 204, description = "Withdrawn")))]
async fn withdraw_event(
    State(state): State<AppState>,
    caller: Caller,
    Path(day): Path<(String, String)>,
    _: Query<NoOptions>,
) -> Result<StatusCode, Problem> {
    caller.require(Permission::RecordEvents)?;
    withdraw(&state, &caller, NoteKind::Event, day).await
}

/// Withdraw the acceptance of a day
#[utoipa::path(delete, path = "/v1/instruments/{symbol}/acceptances/{date}", tag = "market",
    params(("symbol" = String, Path), ("date" = NaiveDate, Path)),
    responses((status = 204, description = "Withdrawn")))]
async fn withdraw_acceptance(
    State(state): State<AppState>,
    caller: Caller,
    Path(day): Path<(String, String)>,
    _: Query<NoOptions>,
) -> Result<StatusCode, Problem> {
    caller.require(Permission::CurateMarket)?;
    withdraw(&state, &caller, NoteKind::Acceptance, day).await
}

async fn withdraw(
    state: &AppState,
    caller: &Caller,
    kind: NoteKind,
    (symbol, date): (String, String),
) -> Result<StatusCode, Problem> {
    let key = (symbol.as_str(), kind, day_in_path(&date)?);
    if !market::withdraw_note(&mut *state.connection().await?, key, state.author(caller)).await? {
        return Err(Problem::not_found(
            "unknown_note",
            format!("{symbol} has no such record for {date}."),
        ));
    }
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct NoteOptions {
    /// Also list those that were withdrawn or replaced.
    #[serde(default)]
    include_withdrawn: bool,
}

/// List recorded splits and dividends
#[utoipa::path(get, path = "/v1/instruments/{symbol}/events", tag = "market",
    params(("symbol" = String, Path), NoteOptions, Paging),
    responses((status = 200, description = "In the order made", body = Page<DayNote>)))]
async fn list_events(
    State(state): State<AppState>,
    caller: Caller,
    Path(symbol): Path<String>,
    query: Queries<NoteOptions, Paging>,
) -> Result<Json<Page<DayNote>>, Problem> {
    list(&state, &caller, &symbol, NoteKind::Event, query).await
}

/// List accepted days
#[utoipa::path(get, path = "/v1/instruments/{symbol}/acceptances", tag = "market",
    params(("symbol" = String, Path), NoteOptions, Paging),
    responses((status = 200, description = "In the order made", body = Page<DayNote>)))]
async fn list_acceptances(
    State(state): State<AppState>,
    caller: Caller,
    Path(symbol): Path<String>,
    query: Queries<NoteOptions, Paging>,
) -> Result<Json<Page<DayNote>>, Problem> {
    list(&state, &caller, &symbol, NoteKind::Acceptance, query).await
}

/// List corrections, with their reasons
#[utoipa::path(get, path = "/v1/instruments/{symbol}/corrections", tag = "market",
    params(("symbol" = String, Path), NoteOptions, Paging),
    responses((status = 200, description = "In the order made", body = Page<DayNote>)))]
async fn list_corrections(
    State(state): State<AppState>,
    caller: Caller,
    Path(symbol): Path<String>,
    query: Queries<NoteOptions, Paging>,
) -> Result<Json<Page<DayNote>>, Problem> {
    list(&state, &caller, &symbol, NoteKind::Correction, query).await
}

async fn list(
    state: &AppState,
    caller: &Caller,
    symbol: &str,
    kind: NoteKind,
    Queries(options, paging): Queries<NoteOptions, Paging>,
) -> Result<Json<Page<DayNote>>, Problem> {
    let mut conn = state.connection().await?;
    readable(&mut conn, caller, symbol).await?;
    let found = market::notes(
        &mut conn,
        (symbol, kind),
        options.include_withdrawn,
        paging.after()?,
        paging.fetch_limit()?,
    )
    .await?;
    Ok(Json(paging.page(found, |note| note.id)?))
}
