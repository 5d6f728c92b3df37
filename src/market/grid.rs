//! A session's prices by interval of the grid, and the three ways to make returns of them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Which price stands for the end of an interval.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Sampling {
    /// The interval's last price.
    #[default]
    LastPrice,
    /// Linear in time between the log prices on either side (Giot and Laurent, 2004).
    Interpolation,
    /// The mean of the interval's log close and the next log open (Fuertes and Olmo, 2012).
    CloseOpenMean,
}

/// A price and its time, in seconds from the open.
pub(super) type Observation = (i64, f64);

/// The first and the last price of an interval.
#[derive(Debug, Clone, Copy)]
pub(super) struct Slot {
    pub first: Observation,
    pub last: Observation,
}

impl Sampling {
    /// The return of each interval of `step` seconds, the first from the price `open`.
    /// `change` is the log return or the difference, and `trades_in` is false within a break.
    pub(super) fn returns(
        self,
        slots: &[Option<Slot>],
        step: i64,
        open: f64,
        change: impl Fn(f64, f64) -> f64,
        trades_in: impl Fn(usize) -> bool,
    ) -> Vec<Option<f64>> {
        let mut returns = vec![None; slots.len()];
        let mut priced = slots
            .iter()
            .enumerate()
            .filter_map(|(at, slot)| Some((at, (*slot)?)))
            .peekable();
        // `lead` is how far the last mark stood beyond the last price.
        let (mut last_price, mut lead) = (open, 0.0);
        while let Some((
            at,
            Slot {
                last: (time, price),
                ..
            },
        )) = priced.next()
        {
            let mut pending = change(last_price, price) - lead;
            (last_price, lead) = (price, 0.0);
            let Some(&(
                next_at,
                Slot {
                    first: (next_time, next_price),
                    ..
                },
            )) = priced.peek()
            else {
                returns[at] = Some(pending);
                break;
            };
            let end = if self == Self::Interpolation {
                next_at
            } else {
                at + 1
            };
            for mark in (at..end).filter(|&mark| mark == at || trades_in(mark)) {
                let share = match self {
                    Self::LastPrice => 0.0,
                    Self::CloseOpenMean => 0.5,
                    Self::Interpolation => {
                        let elapsed = (mark as i64 + 1) * step - time;
                        (elapsed as f64 / (next_time - time).max(1) as f64).min(1.0)
                    }
                };
                let reached = if share > 0.0 {
                    share * change(price, next_price)
                } else {
                    0.0
                };
                returns[mark] = Some(pending + (reached - lead));
                (pending, lead) = (0.0, reached);
            }
        }
        returns
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Intervals of 10 seconds from an open of 100, of which the third is empty.
    fn returns_by(sampling: Sampling) -> Vec<Option<f64>> {
        let slot = |first, last| Some(Slot { first, last });
        let slots = [
            slot((0, 100.0), (8, 102.0)),
            slot((12, 106.0), (20, 105.0)),
            None,
            slot((36, 113.0), (40, 110.0)),
        ];
        sampling.returns(&slots, 10, 100.0, |from, to| to - from, |_| true)
    }

    #[test]
    fn each_scheme_matches_its_marks_worked_by_hand() {
        // Marks at 102, 105 and 110.
        assert_eq!(
            returns_by(Sampling::LastPrice),
            [Some(2.0), Some(3.0), None, Some(5.0)]
        );
        // At 104, 109 and 110.
        assert_eq!(
            returns_by(Sampling::CloseOpenMean),
            [Some(4.0), Some(5.0), None, Some(1.0)]
        );
        // At 104, 105, 110 and 110.
        assert_eq!(
            returns_by(Sampling::Interpolation),
            [4.0, 1.0, 5.0, 0.0].map(Some)
        );
    }
}
