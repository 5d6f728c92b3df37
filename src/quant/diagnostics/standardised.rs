use crate::quant::backtest::NotComputable;
use crate::quant::estimate::kernel;

/// A spread below this share of the mean is rounding.
const CONSTANT: f64 = 1e-10;

/// The values less their mean, over their standard deviation with divisor n. Statistics start from
/// these, so that none depends on units or overflows.
pub fn standardised(values: &[f64], fewest: usize) -> Result<Vec<f64>, NotComputable> {
    let count = values.len();
    if count < fewest {
        let reason = format!("needs {fewest} values and has {count}");
        return Err(NotComputable::because(reason));
    }
    let mean = kernel::sum(values) / count as f64;
    let centred: Vec<f64> = values.iter().map(|value| value - mean).collect();
    let spread = (kernel::dot(&centred, &centred) / count as f64).sqrt();
    if !spread.is_finite() {
        return Err(NotComputable::because("the values are too large to square"));
    }
    if spread <= CONSTANT * mean.abs() {
        let reason = format!("all {count} values are the same");
        return Err(NotComputable::because(reason));
    }
    Ok(centred.into_iter().map(|value| value / spread).collect())
}
