//! The P&L that desks report.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use sqlx::PgConnection;

use super::StoreError;
use super::market::Author;
use crate::risk::published::PostedPnl;

/// The rows in force.
pub async fn by_day(
    conn: &mut PgConnection,
    desk: &str,
) -> Result<BTreeMap<NaiveDate, PostedPnl>, StoreError> {
    let rows: Vec<(NaiveDate, Option<f64>, Option<f64>)> = sqlx::query_as(
        "select distinct on (date) date, actual, hypothetical from pnl where desk = $1 order by date, id desc",
    )
    .bind(desk)
    .fetch_all(conn)
    .await?;
    Ok(rows
        .into_iter()
        .map(|(date, actual, hypothetical)| {
            (
                date,
                PostedPnl {
                    date,
                    actual,
                    hypothetical,
                },
            )
        })
        .collect())
}

/// Stores what differs from the rows in force, and returns how many days were new and how many
/// changed. A kind of P&L that a row leaves out keeps its value, since the two come from
/// different systems.
pub async fn post(
    conn: &mut PgConnection,
    desk: &str,
    rows: &[PostedPnl],
    author: Author<'_>,
) -> Result<(usize, usize), StoreError> {
    let stored = by_day(conn, desk).await?;
    let completed = rows.iter().map(|row| {
        let old = stored.get(&row.date).unwrap_or(row);
        PostedPnl {
            date: row.date,
            actual: row.actual.or(old.actual),
            hypothetical: row.hypothetical.or(old.hypothetical),
        }
    });
    let changed: Vec<_> = completed
        .filter(|row| stored.get(&row.date) != Some(row))
        .collect();
    sqlx::query(
        "insert into pnl (desk, posted_at, posted_by, date, actual, hypothetical)
         select $1, $2, $3, * from unnest($4::date[], $5::float8[], $6::float8[])",
    )
    .bind(desk)
    .bind(author.now)
    .bind(author.name)
    .bind(Vec::from_iter(changed.iter().map(|row| row.date)))
    .bind(Vec::from_iter(changed.iter().map(|row| row.actual)))
    .bind(Vec::from_iter(changed.iter().map(|row| row.hypothetical)))
    .execute(conn)
    .await?;
    let updated = changed
        .iter()
        .filter(|row| stored.contains_key(&row.date))
        .count();
    Ok((changed.len() - updated, updated))
}
