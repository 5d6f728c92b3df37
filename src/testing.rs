//! Helpers for unit tests.

use std::path::PathBuf;

/// A file below the reference folder. A test that calls this is marked
/// `#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]`.
pub fn shared_path(relative: &str) -> PathBuf {
    let root = std::env::var_os("VARCAST_SHARED").expect("VARCAST_SHARED is set");
    let path = PathBuf::from(root).join(relative);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

pub fn shared_json(relative: &str) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(shared_path(relative)).unwrap()).unwrap()
}

/// One numeric column of a CSV file in the reference folder, if the file has it.
pub fn shared_column(relative: &str, name: &str) -> Option<Vec<f64>> {
    let mut reader = csv::Reader::from_path(shared_path(relative)).unwrap();
    let column = reader.headers().unwrap().iter().position(|h| h == name)?;
    let values = reader
        .records()
        .map(|r| r.unwrap()[column].parse().unwrap());
    Some(values.collect())
}

#[track_caller]
pub fn assert_within(actual: f64, expected: f64, absolute: f64) {
    assert!(
        (actual - expected).abs() <= absolute,
        "{actual} is not within {absolute} of {expected}"
    );
}

#[track_caller]
pub fn assert_relative(actual: f64, expected: f64, relative: f64) {
    assert_within(actual, expected, relative * expected.abs());
}
