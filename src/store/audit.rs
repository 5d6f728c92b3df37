//! Who changed a desk, its positions or a limit.

use chrono::{DateTime, NaiveDate, Utc};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sqlx::types::Json;
use sqlx::{FromRow, PgConnection};
use utoipa::ToSchema;

use super::StoreError;
use super::market::Author;
use crate::risk::{Desk, DeskSettings, Limit, Position};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema, sqlx::Type)]
#[serde(rename_all = "snake_case")]
#[sqlx(type_name = "text", rename_all = "snake_case")]
pub enum Subject {
    Desk,
    Positions,
    Limit,
}

#[derive(Debug, Serialize, ToSchema, FromRow)]
pub struct AuditEntry {
    pub id: i64,
    pub at: DateTime<Utc>,
    /// The name of the key that made the change.
    pub author: String,
    pub subject: Subject,
    /// `created`, `changed`, `removed`, `archived` or `revived`.
    pub action: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit_id: Option<String>,
    /// For positions, the day at whose close they were held.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date: Option<NaiveDate>,
    /// Absent for positions, where it is the entry before.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub before: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after: Option<Value>,
}

struct NewEntry<'a, T> {
    subject: Subject,
    action: &'a str,
    limit_id: Option<&'a str>,
    date: Option<NaiveDate>,
    before: Option<T>,
    after: Option<T>,
}

async fn insert<T: Serialize + Send + Sync>(
    conn: &mut PgConnection,
    desk: &str,
    author: Author<'_>,
    entry: NewEntry<'_, T>,
) -> Result<(), StoreError> {
    sqlx::query(
        "insert into audit (desk, at, author, subject, action, limit_id, date, before, after)
         values ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
    )
    .bind(desk)
    .bind(author.now)
    .bind(author.name)
    .bind(entry.subject)
    .bind(entry.action)
    .bind(entry.limit_id)
    .bind(entry.date)
    .bind(entry.before.map(Json))
    .bind(entry.after.map(Json))
    .execute(conn)
    .await?;
    Ok(())
}

/// Records how the settings and the limits of `after` differ from those of `before`.
pub async fn record_settings(
    conn: &mut PgConnection,
    author: Author<'_>,
    before: Option<&Desk>,
    after: &Desk,
) -> Result<(), StoreError> {
    let bare = |desk: &Desk| desk.settings.without_book_or_limits();
    let action = match before {
        None => Some("created"),
        Some(before) if before.archived != after.archived => Some(if after.archived {
            "archived"
        } else {
            "revived"
        }),
        Some(before) => (bare(before) != bare(after)).then_some("changed"),
    };
    if let Some(action) = action {
        let (before, settings) = (before.map(bare), Some(bare(after)));
        let entry = NewEntry::<DeskSettings> {
            subject: Subject::Desk,
            action,
            limit_id: None,
            date: None,
            before,
            after: settings,
        };
        insert(conn, &after.id, author, entry).await?;
    }
    let (old, new) = (
        before.map_or(&[][..], |desk| &desk.settings.limits),
        &after.settings.limits[..],
    );
    let named = |limits: &[Limit], id: &str| limits.iter().find(|limit| limit.id == id).cloned();
    let removed = old.iter().filter(|limit| named(new, &limit.id).is_none());
    let ids: Vec<&str> = new
        .iter()
        .chain(removed)
        .map(|limit| limit.id.as_str())
        .collect();
    for id in ids {
        let (before, now) = (named(old, id), named(new, id));
        let action = match (&before, &now) {
            (None, _) => "created",
            (_, None) => "removed",
            _ if before == now => continue,
            _ => "changed",
        };
        let entry = NewEntry {
            subject: Subject::Limit,
            action,
            limit_id: Some(id),
            date: None,
            before,
            after: now,
        };
        insert(conn, &after.id, author, entry).await?;
    }
    Ok(())
}

pub async fn record_positions(
    conn: &mut PgConnection,
    desk: &str,
    author: Author<'_>,
    date: Option<NaiveDate>,
    positions: &[Position],
) -> Result<(), StoreError> {
    let entry = NewEntry {
        subject: Subject::Positions,
        action: "changed",
        limit_id: None,
        date,
        before: None,
        after: Some(positions),
    };
    insert(conn, desk, author, entry).await
}

/// The last book recorded for the close of `date` or before, with its own date.
pub async fn positions_on(
    conn: &mut PgConnection,
    desk: &str,
    date: NaiveDate,
) -> Result<Option<(Option<NaiveDate>, Vec<Position>)>, StoreError> {
    let found: Option<(Option<NaiveDate>, Json<Vec<Position>>)> = sqlx::query_as(
        "select date, after from audit
         where desk = $1 and subject = 'positions' and (date is null or date <= $2)
         order by date desc nulls last, id desc limit 1",
    )
    .bind(desk)
    .bind(date)
    .fetch_optional(conn)
    .await?;
    Ok(found.map(|(date, Json(positions))| (date, positions)))
}

/// Oldest first.
pub async fn list(
    conn: &mut PgConnection,
    desk: &str,
    (subject, limit_id): (Option<Subject>, Option<&str>),
    after: Option<i64>,
    limit: i64,
) -> Result<Vec<AuditEntry>, StoreError> {
    Ok(sqlx::query_as(
        "select * from audit
         where desk = $1 and ($2::text is null or subject = $2) and ($3::text is null or limit_id = $3)
           and id > coalesce($4::bigint, 0)
         order by id limit $5",
    )
    .bind(desk)
    .bind(subject)
    .bind(limit_id)
    .bind(after)
    .bind(limit)
    .fetch_all(conn)
    .await?)
}
