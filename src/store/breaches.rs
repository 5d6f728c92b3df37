use chrono::{DateTime, NaiveDate, Utc};
use serde::Serialize;
use sqlx::types::Json;
use sqlx::{FromRow, PgConnection};
use utoipa::ToSchema;
use uuid::Uuid;

use super::StoreError;
use super::forecasts::Run;
use super::market::Author;
use crate::risk::Limit;

#[derive(Debug, Serialize, ToSchema, FromRow)]
pub struct Breach {
    pub id: Uuid,
    pub desk: String,
    /// The day and revision of the forecast that used most of the limit.
    pub date: NaiveDate,
    pub revision: i32,
    pub limit_id: String,
    #[sqlx(json)]
    pub limit: Limit,
    pub value: f64,
    pub utilisation: f64,
    pub recorded_at: DateTime<Utc>,
    /// These three are present once the breach is acknowledged.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acknowledged_at: Option<DateTime<Utc>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acknowledged_by: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
}

/// Records a breach unless that day already has one as large. A larger one takes the place of one
/// that is still open, and is a new breach once that has been acknowledged.
pub async fn record(
    conn: &mut PgConnection,
    run: &Run,
    limit: &Limit,
    value: f64,
) -> Result<Option<Breach>, StoreError> {
    Ok(sqlx::query_as(
        r#"with earlier as (select * from breaches where desk = $2 and date = $3 and limit_id = $5)
           insert into breaches (id, desk, date, revision, limit_id, "limit", value, utilisation, recorded_at)
           select coalesce((select id from earlier where acknowledged_at is null limit 1), $1),
                  $2, $3, $4, $5, $6, $7, $8, $9
           where not exists (select from earlier where utilisation >= $8 * (1 - 1e-5))
           on conflict (id) do update set revision = $4, "limit" = $6, value = $7, utilisation = $8
           returning *"#,
    )
    .bind(Uuid::now_v7())
    .bind(&run.desk)
    .bind(run.date)
    .bind(run.revision)
    .bind(&limit.id)
    .bind(Json(limit))
    .bind(value)
    .bind(value / limit.amount)
    .bind(run.computed_at)
    .fetch_optional(conn)
    .await?)
}

pub async fn get(conn: &mut PgConnection, id: Uuid) -> Result<Option<Breach>, StoreError> {
    Ok(sqlx::query_as("select * from breaches where id = $1")
        .bind(id)
        .fetch_optional(conn)
        .await?)
}

/// `None` if there is no such open breach.
pub async fn acknowledge(
    conn: &mut PgConnection,
    id: Uuid,
    author: Author<'_>,
    comment: &str,
) -> Result<Option<Breach>, StoreError> {
    Ok(sqlx::query_as(
        "update breaches set acknowledged_at = $2, acknowledged_by = $3, comment = $4
         where id = $1 and acknowledged_at is null returning *",
    )
    .bind(id)
    .bind(author.now)
    .bind(author.name)
    .bind(comment)
    .fetch_optional(conn)
    .await?)
}

/// Newest first. `visible` confines the list to those desks.
pub async fn list(
    conn: &mut PgConnection,
    visible: Option<&[String]>,
    (desk, acknowledged): (Option<&str>, Option<bool>),
    before: Option<Uuid>,
    limit: i64,
) -> Result<Vec<Breach>, StoreError> {
    Ok(sqlx::query_as(
        "select * from breaches
         where ($1::text[] is null or desk = any($1)) and ($2::text is null or desk = $2)
           and ($3::boolean is null or (acknowledged_at is not null) = $3)
           and ($4::uuid is null or id < $4)
         order by id desc limit $5",
    )
    .bind(visible)
    .bind(desk)
    .bind(acknowledged)
    .bind(before)
    .bind(limit)
    .fetch_all(conn)
    .await?)
}
