//! How often each test rejects a true model, and a wrong one.

use std::collections::BTreeMap;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::{LossInputs, SIGNIFICANCE, Sample, TestOutcome, Verdict, evaluate};
use crate::quant::Confidence;
use crate::quant::distribution::StudentT;

const DEGREES: f64 = 6.0;
const BURN_IN: usize = 500;

/// What forecasts the simulated returns, which are GARCH(1,1) with Student's t.
#[derive(Debug, Clone, Copy)]
pub enum Forecaster {
    True,
    /// The true forecast, less a fifth.
    TooLow,
    /// The true quantile at the long-run variance, so that exceptions cluster.
    Static,
}

/// By test, the share of all `samples` in which its best p-value rejects at 5%; under `verdict`,
/// the share that fail.
pub fn rejection_rates(
    forecaster: Forecaster,
    days: usize,
    confidence: Confidence,
    samples: u64,
) -> BTreeMap<String, f64> {
    let rejections = |seed: u64| {
        let (returns, scales) = simulate(forecaster, days, seed);
        let tail = StudentT::new(DEGREES).tail(confidence.tail());
        let [var, es] = [tail.quantile, tail.mean]
            .map(|z| Vec::from_iter(scales.iter().map(|scale| -z * scale)));
        let sample = Sample::new(&returns, &var, Some(&es), confidence)
            .expect("simulated values are finite");
        let evaluation = evaluate(&sample, &LossInputs::default());
        let rejects = |outcome| matches!(outcome, TestOutcome::Computed(result) if result.best_p_value() <= SIGNIFICANCE);
        let tests = evaluation
            .tests
            .into_iter()
            .map(move |(key, outcome)| (key, rejects(outcome)));
        tests.chain([("verdict".to_owned(), evaluation.verdict == Verdict::Fail)])
    };
    let mut rates = BTreeMap::new();
    for (key, rejected) in (0..samples)
        .into_par_iter()
        .flat_map_iter(rejections)
        .collect::<Vec<_>>()
    {
        *rates.entry(key).or_insert(0.0) += f64::from(rejected) / samples as f64;
    }
    rates
}

/// Returns, and the standard deviation that the forecaster gives each.
fn simulate(forecaster: Forecaster, days: usize, seed: u64) -> (Vec<f64>, Vec<f64>) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let student = rand_distr::StudentT::new(DEGREES).expect("the degrees are positive");
    let mut variance = 1.0_f64;
    let day = || {
        let sd = variance.sqrt();
        let change = sd * ((DEGREES - 2.0) / DEGREES).sqrt() * rng.sample(student);
        variance = 0.02 + 0.1 * change * change + 0.88 * variance;
        let forecast = match forecaster {
            Forecaster::True => sd,
            Forecaster::TooLow => 0.8 * sd,
            Forecaster::Static => 1.0,
        };
        (change / 100.0, forecast / 100.0)
    };
    std::iter::repeat_with(day).skip(BURN_IN).take(days).unzip()
}
