//! Instruments, calendars, trading days, bars and data quality.

mod rows;
mod warning;

pub use rows::{Bar, DailyPrice, RealizedMeasure};
pub use warning::Warning;
