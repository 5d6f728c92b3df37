//! A session's returns at equal steps.

use std::collections::BTreeMap;

use chrono::NaiveDate;

#[derive(Debug, Clone)]
pub struct Grid {
    pub date: NaiveDate,
    /// Unix seconds. Return `i` ends at `start + (i + 1) * step`.
    pub start: i64,
    pub step: i64,
    /// NaN where there is no price. Single precision halves a large book's memory.
    pub returns: Vec<f32>,
}

impl Grid {
    /// An interval belongs to the hour, from the open, in which it starts. An hour without a
    /// price, as in a break, is left out.
    pub fn hourly(&self) -> Vec<f64> {
        let mut hours = BTreeMap::new();
        for (slot, &change) in (0..).zip(&self.returns) {
            if !change.is_nan() {
                *hours.entry(slot * self.step / 3600).or_insert(0.0) += f64::from(change);
            }
        }
        hours.into_values().collect()
    }
}
