//! Instruments' settings and versions.

use std::collections::BTreeMap;

use chrono::{DateTime, NaiveDate, Utc};
use sqlx::types::Json;
use sqlx::{Connection, PgConnection};

use super::{WriteError, sessions};
use crate::market::{Instrument, PriceChanges};
use crate::store::{StoreError, desks, queue};

type Versioned = (Json<Instrument>, i64);

/// An instrument and its version.
pub async fn instrument(
    conn: &mut PgConnection,
    symbol: &str,
) -> Result<Option<(Instrument, i64)>, StoreError> {
    Ok(instruments(conn, &[symbol.to_owned()]).await?.pop())
}

/// Those of `symbols` that exist, in the order given, with their versions.
pub async fn instruments(
    conn: &mut PgConnection,
    symbols: &[String],
) -> Result<Vec<(Instrument, i64)>, StoreError> {
    let sql = "select settings, version from instruments where symbol = any($1)
               order by array_position($1, symbol)";
    let rows: Vec<Versioned> = sqlx::query_as(sql).bind(symbols).fetch_all(conn).await?;
    Ok(rows
        .into_iter()
        .map(|(json, version)| (json.0, version))
        .collect())
}

pub async fn list_instruments(
    conn: &mut PgConnection,
    among: Option<&[String]>,
    after: Option<String>,
    limit: i64,
) -> Result<Vec<Instrument>, StoreError> {
    let rows: Vec<Json<Instrument>> = sqlx::query_scalar(
        "select settings from instruments
         where ($1::text[] is null or symbol = any($1)) and ($2::text is null or symbol > $2)
         order by symbol limit $3",
    )
    .bind(among)
    .bind(after)
    .bind(limit)
    .fetch_all(conn)
    .await?;
    Ok(rows.into_iter().map(|json| json.0).collect())
}

/// Creates or replaces an instrument that has passed its check. Returns whether it is new.
pub async fn put_instrument(conn: &mut PgConnection, new: &Instrument) -> Result<bool, WriteError> {
    let symbol = &new.symbol;
    let mut tx = conn.begin().await?;
    let sql = "insert into instruments (symbol, settings) values ($1, $2) on conflict do nothing";
    let insert = sqlx::query(sql).bind(symbol).bind(Json(new));
    let is_new = insert.execute(&mut *tx).await?.rows_affected() == 1;
    let old = lock(&mut tx, symbol).await?;
    if old != *new {
        if new.price_changes == PriceChanges::Relative && old.price_changes != new.price_changes {
            require_positive_prices(&mut tx, symbol).await?;
        }
        let sql = "update instruments set settings = $2 where symbol = $1";
        sqlx::query(sql)
            .bind(symbol)
            .bind(Json(new))
            .execute(&mut *tx)
            .await?;
        if !old.samples_like(new) {
            sessions::derive_afresh(&mut tx, new).await?;
        }
        raise_version(&mut tx, symbol, "instrument").await?;
    }
    tx.commit().await?;
    Ok(is_new)
}

async fn require_positive_prices(conn: &mut PgConnection, symbol: &str) -> Result<(), WriteError> {
    let first: Option<NaiveDate> = sqlx::query_scalar(
        "select least(
             (select min(date) from daily_prices
              where symbol = $1 and least(open, high, low, close, adj_close) <= 0),
             (select min((start at time zone 'UTC')::date) from bars
              where symbol = $1 and least(open, high, low, close) <= 0))",
    )
    .bind(symbol)
    .fetch_one(conn)
    .await?;
    first.map_or(Ok(()), |date| {
        Err(WriteError::Refused {
            code: "non_positive_prices",
            detail: format!(
                "{symbol} has a price of zero or less on {date}, from which no relative change can \
                 be taken. Keep \"price_changes\": \"absolute\", or correct the price first."
            ),
        })
    })
}

/// Deletes an instrument with its prices, unless an active desk holds it.
pub async fn delete_instrument(conn: &mut PgConnection, symbol: &str) -> Result<(), WriteError> {
    let mut tx = conn.begin().await?;
    // Deleting first waits for a desk that is being saved under a key-share lock on this row.
    let delete = sqlx::query("delete from instruments where symbol = $1").bind(symbol);
    if delete.execute(&mut *tx).await?.rows_affected() == 0 {
        return Err(WriteError::UnknownInstrument(symbol.to_owned()));
    }
    let holders = desks::holders(&mut tx, symbol).await?;
    if !holders.is_empty() {
        return Err(WriteError::Refused {
            code: "instrument_in_use",
            detail: format!(
                "{symbol} is held by these desks: {}. Change their positions or archive them first.",
                holders.join(", ")
            ),
        });
    }
    let delete = sqlx::query("delete from bars where symbol = $1").bind(symbol);
    delete.execute(&mut *tx).await?;
    Ok(tx.commit().await?)
}

