//! GARCH with a jump, an overnight return or the user's own regressors.

use rand::{RngExt, SeedableRng, rngs::StdRng};
use rand_distr::StandardNormal;

use super::{fitted, spec};
use crate::{
    quant::{
        Series,
        model::{Input, fit},
    },
    testing::{assert_relative, assert_within},
};

const DAYS: usize = 3000;

/// h = 0.2 + 0.1 e^2 + 0.6 h + 0.5 x, where x is zero on half of the days. It is sent as the
/// day before's jump and squared overnight return, and as a regressor.
fn driven() -> Series {
    let mut rng = StdRng::seed_from_u64(1);
    let mut normal = || rng.sample::<f64, _>(StandardNormal);
    let x: Vec<f64> = (0..=DAYS)
        .map(|_| 2.0 * normal().max(0.0).powi(2))
        .collect();
    let (mut e, mut h) = (1.0, 2.0);
    let day = |x: &f64| {
        h = 0.2 + 0.1 * e * e + 0.6 * h + 0.5 * x;
        e = h.sqrt() * normal();
        e
    };
    let early = |to: fn(f64) -> f64| Some(x[1..].iter().copied().map(to).collect());
    Series {
        returns: x[..DAYS].iter().map(day).collect(),
        realized_variance: early(|x| if x > 0.0 { 1.0 + x } else { 0.9 }),
        bipower_variation: early(|_| 1.0),
        overnight_return: early(|x| -x.sqrt()),
        regressors: vec![x],
        ..Series::default()
    }
}

#[test]
fn zeros_are_values_and_the_parameters_are_recovered() {
    let series = driven();
    for name in [
        "garch-jump-normal",
        "garch-overnight-normal",
        "garch-x-normal",
    ] {
        let summary = fitted(name, &series).summary();
        let (p, x) = (&summary.parameters, &series.regressors[0]);
        assert_eq!(summary.notes, []);
        for (key, truth) in [
            ("omega", 0.2),
            ("alpha", 0.1),
            ("beta", 0.6),
            ("lambda", 0.5),
        ] {
            assert_within(p[key], truth, 3.0 * summary.standard_errors[key]);
        }
        let next = (series.returns.iter().zip(&x[1..])).fold(1.0, |h, (r, x)| {
            p["omega"] + p["alpha"] * (r - p["mu"]).powi(2) + p["beta"] * h + p["lambda"] * x
        });
        assert_relative(summary.variance, next, 1e-9);
    }
}

#[test]
fn the_last_value_moves_the_forecast_and_not_the_estimates() {
    let mut series = driven();
    series
        .regressors
        .push((0..=DAYS).map(|t| (t % 5) as f64).collect());
    let calm = fitted("garch-x-t-ar1", &series).summary();
    series.regressors[0][DAYS] += 10.0;
    let shaken = fitted("garch-x-t-ar1", &series).summary();
    let lambda = calm.parameters["lambda1"];
    assert_relative(shaken.parameters["lambda1"], lambda, 1e-5);
    assert_relative(shaken.variance - calm.variance, 10.0 * lambda, 1e-4);
}

#[test]
fn a_missing_day_is_filled_and_noted() {
    let mut series = driven();
    series.bipower_variation.as_mut().unwrap()[7] = 0.0;
    series.overnight_return.as_mut().unwrap()[7] = f64::NAN;
    for name in ["garch-jump-normal", "garch-overnight-normal"] {
        let notes = fitted(name, &series).summary().notes;
        assert!(notes[0].detail.contains("missing on 1 of 3000 days"));
    }
}

#[test]
fn refusals_name_the_cause() {
    let refuses = |name: &str, spoil: fn(&mut Series), words: &str| {
        let mut series = driven();
        spoil(&mut series);
        let error = fit(&spec(name), &series).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    };
    let (own, jump) = ("garch-x-t", "garch-jump-t");
    refuses(own, |s| s.regressors.clear(), "needs regressors");
    refuses(own, |s| s.regressors[0].truncate(DAYS), "send 3001");
    refuses(own, |s| s.regressors[0][4] = -1.0, "regressors[0][4]");
    refuses(
        own,
        |s| s.regressors[0][..DAYS].fill(2.0),
        "all 3000 values",
    );
    refuses(own, |s| s.regressors.resize(6, Vec::new()), "at most 5");
    refuses(jump, |s| s.bipower_variation = None, "needs bipower");
    refuses(
        jump,
        |s| s.realized_variance = Some(vec![0.5; DAYS]),
        "the jump",
    );
    refuses(
        jump,
        |s| s.bipower_variation.as_mut().unwrap()[DAYS - 6..].fill(0.0),
        "bipower_variation is missing or zero on the last 6 days",
    );
    let both = [Input::RealizedVariance, Input::BipowerVariation];
    assert_eq!(spec(jump).needs(), both);
}
