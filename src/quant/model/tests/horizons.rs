use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::{fitted, simulate};
use crate::quant::model::{HorizonMethod, catalogue, fit};
use crate::quant::{Confidence, model::horizon::cornish_fisher};
use crate::testing::assert_relative;

const METHODS: [HorizonMethod; 4] = [
    HorizonMethod::Simulation,
    HorizonMethod::SquareRoot,
    HorizonMethod::VarianceSum,
    HorizonMethod::CornishFisher,
];

#[test]
fn garch_step_variances_follow_the_textbook_formula() {
    let fit = fitted("garch-normal", &simulate(1000, 1));
    let (summary, steps) = (fit.summary(), fit.step_variances(60));
    let [mu, omega, alpha, beta] =
        ["mu", "omega", "alpha", "beta"].map(|name| summary.parameters[name]);
    let long_run = omega / (1.0 - alpha - beta);
    for (ahead, variance) in (0..).zip(&steps) {
        assert_relative(
            *variance,
            long_run + (alpha + beta).powi(ahead) * (summary.variance - long_run),
            1e-9,
        );
    }
    let risk = fit.forecast_over(&[10], HorizonMethod::VarianceSum, &[Confidence::P99])[0][0];
    assert_relative(
        risk.var,
        2.326_347_874 * steps[..10].iter().sum::<f64>().sqrt() - 10.0 * mu,
        1e-8,
    );
}

/// Filtered historical simulation by a plain loop, with independent draws of its own.
#[test]
fn simulation_matches_a_plain_loop_in_which_the_range_moves_with_the_path() {
    let series = simulate(1000, 2);
    let fit = fitted("gjr-range-normal", &series);
    let p = fit.summary().parameters;
    let [mu, omega, alpha, gamma, beta, lambda] =
        ["mu", "omega", "alpha", "gamma", "beta", "lambda"].map(|name| p[name]);
    let step = |h: f64, e: f64, x: f64| {
        omega + (alpha + gamma * f64::from(e < 0.0)) * e * e + beta * h + lambda * x
    };
    let (mut h, mut days) = (1.0_f64, Vec::new());
    for (r, x) in series
        .returns
        .iter()
        .zip(series.parkinson.as_ref().unwrap())
    {
        days.push(((r - mu) / h.sqrt(), x / h));
        h = step(h, r - mu, *x);
    }
    let centre = days.iter().map(|day| day.0).sum::<f64>() / 1000.0;
    let mut rng = StdRng::seed_from_u64(3);
    let mut path = || {
        let (mut h, mut sum) = (h, 0.0);
        for _ in 0..10 {
            let (z, ratio) = days[rng.random_range(0..1000)];
            let e = h.sqrt() * (z - centre);
            (sum, h) = (sum + mu + e, step(h, e, ratio * h));
        }
        sum
    };
    let mut sums: Vec<f64> = std::iter::repeat_with(&mut path).take(100_000).collect();
    sums.sort_by(f64::total_cmp);
    let risk = fit.forecast_over(&[10], HorizonMethod::Simulation, &[Confidence::P975])[0][0];
    // About three standard errors of the two simulations together.
    assert_relative(risk.var, -sums[2500], 0.04);
    assert_relative(risk.es, -sums[..2500].iter().sum::<f64>() / 2500.0, 0.04);
}

#[test]
fn the_cornish_fisher_tail_mean_is_the_integral_of_its_quantile() {
    let quantiles =
        (0..20_000).map(|i| cornish_fisher(0.025 * (f64::from(i) + 0.5) / 20_000.0, 3.0).0);
    assert_relative(
        cornish_fisher(0.025, 3.0).1,
        quantiles.sum::<f64>() / 20_000.0,
        1e-4,
    );
}

#[test]
fn every_family_gives_rising_risk_by_every_method() {
    let series = simulate(400, 4);
    let mut families: Vec<_> = catalogue().into_iter().map(|entry| entry.0).collect();
    families.dedup_by(|a, b| a.family == b.family);
    for (spec, fit) in families
        .iter()
        .filter_map(|spec| Some((spec, fit(spec, &series).ok()?)))
    {
        // At 99% the single worst of 400 residuals, which is in 1% of the paths, would decide.
        let one_day = fit.forecast(Confidence::P95);
        for method in METHODS {
            let risks = fit.forecast_over(&[1, 4], method, &[Confidence::P95]);
            assert_eq!(risks[0][0], one_day);
            let growth = risks[1][0].var / one_day.var;
            assert!(
                (1.4..3.0).contains(&growth) && risks[1][0].es >= risks[1][0].var,
                "{spec} {method:?} {growth}"
            );
        }
    }
}
