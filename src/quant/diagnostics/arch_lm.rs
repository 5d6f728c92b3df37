use super::least_squares::{components, sum_of_squares};
use super::standardised::standardised;
use crate::quant::backtest::{NotComputable, Statistic};

/// Engle (1982): the rows times the R-squared of the squared residual on a constant and its lags.
pub fn arch_lm(residuals: &[f64], lags: usize) -> Result<Statistic, NotComputable> {
    if lags == 0 {
        return Err(NotComputable::because("needs at least one lag"));
    }
    let squares: Vec<f64> = residuals.iter().map(|e| e * e).collect();
    let squares = standardised(&squares, lags.saturating_mul(3).saturating_add(2))?;
    let rows = squares.len() - lags;
    let lagged: Vec<&[f64]> = squares.windows(rows).take(lags).collect();
    let parts = components(&squares[lags..], &lagged)?;
    let explained = sum_of_squares(&parts[..lags]) / sum_of_squares(&parts);
    Ok(Statistic::chi_squared(rows as f64 * explained, lags))
}
