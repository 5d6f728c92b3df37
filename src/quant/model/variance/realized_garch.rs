//! The log-linear realized GARCH of Hansen, Huang and Shek (2012), by its joint likelihood:
//! ln h = omega + beta ln h(t-1) + gamma ln x(t-1), and
//! ln x = kappa + phi ln h + tau1 z + tau2 (z^2 - 1) + u.

use std::f64::consts::TAU;

use super::Variance;
use crate::quant::{
    distribution::Slopes,
    estimate::{Parameter, Reported, kernel},
    model::{
        Input, ModelSpec,
        dynamics::{Draw, Dynamics},
        family::{Built, Family, Method},
        mean::Mean,
        window::{Units, Window},
    },
};

const REALIZED: Family = Family {
    name: "realized-garch",
    description: "Realized GARCH(1,1) in logs, with an equation for realized variance",
    default_mean: Mean::CONSTANT,
    input: Some(Input::RealizedVariance),
    settings: &[],
    method: Method::Recursion(build),
};

pub const FAMILIES: &[Family] = &[
    REALIZED,
    Family {
        name: "realized-garch-range",
        description: "Realized GARCH(1,1) on the high-low range",
        input: Some(Input::Parkinson),
        ..REALIZED
    },
];

/// The paper's xi is `kappa`, since the skewed t has a xi.
const PARAMETERS: [Parameter; 8] = [
    Parameter::new("omega", -10.0, 10.0),
    Parameter::new("beta", 0.0, 0.999),
    Parameter::new("gamma", 0.0, 3.0),
    Parameter::new("kappa", -20.0, 20.0),
    Parameter::new("phi", 0.0, 5.0),
    Parameter::new("tau1", -3.0, 3.0),
    Parameter::new("tau2", -3.0, 3.0),
    Parameter::new("sigma2", 1e-6, 1e3),
];

#[derive(Debug, Clone, Copy)]
struct Weights {
    omega: f64,
    beta: f64,
    gamma: f64,
    kappa: f64,
    phi: f64,
    tau1: f64,
    tau2: f64,
    sigma2: f64,
}

impl Weights {
    fn new(theta: &[f64]) -> Self {
        let [omega, beta, gamma, kappa, phi, tau1, tau2, sigma2] =
            std::array::from_fn(|at| theta[at]);
        Self {
            omega,
            beta,
            gamma,
            kappa,
            phi,
            tau1,
            tau2,
            sigma2,
        }
    }

    fn expected_log(&self, ln_h: f64) -> f64 {
        self.kappa + self.phi * ln_h
    }

    fn next(&self, ln_h: f64, ln_x: f64) -> f64 {
        self.omega + self.beta * ln_h + self.gamma * ln_x
    }
}

struct RealizedGarch<'a> {
    units: Units,
    first: usize,
    /// Zero on a missing day, whose log `filter` fills with its expectation.
    measures: &'a [f64],
    logs: Vec<f64>,
    ln_variances: Vec<f64>,
    inverse_sds: Vec<f64>,
    /// u, and its cost; both zero on a missing day.
    errors: Vec<f64>,
    costs: Vec<f64>,
    carry: Vec<f64>,
}

fn build<'a>(_: &ModelSpec, window: &'a Window<'a>, first: usize) -> Built<dyn Variance + 'a> {
    let measures = &window.measure.values[first..];
    let mut logs: Vec<f64> = measures
        .iter()
        .map(|&x| if x > 0.0 { x } else { 1.0 })
        .collect();
    kernel::ln_in_place(&mut logs);
    let zeros = || vec![0.0; measures.len()];
    Ok(Box::new(RealizedGarch {
        units: window.units,
        first,
        measures,
        logs,
        ln_variances: zeros(),
        inverse_sds: zeros(),
        errors: zeros(),
        costs: zeros(),
        carry: zeros(),
    }))
}

