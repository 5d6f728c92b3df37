//! Processes with normal innovations and zero mean.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::quant::Series;
use crate::quant::estimate::kernel;
use crate::quant::model::figarch_weights;

const LAGS: usize = 1000;
/// Periods that are dropped, so that the start is forgotten.
const BURN_IN: usize = 2000;

/// h = level + the weighted sum of past squared returns + carry * the last h.
pub struct Process {
    level: f64,
    /// The longest lag first.
    weights: Vec<f64>,
    carry: f64,
}

impl Process {
    pub fn garch(omega: f64, alpha: f64, beta: f64) -> Result<Self, String> {
        if !(alpha >= 0.0 && beta >= 0.0 && alpha + beta <= 1.0) {
            return Err("alpha and beta must not be negative, and must sum to at most 1".into());
        }
        Self::checked(omega, vec![alpha], beta)
    }

    pub fn figarch(omega: f64, phi: f64, d: f64, beta: f64) -> Result<Self, String> {
        if !((0.0..=1.0).contains(&d) && (0.0..1.0).contains(&beta) && (0.0..1.0).contains(&phi)) {
            return Err("d must be from 0 to 1, and beta and phi from 0 to under 1".into());
        }
        let mut weights = figarch_weights(phi, d, beta, LAGS);
        if let Some(lag) = weights.iter().position(|&weight| weight < -1e-12) {
            return Err(format!(
                "these parameters give lag {} a negative weight, so the variance could be negative",
                lag + 1
            ));
        }
        weights.reverse();
        Self::checked(omega / (1.0 - beta), weights, 0.0)
    }

    fn checked(level: f64, weights: Vec<f64>, carry: f64) -> Result<Self, String> {
        if !(1e-12..=1e6).contains(&level) {
            return Err("omega must be from 1e-12 to 1e6".into());
        }
        Ok(Self {
            level,
            weights,
            carry,
        })
    }

    /// `days` returns, each the sum of `periods`.
    pub(super) fn simulate(&self, days: usize, periods: usize, seed: u64) -> Series {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let lags = self.weights.len();
        let mut squares = vec![self.level; lags];
        let mut variance = self.level;
        let mut next = || {
            let news = kernel::dot(&self.weights, &squares[squares.len() - lags..]);
            variance = self.level + news + self.carry * variance;
            let change = variance.sqrt() * rng.sample::<f64, _>(StandardNormal);
            squares.push(change * change);
            change
        };
        let path: Vec<f64> = std::iter::repeat_with(&mut next)
            .skip(BURN_IN)
            .take(days * periods)
            .collect();
        Series {
            returns: path.chunks(periods).map(|day| day.iter().sum()).collect(),
            hourly_returns: (periods > 1)
                .then(|| path.chunks(periods).map(<[f64]>::to_vec).collect()),
            ..Series::default()
        }
    }
}
