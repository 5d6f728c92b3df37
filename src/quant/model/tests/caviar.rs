use rand::{RngExt, SeedableRng, rngs::StdRng};
use rand_distr::StandardNormal;

use super::fitted;
use crate::{
    quant::{Confidence, Series},
    testing::{assert_relative, assert_within},
};

const SAMPLES: u64 = 8;

/// Where the standard deviation follows such a recursion, so does each quantile (Xiao and
/// Koenker, 2009), with its weights times the normal quantile.
#[test]
fn the_quantile_of_a_known_process_is_recovered() {
    let truths = [
        ("beta", 0.85),
        ("gain", 0.05 * 1.6449),
        ("loss", 0.2 * 1.6449),
    ];
    let (mut errors, mut ratios) = ([0.0; 3], [0.0; 2]);
    for seed in 0..SAMPLES {
        let (mut rng, mut sd) = (StdRng::seed_from_u64(seed), 1.0);
        let day = |_| {
            let change = sd * rng.sample::<f64, _>(StandardNormal);
            sd = 0.05 + 0.85 * sd + 0.05 * f64::max(change, 0.0) - 0.2 * change.min(0.0);
            change
        };
        let fit = fitted(
            "caviar-level0.95",
            &Series {
                returns: (0..10_000).map(day).collect(),
                ..Series::default()
            },
        );
        let summary = fit.summary();
        for (error, (name, truth)) in errors.iter_mut().zip(truths) {
            *error += (summary.parameters[name] - truth) / summary.standard_errors[name];
        }
        ratios[0] += fit.forecast(Confidence::P95).var / (1.6449 * sd);
        ratios[1] += fit.forecast(Confidence::P99).var / (2.3263 * sd);
    }
    // Each sum is of standard normals.
    errors
        .into_iter()
        .for_each(|sum| assert_within(sum, 0.0, 3.0 * (SAMPLES as f64).sqrt()));
    ratios
        .into_iter()
        .for_each(|sum| assert_relative(sum, SAMPLES as f64, 0.04));
}
