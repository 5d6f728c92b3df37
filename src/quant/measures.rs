//! Measures of one session's variance.

use std::f64::consts::{FRAC_PI_2, LN_2};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Realized {
    /// Andersen and Bollerslev (1998).
    pub variance: f64,
    /// Barndorff-Nielsen and Shephard (2004).
    pub bipower_variation: f64,
    /// Barndorff-Nielsen, Kinnebrock and Shephard (2010).
    pub negative_semivariance: f64,
    /// The first two returns; zero where there are fewer.
    pub opening: [f64; 2],
}

impl Realized {
    /// From a session's returns in time order, empty intervals left out.
    pub fn of(returns: impl IntoIterator<Item = f64>) -> Self {
        let (mut variance, mut products, mut falls, mut previous) = (0.0, 0.0, 0.0, 0.0_f64);
        let mut opening = [0.0; 2];
        for (position, r) in returns.into_iter().enumerate() {
            if let Some(slot) = opening.get_mut(position) {
                *slot = r;
            }
            variance += r * r;
            products += (r * previous).abs();
            falls += r.min(0.0).powi(2);
            previous = r;
        }
        Self {
            variance,
            bipower_variation: FRAC_PI_2 * products,
            negative_semivariance: falls,
            opening,
        }
    }

    /// The measures had `change`, such as the overnight return, been part of the first return.
    pub fn with_first_return_moved_by(self, change: f64) -> Self {
        let [first, second] = self.opening;
        let (old, new) = (Self::of(self.opening), Self::of([first + change, second]));
        Self {
            variance: self.variance - old.variance + new.variance,
            bipower_variation: self.bipower_variation - old.bipower_variation
                + new.bipower_variation,
            negative_semivariance: self.negative_semivariance - old.negative_semivariance
                + new.negative_semivariance,
            opening: new.opening,
        }
    }

    pub fn positive_semivariance(&self) -> f64 {
        self.variance - self.negative_semivariance
    }
}

/// The part of realized variance that is due to jumps.
pub fn jump(realized_variance: f64, bipower_variation: f64) -> f64 {
    (realized_variance - bipower_variation).max(0.0)
}

/// Parkinson (1980), from the distance between the high and the low.
pub fn parkinson(range: f64) -> f64 {
    range * range / (4.0 * LN_2)
}

/// The log of the mean size of a trade.
pub fn trading_intensity(volume: f64, trades: f64) -> f64 {
    (volume / trades).ln()
}

/// Twice the sum of products of adjacent returns: what the square of their sum would add to
/// realized variance at the first lag. Far from zero, it shows that sampling is too fine.
pub fn autocovariance_term(returns: &[f64]) -> f64 {
    2.0 * returns.windows(2).map(|r| r[0] * r[1]).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_relative;

    #[test]
    fn measures_match_sums_worked_by_hand() {
        let returns = [0.01, -0.02, 0.03];
        let realized = Realized::of(returns);
        assert_relative(realized.variance, 14e-4, 1e-12);
        assert_relative(realized.bipower_variation, 12.566_370_614e-4, 1e-10);
        assert_relative(realized.negative_semivariance, 4e-4, 1e-12);
        assert_relative(autocovariance_term(&returns), -16e-4, 1e-12);
        assert_relative(parkinson(0.02), 1.442_695_041e-4, 1e-9);
        assert_eq!((jump(3.0, 1.0), jump(1.0, 3.0)), (2.0, 0.0));
    }
}
