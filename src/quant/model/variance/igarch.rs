//! IGARCH (Engle and Bollerslev, 1986): GARCH(1,1) with beta = 1 - alpha.

use super::{Variance, gjr};
use crate::quant::{
    distribution::Slopes,
    estimate::{Parameter, Reported},
    model::{
        ModelSpec,
        dynamics::Dynamics,
        family::{Built, Family, Method},
        mean::Mean,
        window::Window,
    },
};

pub const FAMILIES: &[Family] = &[Family {
    name: "igarch",
    description: "IGARCH(1,1), in which a shock to the variance never fades",
    default_mean: Mean::CONSTANT,
    input: None,
    settings: &[],
    method: Method::Recursion(build),
}];

struct Igarch<'a>(Box<dyn Variance + 'a>);

fn build<'a>(spec: &ModelSpec, window: &'a Window<'a>, first: usize) -> Built<dyn Variance + 'a> {
    Ok(Box::new(Igarch(gjr::garch(spec, window, first)?)))
}

fn with_beta(theta: &[f64]) -> [f64; 3] {
    [theta[0], theta[1], 1.0 - theta[1]]
}

impl Variance for Igarch<'_> {
    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::new("omega", 1e-8, 100.0),
            Parameter::new("alpha", 0.0, 1.0),
        ]
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        vec![vec![0.01, 0.1], vec![1e-4, 0.01], vec![0.2, 0.5]]
    }

    fn filter(&mut self, theta: &[f64], e: &[f64], h: &mut [f64]) {
        self.0.filter(&with_beta(theta), e, h);
    }

    fn backpropagate(
        &mut self,
        theta: &[f64],
        e: &[f64],
        h: &[f64],
        slopes: &mut Slopes,
        gradient: &mut [f64],
    ) {
        let mut free = [0.0; 3];
        (self.0).backpropagate(&with_beta(theta), e, h, slopes, &mut free);
        gradient.copy_from_slice(&[free[0], free[1] - free[2]]);
    }

    fn report(&self, theta: &[f64]) -> Reported {
        self.0.report(&with_beta(theta))
    }

    fn persistence(&self, _: &[f64], _: &[f64], _: f64) -> Option<f64> {
        Some(1.0)
    }

    fn dynamics(
        &self,
        theta: &[f64],
        e: &[f64],
        h: &[f64],
        downside: f64,
    ) -> Option<Box<dyn Dynamics>> {
        self.0.dynamics(&with_beta(theta), e, h, downside)
    }

    fn is_weakly_identified(&self, theta: &[f64]) -> bool {
        self.0.is_weakly_identified(&with_beta(theta))
    }
}
