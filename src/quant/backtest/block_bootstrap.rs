//! The circular block bootstrap, and the coverage test of Escanciano and Olmo (2011) on it.

use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{NotComputable, Sample, Statistic};
use crate::quant::estimate::kernel;

pub const DRAWS: usize = 500;

/// The circular block length of Politis and White (2004), as corrected by Patton, Politis and
/// White (2009). Zero for a series that is constant or very short.
pub fn block_length(values: &[f64]) -> f64 {
    let (count, n) = (values.len(), values.len() as f64);
    let mean = kernel::sum(values) / n;
    let centred: Vec<f64> = values.iter().map(|value| value - mean).collect();
    let run = (n.log10() as usize).max(5);
    let most_lags = (n.sqrt().ceil() as usize + run).min(count.saturating_sub(2));
    let covariances: Vec<f64> = (0..=most_lags)
        .map(|lag| kernel::dot(&centred[lag..], &centred[..count - lag]) / n)
        .collect();
    let is_noise =
        |covariance: &f64| covariance.abs() < 2.0 * (n.log10() / n).sqrt() * covariances[0];
    let quiet_from = covariances
        .windows(run)
        .position(|lags| lags.iter().all(is_noise));
    let lags = quiet_from.map_or(most_lags, |lag| (2 * lag).min(most_lags));
    // Under a flat-top window: the long-run variance, and its sum weighted by the lag.
    let (mut long_run, mut by_lag) = (covariances[0], 0.0);
    for (lag, covariance) in covariances.iter().enumerate().take(lags + 1).skip(1) {
        let weighted = 2.0 * (2.0 - 2.0 * lag as f64 / lags as f64).min(1.0) * covariance;
        (long_run, by_lag) = (long_run + weighted, by_lag + lag as f64 * weighted);
    }
    let length = (1.5 * (by_lag / long_run).powi(2) * n).cbrt();
    if length.is_nan() {
        0.0
    } else {
        length.min((3.0 * n.sqrt()).min(n / 3.0).ceil())
    }
}

/// Seeded resamples of a series of days.
pub struct Blocks {
    rng: Xoshiro256PlusPlus,
    days: usize,
    length: usize,
}

impl Blocks {
    pub fn new(days: usize, block_length: f64, seed: u64) -> Self {
        Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            days,
            length: (block_length.ceil() as usize).clamp(1, days.max(1)),
        }
    }

    /// The blocks of one resample. They index the series followed by itself.
    pub fn draw(&mut self) -> impl Iterator<Item = Range<usize>> {
        (0..self.days).step_by(self.length).map(|filled| {
            let start = self.rng.random_range(0..self.days);
            start..start + self.length.min(self.days - filled)
        })
    }
}

/// Sums over any block in constant time.
pub struct RunningSums(Vec<f64>);

impl RunningSums {
    pub fn of(values: &[f64]) -> Self {
        let running = values.iter().chain(values).scan(0.0, |sum, value| {
            *sum += value;
            Some(*sum)
        });
        Self([0.0].into_iter().chain(running).collect())
    }

    pub fn over(&self, block: &Range<usize>) -> f64 {
        self.0[block.end] - self.0[block.start]
    }
}

/// Resamples the exceptions themselves, which leaves out the risk of estimating the model.
pub fn coverage(sample: &Sample) -> Result<Statistic, NotComputable> {
    let mut hits = vec![0.0; sample.days()];
    sample.hits.iter().for_each(|&day| hits[day] = 1.0);
    let (length, sums) = (block_length(&hits), RunningSums::of(&hits));
    let mut blocks = Blocks::new(hits.len(), length, 2011);
    let counts: Vec<f64> = (0..DRAWS)
        .map(|_| blocks.draw().map(|block| sums.over(&block)).sum())
        .collect();
    coverage_from(sample, &counts, length)
}

/// The test, given the number of exceptions in each resample.
pub fn coverage_from(
    sample: &Sample,
    counts: &[f64],
    block_length: f64,
) -> Result<Statistic, NotComputable> {
    if sample.hits.is_empty() {
        return Err(NotComputable::no_exceptions());
    }
    if counts.is_empty() {
        return Err(NotComputable::because("the model failed on every resample"));
    }
    let observed = sample.hits.len() as f64;
    let excess = observed - sample.expected_exceptions();
    let beyond = counts
        .iter()
        .filter(|&&count| (count - observed).abs() > excess.abs())
        .count();
    Ok(Statistic {
        block_length: Some(block_length),
        ..Statistic::new(
            excess / (sample.days() as f64).sqrt(),
            beyond as f64 / counts.len() as f64,
        )
    })
}
