//! RiskMetrics (J.P. Morgan, 1996): h = decay h + (1 - decay) e^2, with a given decay.

use super::Variance;
use crate::quant::{
    distribution::Slopes,
    estimate::{Parameter, Reported, kernel},
    model::{
        ModelSpec,
        dynamics::{Dynamics, Quadratic},
        family::{Built, Family, Method},
        mean::Mean,
        setting::{Kind, Setting},
        window::Window,
    },
};

const DECAY: Setting = Setting {
    key: "decay",
    help: "The weight of the last day's variance.",
    kind: Kind::Number {
        least: 0.5,
        most: 0.999,
        default: 0.94,
    },
};

pub const FAMILIES: &[Family] = &[Family {
    name: "riskmetrics",
    description: "Exponentially weighted variance, with a decay of 0.94 by default",
    default_mean: Mean::CONSTANT,
    input: None,
    settings: &[&DECAY],
    method: Method::Recursion(build),
}];

struct RiskMetrics {
    decay: f64,
    carry: Vec<f64>,
}

fn build<'a>(spec: &ModelSpec, window: &'a Window<'a>, first: usize) -> Built<dyn Variance + 'a> {
    let decay = spec.number(&DECAY);
    Ok(Box::new(RiskMetrics {
        decay,
        carry: vec![decay; window.returns.len() - first],
    }))
}

impl Variance for RiskMetrics {
    fn parameters(&self) -> Vec<Parameter> {
        Vec::new()
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![Vec::new()]
    }

    fn filter(&mut self, _: &[f64], e: &[f64], h: &mut [f64]) {
        let first = kernel::dot(e, e) / e.len() as f64;
        h[0] = first;
        for (h, e) in h[1..].iter_mut().zip(e) {
            *h = (1.0 - self.decay) * e * e;
        }
        kernel::recur_forwards(&mut h[1..], &self.carry, first);
    }

    fn backpropagate(
        &mut self,
        _: &[f64],
        e: &[f64],
        _: &[f64],
        slopes: &mut Slopes,
        _: &mut [f64],
    ) {
        kernel::recur_backwards(&mut slopes.variance, &self.carry);
        for ((de, e), dh) in slopes.residual.iter_mut().zip(e).zip(&slopes.variance[1..]) {
            *de += 2.0 * (1.0 - self.decay) * e * dh;
        }
        let by_start_up = 2.0 * slopes.variance[0] / e.len() as f64;
        kernel::add_scaled(&mut slopes.residual, by_start_up, e);
    }

    fn report(&self, _: &[f64]) -> Reported {
        vec![("decay", self.decay)]
    }

    fn persistence(&self, _: &[f64], _: &[f64], _: f64) -> Option<f64> {
        Some(1.0)
    }

    fn dynamics(&self, _: &[f64], e: &[f64], h: &[f64], _: f64) -> Option<Box<dyn Dynamics>> {
        Some(Box::new(Quadratic {
            next: h[e.len()],
            omega: 0.0,
            gain: 1.0 - self.decay,
            loss: 1.0 - self.decay,
            beta: self.decay,
            regressor: Vec::new(),
            persistence: 1.0,
        }))
    }
}
