//! Monte Carlo p-values (Dufour, 2006), with ties counted against rejection.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::outcome::is_as_extreme;

pub const DRAWS: usize = 999;
const SEED: u64 = 1996;

/// Seeded samples of the exception days of a correct VaR: the same at every use.
pub struct Redraws {
    pub days: usize,
    pub tail: f64,
}

impl Redraws {
    /// The p-value of each observed statistic. `statistic` takes its index and the ascending
    /// exception days of one draw.
    pub fn p_values(
        &self,
        observed: &[f64],
        mut statistic: impl FnMut(usize, &[usize]) -> f64,
    ) -> Vec<f64> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(SEED);
        let mut as_extreme = vec![0_usize; observed.len()];
        let mut hits = Vec::new();
        for _ in 0..DRAWS {
            self.draw(&mut rng, &mut hits);
            for (index, count) in as_extreme.iter_mut().enumerate() {
                *count += usize::from(is_as_extreme(statistic(index, &hits), observed[index]));
            }
        }
        let p_value = |count: usize| (count + 1) as f64 / (DRAWS + 1) as f64;
        as_extreme.into_iter().map(p_value).collect()
    }

    /// The p-value of one statistic, among those of `draws` on which it is defined.
    pub fn p_value(
        &self,
        draws: usize,
        observed: f64,
        mut statistic: impl FnMut(&[usize], &mut Xoshiro256PlusPlus) -> Option<f64>,
    ) -> f64 {
        let (mut rng, mut hits) = (Xoshiro256PlusPlus::seed_from_u64(SEED), Vec::new());
        let (mut defined, mut as_extreme) = (1.0, 1.0);
        for _ in 0..draws {
            self.draw(&mut rng, &mut hits);
            if let Some(drawn) = statistic(&hits, &mut rng) {
                defined += 1.0;
                as_extreme += f64::from(is_as_extreme(drawn, observed));
            }
        }
        as_extreme / defined
    }

    /// Gaps between exceptions are geometric, so a draw costs a step an exception, not a day.
    fn draw(&self, rng: &mut Xoshiro256PlusPlus, hits: &mut Vec<usize>) {
        let per_log = 1.0 / (-self.tail).ln_1p();
        hits.clear();
        let mut day = 0;
        loop {
            day += ((1.0 - rng.random::<f64>()).ln() * per_log) as usize;
            if day >= self.days {
                return;
            }
            hits.push(day);
            day += 1;
        }
    }
}
