//! The log behind the event stream.

use chrono::{DateTime, TimeDelta, Utc};
use serde::Serialize;
use sqlx::types::Json;
use sqlx::{FromRow, PgConnection};

use super::StoreError;

const KEPT_FOR: TimeDelta = TimeDelta::days(7);

#[derive(Debug, FromRow)]
pub struct Event {
    pub id: i64,
    pub desk: String,
    pub kind: String,
    pub data: String,
}

/// Call it last in a transaction: it holds a lock until the commit, so that ids appear in order
/// and a reader that has passed one can never miss a lower one.
pub async fn add(
    conn: &mut PgConnection,
    desk: &str,
    kind: &str,
    data: &(impl Serialize + Sync),
    at: DateTime<Utc>,
) -> Result<(), StoreError> {
    sqlx::query("select pg_advisory_xact_lock(hashtextextended('events', 0))")
        .execute(&mut *conn)
        .await?;
    sqlx::query("insert into events (desk, kind, data, at) values ($1, $2, $3, $4)")
        .bind(desk)
        .bind(kind)
        .bind(Json(data))
        .bind(at)
        .execute(conn)
        .await?;
    Ok(())
}

pub async fn last_id(conn: &mut PgConnection) -> Result<i64, StoreError> {
    Ok(
        sqlx::query_scalar("select coalesce(max(id), 0) from events")
            .fetch_one(conn)
            .await?,
    )
}

pub async fn after(conn: &mut PgConnection, id: i64) -> Result<Vec<Event>, StoreError> {
    let sql = "select id, desk, kind, data::text from events where id > $1 order by id limit 1000";
    Ok(sqlx::query_as(sql).bind(id).fetch_all(conn).await?)
}

pub async fn forget_old(conn: &mut PgConnection, now: DateTime<Utc>) -> Result<(), StoreError> {
    sqlx::query("delete from events where at < $1")
        .bind(now - KEPT_FOR)
        .execute(conn)
        .await?;
    Ok(())
}
