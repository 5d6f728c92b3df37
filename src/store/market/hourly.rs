//! Hourly returns, from the sessions' stored grids.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use sqlx::PgConnection;

use super::sessions;
use crate::market::History;
use crate::store::StoreError;

/// Fills `history.hourly_returns` from the sessions that are covered well enough for measures.
pub async fn add_hourly_returns(
    conn: &mut PgConnection,
    history: &mut History,
) -> Result<(), StoreError> {
    let Some(last) = history.days.last() else {
        return Ok(());
    };
    let (symbol, minutes) = (
        &history.instrument.symbol,
        history.instrument.sampling_minutes,
    );
    let sessions = sessions::summaries(conn, symbol, last.date).await?;
    let covered = sessions.iter().filter(|session| session.is_covered());
    let sql = "select date, grid_returns from sessions where symbol = $1 and date = any($2)";
    let grids: Vec<(NaiveDate, Vec<Option<f64>>)> = sqlx::query_as(sql)
        .bind(symbol)
        .bind(covered.map(|session| session.date).collect::<Vec<_>>())
        .fetch_all(conn)
        .await?;
    history.hourly_returns = (grids.into_iter())
        .map(|(date, grid)| (date, by_hour(&grid, minutes as usize)))
        .collect();
    Ok(())
}

/// An interval belongs to the hour, from the open, in which it starts. An hour without a price,
/// as in a break, is left out.
fn by_hour(grid: &[Option<f64>], minutes: usize) -> Vec<f64> {
    let mut hours = BTreeMap::new();
    for (slot, change) in grid.iter().enumerate() {
        if let Some(change) = change {
            *hours.entry(slot * minutes / 60).or_insert(0.0) += change;
        }
    }
    hours.into_values().collect()
}
