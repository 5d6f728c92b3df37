//! Expected values are from statsmodels 0.15.0 and scipy 1.17.1 on [`returns`], within 1e-8 relative.

use super::*;
use crate::quant::Series;
use crate::quant::backtest::{NotComputable, Statistic};
use crate::quant::distribution::{Innovation, StudentT};
use crate::quant::model::{self, FitSummary};
use crate::testing::{assert_relative, assert_within};

const TOLERANCE: f64 = 1e-8;

/// A GARCH series with skewed shocks, from the generator of Park and Miller, which any language
/// can repeat.
fn returns() -> Vec<f64> {
    let (mut state, mut variance) = (1_u64, 1.0_f64);
    let next = |_| {
        state = state * 48_271 % 2_147_483_647;
        let u = state as f64 / 2_147_483_647.0;
        let value = variance.sqrt() * (0.5 * u.ln() - 0.6 * (1.0 - u).ln() - 0.1);
        variance = 0.1 + 0.08 * value * value + 0.82 * variance;
        value
    };
    (0..1_000).map(next).collect()
}

#[track_caller]
fn assert_test(test: Result<Statistic, NotComputable>, statistic: f64, p_value: f64) {
    let test = test.unwrap();
    assert_relative(test.statistic, statistic, TOLERANCE);
    assert_relative(test.p_value, p_value, TOLERANCE);
}

#[test]
fn arch_lm_matches_het_arch() {
    assert_test(
        arch_lm(&returns(), 5),
        27.196915468942855,
        5.222000971541206e-05,
    );
}

fn squares() -> Vec<f64> {
    returns().iter().map(|r| r * r).collect()
}

#[test]
fn ljung_box_matches_acorr_ljungbox() {
    let test = |values: Vec<f64>| ljung_box::ljung_box(&values, 10);
    assert_test(test(returns()), 15.291138587524749, 0.12180247973862285);
    assert_test(test(squares()), 51.3806863985011, 1.4854650768224647e-7);
}

#[test]
fn moments_and_jarque_bera_match_scipy() {
    let found = moments::moments(&returns()).unwrap();
    for (actual, expected) in [
        (found.mean, -0.005386062072892923),
        (found.standard_deviation, 0.995603505718975),
        (found.skewness, -0.12176976492935027),
        (found.kurtosis, 4.617581488383949),
        (found.minimum, -5.451474688912499),
        (found.maximum, 3.1840941624241563),
    ] {
        assert_relative(actual, expected, TOLERANCE);
    }
    let test = jarque_bera::jarque_bera(&returns());
    assert_test(test, 111.49505725692615, 6.15397796556993e-25);
}

#[test]
fn the_correlogram_matches_acf_and_pacf() {
    let found = autocorrelation::correlogram(&squares(), 20).unwrap();
    for (lag, plain, partial) in [
        (1, 0.1259100414816853, 0.1259100414816853),
        (2, 0.05858999866206025, 0.04342509281390738),
        (20, -0.02254622041790364, -0.036297720298724835),
    ] {
        assert_relative(found.autocorrelations[lag - 1], plain, TOLERANCE);
        assert_relative(found.partial_autocorrelations[lag - 1], partial, TOLERANCE);
    }
}

#[test]
fn dickey_fuller_matches_adfuller() {
    for (root, statistic, p_value, lags) in [
        (0.97, -4.279692699542244, 0.00048158951104034176, 7),
        (1.0, -2.364241470133679, 0.15208431602506173, 7),
        (1.004, 2.3315384596082214, 0.9989743575955224, 7),
    ] {
        let (mut level, mut last) = (0.0, 0.0);
        let arma = returns().into_iter().map(|shock| {
            (level, last) = (root * level + shock + 0.5 * last, shock);
            level
        });
        let found = dickey_fuller::dickey_fuller(&arma.collect::<Vec<_>>()).unwrap();
        assert_eq!(found.lags, lags);
        assert_relative(found.statistic, statistic, TOLERANCE);
        assert_relative(found.p_value, p_value, TOLERANCE);
    }
}

