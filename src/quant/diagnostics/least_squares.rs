use nalgebra::DMatrix;

use crate::quant::backtest::NotComputable;
use crate::quant::estimate::kernel;

/// A column is redundant when less than this share of its length lies outside the earlier ones.
const COLLINEAR: f64 = 1e-6;

/// Regresses a standardised series on a constant and standardised columns. Gives the response's
/// component along what each column adds to those before it, and last the residual's length, so
/// the squares from position `k` on sum to the residual sum of squares with `k` columns.
pub fn components(response: &[f64], columns: &[&[f64]]) -> Result<Vec<f64>, NotComputable> {
    let all: Vec<&[f64]> = columns.iter().copied().chain([response]).collect();
    let (rows, size) = (response.len() as f64, all.len());
    let sums: Vec<f64> = all.iter().map(|column| kernel::sum(column)).collect();
    let lower = DMatrix::from_fn(size, size, |i, j| match i >= j {
        true => kernel::dot(all[i], all[j]) - sums[i] * sums[j] / rows,
        false => 0.0,
    });
    let shortest = COLLINEAR * rows.sqrt();
    let root = lower.cholesky().map(|factor| factor.unpack());
    root.filter(|root| root.diagonal().iter().all(|&length| length > shortest))
        .map(|root| root.row(size - 1).iter().copied().collect())
        .ok_or_else(|| NotComputable::because("the series is an exact function of its own lags"))
}

pub fn sum_of_squares(values: &[f64]) -> f64 {
    kernel::dot(values, values)
}
