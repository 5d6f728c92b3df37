//! Fits against published benchmarks and independent programs.

use serde_json::Value;

use super::fitted;
use crate::{
    quant::{Confidence, Series, model::Fit},
    testing::{assert_relative, assert_within, shared_column, shared_json},
};

pub(super) fn fit_case(case: &str, model: &str) -> (Value, Fit) {
    let cases = shared_json("reference/fits.json");
    let mut cases = cases["cases"].as_array().unwrap().iter();
    let case = cases.find(|c| c["name"] == case).unwrap().clone();
    let file = format!("reference/inputs/{}", case["input"].as_str().unwrap());
    let series = Series {
        returns: shared_column(&file, "return").unwrap(),
        parkinson: shared_column(&file, "parkinson"),
        realized_variance: shared_column(&file, "realized_variance"),
        ..Series::default()
    };
    (case, fitted(model, &series))
}

pub(super) fn numbers(object: &Value) -> impl Iterator<Item = (&String, f64)> {
    let entries = object.as_object().unwrap().iter();
    entries.map(|(name, value)| (name, value.as_f64().unwrap()))
}

/// Fiorentini, Calzolari and Panattoni (1996): parameters within 1e-4, errors within 0.5%.
#[test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
fn garch_matches_the_published_benchmark() {
    let (case, fit) = fit_case("garch-benchmark", "garch-normal");
    let summary = fit.summary();
    for (name, expected) in numbers(&case["parameters"]) {
        assert_relative(summary.parameters[name], expected, 1e-4);
    }
    for (name, expected) in numbers(&case["hessian_standard_errors"]) {
        assert_relative(summary.standard_errors[name], expected, 0.005);
    }
    let expected = case["log_likelihood"].as_f64().unwrap();
    assert_within(summary.log_likelihood.unwrap(), expected, 1e-4);
}

/// arch 9.0.0 for GJR, and numpy and scipy for the regressors: quantiles within 0.3%.
#[test]
#[cfg_attr(not(shared), ignore = "needs VARCAST_SHARED")]
fn gjr_and_regressors_match_independent_fits() {
    let cases = [
        ("gjr-t", "gjr-t", 0.1),
        ("gjr-range-t", "gjr-range-t", 0.05),
        ("garch-rv", "garch-rv-normal", 0.05),
    ];
    for (case, model, tolerance) in cases {
        let (case, fit) = fit_case(case, model);
        let summary = fit.summary();
        let expected = case["log_likelihood"].as_f64().unwrap();
        assert_within(summary.log_likelihood.unwrap(), expected, tolerance);
        for (tail, level) in [("0.01", Confidence::P99), ("0.05", Confidence::P95)] {
            let quantile = case["next_quantiles"][tail].as_f64().unwrap();
            assert_relative(fit.forecast(level).var, -quantile, 0.003);
        }
        assert_eq!(
            summary.parameters.len(),
            numbers(&case["parameters"]).count()
        );
        for (name, expected) in numbers(&case["parameters"]) {
            if expected.abs() < 1e-10 {
                assert_eq!(summary.diagnostics.on_bound, [name.as_str()]);
            } else {
                assert_relative(summary.parameters[name], expected, 0.01);
            }
        }
    }
}
