//! Variances that allow for autocorrelation (Newey and West, 1987 and 1994).

use super::{NotComputable, Statistic};
use crate::quant::estimate::kernel;

/// The long-run covariance of two series of mean zero, with Bartlett's weights.
pub fn covariance(a: &[f64], b: &[f64]) -> f64 {
    let days = a.len();
    let lags = ((4.0 * (days as f64 / 100.0).powf(2.0 / 9.0)) as usize).min(days.saturating_sub(1));
    let lagged = |lag: usize| {
        let both_ways =
            kernel::dot(&a[lag..], &b[..days - lag]) + kernel::dot(&b[lag..], &a[..days - lag]);
        (1.0 - lag as f64 / (lags + 1) as f64) * both_ways
    };
    (kernel::dot(a, b) + (1..=lags).map(lagged).sum::<f64>()) / days as f64
}

/// The test of Diebold and Mariano (1995) that `first - second` has mean zero.
pub fn mean_difference(first: &[f64], second: &[f64]) -> Result<Statistic, NotComputable> {
    let days = first.len() as f64;
    let mut differences: Vec<f64> = first.iter().zip(second).map(|(a, b)| a - b).collect();
    let mean = kernel::sum(&differences) / days;
    differences
        .iter_mut()
        .for_each(|difference| *difference -= mean);
    let variance = covariance(&differences, &differences);
    if variance > 1e-20 * kernel::dot(first, first) / days {
        Ok(Statistic::two_sided(mean / (variance / days).sqrt()))
    } else {
        Err(NotComputable::because(
            "the two do not differ from day to day",
        ))
    }
}
