use rand::{RngExt, SeedableRng, rngs::StdRng};
use rand_distr::StandardNormal;

use super::fitted;
use crate::{
    quant::{Confidence, Series},
    testing::{assert_relative, assert_within},
};

/// Where the standard deviation follows such a recursion, so does each quantile (Xiao and
/// Koenker, 2009), with its weights times the normal quantile.
#[test]
fn the_quantile_of_a_known_process_is_recovered() {
    let (mut rng, mut sd) = (StdRng::seed_from_u64(2), 1.0);
    let day = |_| {
        let change = sd * rng.sample::<f64, _>(StandardNormal);
        sd = 0.05 + 0.85 * sd + 0.05 * f64::max(change, 0.0) - 0.2 * change.min(0.0);
        change
    };
    let fit = fitted(
        "caviar-level0.95",
        &Series {
            returns: (0..30_000).map(day).collect(),
            ..Series::default()
        },
    );
    let summary = fit.summary();
    for (name, truth) in [
        ("beta", 0.85),
        ("gain", 0.05 * 1.6449),
        ("loss", 0.2 * 1.6449),
    ] {
        assert_within(
            summary.parameters[name],
            truth,
            3.0 * summary.standard_errors[name],
        );
    }
    assert_relative(fit.forecast(Confidence::P95).var, 1.6449 * sd, 0.04);
    assert_relative(fit.forecast(Confidence::P99).var, 2.3263 * sd, 0.04);
}