/// Makes other writers of this instrument wait until the transaction ends.
pub(super) async fn lock(conn: &mut PgConnection, symbol: &str) -> Result<Instrument, WriteError> {
    let sql = "select settings from instruments where symbol = $1 for no key update";
    let found: Option<Json<Instrument>> = sqlx::query_scalar(sql)
        .bind(symbol)
        .fetch_optional(conn)
        .await?;
    let unknown = || WriteError::UnknownInstrument(symbol.to_owned());
    Ok(found.ok_or_else(unknown)?.0)
}

/// Like [`lock`], for those of `symbols` that exist, in an order that every writer of several keeps.
pub async fn lock_instruments(
    conn: &mut PgConnection,
    symbols: &[String],
) -> Result<Vec<Instrument>, StoreError> {
    let sql =
        "select settings from instruments where symbol = any($1) order by symbol for no key update";
    let rows: Vec<Json<Instrument>> = sqlx::query_scalar(sql)
        .bind(symbols)
        .fetch_all(conn)
        .await?;
    Ok(rows.into_iter().map(|json| json.0).collect())
}

/// Raises the version if `date`, the earliest day that changed, is a finished session.
pub(super) async fn note_change(
    conn: &mut PgConnection,
    instrument: &Instrument,
    date: NaiveDate,
    now: DateTime<Utc>,
    reason: &str,
) -> Result<(), StoreError> {
    if date <= last_finished_date(conn, instrument, now).await? {
        raise_version(conn, &instrument.symbol, reason).await?;
    }
    Ok(())
}

/// With no declared session, a daily row dated today is the only sign that today is over.
pub(super) async fn last_finished_date(
    conn: &mut PgConnection,
    instrument: &Instrument,
    now: DateTime<Utc>,
) -> Result<NaiveDate, StoreError> {
    let calendar = instrument.calendar();
    let ended = calendar.last_ended_date(now);
    if instrument.session.is_some() {
        return Ok(ended);
    }
    let sql = "select date from daily_prices where symbol = $1 and date = $2";
    let today = sqlx::query_scalar(sql)
        .bind(&instrument.symbol)
        .bind(calendar.date_of(now));
    Ok(today.fetch_optional(conn).await?.unwrap_or(ended))
}

pub(super) async fn raise_version(
    conn: &mut PgConnection,
    symbol: &str,
    reason: &str,
) -> Result<(), StoreError> {
    let sql = "update instruments set version = nextval('instrument_versions') where symbol = $1";
    sqlx::query(sql).bind(symbol).execute(&mut *conn).await?;
    queue::request_runs_for_symbol(conn, symbol, reason).await
}

/// Those of `symbols` that exist, kept from changing until the transaction ends. An import that
/// is under way thus ends before a new desk's run starts, and a later one sees the desk.
pub async fn hold_instruments(
    conn: &mut PgConnection,
    symbols: &[String],
) -> Result<Vec<Instrument>, StoreError> {
    let sql = "select settings from instruments where symbol = any($1) order by symbol for share";
    let rows: Vec<Json<Instrument>> = sqlx::query_scalar(sql)
        .bind(symbols)
        .fetch_all(conn)
        .await?;
    Ok(rows
        .into_iter()
        .map(|Json(instrument)| instrument)
        .collect())
}

pub async fn versions(
    conn: &mut PgConnection,
    symbols: &[String],
) -> Result<BTreeMap<String, i64>, StoreError> {
    let query = sqlx::query_as("select symbol, version from instruments where symbol = any($1)");
    Ok(query
        .bind(symbols)
        .fetch_all(conn)
        .await?
        .into_iter()
        .collect())
}

pub async fn exchange_rates(conn: &mut PgConnection) -> Result<Vec<Instrument>, StoreError> {
    let sql = "select settings from instruments where settings ? 'base_currency' order by symbol";
    let rows: Vec<Json<Instrument>> = sqlx::query_scalar(sql).fetch_all(conn).await?;
    Ok(rows
        .into_iter()
        .map(|Json(instrument)| instrument)
        .collect())
}
