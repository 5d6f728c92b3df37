//! The ARFIMA and ARMA families against full covariance matrices, plain loops and other programs.

use std::{collections::BTreeMap, f64::consts::TAU};

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use rand_distr::StandardNormal;
use statrs::function::gamma::gamma;

use super::{fitted, simulate, spec};
use crate::{
    quant::{
        Series,
        model::{FitSummary, Fitter, MAX_HORIZON, dynamics::Draw, family::Method, window::Window},
    },
    testing::{assert_relative, assert_within, shared_column, shared_json},
};

const FAMILIES: [&str; 4] = ["arfimax", "arfima", "arfima1d0", "arma21"];

type Parameters = BTreeMap<String, f64>;

/// Zero for a parameter that the family lacks.
fn value(parameters: &Parameters, names: &[&str]) -> f64 {
    names.iter().filter_map(|name| parameters.get(*name)).sum()
}

/// The moving-average weights of the short-memory part.
fn short_weights(p: &Parameters, count: usize) -> Vec<f64> {
    let (phi1, phi2) = (value(p, &["phi", "phi1"]), value(p, &["phi2"]));
    let mut weights = vec![1.0, phi1 + value(p, &["theta"])];
    for k in 2..count {
        weights.push(phi1 * weights[k - 1] + phi2 * weights[k - 2]);
    }
    weights
}

/// The Cholesky factor of the covariance, from Hosking's (1981) autocovariances of the noise.
fn exact_factor(p: &Parameters, size: usize) -> DMatrix<f64> {
    const LAGS: usize = 1000;
    let (d, weights) = (value(p, &["d"]), short_weights(p, LAGS));
    let mut noise = vec![p["sigma2"] * gamma(1.0 - 2.0 * d) / gamma(1.0 - d).powi(2)];
    for k in 1..size + LAGS {
        noise.push(noise[k - 1] * (k as f64 - 1.0 + d) / (k as f64 - d));
    }
    let overlap = |k: usize| weights.iter().zip(&weights[k..]).map(|(a, b)| a * b).sum();
    let short: Vec<f64> = (0..LAGS).map(overlap).collect();
    let covariance = |lag: usize| {
        let both_sides = |k: usize| short[k] * (noise[lag + k] + noise[lag.abs_diff(k)]);
        short[0] * noise[lag] + (1..LAGS).map(both_sides).sum::<f64>()
    };
    let covariances: Vec<f64> = (0..size).map(covariance).collect();
    let matrix = DMatrix::from_fn(size, size, |i, j| covariances[i.abs_diff(j)]);
    matrix.cholesky().unwrap().unpack()
}

/// The same for a process that starts from nothing, whose factor is its moving-average form.
fn conditional_factor(p: &Parameters, size: usize) -> DMatrix<f64> {
    let (d, short) = (value(p, &["d"]), short_weights(p, size));
    let mut noise = vec![p["sigma2"].sqrt()];
    for k in 1..size {
        noise.push(noise[k - 1] * (k as f64 - 1.0 + d) / k as f64);
    }
    let weight = |lag: usize| (0..=lag).map(|k| short[k] * noise[lag - k]).sum();
    let weights: Vec<f64> = (0..size).map(weight).collect();
    DMatrix::from_fn(size, size, |i, j| {
        i.checked_sub(j).map_or(0.0, |k| weights[k])
    })
}

/// The log-likelihood, and the log forecasts of `ahead` more days on which returns are zero.
fn derive(summary: &FitSummary, series: &Series, ahead: usize) -> (f64, Vec<f64>) {
    let (p, days) = (&summary.parameters, series.returns.len());
    let first = usize::from(p.contains_key("omega1"));
    let factor = match summary.model.ends_with("css") {
        true => conditional_factor(p, days + ahead - first),
        false => exact_factor(p, days + ahead - first),
    };
    let measure = series.realized_variance.as_ref().unwrap();
    let (mut shocks, mut forecasts, mut likelihood) = (Vec::new(), Vec::new(), 0.0);
    for (row, t) in (first..days + ahead).enumerate() {
        let last = *series.returns.get(t - first).unwrap_or(&0.0);
        let forecast = value(p, &["omega0", "mean"])
            + value(p, &["omega1"]) * last
            + value(p, &["omega2"]) * last.min(0.0)
            + (0..row).map(|k| factor[(row, k)] * shocks[k]).sum::<f64>();
        let known = measure.get(t).filter(|x| !x.is_nan());
        let shock = known.map(|x| (x.ln() - forecast) / factor[(row, row)]);
        likelihood -= shock.map_or(0.0, |z| 0.5 * (TAU.ln() + z * z) + factor[(row, row)].ln());
        shocks.push(shock.unwrap_or(0.0));
        forecasts.push(forecast);
    }
    (likelihood, forecasts.split_off(days - first))
}

