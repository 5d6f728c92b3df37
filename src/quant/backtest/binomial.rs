//! The exact binomial test: how likely is a count of exceptions at least this improbable?

use statrs::distribution::{Binomial, Discrete};

use super::{Sample, Statistic};

/// The statistic is the count in standard deviations from its expectation.
pub fn test(sample: &Sample) -> Statistic {
    let (days, tail, count) = (
        sample.days() as u64,
        sample.tail(),
        sample.hits.len() as u64,
    );
    let counts = Binomial::new(tail, days).expect("a tail is a probability");
    let observed = counts.ln_pmf(count) + 1e-7;
    let as_improbable = (0..=days)
        .map(|count| counts.ln_pmf(count))
        .filter(|&log| log <= observed);
    let expected = sample.expected_exceptions();
    Statistic {
        exact_p_value: Some(as_improbable.map(f64::exp).sum::<f64>().min(1.0)),
        ..Statistic::two_sided((count as f64 - expected) / (expected * (1.0 - tail)).sqrt())
    }
}
