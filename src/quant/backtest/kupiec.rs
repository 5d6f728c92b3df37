//! Kupiec (1995): is the number of exceptions the one promised?

use statrs::function::factorial::ln_binomial;

use super::outcome::is_as_extreme;
use super::{Sample, Statistic};

pub fn test(sample: &Sample) -> Statistic {
    let (days, tail) = (sample.days(), sample.tail());
    let observed = likelihood_ratio(days, sample.hits.len(), tail);
    let exact: f64 = (0..=days)
        .filter(|&count| is_as_extreme(likelihood_ratio(days, count, tail), observed))
        .map(|count| {
            (ln_binomial(days as u64, count as u64) + log_likelihood(days, count, tail)).exp()
        })
        .sum();
    Statistic {
        exact_p_value: Some(exact.min(1.0)),
        ..Statistic::chi_squared(observed, 1)
    }
}

pub fn likelihood_ratio(days: usize, exceptions: usize, tail: f64) -> f64 {
    let rate = exceptions as f64 / days as f64;
    2.0 * (log_likelihood(days, exceptions, rate) - log_likelihood(days, exceptions, tail))
}

/// The log probability of one given sequence, with 0 ln 0 = 0.
pub fn log_likelihood(days: usize, exceptions: usize, rate: f64) -> f64 {
    let term = |count: usize, p: f64| match count {
        0 => 0.0,
        _ => count as f64 * p.ln(),
    };
    term(exceptions, rate) + term(days - exceptions, 1.0 - rate)
}
