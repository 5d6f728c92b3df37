//! Days that a user has taken out of an instrument's returns.

use chrono::{DateTime, NaiveDate, Utc};
use serde::Serialize;
use sqlx::{Connection, PgConnection};
use utoipa::ToSchema;

use super::{Author, WriteError, has_close, instruments};
use crate::store::StoreError;

#[derive(Debug, Serialize, ToSchema, sqlx::FromRow)]
pub struct Exclusion {
    #[serde(skip)]
    pub id: i64,
    pub date: NaiveDate,
    pub reason: String,
    pub excluded_by: String,
    pub excluded_at: DateTime<Utc>,
    /// Present once the exclusion has been lifted, or replaced by one with another reason.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lifted_by: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lifted_at: Option<DateTime<Utc>>,
}

pub async fn exclude(
    conn: &mut PgConnection,
    symbol: &str,
    date: NaiveDate,
    reason: &str,
    author: Author<'_>,
) -> Result<Exclusion, WriteError> {
    let mut tx = conn.begin().await?;
    let instrument = instruments::lock(&mut tx, symbol).await?;
    let sql = "select * from exclusions where symbol = $1 and date = $2 and lifted_at is null";
    let in_force = sqlx::query_as::<_, Exclusion>(sql).bind(symbol).bind(date);
    match in_force.fetch_optional(&mut *tx).await? {
        Some(same) if same.reason == reason => return Ok(same),
        Some(_) => _ = lift(&mut tx, symbol, date, author).await?,
        None if has_close(&mut tx, symbol, date, author.now).await? => {
            instruments::note_change(&mut tx, &instrument, date, author.now, "exclusion").await?;
        }
        None => {
            return Err(WriteError::Refused {
                code: "no_price",
                detail: format!("{symbol} has no close on {date}, so there is nothing to exclude."),
            });
        }
    }
    let insert = sqlx::query_as(
        "insert into exclusions (symbol, date, reason, excluded_by, excluded_at)
         values ($1, $2, $3, $4, $5) returning *",
    );
    let insert = insert
        .bind(symbol)
        .bind(date)
        .bind(reason)
        .bind(author.name)
        .bind(author.now);
    let exclusion = insert.fetch_one(&mut *tx).await?;
    tx.commit().await?;
    Ok(exclusion)
}

/// Returns whether the day was excluded.
pub async fn lift_exclusion(
    conn: &mut PgConnection,
    symbol: &str,
    date: NaiveDate,
    author: Author<'_>,
) -> Result<bool, WriteError> {
    let mut tx = conn.begin().await?;
    let instrument = instruments::lock(&mut tx, symbol).await?;
    let lifted = lift(&mut tx, symbol, date, author).await?;
    if lifted {
        instruments::note_change(&mut tx, &instrument, date, author.now, "exclusion").await?;
    }
    tx.commit().await?;
    Ok(lifted)
}

async fn lift(
    conn: &mut PgConnection,
    symbol: &str,
    date: NaiveDate,
    author: Author<'_>,
) -> Result<bool, StoreError> {
    let update = sqlx::query(
        "update exclusions set lifted_by = $3, lifted_at = $4
         where symbol = $1 and date = $2 and lifted_at is null",
    );
    let update = update
        .bind(symbol)
        .bind(date)
        .bind(author.name)
        .bind(author.now);
    Ok(update.execute(conn).await?.rows_affected() > 0)
}

/// In the order in which they were made.
pub async fn exclusions(
    conn: &mut PgConnection,
    symbol: &str,
    include_lifted: bool,
    after: Option<i64>,
    limit: i64,
) -> Result<Vec<Exclusion>, StoreError> {
    let query = sqlx::query_as(
        "select * from exclusions where symbol = $1 and ($2 or lifted_at is null) and id > $3
         order by id limit $4",
    );
    let query = query
        .bind(symbol)
        .bind(include_lifted)
        .bind(after.unwrap_or(0))
        .bind(limit);
    Ok(query.fetch_all(conn).await?)
}
