//! The families that are fitted to hourly returns.

use rand::{RngExt, SeedableRng, rngs::StdRng};
use rand_distr::StandardNormal;

use super::{fitted, spec};
use crate::{
    quant::{
        Series,
        model::{figarch_weights, fit},
    },
    testing::{assert_relative, assert_within},
};

const PATTERN: [f64; 4] = [2.0, 0.6, 0.4, 1.0];

/// Hourly GARCH with alpha 0.06 and beta 0.92, with some days short and some missing.
fn hourly_garch(days: usize) -> Series {
    let (mut rng, mut h) = (StdRng::seed_from_u64(1), 1.0_f64);
    let mut hour = |share: &f64| {
        let e = h.sqrt() * rng.sample::<f64, _>(StandardNormal);
        h = 0.02 + 0.06 * e * e + 0.92 * h;
        0.01 * share.sqrt() * e
    };
    let day = |t| {
        PATTERN[..if t % 50 == 7 { 2 } else { 4 }]
            .iter()
            .map(&mut hour)
            .collect()
    };
    let mut hours: Vec<Vec<f64>> = (0..days).map(day).collect();
    let returns = hours.iter().map(|day| day.iter().sum()).collect();
    hours[20].clear();
    Series {
        returns,
        hourly_returns: Some(hours),
        ..Series::default()
    }
}

#[test]
fn both_rules_match_a_plain_loop() {
    let series = hourly_garch(300);
    let days = series.hourly_returns.as_ref().unwrap();
    let pattern = [0, 1, 2, 3].map(|hour| {
        let squares = || days.iter().filter_map(|day| day.get(hour)).map(|r| r * r);
        squares().sum::<f64>() / squares().count() as f64
    });
    for name in ["garch-t", "garch-t-root", "figarch-t", "figarch-t-root"] {
        let fit = fitted(&format!("intraday-{name}"), &series);
        let p = fit.summary().parameters;
        let weights = p
            .get("d")
            .map(|d| figarch_weights(p["phi"], *d, p["beta"], 1000));
        let after = |x: &[f64]| match &weights {
            Some(weights) => {
                super::figarch::plain_sum(p["hourly_omega"] / (1.0 - p["beta"]), weights, x, 1.0)
            }
            None => [1.0].iter().chain(x).fold(1.0, |h, x| {
                p["hourly_omega"] + p["alpha"] * x + p["beta"] * h
            }),
        };
        let hours = days.iter().flat_map(|day| day.iter().zip(pattern));
        let mut x: Vec<f64> = hours.map(|(r, typical)| r * r / typical).collect();
        for (step, variance) in fit.step_variances(10).into_iter().enumerate() {
            let (first, mut sum) = (after(&x), 0.0);
            for typical in pattern {
                let h = after(&x);
                x.push(h);
                sum += typical * if name.ends_with("root") { first } else { h };
            }
            assert_relative(variance, p["s2"] * sum, 1e-9);
            if step == 0 {
                assert_relative(fit.summary().variance, variance, 1e-9);
            }
        }
    }
}

#[test]
fn known_parameters_are_recovered() {
    let summary = fitted("intraday-garch-normal", &hourly_garch(3000)).summary();
    for (name, truth) in [("alpha", 0.06), ("beta", 0.92), ("s2", 1.0)] {
        let error = summary.standard_errors[name];
        assert_within(summary.parameters[name], truth, 3.0 * error);
    }
}

#[test]
fn refusals_name_the_day() {
    for (day, words) in [
        (vec![f64::NAN], "hourly_returns[9][0]"),
        (vec![0.1; 26], "length of hourly_returns[9]"),
    ] {
        let mut series = hourly_garch(120);
        series.hourly_returns.as_mut().unwrap()[9] = day;
        let error = fit(&spec("intraday-garch-t"), &series).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
