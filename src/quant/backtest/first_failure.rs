//! Kupiec (1995): does the first exception come too soon, or too late?

use super::outcome::is_as_extreme;
use super::{NotComputable, Sample, Statistic, kupiec};

pub fn test(sample: &Sample) -> Result<Statistic, NotComputable> {
    let first = sample
        .hits
        .first()
        .ok_or_else(NotComputable::no_exceptions)?;
    let (days, tail) = (sample.days(), sample.tail());
    let ratio = |wait: usize| kupiec::likelihood_ratio(wait, 1, tail);
    let observed = ratio(first + 1);
    // Given that the sample has an exception at all.
    let chance = |wait: usize| tail * (1.0 - tail).powf(wait as f64 - 1.0);
    let extreme: f64 = (1..=days)
        .filter(|&wait| is_as_extreme(ratio(wait), observed))
        .map(chance)
        .sum();
    let any = 1.0 - (1.0 - tail).powf(days as f64);
    Ok(Statistic {
        exact_p_value: Some((extreme / any).min(1.0)),
        ..Statistic::chi_squared(observed, 1)
    })
}
