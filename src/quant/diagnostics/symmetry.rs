use statrs::statistics::Statistics;

use super::standardised::standardised;
use crate::quant::backtest::{NotComputable, Statistic};

const FEWEST: usize = 30;
/// A variance this small is rounding.
const NO_VARIANCE: f64 = 1e-12;

/// The skewness test of Bai and Ng (2005), for independent values. The third moment's variance is
/// estimated, as that of z^3 - 3z, since the normal's 6/n would take fat tails for asymmetry.
pub fn symmetry(values: &[f64]) -> Result<Statistic, NotComputable> {
    let z = standardised(values, FEWEST)?;
    let terms = || z.iter().map(|z| z.powi(3) - 3.0 * z);
    let variance = terms().population_variance();
    if variance < NO_VARIANCE {
        return Err(NotComputable::because("there are too few distinct values"));
    }
    let statistic = z.len() as f64 * terms().mean().powi(2) / variance;
    Ok(Statistic::chi_squared(statistic, 1))
}
