use std::{collections::BTreeMap, ops::Range};

/// Named figures that a model reports beside its forecasts. Most models have none.
///
/// Each has a value for every day of the track, and NaN on a day that lacks it.
#[derive(Debug, Clone, Default)]
pub struct DailyFigures(pub BTreeMap<String, Vec<f64>>);

impl DailyFigures {
    /// Writes `values` from `first_day` on, in a history of `days` in all.
    pub fn set(&mut self, name: &str, first_day: usize, values: &[f64], days: usize) {
        let column = self.0.entry(name.to_owned());
        let column = column.or_insert_with(|| vec![f64::NAN; days]);
        column[first_day..first_day + values.len()].copy_from_slice(values);
    }

    /// A figure's values on those of `days` that have it.
    pub fn known(&self, name: &str, days: Range<usize>) -> impl Iterator<Item = f64> + use<'_> {
        let values = self.0.get(name).and_then(|column| column.get(days));
        values
            .into_iter()
            .flatten()
            .copied()
            .filter(|value| !value.is_nan())
    }
}
