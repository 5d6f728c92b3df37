//! What users say of single days: splits and dividends, acceptances, and why a price was corrected.

use chrono::{DateTime, NaiveDate, Utc};
use serde::Serialize;
use sqlx::{Connection, PgConnection};
use utoipa::ToSchema;

use super::{Author, WriteError, instruments};
use crate::market::{DayRecord, Event};
use crate::store::StoreError;

#[derive(Debug, Clone, Copy, PartialEq, sqlx::Type)]
#[sqlx(type_name = "text", rename_all = "snake_case")]
pub enum NoteKind {
    Event,
    Acceptance,
    Correction,
}

#[derive(Debug, Default, PartialEq, Serialize, ToSchema, sqlx::FromRow)]
pub struct NoteContent {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub split: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dividend: Option<f64>,
    /// The close that was accepted, or that a correction set.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub close: Option<f64>,
}

#[derive(Debug, Serialize, ToSchema, sqlx::FromRow)]
pub struct DayNote {
    #[serde(skip)]
    pub id: i64,
    pub date: NaiveDate,
    #[serde(flatten)]
    #[sqlx(flatten)]
    pub content: NoteContent,
    pub made_by: String,
    pub made_at: DateTime<Utc>,
    /// Present once the note has been withdrawn or replaced.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub withdrawn_by: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub withdrawn_at: Option<DateTime<Utc>>,
}

/// A note's instrument, kind and day.
pub type NoteKey<'a> = (&'a str, NoteKind, NaiveDate);

/// Replaces the note in force, unless it says the same.
pub async fn put_note(
    conn: &mut PgConnection,
    key: NoteKey<'_>,
    content: NoteContent,
    author: Author<'_>,
) -> Result<DayNote, WriteError> {
    let (symbol, kind, date) = key;
    let mut tx = conn.begin().await?;
    let instrument = instruments::lock(&mut tx, symbol).await?;
    let sql = "select * from day_notes where (symbol, kind, date) = ($1, $2, $3) and withdrawn_at is null";
    let in_force = sqlx::query_as::<_, DayNote>(sql)
        .bind(symbol)
        .bind(kind)
        .bind(date);
    if let Some(same) = in_force
        .fetch_optional(&mut *tx)
        .await?
        .filter(|note| note.content == content)
    {
        return Ok(same);
    }
    withdraw(&mut tx, key, author).await?;
    let insert = sqlx::query_as(
        "insert into day_notes (symbol, kind, date, reason, split, dividend, close, made_by, made_at)
         values ($1, $2, $3, $4, $5, $6, $7, $8, $9) returning *",
    );
    let insert = insert
        .bind(symbol)
        .bind(kind)
        .bind(date)
        .bind(content.reason);
    let insert = insert
        .bind(content.split)
        .bind(content.dividend)
        .bind(content.close);
    let note = insert
        .bind(author.name)
        .bind(author.now)
        .fetch_one(&mut *tx)
        .await?;
    instruments::note_change(&mut tx, &instrument, date, author.now, "prices").await?;
    tx.commit().await?;
    Ok(note)
}

/// Returns whether there was such a note.
pub async fn withdraw_note(
    conn: &mut PgConnection,
    key: NoteKey<'_>,
    author: Author<'_>,
) -> Result<bool, WriteError> {
    let mut tx = conn.begin().await?;
    let instrument = instruments::lock(&mut tx, key.0).await?;
    let withdrawn = withdraw(&mut tx, key, author).await?;
    if withdrawn {
        instruments::note_change(&mut tx, &instrument, key.2, author.now, "prices").await?;
    }
    tx.commit().await?;
    Ok(withdrawn)
}

async fn withdraw(
    conn: &mut PgConnection,
    (symbol, kind, date): NoteKey<'_>,
    author: Author<'_>,
) -> Result<bool, StoreError> {
    let update = sqlx::query(
        "update day_notes set withdrawn_by = $4, withdrawn_at = $5
         where (symbol, kind, date) = ($1, $2, $3) and withdrawn_at is null",
    );
    let update = update
        .bind(symbol)
        .bind(kind)
        .bind(date)
        .bind(author.name)
        .bind(author.now);
    Ok(update.execute(conn).await?.rows_affected() > 0)
}

/// Withdraws the corrections whose close is no longer the stored one, and returns their days.
pub(super) async fn withdraw_overwritten(
    conn: &mut PgConnection,
    symbol: &str,
    author: Author<'_>,
) -> Result<Vec<NaiveDate>, StoreError> {
    let update = sqlx::query_scalar(
        "update day_notes n set withdrawn_by = $3, withdrawn_at = $4
         where symbol = $1 and kind = $2 and withdrawn_at is null and not exists (
             select from daily_prices p where (p.symbol, p.date, p.close) = ($1, n.date, n.close))
         returning date",
    );
    let update = update.bind(symbol).bind(NoteKind::Correction);
    Ok(update
        .bind(author.name)
        .bind(author.now)
        .fetch_all(conn)
        .await?)
}

/// In the order in which they were made.
pub async fn notes(
    conn: &mut PgConnection,
    (symbol, kind): (&str, NoteKind),
    include_withdrawn: bool,
    after: Option<i64>,
    limit: i64,
) -> Result<Vec<DayNote>, StoreError> {
    let query = sqlx::query_as(
        "select * from day_notes where (symbol, kind) = ($1, $2) and ($3 or withdrawn_at is null) and id > $4
         order by id limit $5",
    );
    let query = query
        .bind(symbol)
        .bind(kind)
        .bind(include_withdrawn)
        .bind(after.unwrap_or(0))
        .bind(limit);
    Ok(query.fetch_all(conn).await?)
}

/// Marks `records`, which are in date order, with the events and acceptances in force.
pub(super) async fn apply(
    conn: &mut PgConnection,
    symbol: &str,
    records: &mut [DayRecord],
) -> Result<(), StoreError> {
    let sql = "select kind, date, coalesce(split, 1), coalesce(dividend, 0), close from day_notes
               where symbol = $1 and withdrawn_at is null order by date";
    let found: Vec<(NoteKind, NaiveDate, f64, f64, Option<f64>)> =
        sqlx::query_as(sql).bind(symbol).fetch_all(conn).await?;
    for (kind, date, split, dividend, close) in found {
        // An event on a day with no price shows in the next price.
        let at = records.partition_point(|record| record.date() < date);
        let Some(record) = records.get_mut(at) else {
            break;
        };
        let event = Event { split, dividend };
        match kind {
            NoteKind::Event => {
                record.event = Some(
                    record
                        .event
                        .map_or(event, |earlier| earlier.followed_by(event)),
                )
            }
            NoteKind::Acceptance => {
                record.accepted |= (record.date(), Some(record.price.close)) == (date, close)
            }
            NoteKind::Correction => {}
        }
    }
    Ok(())
}
