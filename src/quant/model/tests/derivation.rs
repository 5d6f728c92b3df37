//! The fast code against slower derivations, and against what must hold of any fit.

use super::{fitted, recast, simulate, spec};
use crate::{
    quant::{
        Confidence, Series,
        estimate::Objective,
        model::{
            catalogue, family::Method, fit, likelihood::Likelihood, variance::Scaled,
            window::Window,
        },
    },
    testing::{assert_relative, assert_within},
};

pub fn with_missing_days(mut series: Series) -> Series {
    let last = series.returns.len() - 1;
    for t in [0, 3, 50, 51, 52, 120, last] {
        series.realized_variance.as_mut().unwrap()[t] = f64::NAN;
        series.parkinson.as_mut().unwrap()[t] = 0.0;
    }
    series
}

pub fn assert_score_is_exact(objective: &mut dyn Objective) {
    let start = objective.starts().remove(0).into_iter().zip(1..);
    let theta: Vec<f64> = start.map(|(v, i)| 0.9 * v + 0.004 * f64::from(i)).collect();
    let mut gradient = theta.clone();
    let cost = objective.evaluate(&theta, &mut gradient);
    assert_relative(objective.terms(&theta).iter().sum(), cost, 1e-11);
    for (i, slope) in gradient.into_iter().enumerate() {
        let [above, below] = [1e-6, -1e-6].map(|step| {
            let mut moved = theta.clone();
            moved[i] += step;
            objective.evaluate(&moved, &mut theta.clone())
        });
        assert_within(slope, (above - below) / 2e-6, 1e-5 * (1.0 + slope.abs()));
    }
}

#[test]
fn analytic_scores_match_numerical_ones() {
    let series = with_missing_days(simulate(301, 1));
    let other_means = ["gjr-range-skewt-ar1", "garch-t-zero"].map(spec);
    for spec in catalogue().into_iter().map(|m| m.0).chain(other_means) {
        let window = Window::new(&series, 0..301, spec.family.input, true, None).unwrap();
        match spec.family.method {
            Method::Historical | Method::Selection => {}
            Method::Recursion(build) => {
                let first = spec.mean.lags();
                let variance = build(&spec, &window, first).unwrap();
                assert_score_is_exact(&mut Likelihood::new(
                    spec.mean,
                    spec.distribution,
                    &window,
                    first,
                    variance,
                ));
            }
            Method::TwoStep(build) => {
                let mut model = build(&spec, &window).unwrap();
                let optimum = model.estimate(None);
                assert_score_is_exact(model.as_mut());
                let forecasts = model.forecasts(&optimum.theta);
                let skipped = (forecasts.len() + spec.mean.lags()).saturating_sub(302);
                let forecasts = &forecasts[skipped..];
                let (first, units) = (302 - forecasts.len(), window.units);
                let variance = Box::new(Scaled { forecasts, units });
                assert_score_is_exact(&mut Likelihood::new(
                    spec.mean,
                    spec.distribution,
                    &window,
                    first,
                    variance,
                ));
            }
        }
    }
}

#[test]
fn results_follow_the_units_sent() {
    let series = with_missing_days(simulate(500, 2));
    for (spec, _) in catalogue() {
        let base = fit(&spec, &series).unwrap();
        assert!(base.summary().converged, "{spec}");
        for factor in [0.01, 10_000.0] {
            let scaled = fit(&spec, &recast(&series, 500, factor)).unwrap();
            let [a, b] = [&base, &scaled].map(|fit| fit.forecast(Confidence::P99));
            assert_relative(b.var, factor * a.var, 1e-6);
            assert_relative(b.es, factor * a.es, 1e-6);
            if let Some(error) = base.summary().standard_errors.get("mu") {
                assert_relative(scaled.summary().standard_errors["mu"], factor * error, 1e-4);
            }
        }
    }
}

#[test]
fn a_short_position_mirrors_the_long_one() {
    let long = simulate(1000, 3);
    let short = recast(&long, 1000, -1.0);
    for name in ["gjr-t", "gjr-range-skewt", "har-skewt", "arfimax-t"] {
        let [a, b] = [&long, &short].map(|series| fitted(name, series).summary());
        assert_within(b.log_likelihood.unwrap(), a.log_likelihood.unwrap(), 1e-3);
        assert_relative(b.variance, a.variance, 1e-4);
    }
    assert!(fitted("gjr-t", &short).summary().parameters["gamma"] < 0.0);
}

