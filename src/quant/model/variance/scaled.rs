//! The second step of Giot and Laurent (2004): h = s2 times the forecast of a measure.

use super::Variance;
use crate::quant::{
    distribution::Slopes,
    estimate::{Parameter, Reported, kernel},
    model::{dynamics::Dynamics, window::Units},
};

pub struct Scaled<'a> {
    /// One for each residual, and one for the next day.
    pub forecasts: &'a [f64],
    pub units: Units,
}

impl Variance for Scaled<'_> {
    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::new("s2", 1e-6, 1e6)]
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![vec![1.0], vec![0.2], vec![5.0]]
    }

    fn filter(&mut self, theta: &[f64], _: &[f64], h: &mut [f64]) {
        for (h, forecast) in h.iter_mut().zip(self.forecasts) {
            *h = theta[0] * forecast;
        }
    }

    fn backpropagate(
        &mut self,
        _: &[f64],
        _: &[f64],
        _: &[f64],
        slopes: &mut Slopes,
        gradient: &mut [f64],
    ) {
        gradient[0] = kernel::dot(&slopes.variance, self.forecasts);
    }

    fn report(&self, theta: &[f64]) -> Reported {
        vec![(
            "s2",
            theta[0] * self.units.returns.powi(2) / self.units.measure,
        )]
    }

    fn persistence(&self, _: &[f64], _: &[f64], _: f64) -> Option<f64> {
        None
    }

    fn dynamics(&self, _: &[f64], _: &[f64], _: &[f64], _: f64) -> Option<Box<dyn Dynamics>> {
        None
    }
}
