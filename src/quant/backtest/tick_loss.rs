//! The loss of Koenker and Bassett (1978), which the true quantile minimises.

use super::Sample;

/// `residual` is the return less its forecast quantile.
pub fn tick_loss(residual: f64, tail: f64) -> f64 {
    residual * if residual < 0.0 { tail - 1.0 } else { tail }
}

pub fn mean(sample: &Sample) -> f64 {
    let days = sample.returns.iter().zip(sample.var);
    let total: f64 = days.map(|(r, var)| tick_loss(r + var, sample.tail())).sum();
    total / sample.days() as f64
}
