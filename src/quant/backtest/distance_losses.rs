//! The losses of Lopez (1999) and Caporin (2002), summed over the days.

use super::Sample;

/// By key. `to_percent` multiplies a return into percent, in which these losses are defined.
/// Those that divide by VaR are left out if it is ever zero.
pub fn sums(sample: &Sample, to_percent: f64) -> Vec<(String, f64)> {
    let day = |t: usize| (sample.returns[t] * to_percent, sample.var[t] * to_percent);
    let lopez = sample
        .hits
        .iter()
        .map(|&t| day(t))
        .fold(0.0, |sum, (r, var)| sum + 1.0 + (r + var).powi(2));
    let mut losses = vec![("lopez".to_owned(), lopez)];
    let all_days: Vec<usize> = (0..sample.days()).collect();
    for (scope, days) in [("exceptions", &sample.hits), ("all", &all_days)] {
        let [mut ratio, mut squared, mut absolute] = [0.0; 3];
        for (r, var) in days.iter().map(|&t| day(t)) {
            ratio += (r / var).abs();
            squared += (r + var).powi(2) / var.abs();
            absolute += (r + var).abs();
        }
        let named = [
            ("ratio", ratio),
            ("squared", squared),
            ("absolute", absolute),
            ("ratio_squared", ratio + squared),
            ("ratio_absolute", ratio + absolute),
            ("squared_absolute", squared + absolute),
            ("total", ratio + squared + absolute),
        ];
        losses.extend(named.map(|(name, loss)| (format!("caporin_{name}_{scope}"), loss)));
    }
    losses.retain(|(_, loss)| loss.is_finite());
    losses
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::quant::Confidence;
    use crate::testing::assert_relative;

    /// In percent, returns of -5 and 1 against a VaR of 2.
    #[test]
    fn match_sums_worked_by_hand() {
        let sample = Sample::new(&[-0.05, 0.01], &[0.02, 0.02], None, Confidence::P99).unwrap();
        let losses = BTreeMap::from_iter(sums(&sample, 100.0));
        for (key, expected) in [
            ("lopez", 10.0),
            ("caporin_ratio_exceptions", 2.5),
            ("caporin_squared_exceptions", 4.5),
            ("caporin_absolute_all", 6.0),
            ("caporin_total_all", 3.0 + 9.0 + 6.0),
        ] {
            assert_relative(losses[key], expected, 1e-12);
        }
    }
}
