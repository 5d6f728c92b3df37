//! Engle and Manganelli (2004): can past exceptions or the VaR itself predict an exception?

use statrs::statistics::Statistics;

use super::{NotComputable, Sample, Statistic};

const LAGS: usize = 5;
/// A constant, the lagged exceptions and the day's VaR.
const REGRESSORS: usize = LAGS + 2;
const VAR: usize = REGRESSORS - 1;
const FEWEST_DAYS: usize = LAGS + REGRESSORS + 1;

pub fn test(sample: &Sample) -> Result<Statistic, NotComputable> {
    let days = sample.days();
    if days < FEWEST_DAYS {
        return Err(NotComputable::because(format!(
            "needs {FEWEST_DAYS} days and has {days}"
        )));
    }
    if sample.hits.is_empty() {
        return Err(NotComputable::no_exceptions());
    }
    if sample.hits.len() == days {
        return Err(NotComputable::because("every day is an exception"));
    }
    let regression = Regression::new(sample);
    let (observed, rank) = regression.statistic(&sample.hits);
    Ok(Statistic {
        monte_carlo_p_value: sample
            .redrawn_p_value(observed, |hits| Some(regression.statistic(hits).0)),
        ..Statistic::chi_squared(observed, rank)
    })
}

struct Regression {
    tail: f64,
    varies: bool,
    /// Centred and of length one over the days regressed; all zero if VaR is constant.
    var: Vec<f64>,
}

impl Regression {
    fn new(sample: &Sample) -> Self {
        let used = &sample.var[LAGS..];
        let mean = used.mean();
        let length = used.iter().map(|v| (v - mean).powi(2)).sum::<f64>().sqrt();
        let varies = length > 1e-9 * mean.abs();
        let standardise = |v: &f64| if varies { (v - mean) / length } else { 0.0 };
        Self {
            tail: sample.tail(),
            varies,
            var: sample.var.iter().map(standardise).collect(),
        }
    }

    /// The statistic and the rank of the regressors. Lagged exceptions are mostly zero, so the
    /// cross products are summed over the exceptions alone.
    fn statistic(&self, hits: &[usize]) -> (f64, usize) {
        let regressed = LAGS..self.var.len();
        // The lower triangle of X'X, and X' times the exceptions.
        let mut gram = [[0.0; REGRESSORS]; REGRESSORS];
        let mut moments = [0.0; REGRESSORS];
        gram[0][0] = regressed.len() as f64;
        gram[VAR][VAR] = f64::from(self.varies);
        for (index, &hit) in hits.iter().enumerate() {
            let recent = hits[..index].iter().rev().map(|earlier| hit - earlier);
            let gaps = recent.take_while(|&gap| gap <= LAGS);
            if regressed.contains(&hit) {
                moments[0] += 1.0;
                moments[VAR] += self.var[hit];
                gaps.clone().for_each(|gap| moments[gap] += 1.0);
            }
            for lag in (1..=LAGS).filter(|lag| regressed.contains(&(hit + lag))) {
                gram[lag][0] += 1.0;
                gram[lag][lag] += 1.0;
                gram[VAR][lag] += self.var[hit + lag];
                for gap in gaps.clone().take_while(|gap| lag + gap <= LAGS) {
                    gram[lag + gap][lag] += 1.0;
                }
            }
        }
        for (moment, row) in moments.iter_mut().zip(&gram) {
            *moment -= self.tail * row[0];
        }
        let (explained, rank) = explained_squares(gram, moments);
        (explained / (self.tail * (1.0 - self.tail)), rank)
    }
}

/// m' G^-1 m and the rank of G, by elimination that passes over redundant regressors.
fn explained_squares(
    mut gram: [[f64; REGRESSORS]; REGRESSORS],
    mut moments: [f64; REGRESSORS],
) -> (f64, usize) {
    let (mut explained, mut rank) = (0.0, 0);
    for k in 0..REGRESSORS {
        // Regressors are counts or of length one, so an absolute threshold serves.
        let pivot = gram[k][k];
        if pivot < 1e-8 {
            continue;
        }
        explained += moments[k] * moments[k] / pivot;
        rank += 1;
        let column = gram.map(|row| row[k]);
        for i in k + 1..REGRESSORS {
            let factor = column[i] / pivot;
            moments[i] -= factor * moments[k];
            for (entry, above) in gram[i].iter_mut().zip(column).take(i + 1).skip(k + 1) {
                *entry -= factor * above;
            }
        }
    }
    (explained, rank)
}
