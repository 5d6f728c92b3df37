//! Deriving each session's summary and grid of returns from the stored bars.
//!
//! Queries on bars are planned afresh: a plan kept from when the table was small would scan it all.

use std::ops::Range;

use chrono::{DateTime, Days, NaiveDate, Utc};
use futures_util::TryStreamExt;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, QueryBuilder, Row};

use crate::market::{
    Bar, DayRecord, Grid, Instrument, SampledSession, Sampler, SessionSummary, Signature,
    SignaturePoint,
};
use crate::quant::measures::Realized;
use crate::store::StoreError;

/// Bounds the grids in memory, and the parameters of one statement.
const DAYS_AT_A_TIME: Days = Days::new(250);
const SUMMARY: &str = "date, interval_seconds, bars, inconsistent_bars, open, high, low, close, \
    volume, coverage, stops_early, intervals, realized_variance, bipower_variation, \
    negative_semivariance, first_return, second_return";

/// Replaces all of an instrument's sessions, after a change to its hours or sampling.
pub(super) async fn derive_afresh(
    conn: &mut PgConnection,
    instrument: &Instrument,
) -> Result<(), StoreError> {
    let delete = sqlx::query("delete from sessions where symbol = $1").bind(&instrument.symbol);
    delete.execute(&mut *conn).await?;
    let sql = "select min(start), max(start) from bars where symbol = $1";
    let span = sqlx::query_as(sql)
        .bind(&instrument.symbol)
        .fetch_one(&mut *conn);
    if let (Some(first), Some(last)) = span.await? {
        let calendar = instrument.calendar();
        derive(
            conn,
            instrument,
            vec![(calendar.date_of(first), calendar.date_of(last))],
        )
        .await?;
    }
    Ok(())
}

/// Derives the sessions in `spans`, which are inclusive and in order. Returns the first that changed.
pub(super) async fn derive(
    conn: &mut PgConnection,
    instrument: &Instrument,
    mut spans: Vec<(NaiveDate, NaiveDate)>,
) -> Result<Option<NaiveDate>, StoreError> {
    // Joining spans across weekends saves many small statements.
    spans.dedup_by(|later, earlier| {
        let near = later.0 <= earlier.1 + Days::new(4);
        if near {
            earlier.1 = later.1;
        }
        near
    });
    let calendar = instrument.calendar();
    let mut first_changed = None;
    for (first, last) in spans {
        let mut from = calendar.open_of(first);
        let end = calendar.close_of(last);
        while let Some(start) = first_bar(conn, &instrument.symbol, from, end).await? {
            from = calendar
                .close_of(calendar.date_of(start) + DAYS_AT_A_TIME)
                .min(end);
            let mut sampler = Sampler::new(instrument);
            read_bars(conn, &instrument.symbol, start..from, |bar, interval| {
                sampler.push(bar, interval)
            })
            .await?;
            let changed = save(conn, &instrument.symbol, &sampler.finish()).await?;
            first_changed = first_changed.or(changed);
        }
    }
    Ok(first_changed)
}

async fn first_bar(
    conn: &mut PgConnection,
    symbol: &str,
    from: DateTime<Utc>,
    end: DateTime<Utc>,
) -> Result<Option<DateTime<Utc>>, StoreError> {
    let sql = "select min(start) from bars where symbol = $1 and start >= $2 and start < $3";
    Ok(sqlx::query_scalar(sql)
        .persistent(false)
        .bind(symbol)
        .bind(from)
        .bind(end)
        .fetch_one(conn)
        .await?)
}

/// The signature table of the last `days` finished sessions up to `to`, less any that are excluded.
pub async fn signature(
    conn: &mut PgConnection,
    instrument: &Instrument,
    to: NaiveDate,
    days: usize,
    now: DateTime<Utc>,
) -> Result<Vec<SignaturePoint>, StoreError> {
    let records = super::finished_records(conn, instrument, now).await?;
    let usable = records
        .iter()
        .filter(|day| day.session.is_some() && !day.excluded && day.date() <= to);
    let dates: Vec<_> = usable.map(DayRecord::date).collect();
    let (calendar, mut signature) = (instrument.calendar(), Signature::new(instrument));
    for &date in &dates[dates.len().saturating_sub(days)..] {
        let hours = calendar.open_of(date)..calendar.close_of(date);
        read_bars(conn, &instrument.symbol, hours, |bar, interval| {
            signature.push(bar, interval)
        })
        .await?;
    }
    Ok(signature.finish())
}

/// Gives `take` each bar and its length, in time order.
async fn read_bars(
    conn: &mut PgConnection,
    symbol: &str,
    starts: Range<DateTime<Utc>>,
    mut take: impl FnMut(&Bar, i32),
) -> Result<(), StoreError> {
    let query = sqlx::query(
        "select interval_seconds, start, open, high, low, close, volume from bars
         where symbol = $1 and start >= $2 and start < $3 order by start",
    );
    let mut rows = query
        .persistent(false)
        .bind(symbol)
        .bind(starts.start)
        .bind(starts.end)
        .fetch(conn);
    while let Some(row) = rows.try_next().await? {
        // Checking seven types on each of millions of rows would cost more than the sampling.
        let bar = Bar {
            start: row.try_get_unchecked(1)?,
            open: row.try_get_unchecked(2)?,
            high: row.try_get_unchecked(3)?,
            low: row.try_get_unchecked(4)?,
            close: row.try_get_unchecked(5)?,
            volume: row.try_get_unchecked(6)?,
        };
        take(&bar, row.try_get_unchecked(0)?);
    }
    Ok(())
}

