//! First steps, which forecast a measure of the variance from its own past.

pub mod arfimax;
pub mod arma;
mod dual;
mod finite_past;
mod fractional;
pub mod har;
mod log_linear;
mod log_paths;

use std::f64::consts::TAU;

use super::{dynamics::Dynamics, window::Window};
use crate::quant::estimate::{Objective, Optimum, Parameter};

/// The variance of the errors in the log measure.
const SIGMA2: Parameter = Parameter::new("sigma2", 1e-8, 1e6);

/// A model of the standardised measure of one window.
pub trait MeasureModel: Objective {
    fn estimate(&mut self, warm: Option<Optimum>) -> Optimum;

    /// Forecasts of the measure from the first day that has one through the day after the window.
    fn forecasts(&mut self, theta: &[f64]) -> Vec<f64>;

    /// The forecast of the log measure for the day after the window, from a model in logs.
    fn next_log_measure(&mut self, _theta: &[f64]) -> Option<f64> {
        None
    }

    /// False for a criterion whose value and curvature have no meaning of their own.
    fn is_likelihood(&self) -> bool {
        true
    }

    /// How the forecasts of the measure carry on after the window.
    fn dynamics(&mut self, theta: &[f64]) -> Box<dyn Dynamics>;
}

/// The largest forecast that the window supports: its greatest measure or squared return.
///
/// A log model is exponential in the last return, so a return far outside the sample would
/// otherwise forecast a variance thousands of times its own square.
pub fn ceiling(window: &Window) -> f64 {
    let squares = window.returns.iter().map(|r| r * r);
    let values = squares.chain(window.measure.values.iter().copied());
    values.fold(0.0, |most, value| if value > most { value } else { most })
}

/// The cost of `count` normal errors whose squares sum to `squares`, and its slope in `sigma2`.
fn gaussian_cost(squares: f64, count: f64, sigma2: f64) -> (f64, f64) {
    let cost = 0.5 * (count * (TAU * sigma2).ln() + squares / sigma2);
    (cost, 0.5 * (count - squares / sigma2) / sigma2)
}
