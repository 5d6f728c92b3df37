//! Comma-separated files with the API's own column names and ISO dates.

use chrono::{DateTime, NaiveDate, Utc};
use std::{collections::BTreeMap, io, path::Path, str::FromStr};

use super::{Context, ReadError, ReadOptions, RowError, Summary};
use crate::market::{Bar, DailyPrice, RealizedMeasure};

type Rows<K, const N: usize> = BTreeMap<K, (f64, [Option<f64>; N])>;

fn read<K: FromStr + Ord, const N: usize>(
    path: &Path,
    key: &str,
    main: &str,
    others: [&str; N],
) -> Result<Rows<K, N>, ReadError> {
    let malformed = |e: csv::Error| ReadError::Malformed(e.to_string());
    let mut reader = csv::Reader::from_path(path).map_err(malformed)?;
    let header = reader.headers().map_err(malformed)?.clone();
    let mut rows = BTreeMap::new();
    for (line, record) in (2..).zip(reader.records()) {
        let record = record.map_err(malformed)?;
        let cell = |name: &str| {
            header
                .iter()
                .position(|h| h == name)
                .map_or("", |i| &record[i])
        };
        let bad = |name: &str| ReadError::BadRows {
            total: 1,
            rows: vec![RowError {
                line,
                column: name.into(),
                text: cell(name).into(),
                reason: "cannot be read".into(),
            }],
        };
        let values = (
            cell(main).parse().map_err(|_| bad(main))?,
            others.map(|name| cell(name).parse().ok()),
        );
        rows.insert(cell(key).parse().map_err(|_| bad(key))?, values);
    }
    Ok(rows)
}

pub fn read_daily(
    path: &Path,
    _: &ReadOptions,
    _: &Context,
    sink: &mut dyn FnMut(DailyPrice) -> io::Result<()>,
) -> Result<Summary, ReadError> {
    let rows: Rows<NaiveDate, 6> = read(
        path,
        "date",
        "close",
        ["open", "high", "low", "adj_close", "volume", "trades"],
    )?;
    for (&date, &(close, [open, high, low, adj_close, volume, trades])) in &rows {
        sink(DailyPrice {
            date,
            open,
            high,
            low,
            close,
            adj_close,
            volume,
            trades,
        })?;
    }
    Ok(Summary {
        rows: rows.len() as u64,
        ..Summary::default()
    })
}

pub fn read_bars(
    path: &Path,
    _: &ReadOptions,
    context: &Context,
    sink: &mut dyn FnMut(Bar) -> io::Result<()>,
) -> Result<Summary, ReadError> {
    let rows: Rows<DateTime<Utc>, 4> = read(
        path,
        "timestamp",
        "close",
        ["open", "high", "low", "volume"],
    )?;
    for (&start, &(close, [open, high, low, volume])) in &rows {
        sink(Bar {
            start,
            open,
            high,
            low,
            close,
            volume,
        })?;
    }
    let gaps = rows
        .keys()
        .zip(rows.keys().skip(1))
        .map(|(a, b)| (*b - *a).num_seconds() as u32);
    let interval_seconds = Some(gaps.min().unwrap_or(context.default_interval_seconds));
    Ok(Summary {
        rows: rows.len() as u64,
        interval_seconds,
        ..Summary::default()
    })
}

pub fn read_realized(
    path: &Path,
    _: &ReadOptions,
    _: &Context,
    sink: &mut dyn FnMut(RealizedMeasure) -> io::Result<()>,
) -> Result<Summary, ReadError> {
    let rows: Rows<NaiveDate, 1> = read(path, "date", "realized_variance", ["bipower_variation"])?;
    for (&date, &(realized_variance, [bipower_variation])) in &rows {
        sink(RealizedMeasure {
            date,
            realized_variance,
            bipower_variation,
        })?;
    }
    Ok(Summary {
        rows: rows.len() as u64,
        ..Summary::default()
    })
}