/// Returns the first date whose row is new or differs.
async fn save(
    conn: &mut PgConnection,
    symbol: &str,
    sessions: &[SampledSession],
) -> Result<Option<NaiveDate>, StoreError> {
    if sessions.is_empty() {
        return Ok(None);
    }
    let columns = format!("symbol, {SUMMARY}, grid_start, grid_returns");
    let mut insert = QueryBuilder::new(format!("insert into sessions ({columns}) "));
    insert.push_values(sessions, |mut row, session| {
        let day = &session.summary;
        row.push_bind(symbol)
            .push_bind(day.date)
            .push_bind(day.interval_seconds)
            .push_bind(day.bars)
            .push_bind(day.inconsistent_bars)
            .push_bind(day.open)
            .push_bind(day.high)
            .push_bind(day.low)
            .push_bind(day.close)
            .push_bind(day.volume)
            .push_bind(day.coverage)
            .push_bind(day.stops_early)
            .push_bind(day.intervals)
            .push_bind(day.realized.map(|r| r.variance))
            .push_bind(day.realized.map(|r| r.bipower_variation))
            .push_bind(day.realized.map(|r| r.negative_semivariance))
            .push_bind(day.realized.map(|r| r.opening[0]))
            .push_bind(day.realized.map(|r| r.opening[1]))
            .push_bind(session.grid_start)
            .push_bind(&session.returns);
    });
    insert.push(format!(
        " on conflict (symbol, date) do update set ({columns}) = row(excluded.*)
          where sessions is distinct from excluded returning date"
    ));
    let changed = insert.build_query_scalar().persistent(false);
    let changed: Vec<NaiveDate> = changed.fetch_all(conn).await?;
    Ok(changed.into_iter().min())
}

/// The number of bars from which the sessions of these days were derived.
pub(super) async fn bars_used(
    conn: &mut PgConnection,
    symbol: &str,
    first: NaiveDate,
    last: NaiveDate,
) -> Result<u64, StoreError> {
    let sql =
        "select coalesce(sum(bars), 0) from sessions where symbol = $1 and date between $2 and $3";
    let count: i64 = sqlx::query_scalar(sql)
        .bind(symbol)
        .bind(first)
        .bind(last)
        .fetch_one(conn)
        .await?;
    Ok(count as u64)
}

/// Every session's intraday returns, by date.
pub(super) async fn grids(
    conn: &mut PgConnection,
    instrument: &Instrument,
) -> Result<Vec<Grid>, StoreError> {
    let sql = "select date, grid_start, grid_returns from sessions
               where symbol = $1 and cardinality(grid_returns) > 0 order by date";
    let grid = |(date, start, returns): (NaiveDate, DateTime<Utc>, Vec<Option<f64>>)| Grid {
        date,
        start: start.timestamp(),
        step: i64::from(instrument.sampling_minutes) * 60,
        returns: (returns.into_iter())
            .map(|change| change.map_or(f32::NAN, |change| change as f32))
            .collect(),
    };
    let rows = sqlx::query_as(sql).bind(&instrument.symbol).fetch(conn);
    Ok(rows.map_ok(grid).try_collect().await?)
}

pub(super) async fn summaries(
    conn: &mut PgConnection,
    symbol: &str,
    through: NaiveDate,
) -> Result<Vec<SessionSummary>, StoreError> {
    let sql = format!("select {SUMMARY} from sessions where symbol = $1 and date <= $2");
    let query = sqlx::query(sqlx::AssertSqlSafe(sql))
        .bind(symbol)
        .bind(through);
    Ok(query.try_map(summary).fetch_all(conn).await?)
}

fn summary(row: PgRow) -> sqlx::Result<SessionSummary> {
    let realized = match row.try_get_unchecked(12)? {
        Some(variance) => Some(Realized {
            variance,
            bipower_variation: row.try_get_unchecked(13)?,
            negative_semivariance: row.try_get_unchecked(14)?,
            opening: [row.try_get_unchecked(15)?, row.try_get_unchecked(16)?],
        }),
        None => None,
    };
    Ok(SessionSummary {
        date: row.try_get_unchecked(0)?,
        interval_seconds: row.try_get_unchecked(1)?,
        bars: row.try_get_unchecked(2)?,
        inconsistent_bars: row.try_get_unchecked(3)?,
        open: row.try_get_unchecked(4)?,
        high: row.try_get_unchecked(5)?,
        low: row.try_get_unchecked(6)?,
        close: row.try_get_unchecked(7)?,
        volume: row.try_get_unchecked(8)?,
        coverage: row.try_get_unchecked(9)?,
        stops_early: row.try_get_unchecked(10)?,
        intervals: row.try_get_unchecked(11)?,
        realized,
    })
}
