//! Instruments, their prices and measures, and the quality of both.

mod calendars;
mod exclusions;
mod imports;
mod instruments;
mod intake;
mod many_symbols;
mod measures;
mod notes;
mod prices;
mod removal;
mod summary;

use axum::http::StatusCode;
use chrono::{Datelike, NaiveDate};
use sqlx::PgConnection;
use utoipa_axum::router::OpenApiRouter;

use super::auth::{Caller, Permission};
use super::problem::Problem;
use super::state::AppState;
use crate::market::Instrument;
use crate::store::market::{self, WriteError};

const MAX_REASON_CHARS: usize = 2_000;

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .merge(instruments::routes())
        .merge(imports::routes())
        .merge(prices::routes())
        .merge(removal::routes())
        .merge(measures::routes())
        .merge(summary::routes())
        .merge(exclusions::routes())
        .merge(notes::routes())
        .merge(many_symbols::routes())
        .merge(calendars::routes())
}

/// An instrument that the caller may read. One outside a desk key's desks is as if unknown.
async fn readable(
    conn: &mut PgConnection,
    caller: &Caller,
    symbol: &str,
) -> Result<Instrument, Problem> {
    caller.require(Permission::ReadMarket)?;
    let own = caller.symbols(conn).await?;
    if own.is_some_and(|own| !own.iter().any(|held| held == symbol)) {
        return Err(unknown_instrument(symbol));
    }
    let found = market::instrument(conn, symbol).await?;
    Ok(found.ok_or_else(|| unknown_instrument(symbol))?.0)
}

fn unknown_instrument(symbol: &str) -> Problem {
    let detail = format!(
        "There is no instrument {symbol:?}. GET /v1/instruments lists them, and \
         PUT /v1/instruments/{{symbol}} with the body {{}} makes one."
    );
    Problem::not_found("unknown_instrument", detail)
}

fn day_in_path(text: &str) -> Result<NaiveDate, Problem> {
    let date = text.parse::<NaiveDate>().ok();
    date.filter(|date| (1..=9999).contains(&date.year()))
        .ok_or_else(|| {
            let detail = format!("{text:?} is not a date such as 2024-01-31.");
            Problem::new(StatusCode::BAD_REQUEST, "invalid_path", detail)
        })
}

fn checked_reason<'a>(code: &str, reason: &'a str) -> Result<&'a str, Problem> {
    if !(1..=MAX_REASON_CHARS).contains(&reason.trim().chars().count()) {
        return Err(Problem::unprocessable(
            code,
            format!("reason must have 1 to {MAX_REASON_CHARS} characters."),
        ));
    }
    Ok(reason.trim())
}

impl From<WriteError> for Problem {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::UnknownInstrument(symbol) => unknown_instrument(&symbol),
            WriteError::Refused { code, detail } => Self::conflict(code, detail),
            WriteError::Spool(_) => Self::internal(error),
            WriteError::Store(error) => error.into(),
        }
    }
}
