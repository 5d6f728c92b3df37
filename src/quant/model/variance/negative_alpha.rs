//! GJR in which gains, or losses, may lower the variance, provided that it stays positive on
//! every day of the window, as in Fuertes and Olmo (2013).

use super::Variance;
use crate::quant::{
    distribution::Slopes,
    estimate::{Parameter, Reported},
    model::{
        ModelSpec,
        dynamics::{Draw, Dynamics},
        setting::{Kind, Setting},
    },
};

pub const NEGATIVE_ALPHA: Setting = Setting {
    key: "negative_alpha",
    help: "Let alpha or alpha + gamma fall to -0.1 while the variance stays positive.",
    kind: Kind::Flag,
};
const LEAST_WEIGHT: f64 = -0.1;

struct Relaxed<'a>(Box<dyn Variance + 'a>);

/// `gjr` with its bounds lowered, if `spec` asks for that.
pub fn relax<'a>(spec: &ModelSpec, gjr: Box<dyn Variance + 'a>) -> Box<dyn Variance + 'a> {
    match spec.is(&NEGATIVE_ALPHA, true) {
        true => Box::new(Relaxed(gjr)),
        false => gjr,
    }
}

impl Variance for Relaxed<'_> {
    fn parameters(&self) -> Vec<Parameter> {
        let mut parameters = self.0.parameters();
        for weight in (parameters.iter_mut()).filter(|p| p.name.starts_with("alpha")) {
            weight.lower = LEAST_WEIGHT;
        }
        parameters
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.0.starts()
    }

    /// NaN makes the solver step back or, on the next day alone, makes the fit fail.
    fn filter(&mut self, theta: &[f64], e: &[f64], h: &mut [f64]) {
        self.0.filter(theta, e, h);
        for h in h {
            *h = if *h > 0.0 { *h } else { f64::NAN };
        }
    }

    fn backpropagate(
        &mut self,
        theta: &[f64],
        e: &[f64],
        h: &[f64],
        slopes: &mut Slopes,
        gradient: &mut [f64],
    ) {
        self.0.backpropagate(theta, e, h, slopes, gradient);
    }

    fn report(&self, theta: &[f64]) -> Reported {
        self.0.report(theta)
    }

    fn persistence(&self, theta: &[f64], h: &[f64], downside: f64) -> Option<f64> {
        self.0.persistence(theta, h, downside)
    }

    fn dynamics(
        &self,
        theta: &[f64],
        e: &[f64],
        h: &[f64],
        downside: f64,
    ) -> Option<Box<dyn Dynamics>> {
        Some(Box::new(Floored {
            free: self.0.dynamics(theta, e, h, downside)?,
            floor: h.iter().copied().fold(f64::INFINITY, f64::min),
        }))
    }

    fn has_rival_peaks(&self) -> bool {
        self.0.has_rival_peaks()
    }

    fn is_weakly_identified(&self, theta: &[f64]) -> bool {
        self.0.is_weakly_identified(theta)
    }
}

/// Nothing keeps a simulated variance positive, so it is held at the lowest of the window.
#[derive(Debug)]
struct Floored {
    free: Box<dyn Dynamics>,
    floor: f64,
}

impl Dynamics for Floored {
    fn simulate(&self, steps: usize, draw: &mut dyn FnMut(f64) -> Draw) {
        self.free.simulate(steps, &mut |h| draw(h.max(self.floor)));
    }

    fn expected(&self, steps: usize) -> Option<Vec<f64>> {
        let variances = self.free.expected(steps)?.into_iter();
        Some(variances.map(|h| h.max(self.floor)).collect())
    }
}
