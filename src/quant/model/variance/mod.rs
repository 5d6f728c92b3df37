//! Conditional variances, as the middle part of a likelihood.

pub mod aparch;
pub mod egarch;
pub mod fiaparch;
pub mod figarch;
pub mod fractional;
pub mod garch;
pub mod garch_x;
pub mod gjr;
pub mod igarch;
pub mod lagged;
mod linear;
mod negative_alpha;
pub mod realized_garch;
pub mod riskmetrics;
mod scaled;

use crate::quant::{
    distribution::Slopes,
    estimate::{Parameter, Reported},
    model::{Note, dynamics::Dynamics},
};
pub use scaled::Scaled;

/// A variance model bound to the standardised days of one window.
pub trait Variance {
    fn parameters(&self) -> Vec<Parameter>;

    /// At least one, for returns with variance 1.
    fn starts(&self) -> Vec<Vec<f64>>;

    /// Fills `h` with the variance of each residual in `e`, and then of the next day.
    fn filter(&mut self, theta: &[f64], e: &[f64], h: &mut [f64]);

    /// Follows a call of `filter` with the same values. Turns the slopes in `h` into the
    /// `gradient`, and adds what they owe to earlier residuals to the slopes in `e`.
    ///
    /// Running the recursion backwards gives the exact score at a cost that does not grow with
    /// the number of parameters.
    fn backpropagate(
        &mut self,
        theta: &[f64],
        e: &[f64],
        h: &[f64],
        slopes: &mut Slopes,
        gradient: &mut [f64],
    );

    /// Each day's cost in an equation for a measure, if the model has one, after `filter`.
    /// `backpropagate` allows for it.
    fn measurement_costs(&self) -> &[f64] {
        &[]
    }

    fn report(&self, theta: &[f64]) -> Reported;

    /// The share of a shock to the variance that is left a day later. `downside` is
    /// E[z^2; z < 0].
    fn persistence(&self, theta: &[f64], h: &[f64], downside: f64) -> Option<f64>;

    /// How the variance carries on after the `e` and `h` of the last `filter`. `None` for the
    /// second of two steps, which follows the first.
    fn dynamics(
        &self,
        theta: &[f64],
        e: &[f64],
        h: &[f64],
        downside: f64,
    ) -> Option<Box<dyn Dynamics>>;

    /// What the reader of a fit should know about this window.
    fn notes(&self) -> Vec<Note> {
        Vec::new()
    }

    fn has_rival_peaks(&self) -> bool {
        false
    }

    fn is_weakly_identified(&self, _theta: &[f64]) -> bool {
        false
    }
}
