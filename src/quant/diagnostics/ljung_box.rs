use super::autocorrelation::autocorrelations;
use crate::quant::backtest::{NotComputable, Statistic};

/// Ljung and Box (1978), with no degrees taken off for estimated parameters.
pub fn ljung_box(values: &[f64], lags: usize) -> Result<Statistic, NotComputable> {
    let n = values.len() as f64;
    let by_lag = autocorrelations(values, lags)?.into_iter().zip(1_u32..);
    let sum: f64 = by_lag.map(|(r, lag)| r * r / (n - f64::from(lag))).sum();
    Ok(Statistic::chi_squared(n * (n + 2.0) * sum, lags))
}
