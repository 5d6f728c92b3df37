//! The rows that users send and that are stored.

use chrono::{DateTime, NaiveDate, Utc};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DailyPrice {
    pub date: NaiveDate,
    pub open: Option<f64>,
    pub high: Option<f64>,
    pub low: Option<f64>,
    pub close: f64,
    pub adj_close: Option<f64>,
    pub volume: Option<f64>,
    pub trades: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bar {
    pub start: DateTime<Utc>,
    pub open: Option<f64>,
    pub high: Option<f64>,
    pub low: Option<f64>,
    pub close: f64,
    pub volume: Option<f64>,
}

/// A session's measures as bought from a vendor, in decimal variance.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RealizedMeasure {
    pub date: NaiveDate,
    pub realized_variance: f64,
    pub bipower_variation: Option<f64>,
}
