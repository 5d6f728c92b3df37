//! Reading an instrument's days.

use chrono::{DateTime, NaiveDate, Utc};
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};

use super::instruments::{instrument, last_finished_date};
use super::{notes, sessions};
use crate::market::{Adjustment, DailyPrice, DayRecord, History, Instrument, RealizedMeasure};
use crate::store::StoreError;

/// The sessions that are over at `now`.
///
/// The version is read first, so outside a snapshot it can be older than the days but never newer.
pub async fn history(
    conn: &mut PgConnection,
    symbol: &str,
    now: DateTime<Utc>,
) -> Result<Option<History>, StoreError> {
    let Some((instrument, version)) = instrument(conn, symbol).await? else {
        return Ok(None);
    };
    let records = finished_records(conn, &instrument, now).await?;
    Ok(Some(History::build(instrument, version, &records)))
}

/// Whether `date` has a row that was sent, or one built from a session that is over at `now`.
pub async fn has_close(
    conn: &mut PgConnection,
    symbol: &str,
    date: NaiveDate,
    now: DateTime<Utc>,
) -> Result<bool, StoreError> {
    let Some((instrument, _)) = instrument(conn, symbol).await? else {
        return Ok(false);
    };
    let query = sqlx::query_scalar(
        "select exists (select from daily_prices where symbol = $1 and date = $2)
             or ($3 and exists (select from sessions where symbol = $1 and date = $2))",
    );
    let is_over = date <= instrument.calendar().last_ended_date(now);
    Ok(query
        .bind(symbol)
        .bind(date)
        .bind(is_over)
        .fetch_one(conn)
        .await?)
}

/// The days whose sessions are over, in date order.
pub async fn finished_records(
    conn: &mut PgConnection,
    instrument: &Instrument,
    now: DateTime<Utc>,
) -> Result<Vec<DayRecord>, StoreError> {
    let through = last_finished_date(conn, instrument, now).await?;
    let mut records = records(conn, &instrument.symbol, through).await?;
    records.retain(|record| record.date() <= through);
    Ok(records)
}

/// The finished days, then any rows that were sent ahead of their session's close.
pub async fn sent_and_finished_records(
    conn: &mut PgConnection,
    instrument: &Instrument,
    now: DateTime<Utc>,
) -> Result<Vec<DayRecord>, StoreError> {
    let through = last_finished_date(conn, instrument, now).await?;
    records(conn, &instrument.symbol, through).await
}

async fn records(
    conn: &mut PgConnection,
    symbol: &str,
    built_through: NaiveDate,
) -> Result<Vec<DayRecord>, StoreError> {
    let sent = sqlx::query(
        "select date, open, high, low, close, adj_close, volume, trades,
                adjusted_since, adjustment_factor, adjustment_offset
         from daily_prices where symbol = $1",
    );
    let mut records = sent
        .bind(symbol)
        .try_map(sent_record)
        .fetch_all(&mut *conn)
        .await?;
    records.sort_by_key(DayRecord::date);

    let mut built = Vec::new();
    for session in sessions::summaries(conn, symbol, built_through).await? {
        match on(&mut records, session.date) {
            Some(record) => record.session = Some(session),
            None => built.push(DayRecord::built(session)),
        }
    }
    records.extend(built);
    records.sort_by_key(DayRecord::date);

    let sql = "select date, realized_variance, bipower_variation from realized_measures where symbol = $1";
    let bought = sqlx::query_as(sql)
        .bind(symbol)
        .fetch_all(&mut *conn)
        .await?;
    for (date, realized_variance, bipower_variation) in bought {
        if let Some(record) = on(&mut records, date) {
            record.bought = Some(RealizedMeasure {
                date,
                realized_variance,
                bipower_variation,
            });
        }
    }

    notes::apply(conn, symbol, &mut records).await?;
    let sql = "select date from exclusions where symbol = $1 and lifted_at is null";
    for date in sqlx::query_scalar(sql).bind(symbol).fetch_all(conn).await? {
        if let Some(record) = on(&mut records, date) {
            record.excluded = true;
        }
    }
    Ok(records)
}

fn on(records: &mut [DayRecord], date: NaiveDate) -> Option<&mut DayRecord> {
    let index = records.binary_search_by_key(&date, DayRecord::date).ok()?;
    records.get_mut(index)
}

fn sent_record(row: PgRow) -> sqlx::Result<DayRecord> {
    let price = DailyPrice {
        date: row.try_get_unchecked(0)?,
        open: row.try_get_unchecked(1)?,
        high: row.try_get_unchecked(2)?,
        low: row.try_get_unchecked(3)?,
        close: row.try_get_unchecked(4)?,
        adj_close: row.try_get_unchecked(5)?,
        volume: row.try_get_unchecked(6)?,
        trades: row.try_get_unchecked(7)?,
    };
    let adjustment = match row.try_get_unchecked(8)? {
        Some(since) => Some(Adjustment {
            since,
            factor: row.try_get_unchecked(9)?,
            offset: row.try_get_unchecked(10)?,
        }),
        None => None,
    };
    Ok(DayRecord::sent(price, adjustment))
}
