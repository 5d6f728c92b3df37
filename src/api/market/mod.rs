//! Instruments, their prices and measures, and the quality of both.

mod exclusions;
mod imports;
mod instruments;
mod measures;
mod prices;
mod summary;

use sqlx::PgConnection;
use utoipa_axum::router::OpenApiRouter;

use super::auth::{Caller, Permission};
use super::problem::Problem;
use super::state::AppState;
use crate::market::Instrument;
use crate::store::market::{self, WriteError};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .merge(instruments::routes())
        .merge(imports::routes())
        .merge(prices::routes())
        .merge(measures::routes())
        .merge(summary::routes())
        .merge(exclusions::routes())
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
