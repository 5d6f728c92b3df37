//! Expected values are from statsmodels 0.15.0 and scipy 1.17.1 on [`returns`], within 1e-8 relative.

use super::*;
use crate::quant::backtest::{NotComputable, Statistic};
use crate::testing::assert_relative;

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
