//! Real market data, and real vendors' layouts.

use std::fs;

use super::*;
use crate::testing::{shared_column, shared_json, shared_path};

type KeyedRow = (String, [Option<f64>; 5]);

fn files(folder: &str) -> Vec<(String, Vec<u8>)> {
    let entries = fs::read_dir(shared_path(folder))
        .unwrap()
        .map(Result::unwrap);
    let files: Vec<_> = entries
        .map(|e| {
            (
                format!("{folder}/{}", e.file_name().display()),
                fs::read(e.path()).unwrap(),
            )
        })
        .collect();
    assert!(!files.is_empty());
    files
}

/// The `csv` crate's reading is the reference, exactly.
#[test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
fn every_daily_and_realized_file_loads() {
    for (name, bytes) in files("data/daily") {
        let context = Context {
            allow_non_positive: name.contains("WTI"),
            ..CONTEXT
        };
        let (rows, _) =
            read(read_daily, bytes, "", &context).unwrap_or_else(|e| panic!("{name}: {e}"));
        assert!(
            rows.iter()
                .map(|row| row.close)
                .eq(shared_column(&name, "close").unwrap()),
            "{name}"
        );
    }
    for (name, bytes) in files("data/realized") {
        let (rows, summary) = realized(bytes, "").unwrap_or_else(|e| panic!("{name}: {e}"));
        let expected = shared_column(&name, "realized_variance").unwrap();
        assert!(
            rows.iter().map(|row| row.realized_variance).eq(expected),
            "{name}"
        );
        assert_eq!(summary.warnings, [], "{name}");
    }
}

#[test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
fn every_intraday_file_loads_as_five_minute_bars() {
    let context = Context {
        default_interval_seconds: 60,
        ..CONTEXT
    };
    for (name, bytes) in files("data/intraday") {
        let (_, summary) =
            read(read_bars, bytes, "", &context).unwrap_or_else(|e| panic!("{name}: {e}"));
        assert_eq!(
            (summary.interval_seconds, summary.skipped),
            (Some(300), 0),
            "{name}"
        );
    }
}

#[test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
fn each_vendors_layout_equals_the_clean_file() {
    let load = |name: &str| fs::read(shared_path(&format!("forms/{name}"))).unwrap();
    let rows = |kind: &str, name: &str, query: &str| -> Result<Vec<KeyedRow>, ReadError> {
        Ok(match kind {
            "daily" => daily(load(name), query)?
                .0
                .iter()
                .map(|r| {
                    (
                        r.date.to_string(),
                        [r.open, r.high, r.low, Some(r.close), r.volume],
                    )
                })
                .collect(),
            _ => bars(load(name), query)?
                .0
                .iter()
                .map(|r| {
                    (
                        r.start.to_string(),
                        [r.open, r.high, r.low, Some(r.close), r.volume],
                    )
                })
                .collect(),
        })
    };
    for form in shared_json("forms/forms.json").as_array().unwrap() {
        let [name, kind] = ["file", "kind"].map(|key| form[key].as_str().unwrap());
        let needs = form["needs"]
            .as_object()
            .unwrap()
            .iter()
            .map(|(option, value)| match value.as_array() {
                Some(names) => (
                    option,
                    names
                        .iter()
                        .map(|name| name.as_str().unwrap())
                        .collect::<Vec<_>>()
                        .join(","),
                ),
                None => (option, value.as_str().unwrap().to_owned()),
            });
        let found = rows(
            kind,
            name,
            &serde_urlencoded::to_string(needs.collect::<Vec<_>>()).unwrap(),
        );
        let mut found = found.unwrap_or_else(|e| panic!("{name}: {e}"));
        let expected = rows(kind, form["equals"].as_str().unwrap(), "").unwrap();
        // One vendor fills the hours when the market is shut with flat bars of no volume.
        found.retain(|(key, [_, high, low, _, volume])| {
            high != low || *volume != Some(0.0) || expected.iter().any(|row| row.0 == *key)
        });
        assert!(
            found
                .iter()
                .map(|row| &row.0)
                .eq(expected.iter().map(|row| &row.0)),
            "{name}"
        );
        for (i, column) in ["open", "high", "low", "close", "volume"]
            .into_iter()
            .enumerate()
        {
            let lists = |name: &str| {
                form["columns_present"]
                    .as_array()
                    .unwrap()
                    .contains(&name.into())
            };
            let is_made =
                matches!(kind, "ticks" | "quotes") && (column != "volume" || lists("size"));
            if lists(column) || is_made {
                let tolerance = form["price_tolerance"].as_f64().unwrap();
                let agree = found
                    .iter()
                    .zip(&expected)
                    .all(|(a, b)| (a.1[i].unwrap() - b.1[i].unwrap()).abs() <= tolerance);
                assert!(agree, "{name}: {column}");
            }
        }
    }
}

/// The reference is a plain loop over the file, whose stamps are in order and in UTC.
#[test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
fn real_trades_become_bars() {
    for (name, bytes) in files("data/ticks") {
        let mut table = csv::Reader::from_reader(flate2::read::MultiGzDecoder::new(&bytes[..]));
        let header = table.headers().unwrap().clone();
        let [price, size] =
            ["PRICE", "SIZE"].map(|name| header.iter().position(|own| own == name).unwrap());
        let mut expected = std::collections::BTreeMap::new();
        for row in table.records().map(Result::unwrap) {
            let second = row[0]
                .parse::<chrono::DateTime<chrono::Utc>>()
                .unwrap()
                .timestamp();
            let bar = expected.entry(second / 300 * 300).or_insert((0.0, 0.0));
            *bar = (
                row[price].parse().unwrap(),
                bar.1 + row[size].parse::<f64>().unwrap(),
            );
        }
        let (found, summary) = bars(&bytes, "").unwrap();
        assert!(
            found
                .iter()
                .map(|bar| (bar.start.timestamp(), (bar.close, bar.volume.unwrap())))
                .eq(expected),
            "{name}"
        );
        assert_eq!(warned(&summary, "conditions_ignored"), name.contains("raw"));
    }
}
