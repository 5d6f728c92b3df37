//! Escanciano and Olmo (2011): are the exceptions of consecutive days correlated?

use super::{NotComputable, Sample, Statistic};

pub fn test(sample: &Sample) -> Result<Statistic, NotComputable> {
    if sample.hits.is_empty() {
        return Err(NotComputable::no_exceptions());
    }
    if sample.hits.len() == sample.days() {
        return Err(NotComputable::because("every day is an exception"));
    }
    let (days, tail) = (sample.days(), sample.tail());
    let statistic = |hits: &[usize]| {
        let rate = hits.len() as f64 / days as f64;
        let pairs = hits
            .windows(2)
            .filter(|pair| pair[0] + 1 == pair[1])
            .count() as f64;
        // Each exception is in two of the products, unless it is on the first or the last day.
        let ends = hits
            .iter()
            .filter(|&&day| day == 0 || day == days - 1)
            .count();
        let products = (days - 1) as f64;
        let sum = pairs - rate * (2 * hits.len() - ends) as f64 + products * rate * rate;
        sum / products.sqrt() / (tail * (1.0 - tail))
    };
    let observed = statistic(&sample.hits);
    let redrawn = |hits: &[usize]| (!hits.is_empty()).then(|| statistic(hits).abs());
    Ok(Statistic {
        monte_carlo_p_value: sample.redrawn_p_value(observed.abs(), redrawn),
        ..Statistic::two_sided(observed)
    })
}
