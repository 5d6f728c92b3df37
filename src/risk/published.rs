//! Official forecasts set against what then happened.

use super::{Answer, Holding};
use crate::market::History;

/// A day's official forecast.
#[derive(Debug, Clone)]
pub struct Official {
    pub answer: Answer,
    pub on_time: bool,
}

/// The P&L on a forecast's day of the positions that it was for, if each has a return.
pub fn pnl_of(answer: &Answer, histories: &[History]) -> Option<f64> {
    let pnl = |holding: &Holding| {
        let days = &histories
            .iter()
            .find(|h| h.instrument.symbol == holding.symbol)?
            .days;
        let day = &days[days
            .binary_search_by_key(&answer.date, |day| day.date)
            .ok()?];
        Some(holding.sensitivity * answer.return_basis.change_on(day)?)
    };
    answer.holdings.iter().map(pnl).sum()
}
