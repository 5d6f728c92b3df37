//! A combination day by day, with weights from earlier days only.

use ndarray::{Array1, Array2, Array3, ArrayView1, s};
use rayon::prelude::*;

use super::pool::{Attendance, Pool};
use super::regression::{Constraint, Regression};
use super::solver::Solver;
use super::{Method, gmm};
use crate::quant::{Confidence, Track};

/// The most past days that weights are estimated on.
const WINDOW: usize = 1_000;
/// Days that one thread solves in a row, of which only the first starts cold.
const BATCH: usize = 500;
/// Served VaR is at least this share of the lowest member's. Only `qr` and `gmm` can fall so far.
const FLOOR: f64 = 0.25;

/// Row `i` of each field is day `first_day + i`. A day with no forecast holds NaN.
///
/// VaR is the weighted sum of the members' VaRs, less `intercept`, plus `adjustment`.
#[derive(Debug, Clone)]
pub struct Combination {
    /// Only `variance` has a variance, since the others combine quantiles.
    pub track: Track,
    /// By day, confidence and member. An absent member's weight is zero.
    pub weights: Array3<f64>,
    /// Of the return's quantile, as in the regression; zero except for `qr` and `gmm`.
    pub intercept: Array2<f64>,
    /// The VaR added by the floor, or by putting the confidences in order.
    pub adjustment: Array2<f64>,
    /// The past days that the weights were estimated on; zero where they are equal by rule.
    pub observations: Vec<u32>,
}

/// Combines the members for each day from `first_day` to the day after the last return.
///
/// Each track has a row for each return and one more, and a column for each confidence, which
/// ascend. A day's result depends neither on later rows nor on `first_day`.
pub fn roll(
    method: Method,
    returns: &[f64],
    members: &[&Track],
    confidences: &[Confidence],
    first_day: usize,
) -> Combination {
    let (end, levels) = (returns.len() + 1, confidences.len());
    assert!(
        members.iter().all(|m| m.var.dim() == (end, levels)),
        "a member needs a row for each return and for tomorrow, and a column for each confidence"
    );
    let attendance = Attendance::new(members);
    let pools = attendance.pools(method, returns, first_day);
    let fits: Vec<Vec<_>> = pools
        .par_iter()
        .map(|pool| {
            let fit = |(level, confidence): (usize, &Confidence)| {
                let regression = regression(method, pool, returns, members, level, *confidence);
                estimate(method, &regression, pool)
            };
            confidences.par_iter().enumerate().map(fit).collect()
        })
        .collect();

    let days = end.saturating_sub(first_day);
    let mut sources = vec![None; days];
    for (pool, fits) in pools.iter().zip(&fits) {
        for (index, day) in pool.serves.iter().enumerate() {
            sources[day - first_day] = Some((pool, fits, index));
        }
    }
    let mut combination = Combination::missing(days, levels, members.len());
    for (row, source) in sources.into_iter().enumerate() {
        let day = Day {
            method,
            members,
            confidences,
            index: first_day + row,
            present: attendance.present(first_day + row),
        };
        let blend = |level: usize| match source {
            Some((pool, fits, index)) => Some(day.estimated(pool, fits[level][index].as_ref()?)),
            None if method == Method::Variance => day.rescaled(),
            None => day.equal(),
        };
        let blends: Option<Vec<Blend>> = (0..levels).map(blend).collect();
        let observations = source.map_or(0, |(pool, ..)| pool.days_before(day.index).min(WINDOW));
        if let Some(blends) = blends {
            combination.serve(row, &day, &blends, observations);
        }
    }
    combination
}

/// The return on the members' quantiles, after a constant for `qr` and `gmm`.
fn regression(
    method: Method,
    pool: &Pool,
    returns: &[f64],
    members: &[&Track],
    level: usize,
    confidence: Confidence,
) -> Regression {
    let days = || pool.history.iter();
    let quantiles = |&m: &usize| days().map(|&day| -members[m].var[[day, level]]).collect();
    let mut columns: Vec<Vec<f64>> = pool.members.iter().map(quantiles).collect();
    let constraint = if method.is_unconstrained() {
        columns.insert(0, vec![1.0; pool.history.len()]);
        Constraint::None
    } else {
        Constraint::Simplex
    };
    let response = days().map(|&day| returns[day]).collect();
    Regression::new(response, columns, confidence.tail(), constraint)
}

/// The coefficients for each day that the pool serves.
fn estimate(method: Method, regression: &Regression, pool: &Pool) -> Vec<Option<Vec<f64>>> {
    let batches = pool.serves.par_chunks(BATCH);
    batches
        .flat_map_iter(|days| {
            let mut solver = Solver::new(regression);
            days.iter().map(move |&day| {
                let end = pool.days_before(day);
                let window = end.saturating_sub(WINDOW)..end;
                match method {
                    Method::Gmm => gmm::solve(regression, &mut solver, window),
                    _ => solver.solve(window),
                }
            })
        })
        .collect()
}

/// The weights of one day at one confidence.
struct Blend {
    intercept: f64,
    weights: Array1<f64>,
}

struct Day<'a> {
    method: Method,
    members: &'a [&'a Track],
    confidences: &'a [Confidence],
    index: usize,
    present: Vec<usize>,
}

