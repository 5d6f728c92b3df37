//! Official forecasts set against what then happened.

use chrono::NaiveDate;

use super::{Answer, Holding};
use crate::market::History;

/// A day's official forecast.
#[derive(Debug, Clone)]
pub struct Official {
    pub answer: Answer,
    pub on_time: bool,
}

/// The P&L on `date` of the positions that a forecast was for, if each has a return that day.
pub fn pnl_of(holdings: &[Holding], date: NaiveDate, histories: &[History]) -> Option<f64> {
    let pnl = |holding: &Holding| {
        let days = &histories
            .iter()
            .find(|h| h.instrument.symbol == holding.symbol)?
            .days;
        let day = &days[days.binary_search_by_key(&date, |day| day.date).ok()?];
        Some(holding.sensitivity * day.change?)
    };
    holdings.iter().map(pnl).sum()
}
