//! The model confidence set of Hansen, Lunde and Nason (2011), by their maximum t statistic.

use super::block_bootstrap::{Blocks, RunningSums, block_length};

const DRAWS: usize = 999;

/// For each model's daily losses, on the same days, the level at which it leaves the set of
/// models that cannot be told from the best. The best has 1.
pub fn p_values(losses: &[&[f64]]) -> Vec<f64> {
    let (models, days) = (losses.len(), losses.first().map_or(0, |loss| loss.len()));
    let average: Vec<f64> = (0..days)
        .map(|day| losses.iter().map(|loss| loss[day]).sum::<f64>() / models as f64)
        .collect();
    let relative: Vec<Vec<f64>> = losses
        .iter()
        .map(|loss| loss.iter().zip(&average).map(|(a, b)| a - b).collect())
        .collect();
    let length = relative
        .iter()
        .map(|loss| block_length(loss))
        .fold(1.0, f64::max);
    let sums: Vec<_> = relative.iter().map(|loss| RunningSums::of(loss)).collect();
    let observed: Vec<f64> = sums.iter().map(|sums| sums.over(&(0..days))).collect();
    let mut blocks = Blocks::new(days, length, 2011);
    let deviations_in_a_draw = |_| {
        let drawn: Vec<_> = blocks.draw().collect();
        let deviation = |(sums, observed): (&RunningSums, &f64)| {
            drawn.iter().map(|block| sums.over(block)).sum::<f64>() - observed
        };
        sums.iter().zip(&observed).map(deviation).collect()
    };
    let draws: Vec<Vec<f64>> = (0..DRAWS).map(deviations_in_a_draw).collect();
    let rounding = 1e-9 * average.iter().map(|loss| loss.abs()).sum::<f64>();

    let (mut left, mut p_values, mut level) =
        (Vec::from_iter(0..models), vec![1.0; models], 0.0_f64);
    while left.len() > 1 {
        let against_the_rest = |totals: &[f64]| {
            let mean = left.iter().map(|&model| totals[model]).sum::<f64>() / left.len() as f64;
            Vec::from_iter(left.iter().map(|&model| totals[model] - mean))
        };
        let centred: Vec<_> = draws.iter().map(|draw| against_the_rest(draw)).collect();
        let spread = |at: usize| {
            (centred.iter().map(|draw| draw[at] * draw[at]).sum::<f64>() / DRAWS as f64)
                .sqrt()
                .max(rounding)
        };
        let spreads: Vec<f64> = (0..left.len()).map(spread).collect();
        let worst = |totals: &[f64]| {
            let t_statistics = totals
                .iter()
                .zip(&spreads)
                .map(|(total, spread)| total / spread);
            t_statistics
                .enumerate()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .unwrap_or_default()
        };
        let (position, statistic) = worst(&against_the_rest(&observed));
        // The models that are left have the same loss, or no loss at all.
        if statistic.is_nan() || statistic < 1e-3 {
            break;
        }
        let beyond = centred
            .iter()
            .filter(|draw| worst(draw).1 >= statistic)
            .count();
        level = level.max((beyond + 1) as f64 / (DRAWS + 1) as f64);
        p_values[left.remove(position)] = level;
    }
    p_values
}