fn with_gaps(mut series: Series) -> Series {
    let last = series.returns.len() - 1;
    for t in [0, 1, 4, 50, 51, 52, 120, last] {
        series.realized_variance.as_mut().unwrap()[t] = f64::NAN;
    }
    series
}

fn names() -> impl Iterator<Item = String> {
    let both = |family| ["", "-css"].map(|option| format!("{family}-normal{option}"));
    FAMILIES.into_iter().flat_map(both)
}

#[test]
fn likelihoods_and_forecasts_match_the_full_covariance() {
    for series in [simulate(250, 11), with_gaps(simulate(250, 12))] {
        for name in names() {
            let summary = fitted(&name, &series).summary();
            let (likelihood, logs) = derive(&summary, &series, 1);
            let (p, found) = (&summary.parameters, &summary.diagnostics);
            assert!(summary.converged, "{name}");
            assert_within(found.measure_log_likelihood.unwrap(), likelihood, 1e-7);
            assert_within(found.next_log_variance.unwrap(), logs[0], 1e-8);
            let variance = p["s2"] * (logs[0] + 0.5 * p["sigma2"]).exp();
            assert_relative(summary.variance, variance, 1e-8);
        }
    }
}

#[test]
fn scores_match_numerical_ones_for_both_signs_and_both_estimators() {
    for series in [simulate(200, 13), with_gaps(simulate(200, 13))] {
        for (name, short) in names().flat_map(|name| [(name.clone(), -0.8), (name, 0.6)]) {
            let spec = spec(&name);
            let Method::TwoStep(build) = spec.family.method else {
                panic!("{name} has two steps");
            };
            let window = Window::new(&series, 0..200, spec.family.input, false, None).unwrap();
            let mut model = build(&spec, &window).unwrap();
            let mut theta: Vec<f64> = model.starts()[0].iter().map(|v| 0.9 * v + 0.03).collect();
            theta[1] = short;
            let mut gradient = theta.clone();
            model.evaluate(&theta, &mut gradient);
            for (i, slope) in gradient.into_iter().enumerate() {
                let [above, below] = [1e-6, -1e-6].map(|step| {
                    let mut moved = theta.clone();
                    moved[i] += step;
                    model.evaluate(&moved, &mut theta.clone())
                });
                assert_within(slope, (above - below) / 2e-6, 1e-5 * (1.0 + slope.abs()));
            }
        }
    }
}

/// A path that draws a missing day meets no errors, so it follows the forecasts of the log.
#[test]
fn paths_without_errors_follow_the_conditional_mean() {
    let (series, steps) = (with_gaps(simulate(200, 14)), MAX_HORIZON as usize);
    for name in names() {
        let (spec, summary) = (spec(&name), fitted(&name, &series).summary());
        let Method::TwoStep(build) = spec.family.method else {
            panic!("{name} has two steps");
        };
        let window = Window::new(&series, 0..200, spec.family.input, false, None).unwrap();
        let mut model = build(&spec, &window).unwrap();
        let theta = model.estimate(None).theta;
        let mut logs = derive(&summary, &series, steps).1.into_iter();
        model.dynamics(&theta).simulate(steps, &mut |forecast| {
            let log = logs.next().unwrap() + 0.5 * summary.parameters["sigma2"];
            assert_relative(forecast * window.units.measure, log.exp(), 1e-7);
            Draw {
                past: 50,
                residual: 0.0,
                change: 0.0,
            }
        });
        assert_eq!(logs.next(), None);
    }
}

/// With normal errors, the mean of the measure is that of a lognormal variable.
#[test]
fn later_days_have_the_lognormal_mean() {
    for (family, truth) in truths() {
        let series = drawn_from(&truth, 300, 15);
        let fit = fitted(&format!("{family}-normal-zero-css"), &series);
        let (summary, variances) = (fit.summary(), fit.step_variances(10));
        let logs = derive(&summary, &series, 10).1;
        let factor = conditional_factor(&summary.parameters, 10);
        for step in [0, 1, 9] {
            let mean = (logs[step] + 0.5 * factor.row(step).norm_squared()).exp();
            assert_relative(variances[step], summary.parameters["s2"] * mean, 0.03);
        }
    }
}

