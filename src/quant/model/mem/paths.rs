//! A submodel beyond the next day. Each simulated day takes its volatility and regressors, in
//! proportion to s, from the past day drawn. Trading intensity stays at its last value.

use super::{
    regressors::{INTENSITY, Regressors, Subset},
    submodel::{ALPHA, BETA, OMEGA, coefficients},
};
use crate::quant::{
    estimate::kernel,
    model::dynamics::{Draw, Dynamics},
};

/// s = intercept + growth s, with the growth of the day drawn.
#[derive(Debug)]
pub struct Paths {
    next: f64,
    intercept: f64,
    growth: Vec<f64>,
    /// Only where negative terms could take s to zero.
    floor: Option<f64>,
}

impl Paths {
    /// `levels` is s for each day of the window and the next.
    pub fn new(data: &Regressors, subset: Subset, theta: &[f64], levels: &[f64]) -> Self {
        let days = data.volatility.len();
        let mut intercept = theta[OMEGA];
        let mut news: Vec<f64> = data.volatility.iter().map(|y| theta[ALPHA] * y).collect();
        for &t in &data.window.measure.missing {
            news[t] = theta[ALPHA] * levels[t];
        }
        for (regressor, g) in coefficients(subset, theta) {
            match regressor {
                INTENSITY => intercept += g * data.columns[regressor][days - 1],
                _ => kernel::add_scaled(&mut news, g, &data.columns[regressor]),
            }
        }
        let growth = news.iter().zip(levels).map(|(x, s)| theta[BETA] + x / s);
        let growth: Vec<f64> = growth.collect();
        let may_vanish = intercept < 0.0 || growth.iter().any(|growth| *growth <= 0.0);
        Self {
            next: levels[days].max(data.least),
            intercept,
            growth,
            floor: may_vanish.then_some(data.least),
        }
    }
}

impl Dynamics for Paths {
    fn simulate(&self, steps: usize, draw: &mut dyn FnMut(f64) -> Draw) {
        let (mut s, floor) = (self.next, self.floor.unwrap_or(0.0));
        for _ in 0..steps {
            s = (self.intercept + self.growth[draw(s * s).past] * s).max(floor);
        }
    }

    fn expected(&self, steps: usize) -> Option<Vec<f64>> {
        if self.floor.is_some() {
            return None;
        }
        let (c, days) = (self.intercept, self.growth.len() as f64);
        let growth = kernel::sum(&self.growth) / days;
        let squared_growth = kernel::dot(&self.growth, &self.growth) / days;
        let later = |&(s, square): &(f64, f64)| {
            let square = c * c + 2.0 * c * growth * s + squared_growth * square;
            Some((c + growth * s, square))
        };
        let moments = std::iter::successors(Some((self.next, self.next * self.next)), later);
        Some(moments.map(|(_, square)| square).take(steps).collect())
    }
}
