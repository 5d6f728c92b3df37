//! Christoffersen, Hahn and Inoue (2001): how far, by the Kullback-Leibler criterion, are the
//! exceptions from being unpredictable by past volatility?

use nalgebra::{Matrix3, Vector3};

use super::hac;
use super::{NotComputable, Redraws, Sample, Statistic};
use crate::quant::estimate::kernel;

/// Of the two exponentially weighted volatilities, each up to the day before.
const DECAYS: [f64; 2] = [0.75, 0.94];
/// Each draw solves a minimisation over every day.
const DRAWS: usize = 199;
const FEWEST_DAYS: usize = 30;

/// A constant and the two volatilities, standardised.
pub struct Instruments {
    columns: [Vec<f64>; 3],
}

impl Instruments {
    /// The volatilities start from the sample's own, which only the first few days feel.
    pub fn of(returns: &[f64]) -> Result<Self, NotComputable> {
        if returns.len() < FEWEST_DAYS {
            return Err(NotComputable::because(format!(
                "needs {FEWEST_DAYS} days and has {}",
                returns.len()
            )));
        }
        let days = returns.len() as f64;
        let volatility = |decay: f64| {
            let lagged =
                returns
                    .iter()
                    .scan(kernel::dot(returns, returns) / days, |variance, r| {
                        Some(
                            std::mem::replace(variance, decay * *variance + (1.0 - decay) * r * r)
                                .sqrt(),
                        )
                    });
            let mut values: Vec<f64> = lagged.collect();
            let mean = kernel::sum(&values) / days;
            values
                .iter_mut()
                .for_each(|value| *value = *value / mean - 1.0);
            values
        };
        Ok(Self {
            columns: [
                vec![1.0; returns.len()],
                volatility(DECAYS[0]),
                volatility(DECAYS[1]),
            ],
        })
    }

    /// Each day's exp(g'f) at the g that minimises their mean, by Newton's method.
    pub fn tilts(&self, hits: &[usize], tail: f64) -> Option<Vec<f64>> {
        let days = self.columns[0].len();
        let mut surprises = vec![-tail; days];
        hits.iter().for_each(|&day| surprises[day] += 1.0);
        let moments = self
            .columns
            .each_ref()
            .map(|column| Vec::from_iter(column.iter().zip(&surprises).map(|(z, s)| z * s)));
        let tilts_at = |g: &Vector3<f64>| {
            let mut tilts = vec![0.0; days];
            moments
                .iter()
                .zip(g)
                .for_each(|(moment, &weight)| kernel::add_scaled(&mut tilts, weight, moment));
            kernel::exp_in_place(&mut tilts);
            tilts
        };
        let (mut g, mut tilts, mut tilted) = (Vector3::zeros(), vec![1.0; days], vec![0.0; days]);
        for _ in 0..40 {
            let (mut gradient, mut hessian) = (Vector3::zeros(), Matrix3::zeros());
            for i in 0..3 {
                tilted
                    .iter_mut()
                    .zip(&tilts)
                    .zip(&moments[i])
                    .for_each(|((out, tilt), f)| *out = tilt * f);
                gradient[i] = kernel::sum(&tilted);
                (0..=i).for_each(|j| hessian[(i, j)] = kernel::dot(&tilted, &moments[j]));
            }
            let (mut step, cost) = (-hessian.cholesky()?.solve(&gradient), kernel::sum(&tilts));
            // Where the minimum is not attained, the steps never shrink.
            if step.norm() < 1e-4 {
                return Some(tilts_at(&(g + step)));
            }
            (g, tilts) = (0..30).find_map(|_| {
                let (trial, tilts) = (g + step, tilts_at(&(g + step)));
                step /= 2.0;
                (kernel::sum(&tilts) <= cost).then_some((trial, tilts))
            })?;
        }
        None
    }
}

fn not_attained() -> NotComputable {
    NotComputable::because(
        "the exceptions are too few, or too well separated, for the minimum to be attained",
    )
}

pub fn test(sample: &Sample) -> Result<Statistic, NotComputable> {
    let (days, tail, instruments) = (
        sample.days(),
        sample.tail(),
        Instruments::of(sample.returns)?,
    );
    let statistic = |hits: &[usize]| {
        let tilts = (!hits.is_empty()).then(|| instruments.tilts(hits, tail))??;
        Some(-2.0 * days as f64 * (kernel::sum(&tilts) / days as f64).ln())
    };
    let observed = statistic(&sample.hits).ok_or_else(not_attained)?;
    let redrawn = || Redraws { days, tail }.p_value(DRAWS, observed, |hits, _| statistic(hits));
    Ok(Statistic {
        monte_carlo_p_value: sample.is_small().then(redrawn),
        ..Statistic::chi_squared(observed, 3)
    })
}

/// From two models' [`Instruments::tilts`]. A positive statistic favours the first.
pub fn compare(first: Option<&[f64]>, second: Option<&[f64]>) -> Result<Statistic, NotComputable> {
    let (first, second) = first.zip(second).ok_or_else(not_attained)?;
    hac::mean_difference(first, second)
}