impl Variance for RealizedGarch<'_> {
    fn parameters(&self) -> Vec<Parameter> {
        PARAMETERS.into()
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let start =
            |(beta, gamma): (f64, f64)| vec![0.2 * gamma, beta, gamma, -0.2, 1.0, 0.0, 0.1, 0.4];
        [(0.55, 0.4), (0.85, 0.13), (0.3, 0.3)].map(start).into()
    }

    /// Starts from the window's variance.
    fn filter(&mut self, theta: &[f64], e: &[f64], h: &mut [f64]) {
        let (w, mut ln_h) = (Weights::new(theta), 0.0);
        for t in 0..e.len() {
            if self.measures[t] == 0.0 {
                self.logs[t] = w.expected_log(ln_h);
            }
            (self.ln_variances[t], self.inverse_sds[t]) = (ln_h, -0.5 * ln_h);
            ln_h = w.next(ln_h, self.logs[t]);
        }
        h[e.len()] = ln_h.exp();
        kernel::exp_in_place(&mut self.inverse_sds);
        let (constant, precision) = (0.5 * (TAU * w.sigma2).ln(), 1.0 / w.sigma2);
        for t in 0..e.len() {
            let z = e[t] * self.inverse_sds[t];
            let u = self.logs[t]
                - w.expected_log(self.ln_variances[t])
                - w.tau1 * z
                - w.tau2 * (z * z - 1.0);
            h[t] = 1.0 / self.inverse_sds[t].powi(2);
            (self.errors[t], self.costs[t]) = if self.measures[t] > 0.0 {
                (u, constant + 0.5 * u * u * precision)
            } else {
                (0.0, 0.0)
            };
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
        let (w, by_ln) = (Weights::new(theta), &mut slopes.variance);
        let [
            mut by_kappa,
            mut by_phi,
            mut by_tau1,
            mut by_tau2,
            mut known,
        ] = [0.0; 5];
        let precision = 1.0 / w.sigma2;
        for t in 0..e.len() {
            let (z, by_u) = (e[t] * self.inverse_sds[t], self.errors[t] * precision);
            let news = w.tau1 + 2.0 * w.tau2 * z;
            by_ln[t] = by_ln[t] * h[t] + by_u * (0.5 * z * news - w.phi);
            slopes.residual[t] -= by_u * news * self.inverse_sds[t];
            (by_kappa, by_phi) = (by_kappa - by_u, by_phi - by_u * self.ln_variances[t]);
            (by_tau1, by_tau2) = (by_tau1 - by_u * z, by_tau2 - by_u * (z * z - 1.0));
            self.carry[t] = if self.measures[t] > 0.0 {
                w.beta
            } else {
                w.beta + w.gamma * w.phi
            };
            known += f64::from(self.measures[t] > 0.0);
        }
        kernel::recur_backwards(by_ln, &self.carry);
        let later = &by_ln[1..];
        for (t, slope) in later
            .iter()
            .enumerate()
            .filter(|&(t, _)| self.measures[t] == 0.0)
        {
            by_kappa += slope * w.gamma;
            by_phi += slope * w.gamma * self.ln_variances[t];
        }
        let by_sigma2 =
            0.5 * precision * (known - precision * kernel::dot(&self.errors, &self.errors));
        let (by_beta, by_gamma) = (
            kernel::dot(later, &self.ln_variances),
            kernel::dot(later, &self.logs),
        );
        gradient.copy_from_slice(&[
            kernel::sum(later),
            by_beta,
            by_gamma,
            by_kappa,
            by_phi,
            by_tau1,
            by_tau2,
            by_sigma2,
        ]);
    }

    fn measurement_costs(&self) -> &[f64] {
        &self.costs
    }

    fn report(&self, theta: &[f64]) -> Reported {
        let (w, mut values) = (Weights::new(theta), theta.to_vec());
        let (of_variance, of_measure) = (2.0 * self.units.returns.ln(), self.units.measure.ln());
        values[0] += (1.0 - w.beta) * of_variance - w.gamma * of_measure;
        values[3] += of_measure - w.phi * of_variance;
        PARAMETERS
            .iter()
            .map(|parameter| parameter.name)
            .zip(values)
            .collect()
    }

    fn persistence(&self, theta: &[f64], _: &[f64], _: f64) -> Option<f64> {
        let w = Weights::new(theta);
        Some(w.beta + w.gamma * w.phi)
    }

    fn dynamics(&self, theta: &[f64], e: &[f64], h: &[f64], _: f64) -> Option<Box<dyn Dynamics>> {
        let weights = Weights::new(theta);
        let surprises = self
            .logs
            .iter()
            .zip(&self.ln_variances)
            .map(|(log, &ln_h)| log - weights.expected_log(ln_h));
        let surprises = std::iter::repeat_n(0.0, self.first)
            .chain(surprises)
            .collect();
        Some(Box::new(Paths {
            weights,
            next: h[e.len()].ln(),
            surprises,
        }))
    }

    fn is_weakly_identified(&self, theta: &[f64]) -> bool {
        Weights::new(theta).gamma < 0.03
    }
}

#[derive(Debug)]
struct Paths {
    weights: Weights,
    /// ln h.
    next: f64,
    /// The log measure less its expectation, by day of the window.
    surprises: Vec<f64>,
}

impl Dynamics for Paths {
    fn simulate(&self, steps: usize, draw: &mut dyn FnMut(f64) -> Draw) {
        let mut ln_h = self.next;
        for _ in 0..steps {
            let ln_x = self.weights.expected_log(ln_h) + self.surprises[draw(ln_h.exp()).past];
            ln_h = self.weights.next(ln_h, ln_x);
        }
    }
}
