//! A sample's distribution with a generalised Pareto tail (McNeil and Frey, 2000).

use super::{Empirical, Tail};

/// The share of the sample that the tail is fitted to.
const SHARE: f64 = 0.1;

#[derive(Debug, Clone)]
pub struct ParetoTail {
    body: Empirical,
    /// The value below which the tail applies, and the share of the sample that lies there.
    threshold: f64,
    share: f64,
    pub shape: f64,
    pub scale: f64,
}

impl ParetoTail {
    /// By the probability-weighted moments of Hosking and Wallis (1987), which beat maximum
    /// likelihood on a hundred excesses and always give a shape below one, so that ES exists.
    pub fn new(sample: Vec<f64>, widest: f64) -> Self {
        let body = Empirical::new(sample, widest.max(SHARE));
        let count = ((SHARE * body.size() as f64) as usize).min(body.lowest().len() - 1);
        let (threshold, n) = (body.lowest()[count], count as f64);
        let (mut mean, mut weighted) = (0.0, 0.0);
        for (rank, value) in body.lowest()[..count].iter().enumerate() {
            mean += (threshold - value) / n;
            weighted += (threshold - value) * (rank as f64 + 0.35) / (n * n);
        }
        // Tied values leave no excess to fit.
        let ratio = if mean > 0.0 {
            mean / (mean - 2.0 * weighted)
        } else {
            2.0
        };
        let shape = (2.0 - ratio).max(-1.0);
        Self {
            threshold,
            share: n / body.size() as f64,
            shape,
            scale: mean * (1.0 - shape),
            body,
        }
    }

    pub fn tail(&self, probability: f64) -> Tail {
        if probability > self.share {
            return self.body.tail(probability);
        }
        let (log_odds, shape) = ((self.share / probability).ln(), self.shape);
        let growth = if shape == 0.0 {
            log_odds
        } else {
            (shape * log_odds).exp_m1() / shape
        };
        let excess = self.scale * growth;
        Tail {
            quantile: self.threshold - excess,
            mean: self.threshold - (excess + self.scale) / (1.0 - shape),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_relative, assert_within};

    /// Losses with P(L > x) = x^-4 have the quantile p^(-1/4), and a mean beyond it of 4/3 of that.
    #[test]
    fn recovers_a_power_law() {
        let sample = (0..200_000).map(|rank| -((f64::from(rank) + 0.5) / 200_000.0).powf(-0.25));
        let fitted = ParetoTail::new(sample.collect(), 0.05);
        assert_within(fitted.shape, 0.25, 2e-3);
        for probability in [0.05, 0.01, 1e-4_f64] {
            assert_relative(
                fitted.tail(probability).quantile,
                -probability.powf(-0.25),
                5e-3,
            );
            assert_relative(
                fitted.tail(probability).mean,
                -probability.powf(-0.25) * 4.0 / 3.0,
                5e-3,
            );
        }
        assert_eq!(ParetoTail::new(vec![-1.0; 100], 0.05).tail(0.01).mean, -1.0);
    }
}
