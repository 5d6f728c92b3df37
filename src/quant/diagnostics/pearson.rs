use crate::quant::backtest::{NotComputable, Statistic};
use crate::quant::distribution::Innovation;

const CELLS: usize = 20;
/// Five expected in each cell, the usual condition for the chi-squared limit.
const FEWEST: usize = 5 * CELLS;

/// Pearson's test on cells of equal probability, as in Giot and Laurent (2004, eq. 14).
pub fn pearson(values: &[f64], fitted: &Innovation) -> Result<Statistic, NotComputable> {
    if values.len() < FEWEST {
        let reason = format!("needs {FEWEST} values and has {}", values.len());
        return Err(NotComputable::because(reason));
    }
    let edge = |cell: usize| fitted.tail(cell as f64 / CELLS as f64).quantile;
    let edges: Vec<f64> = (1..CELLS).map(edge).collect();
    let mut counts = [0.0; CELLS];
    for value in values {
        counts[edges.partition_point(|edge| edge <= value)] += 1.0;
    }
    let expected = values.len() as f64 / CELLS as f64;
    let squares: f64 = counts.iter().map(|count| (count - expected).powi(2)).sum();
    Ok(Statistic::chi_squared(squares / expected, CELLS - 1))
}
