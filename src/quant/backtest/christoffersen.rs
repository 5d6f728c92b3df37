//! Christoffersen (1998): does an exception make one on the next day more likely?

use statrs::function::factorial::ln_factorial;

use super::outcome::is_as_extreme;
use super::{NotComputable, Sample, Statistic, kupiec};

/// Outcomes with a log probability below this cannot move a p-value.
const NEGLIGIBLE: f64 = -40.0;

pub fn independence(sample: &Sample) -> Result<Statistic, NotComputable> {
    let observed = Runs::of(sample);
    let [[calm_calm, calm_hit], [hit_calm, hit_hit]] = observed.transitions();
    if hit_calm + hit_hit == 0 {
        return Err(NotComputable::because("no day follows an exception"));
    }
    if calm_calm + calm_hit == 0 {
        return Err(NotComputable::because(
            "no day follows a day without an exception",
        ));
    }
    Ok(test(sample, 1, Runs::independence_ratio))
}

/// Kupiec's statistic plus that of independence, which is zero where it is undefined.
pub fn conditional_coverage(sample: &Sample) -> Statistic {
    test(sample, 2, |runs| {
        kupiec::likelihood_ratio(runs.days, runs.hits, sample.tail()) + runs.independence_ratio()
    })
}

fn test(sample: &Sample, degrees: usize, statistic: impl Fn(&Runs) -> f64) -> Statistic {
    let observed = statistic(&Runs::of(sample));
    let exact = || {
        probability(sample.days(), sample.tail(), |runs| {
            is_as_extreme(statistic(runs), observed)
        })
    };
    Statistic {
        exact_p_value: sample.is_small().then(exact),
        ..Statistic::chi_squared(observed, degrees)
    }
}

/// All that the tests use of a sequence of exceptions.
struct Runs {
    days: usize,
    hits: usize,
    /// Unbroken stretches of exceptions.
    runs: usize,
    /// One if the first day is an exception, else zero; likewise `last`.
    first: usize,
    last: usize,
}

impl Runs {
    fn of(sample: &Sample) -> Self {
        let hits = &sample.hits;
        let pairs = hits.windows(2).filter(|w| w[0] + 1 == w[1]).count();
        Self {
            days: sample.days(),
            hits: hits.len(),
            runs: hits.len() - pairs,
            first: usize::from(hits.first() == Some(&0)),
            last: usize::from(hits.last() == Some(&(sample.days() - 1))),
        }
    }

    /// Counts by yesterday's state and today's.
    fn transitions(&self) -> [[usize; 2]; 2] {
        let hit_hit = self.hits - self.runs;
        let (calm_hit, hit_calm) = (self.runs - self.first, self.runs - self.last);
        let calm_calm = self.days - 1 - hit_hit - calm_hit - hit_calm;
        [[calm_calm, calm_hit], [hit_calm, hit_hit]]
    }

    fn independence_ratio(&self) -> f64 {
        let best = |[calm, hits]: [usize; 2]| {
            kupiec::log_likelihood(calm + hits, hits, hits as f64 / (calm + hits) as f64)
        };
        let [after_calm, after_hit] = self.transitions();
        let pooled = [after_calm[0] + after_hit[0], after_calm[1] + after_hit[1]];
        2.0 * (best(after_calm) + best(after_hit) - best(pooled))
    }
}

/// The probability of an event under a correct VaR, from the distribution of runs (Mood, 1940).
fn probability(days: usize, tail: f64, event: impl Fn(&Runs) -> bool) -> f64 {
    let factorials: Vec<f64> = (0..=days as u64).map(ln_factorial).collect();
    let choose = |n: usize, k: usize| factorials[n] - factorials[k] - factorials[n - k];
    // The log of the number of ways to cut some days into that many stretches.
    let cuts = |length: usize, stretches: usize| match (length, stretches) {
        (0, 0) => 0.0,
        _ if (1..=length).contains(&stretches) => choose(length - 1, stretches - 1),
        _ => f64::NEG_INFINITY,
    };
    let mut total = 0.0;
    for hits in 0..=days {
        let sequence = kupiec::log_likelihood(days, hits, tail);
        if sequence + choose(days, hits) < NEGLIGIBLE {
            continue;
        }
        for (first, last) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            for runs in first.max(last)..=hits {
                let calm_runs = runs + 1 - first - last;
                let log_probability = sequence + cuts(hits, runs) + cuts(days - hits, calm_runs);
                let outcome = Runs {
                    days,
                    hits,
                    runs,
                    first,
                    last,
                };
                if log_probability > NEGLIGIBLE && event(&outcome) {
                    total += log_probability.exp();
                }
            }
        }
    }
    total.min(1.0)
}