/// scipy's bounded minimiser on Robinson's objective, which stops within 1e-7.
#[test]
fn long_memory_minimises_the_whittle_objective() {
    let found = long_memory::long_memory(&squares()).unwrap();
    assert_within(found.d, 0.10953930927042828, 1e-7);
    // Fuertes and Olmo (2012), table 1, for 1,761 days.
    let longer = long_memory::long_memory(&squares().repeat(2)[..1_761]).unwrap();
    assert_within(longer.standard_error, 0.0169, 5e-5);
}

#[test]
fn pearson_matches_chisquare_on_the_t_distribution() {
    let test = pearson::pearson(&returns(), &Innovation::Student(StudentT::new(6.0)));
    assert_test(test, 10.88, 0.9278089093078945);
}

/// From scipy's central moments, as n m3^2 / (m6 - 6 m2 m4 + 9 m2^3 - m3^2).
#[test]
fn symmetry_matches_the_formula_in_moments() {
    let test = symmetry::symmetry(&returns());
    assert_test(test, 0.4288062592052535, 0.5125752806990964);
    let sizes: Vec<f64> = returns().iter().map(|r| r.abs()).collect();
    assert!(symmetry::symmetry(&sizes).unwrap().p_value < 0.01);
}

#[test]
fn the_density_matches_gaussian_kde() {
    let plot = density::density_plot(&returns(), None).unwrap();
    for (z, expected) in [
        (-4.0, 0.0028373241891687705),
        (0.0, 0.437532359325239),
        (1.5, 0.10821269953886446),
    ] {
        let point = plot.z.iter().position(|&point| point == z).unwrap();
        assert_relative(plot.estimated[point], expected, TOLERANCE);
    }
}

#[test]
fn short_constant_and_extreme_series_give_reasons_and_never_null() {
    let cases = [
        (vec![], "needs 50 values and has 0"),
        (vec![0.0; 300], "all 300 values are the same"),
        (vec![0.1; 300], "all 300 values are the same"),
        ([1.0, -1.0].repeat(150), "exact function of its own lags"),
        ((0..300).map(f64::from).collect(), "a straight line"),
        ([1e200, 0.0].repeat(150), "too large"),
    ];
    for (values, reason) in cases {
        let text = serde_json::to_string(&SeriesSummary::of(&values)).unwrap();
        assert!(text.contains(reason) && !text.contains("null"), "{text}");
    }
}

fn fitted(name: &str) -> FitSummary {
    let series = Series {
        returns: returns(),
        ..Series::default()
    };
    model::fit(&name.parse().unwrap(), &series)
        .unwrap()
        .summary()
}

#[test]
fn a_fit_of_the_true_recursion_leaves_only_the_fat_tails() {
    let summary = fitted("garch-normal");
    let found = serde_json::to_value(&summary.diagnostics).unwrap();
    let number = |path: &str| found.pointer(path).unwrap().as_f64().unwrap();
    assert!(number("/residuals/arch_lm/p_value") > 0.05);
    assert!(number("/residuals/ljung_box_squares/p_value") > 0.05);
    assert!(number("/residuals/jarque_bera/p_value") < 0.001);
    let peak = std::f64::consts::TAU.sqrt().recip();
    assert_relative(number("/residuals/density/fitted/20"), peak, TOLERANCE);

    let (n, k) = (number("/observations"), summary.parameters.len() as f64);
    let deviance = -2.0 * summary.log_likelihood.unwrap();
    assert_relative(
        number("/hannan_quinn") - deviance,
        2.0 * k * n.ln().ln(),
        TOLERANCE,
    );
    assert_relative(
        number("/shibata") - deviance,
        n * (1.0 + 2.0 * k / n).ln(),
        TOLERANCE,
    );
}

#[test]
fn stored_fits_read_back_with_and_without_the_tests() {
    let summary = fitted("gjr-empirical");
    let mut stored = serde_json::to_value(&summary).unwrap();
    assert!(stored["diagnostics"]["residuals"]["pearson"]["not_computable"].is_string());
    let read = |stored| serde_json::from_value::<FitSummary>(stored).unwrap();
    assert_eq!(read(stored.clone()), summary);
    for key in ["residuals", "hannan_quinn", "shibata"] {
        stored["diagnostics"]
            .as_object_mut()
            .unwrap()
            .remove(key)
            .unwrap();
    }
    assert_eq!(read(stored).diagnostics.residuals, None);
}