impl Day<'_> {
    fn share(&self) -> f64 {
        1.0 / self.present.len() as f64
    }

    /// Equal weights, for the methods that have a forecast without estimates.
    fn equal(&self) -> Option<Blend> {
        if self.present.is_empty() || !matches!(self.method, Method::Combined | Method::Equal) {
            return None;
        }
        let mut weights = Array1::zeros(self.members.len());
        self.present.iter().for_each(|&m| weights[m] = self.share());
        Some(Blend {
            intercept: 0.0,
            weights,
        })
    }

    fn variance_of(&self, member: usize) -> f64 {
        self.members[member].variance[self.index]
    }

    /// Fuertes and Olmo (2012, eq. 6).
    fn mean_variance(&self) -> f64 {
        self.present
            .iter()
            .map(|&m| self.variance_of(m))
            .sum::<f64>()
            * self.share()
    }

    /// Equal shares of the members, each brought to the mean variance. `None` if one has none.
    fn rescaled(&self) -> Option<Blend> {
        let (mean, mut weights) = (self.mean_variance(), Array1::zeros(self.members.len()));
        for &member in &self.present {
            weights[member] = self.share() * (mean / self.variance_of(member)).sqrt();
        }
        let is_defined = weights.iter().all(|weight: &f64| weight.is_finite());
        is_defined.then_some(Blend {
            intercept: 0.0,
            weights,
        })
    }

    fn estimated(&self, pool: &Pool, coefficients: &[f64]) -> Blend {
        let (intercept, estimates) = match self.method.is_unconstrained() {
            true => (coefficients[0], &coefficients[1..]),
            false => (0.0, coefficients),
        };
        let estimates = pool.members.iter().zip(estimates);
        if let Some(mut blend) = self.equal() {
            // A member too new for the pool keeps its equal share, and the pool divides the rest.
            let pool_share = pool.members.len() as f64 * self.share();
            for (&member, estimate) in estimates {
                blend.weights[member] = (self.share() + pool_share * estimate) / 2.0;
            }
            return blend;
        }
        let mut weights = Array1::zeros(self.members.len());
        estimates.for_each(|(&member, &estimate)| weights[member] = estimate);
        Blend { intercept, weights }
    }

    /// Each present member's index, VaR and ES.
    fn forecasts(&self, level: usize) -> impl Iterator<Item = (usize, f64, f64)> {
        self.present.iter().map(move |&m| {
            let at = [self.index, level];
            (m, self.members[m].var[at], self.members[m].es[at])
        })
    }

    fn weighted_var(&self, level: usize, blend: &Blend) -> f64 {
        let terms = self
            .forecasts(level)
            .map(|(m, var, _)| blend.weights[m] * var);
        terms.sum::<f64>() - blend.intercept
    }

    /// `None` if no member's VaR is positive.
    fn floor(&self, level: usize) -> Option<f64> {
        let floors = self.forecasts(level).map(|(_, var, _)| FLOOR * var);
        floors.filter(|&floor| floor > 0.0).reduce(f64::min)
    }

    fn es(&self, level: usize, weights: ArrayView1<f64>, served_var: f64, adjustment: f64) -> f64 {
        let es = if self.method.is_unconstrained() {
            // Weights that may be negative cannot be trusted with ES.
            let positive = || self.forecasts(level).filter(|&(_, var, _)| var > 0.0);
            let ratios: f64 = positive().map(|(_, var, es)| es / var).sum();
            served_var * ratios / positive().count() as f64
        } else {
            let terms = self.forecasts(level).map(|(m, _, es)| weights[m] * es);
            terms.sum::<f64>() + adjustment
        };
        es.max(served_var)
    }
}

impl Combination {
    fn missing(days: usize, levels: usize, members: usize) -> Self {
        Self {
            track: Track::missing(days, levels),
            weights: Array3::from_elem((days, levels, members), f64::NAN),
            intercept: Array2::from_elem((days, levels), f64::NAN),
            adjustment: Array2::from_elem((days, levels), f64::NAN),
            observations: vec![0; days],
        }
    }

    fn serve(&mut self, row: usize, day: &Day, blends: &[Blend], observations: usize) {
        let weighted = |level: usize| day.weighted_var(level, &blends[level]);
        let floored = |level: usize| Some(weighted(level).max(day.floor(level)?));
        let Some(mut served) = (0..blends.len()).map(floored).collect::<Option<Vec<_>>>() else {
            return;
        };
        Confidence::uncross(day.confidences, &mut served);
        for (level, (blend, var)) in blends.iter().zip(served).enumerate() {
            let adjustment = var - weighted(level);
            self.track.var[[row, level]] = var;
            self.track.es[[row, level]] = day.es(level, blend.weights.view(), var, adjustment);
            self.weights
                .slice_mut(s![row, level, ..])
                .assign(&blend.weights);
            self.intercept[[row, level]] = blend.intercept;
            self.adjustment[[row, level]] = adjustment;
        }
        if day.method == Method::Variance {
            self.track.variance[row] = day.mean_variance();
        }
        self.observations[row] = observations as u32;
    }
}