fn truths() -> [(&'static str, Parameters); 3] {
    let cases: [(_, &[(&str, f64)]); 3] = [
        ("arfima", &[("d", 0.35), ("theta", -0.3)]),
        ("arfima1d0", &[("d", 0.2), ("phi", -0.4)]),
        ("arma21", &[("phi1", 1.2), ("phi2", -0.5), ("theta", 0.4)]),
    ];
    cases.map(|(family, values)| {
        let values = values.iter().chain(&[("sigma2", 0.1)]);
        (family, values.map(|(k, v)| (k.to_string(), *v)).collect())
    })
}

fn drawn_from(truth: &Parameters, days: usize, seed: u64) -> Series {
    let mut rng = StdRng::seed_from_u64(seed);
    let mut normals = || DMatrix::from_fn(days, 1, |_, _| rng.sample::<f64, _>(StandardNormal));
    let measure = (conditional_factor(truth, days) * normals()).map(f64::exp);
    Series {
        returns: measure.map(f64::sqrt).component_mul(&normals()).data.into(),
        realized_variance: Some(measure.data.into()),
        ..Series::default()
    }
}

#[test]
fn known_parameters_are_recovered() {
    for (family, truth) in truths() {
        let series = drawn_from(&truth, 2000, 16);
        for option in ["", "-css"] {
            let summary = fitted(&format!("{family}-normal{option}"), &series).summary();
            for (name, expected) in &truth {
                let error = summary.standard_errors[name];
                assert!(error < 0.05, "{family} {name}");
                assert_within(summary.parameters[name], *expected, 3.0 * error);
            }
        }
    }
}

#[test]
fn bipower_families_read_bipower_variation() {
    let realized = simulate(300, 17);
    let bipower = Series {
        bipower_variation: realized.realized_variance.clone(),
        realized_variance: simulate(300, 18).realized_variance,
        ..realized.clone()
    };
    for family in FAMILIES.into_iter().chain(["har"]) {
        let plain = fitted(&format!("{family}-t"), &realized).summary();
        let robust = fitted(&format!("{family}-bv-t"), &bipower).summary();
        assert_eq!(plain.parameters, robust.parameters);
    }
}

/// A Cholesky factor in scipy for the first two, R's arfima 1.8-1 and R's `stats::arima`.
/// Log-likelihoods are within 0.02, and the next log variance within 0.003.
#[test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
fn exact_fits_match_independent_ones() {
    let file = "reference/inputs/ibm.csv";
    let series = Series {
        returns: shared_column(file, "return").unwrap(),
        realized_variance: shared_column(file, "realized_variance"),
        ..Series::default()
    };
    let cases = shared_json("reference/fits.json");
    for (case, model, tolerance) in [
        ("arfima-0d1", "arfima-normal", 0.003),
        ("arfimax", "arfimax-normal", 0.003),
        ("arfima-1d0", "arfima1d0-normal", 0.005),
        ("arma-21", "arma21-normal", 0.003),
    ] {
        let mut cases = cases["cases"].as_array().unwrap().iter();
        let case = cases.find(|c| c["name"] == case).unwrap();
        let summary = fitted(model, &series).summary();
        assert!(summary.converged && summary.diagnostics.on_bound.is_empty());
        // R stops early on the flat mean of the ARMA, and reaches ours with `reltol = 1e-14`.
        let parameters = case["parameters"].as_object().unwrap().iter();
        for (name, expected) in parameters.filter(|(name, _)| *name != "mean") {
            assert_within(
                summary.parameters[name],
                expected.as_f64().unwrap(),
                tolerance,
            );
        }
        let found = summary.diagnostics;
        if let Some(expected) = case["log_likelihood"].as_f64() {
            assert_within(found.measure_log_likelihood.unwrap(), expected, 0.02);
        }
        if let Some(expected) = case["next_log_variance"].as_f64() {
            assert_within(found.next_log_variance.unwrap(), expected, 0.003);
        }
    }
}

#[test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
fn warm_starts_reach_the_optimum_of_cold_ones() {
    let file = "reference/inputs/ibm.csv";
    let series = Series {
        returns: shared_column(file, "return").unwrap(),
        realized_variance: shared_column(file, "realized_variance"),
        ..Series::default()
    };
    for spec in names().map(|name| spec(&name)) {
        let fitter = || Fitter::new(&[&spec], &series, false, 0.01);
        let mut rolling = fitter();
        for step in 0..40 {
            let days = 5 * step..5 * step + 750;
            let warm = rolling.refit_measure(days.clone()).unwrap();
            if step % 4 == 0 {
                assert_within(warm, fitter().refit_measure(days).unwrap(), 1e-6);
            }
        }
    }
}