#[test]
fn known_parameters_are_recovered() {
    let summary = fitted("gjr-skewt", &simulate(20_000, 4)).summary();
    let names = ["mu", "rho", "omega", "alpha", "gamma", "beta", "xi", "nu"];
    for (name, truth) in names
        .into_iter()
        .zip([0.03, 0.0, 0.03, 0.03, 0.12, 0.88, 1.0, 7.0])
    {
        let error = summary.standard_errors[name];
        assert_within(summary.parameters[name], truth, 3.0 * error);
        // The two agree when the model is the true one (White, 1982).
        assert_relative(summary.robust_standard_errors[name], error, 0.15);
    }
    assert_within(summary.diagnostics.persistence.unwrap(), 0.97, 0.01);
}

#[test]
fn arfimax_matches_a_plain_loop() {
    let series = with_missing_days(simulate(400, 5));
    let summary = fitted("arfimax-normal-css", &series).summary();
    let (p, r) = (&summary.parameters, &series.returns);
    let measure = series.realized_variance.as_ref().unwrap();
    let (mut past, mut error, mut squares, mut log) = (Vec::new(), 0.0, Vec::new(), 0.0);
    for t in 1..=400 {
        let regression = p["omega0"] + p["omega1"] * r[t - 1] + p["omega2"] * r[t - 1].min(0.0);
        log = regression + p["theta"] * error;
        let mut weight = 1.0;
        for (k, deviation) in (1..).map(f64::from).zip(past.iter().rev()) {
            weight *= (k - 1.0 - p["d"]) / k;
            log -= weight * deviation;
        }
        let known = measure.get(t).filter(|x| !x.is_nan());
        error = known.map_or(0.0, |x| x.ln() - log);
        squares.extend(known.map(|_| error * error));
        past.push(log + error - regression);
    }
    assert_relative(
        p["sigma2"],
        squares.iter().sum::<f64>() / squares.len() as f64,
        1e-5,
    );
    assert_relative(
        summary.variance,
        p["s2"] * (log + p["sigma2"] / 2.0).exp(),
        1e-9,
    );
}

#[test]
fn har_solves_the_normal_equations() {
    let series = recast(&simulate(400, 6), 400, 0.01);
    let summary = fitted("har-range-t", &series).summary();
    let (p, r, x) = (
        &summary.parameters,
        &series.returns,
        series.parkinson.as_ref().unwrap(),
    );
    let mean = |v: &[f64], t: usize, days: usize| v[t - days..t].iter().sum::<f64>() / days as f64;
    let row = |t: usize| {
        [
            ("omega0", 1.0),
            ("beta_day", x[t - 1].ln()),
            ("beta_week", mean(x, t, 5).ln()),
            ("beta_month", mean(x, t, 22).ln()),
            ("loss_day", r[t - 1].min(0.0)),
            ("gain_day", r[t - 1].max(0.0)),
            ("loss_week", mean(r, t, 5).min(0.0)),
            ("gain_week", mean(r, t, 5).max(0.0)),
        ]
    };
    let log = |t| {
        row(t)
            .iter()
            .map(|(name, value)| p[*name] * value)
            .sum::<f64>()
    };
    for term in 0..8 {
        let moment = (22..400).map(|t| (x[t].ln() - log(t)) * row(t)[term].1);
        assert_within(moment.sum(), 0.0, 1e-7);
    }
    assert_relative(
        summary.variance,
        p["s2"] * (log(400) + p["sigma2"] / 2.0).exp(),
        1e-9,
    );
}

#[test]
fn riskmetrics_and_historical_match_their_definitions() {
    let series = simulate(400, 7);
    let start = series.returns.iter().map(|r| r * r).sum::<f64>() / 400.0;
    let h = (series.returns.iter()).fold(start, |h, r| 0.97 * h + 0.03 * r * r);
    let risk = fitted("riskmetrics-zero-decay0.97", &series).forecast(Confidence::P99);
    assert_relative(risk.var, 2.326_347_874 * h.sqrt(), 1e-9);

    let mut year = series.returns[150..].to_vec();
    year.sort_by(f64::total_cmp);
    let risk = fitted("historical", &series).forecast(Confidence::P99);
    assert_relative(risk.var, -(0.49 * year[1] + 0.51 * year[2]), 1e-9);
    assert_relative(risk.es, -(year[0] + year[1]) / 2.0, 1e-9);
}
