//! Risk over several days: of the sum of the daily returns, as on a constant exposure.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};
use statrs::distribution::{Continuous, Normal as Gaussian};
use utoipa::ToSchema;

use super::dynamics::{Draw, Dynamics};
use super::{Outlook, TailRisk};
use crate::quant::Confidence;
use crate::quant::distribution::{Empirical, Normal};

pub const MAX_HORIZON: u32 = 60;
const PATHS: usize = 20_000;
const SEED: u64 = 1;
/// Beyond this excess kurtosis the Cornish-Fisher quantile no longer rises with the probability.
const MAX_KURTOSIS: f64 = 8.0;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum HorizonMethod {
    /// Seeded paths of the model, on its own past residuals.
    #[default]
    Simulation,
    /// The one-day figures times the square root of the days.
    SquareRoot,
    /// The one-day distribution, at the sum of the step variances.
    VarianceSum,
    /// That sum, with the normal quantile corrected for the simulated kurtosis (Caporin, 2002).
    CornishFisher,
}

/// What it takes to run a fitted model on, in standardised units.
#[derive(Debug)]
pub struct Future {
    pub dynamics: Box<dyn Dynamics>,
    /// The intercept of the mean, then the weight of each lag; empty for a zero mean.
    pub mean: Vec<f64>,
    /// The returns that those lags reach, oldest first.
    pub recent: Vec<f64>,
    /// Each standardised residual with its day of the window.
    pub shocks: Vec<(usize, f64)>,
    /// The size of a standardised return in the units sent.
    pub unit: f64,
}

/// Simulated sums of returns for each horizon, and the mean variance of each step.
struct Simulated {
    sums: Vec<Vec<f64>>,
    variances: Vec<f64>,
}

impl Future {
    /// The expected variance of each day's residual, in the units sent.
    pub fn step_variances(&self, steps: usize) -> Vec<f64> {
        let expected = self.dynamics.expected(steps);
        let variances = expected.unwrap_or_else(|| self.simulate(&[steps]).variances);
        variances
            .iter()
            .map(|h| h * self.unit * self.unit)
            .collect()
    }

    /// For each of `horizons`, which are at least 1, the risk at each of `levels`.
    pub(super) fn risks(
        &self,
        outlook: &Outlook,
        horizons: &[usize],
        method: HorizonMethod,
        levels: &[Confidence],
    ) -> Vec<Vec<TailRisk>> {
        let steps = horizons.iter().copied().max().unwrap_or(0);
        let expected = self.dynamics.expected(steps);
        let Simulated { sums, variances } = match (method, &expected) {
            (HorizonMethod::VarianceSum, Some(_)) => Simulated {
                sums: vec![Vec::new(); horizons.len()],
                variances: Vec::new(),
            },
            _ => self.simulate(horizons),
        };
        let variances = expected.unwrap_or(variances);
        let over = |(&days, sums): (&usize, Vec<f64>)| {
            let moments = || {
                (
                    self.drift(days),
                    variances[..days].iter().sum::<f64>().sqrt(),
                )
            };
            let at_each_level = |(mean, sd): (f64, f64), tail: &dyn Fn(f64) -> (f64, f64)| {
                let risk = |level: &Confidence| {
                    let (quantile, tail_mean) = tail(level.tail());
                    TailRisk {
                        var: -self.unit * (mean + sd * quantile),
                        es: -self.unit * (mean + sd * tail_mean),
                    }
                };
                levels.iter().map(risk).collect()
            };
            match method {
                HorizonMethod::CornishFisher => {
                    let kurtosis = excess_kurtosis(&sums).clamp(0.0, MAX_KURTOSIS);
                    at_each_level(moments(), &|tail| cornish_fisher(tail, kurtosis))
                }
                HorizonMethod::Simulation => {
                    let sample = Empirical::new(sums, 0.5);
                    at_each_level((0.0, 1.0), &|tail| {
                        (sample.tail(tail).quantile, sample.tail(tail).mean)
                    })
                }
                _ => at_each_level(moments(), &|tail| {
                    let tail = outlook.innovation.tail(tail);
                    (tail.quantile, tail.mean)
                }),
            }
        };
        horizons.iter().zip(sums).map(over).collect()
    }

    fn next_mean(&self, returns: &[f64]) -> f64 {
        let regressors = [1.0].iter().chain(returns.iter().rev());
        self.mean
            .iter()
            .zip(regressors)
            .map(|(weight, x)| weight * x)
            .sum()
    }

    /// The expected sum of the next returns.
    fn drift(&self, days: usize) -> f64 {
        let mut returns = self.recent.clone();
        for _ in 0..days {
            returns.push(self.next_mean(&returns));
        }
        returns[self.recent.len()..].iter().sum()
    }

    fn simulate(&self, horizons: &[usize]) -> Simulated {
        let steps = horizons.iter().copied().max().unwrap_or(0);
        let shocks = standardised(&self.shocks);
        // Each step uses every past day equally often, which removes much of the sampling noise.
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(SEED);
        let paths = PATHS.next_multiple_of(shocks.len());
        let mut order: Vec<u32> = (0..shocks.len() as u32).cycle().take(paths).collect();
        let mut reshuffled = |_| {
            order.shuffle(&mut rng);
            order.clone()
        };
        let orders: Vec<_> = (0..steps).map(&mut reshuffled).collect();

        let mut sums = vec![Vec::with_capacity(paths); horizons.len()];
        let mut variances = vec![0.0; steps];
        let (known, mut returns) = (self.recent.len(), self.recent.clone());
        for path in 0..paths {
            returns.truncate(known);
            self.dynamics.simulate(steps, &mut |variance| {
                let step = returns.len() - known;
                let (past, shock) = shocks[orders[step][path] as usize];
                let residual = variance.sqrt() * shock;
                let change = self.next_mean(&returns) + residual;
                variances[step] += variance / paths as f64;
                returns.push(change);
                Draw {
                    past,
                    residual,
                    change,
                }
            });
            for (sums, &days) in sums.iter_mut().zip(horizons) {
                sums.push(returns[known..known + days].iter().sum());
            }
        }
        Simulated { sums, variances }
    }
}

/// With mean 0 and variance 1, as the model assumes; any other mean would add a drift.
fn standardised(shocks: &[(usize, f64)]) -> Vec<(usize, f64)> {
    let count = shocks.len() as f64;
    let mean = shocks.iter().map(|shock| shock.1).sum::<f64>() / count;
    let sd = (shocks
        .iter()
        .map(|shock| (shock.1 - mean).powi(2))
        .sum::<f64>()
        / count)
        .sqrt();
    shocks
        .iter()
        .map(|&(day, z)| (day, (z - mean) / sd))
        .collect()
}

fn excess_kurtosis(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let moment = |order| values.iter().map(|x| (x - mean).powi(order)).sum::<f64>() / count;
    moment(4) / moment(2).powi(2) - 3.0
}

/// The quantile of Cornish and Fisher (1938) with no skewness, and its mean over the tail.
pub fn cornish_fisher(tail: f64, kurtosis: f64) -> (f64, f64) {
    let z = Normal::tail(tail).quantile;
    let quantile = z + (z.powi(3) - 3.0 * z) * kurtosis / 24.0;
    let mean = -Gaussian::standard().pdf(z) / tail * (1.0 + (z * z - 1.0) * kurtosis / 24.0);
    (quantile, mean)
}
