//! The first step of a two-step model on its own, to set beside programs that have no second.

use std::ops::Range;

use super::{FitError, ModelSpec, family::Method, validate, window::Window};
use crate::quant::Series;

/// The log-likelihood of the measure on each window, fitted from the optimum of the one before.
///
/// It is None where the fit does not converge, and for a family that has no first step.
pub fn roll_first_step(
    spec: &ModelSpec,
    series: &Series,
    windows: impl IntoIterator<Item = Range<usize>>,
) -> Result<Vec<Option<f64>>, FitError> {
    validate(series)?;
    let mut last = None;
    let refit = |days| {
        let Method::TwoStep(build) = spec.family.method else {
            return Ok(None);
        };
        let window = Window::new(series, days, spec.family.input, false, None)?;
        let optimum = build(spec, &window)?.estimate(last.take());
        let optimum = last.insert(optimum);
        Ok(optimum.converged.then_some(-optimum.cost))
    };
    windows.into_iter().map(refit).collect()
}
