use super::moments::moments;
use crate::quant::backtest::{NotComputable, Statistic};

/// Jarque and Bera (1980): are the skewness and kurtosis those of a normal distribution?
pub fn jarque_bera(values: &[f64]) -> Result<Statistic, NotComputable> {
    let moments = moments(values)?;
    let distance = moments.skewness.powi(2) / 6.0 + (moments.kurtosis - 3.0).powi(2) / 24.0;
    Ok(Statistic::chi_squared(values.len() as f64 * distance, 2))
}
