//! Fuertes and Olmo (2012): across desks, is one model rejected more often than another?

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{NotComputable, Statistic};

/// A desk's test counts as a rejection below this p-value.
pub const CUT_OFF: f64 = 0.1;
const DRAWS: usize = 999;

/// `rejections` says for each desk whether the first model was rejected, and the second. The test
/// is one-sided, against the first being rejected more often. The Monte Carlo p-value resamples
/// the desks, which keeps the dependence between the two models.
pub fn test(rejections: &[[bool; 2]]) -> Result<Statistic, NotComputable> {
    let desks = rejections.len() as f64;
    let [first, second] =
        [0, 1].map(|model| rejections.iter().filter(|pair| pair[model]).count() as f64 / desks);
    let variance = first * (1.0 - first) + second * (1.0 - second);
    if rejections.len() < 2 || variance == 0.0 {
        return Err(NotComputable::because(
            "each model is rejected on all of the desks, or on none",
        ));
    }
    let differences: Vec<i64> = rejections
        .iter()
        .map(|pair| i64::from(pair[0]) - i64::from(pair[1]))
        .collect();
    let (observed, mut rng) = (
        differences.iter().sum::<i64>(),
        Xoshiro256PlusPlus::seed_from_u64(2012),
    );
    let beyond = (0..DRAWS).filter(|_| {
        let drawn: i64 = differences
            .iter()
            .map(|_| differences[rng.random_range(0..differences.len())])
            .sum();
        drawn - observed >= observed
    });
    let monte_carlo_p_value = Some((beyond.count() + 1) as f64 / (DRAWS + 1) as f64);
    Ok(Statistic {
        monte_carlo_p_value,
        ..Statistic::one_sided(desks.sqrt() * (first - second) / variance.sqrt())
    })
}
