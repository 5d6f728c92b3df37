use rand::{RngExt, SeedableRng, rngs::StdRng};
use rand_distr::StandardNormal;

use super::fitted;
use crate::{quant::Series, testing::assert_within};

#[test]
fn known_parameters_are_recovered() {
    let names = [
        "omega", "beta", "gamma", "kappa", "phi", "tau1", "tau2", "sigma2",
    ];
    let truth @ [omega, beta, gamma, kappa, phi, tau1, tau2, sigma2] =
        [-0.2, 0.55, 0.41, -0.3, 1.0, -0.07, 0.07, 0.14_f64];
    let (mut rng, mut ln_h) = (StdRng::seed_from_u64(1), -8.0_f64);
    let day = |_| {
        let [z, u] = [(); 2].map(|()| rng.sample::<f64, _>(StandardNormal));
        let (change, ln_x) = (
            (0.5 * ln_h).exp() * z,
            kappa + phi * ln_h + tau1 * z + tau2 * (z * z - 1.0) + sigma2.sqrt() * u,
        );
        ln_h = omega + beta * ln_h + gamma * ln_x;
        (change, ln_x.exp())
    };
    let (returns, measures) = (0..8_000).map(day).unzip();
    let summary = fitted(
        "realized-garch-normal",
        &Series {
            returns,
            realized_variance: Some(measures),
            ..Series::default()
        },
    )
    .summary();
    for (name, truth) in names.into_iter().zip(truth) {
        assert_within(
            summary.parameters[name],
            truth,
            3.5 * summary.standard_errors[name],
        );
    }
    assert_within(summary.variance.ln(), ln_h, 0.05);
}
