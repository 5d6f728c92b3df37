use chrono::{DateTime, Utc};
use serde::Serialize;
use sqlx::{FromRow, PgConnection};
use utoipa::ToSchema;
use uuid::Uuid;

use super::StoreError;
use super::keys::ApiKey;
use crate::risk::backtest::Backtest;

#[derive(Debug, Serialize, ToSchema, FromRow)]
pub struct BacktestEntry {
    pub id: Uuid,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub desk: Option<String>,
    pub source: String,
    pub created_at: DateTime<Utc>,
}

pub async fn insert(
    conn: &mut PgConnection,
    backtest: &Backtest,
    owner: Option<Uuid>,
) -> Result<(), StoreError> {
    sqlx::query(
        "insert into backtests (id, desk, owner, source, created_at, report)
         values ($1, $2, $3, $4, $5, $6::json) on conflict (id) do nothing",
    )
    .bind(backtest.id)
    .bind(&backtest.desk)
    .bind(owner)
    .bind(&backtest.findings.source)
    .bind(backtest.created_at)
    .bind(serde_json::to_string(backtest)?)
    .execute(conn)
    .await?;
    Ok(())
}

/// The report as it was written, if `reader` may see it.
pub async fn report(
    conn: &mut PgConnection,
    id: Uuid,
    reader: &ApiKey,
) -> Result<Option<String>, StoreError> {
    Ok(sqlx::query_scalar(
        "select report::text from backtests
         where id = $1 and ($2::text[] is null or desk = any($2) or owner = $3)",
    )
    .bind(id)
    .bind(reader.confined_to())
    .bind(reader.id)
    .fetch_optional(conn)
    .await?)
}

/// Those that `reader` may see, newest first.
pub async fn list(
    conn: &mut PgConnection,
    reader: &ApiKey,
    desk: Option<&str>,
    before: Option<Uuid>,
    limit: i64,
) -> Result<Vec<BacktestEntry>, StoreError> {
    Ok(sqlx::query_as(
        "select id, desk, source, created_at from backtests
         where ($1::text[] is null or desk = any($1) or owner = $2)
           and ($3::text is null or desk = $3) and ($4::uuid is null or id < $4)
         order by id desc limit $5",
    )
    .bind(reader.confined_to())
    .bind(reader.id)
    .bind(desk)
    .bind(before)
    .bind(limit)
    .fetch_all(conn)
    .await?)
}
