//! Christoffersen and Pelletier (2004): have the waits between exceptions no memory? They are
//! fitted a Weibull distribution, whose shape is 1 if so and below 1 if exceptions cluster.

use super::{NotComputable, Sample, Statistic};

/// Evenly spaced exceptions send the shape to infinity.
const SHAPES: (f64, f64) = (0.001, 10.0);

pub fn test(sample: &Sample) -> Result<Statistic, NotComputable> {
    let days = sample.days();
    let (observed, shape) = fit(&sample.hits, days)
        .ok_or_else(|| NotComputable::because("fewer than two exceptions"))?;
    Ok(Statistic {
        monte_carlo_p_value: sample.redrawn_p_value(observed, |hits| Some(fit(hits, days)?.0)),
        weibull_shape: Some(shape),
        ..Statistic::chi_squared(observed, 1)
    })
}

/// The likelihood ratio against shape 1, and the shape.
fn fit(hits: &[usize], days: usize) -> Option<(f64, f64)> {
    let [first, .., last] = *hits else {
        return None;
    };
    let mut logs: Vec<f64> = hits
        .windows(2)
        .map(|pair| ((pair[1] - pair[0]) as f64).ln())
        .collect();
    let (complete, mean_log) = (
        logs.len() as f64,
        logs.iter().sum::<f64>() / logs.len() as f64,
    );
    let censored = [
        (first > 0).then_some(first + 1),
        (last + 1 < days).then(|| days - 1 - last),
    ];
    logs.extend(
        censored
            .into_iter()
            .flatten()
            .map(|wait| (wait as f64).ln()),
    );
    // With the scale concentrated out: the log-likelihood a spell, its slope and its curvature.
    let profile = |shape: f64| {
        let [mut sum, mut first, mut second] = [0.0; 3];
        for log in &logs {
            let power = (shape * log).exp();
            (sum, first, second) = (sum + power, first + power * log, second + power * log * log);
        }
        let mean = first / sum;
        (
            shape.ln() - sum.ln() + shape * mean_log,
            1.0 / shape - mean + mean_log,
            -1.0 / (shape * shape) - (second / sum - mean * mean),
        )
    };
    let (mut shape, mut at) = (1.0, profile(1.0));
    let null = at.0;
    for _ in 0..50 {
        let next = (shape - at.1 / at.2)
            .clamp(shape / 2.0, shape * 4.0)
            .clamp(SHAPES.0, SHAPES.1);
        if (next - shape).abs() < 1e-7 {
            break;
        }
        (shape, at) = (next, profile(next));
    }
    Some((2.0 * complete * (at.0 - null), shape))
}
