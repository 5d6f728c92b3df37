//! FIAPARCH (Tse, 1998): s^delta = omega / (1 - beta) + sum of L_i (|e| - gamma e)^delta.

use super::{
    Variance,
    fractional::{FORM, Fractional},
    lagged::Lagged,
};
use crate::quant::{
    distribution::Slopes,
    estimate::{Parameter, Reported, kernel},
    model::{
        MAX_HORIZON, ModelSpec,
        dynamics::{Draw, Dynamics},
        family::{Built, Family, Method},
        mean::Mean,
        window::Window,
    },
};

pub const FAMILIES: &[Family] = &[Family {
    name: "fiaparch",
    description: "FIGARCH on a fitted power, in which gains and losses weigh differently",
    default_mean: Mean::CONSTANT,
    input: None,
    settings: &[&FORM],
    method: Method::Recursion(build),
}];

/// The filter's parameters follow these. A power of 1 or less would put a kink in the likelihood
/// wherever the mean equals a return.
const OWN: [Parameter; 3] = [
    Parameter::new("omega", 1e-8, 100.0),
    Parameter::new("gamma", -0.99, 0.99),
    Parameter::new("delta", 1.1, 3.0),
];
/// Keeps the logarithm of a zero residual finite.
const LEAST_SHOCK: f64 = 1e-50;

struct Fiaparch {
    unit: f64,
    filter: Fractional,
    total_weight: f64,
    log_shocks: Vec<f64>,
    news: Vec<f64>,
    by_news: Vec<f64>,
    /// s^delta, for each residual and the next day.
    powers: Vec<f64>,
    log_powers: Vec<f64>,
}

fn build<'a>(spec: &ModelSpec, window: &'a Window<'a>, first: usize) -> Built<dyn Variance + 'a> {
    let days = window.returns.len() - first;
    Ok(Box::new(Fiaparch {
        unit: window.units.returns,
        filter: Fractional::new(spec, days),
        total_weight: 0.0,
        log_shocks: vec![0.0; days],
        news: vec![0.0; days],
        by_news: vec![0.0; days],
        powers: vec![0.0; days + 1],
        log_powers: vec![0.0; days + 1],
    }))
}

fn shock(e: f64, gamma: f64) -> f64 {
    e.abs() - gamma * e + LEAST_SHOCK
}

fn raise(logs: &[f64], power: f64, out: &mut [f64]) {
    for (out, log) in out.iter_mut().zip(logs) {
        *out = power * log;
    }
    kernel::exp_in_place(out);
}

impl Variance for Fiaparch {
    fn parameters(&self) -> Vec<Parameter> {
        [&OWN, self.filter.parameters()].concat()
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        (self.filter.starts())
            .map(|(intercept, memory)| [&[intercept + 0.05, 0.0, 1.6], memory].concat())
            .collect()
    }

    fn filter(&mut self, theta: &[f64], e: &[f64], h: &mut [f64]) {
        let (intercept, gamma, delta) = (theta[0], theta[1], theta[2]);
        for (slot, e) in self.log_shocks.iter_mut().zip(e) {
            *slot = shock(*e, gamma);
        }
        kernel::ln_in_place(&mut self.log_shocks);
        raise(&self.log_shocks, delta, &mut self.news);
        (self.filter).load(&self.news, kernel::sum(&self.news) / e.len() as f64);
        self.total_weight = self.filter.filter(&theta[OWN.len()..], &mut self.powers);
        self.powers.iter_mut().for_each(|power| *power += intercept);
        self.log_powers.copy_from_slice(&self.powers);
        kernel::ln_in_place(&mut self.log_powers);
        raise(&self.log_powers, 2.0 / delta, h);
    }

    fn backpropagate(
        &mut self,
        theta: &[f64],
        e: &[f64],
        h: &[f64],
        slopes: &mut Slopes,
        gradient: &mut [f64],
    ) {
        let (gamma, delta) = (theta[1], theta[2]);
        let (own, by_memory) = gradient.split_at_mut(OWN.len());
        let by_power = &mut slopes.variance;
        for (slope, h) in by_power.iter_mut().zip(h) {
            *slope *= 2.0 / delta * h;
        }
        own[2] = -kernel::dot(by_power, &self.log_powers) / delta;
        for (slope, power) in by_power.iter_mut().zip(&self.powers) {
            *slope /= power;
        }
        own[0] = kernel::sum(by_power);
        (self.filter).backpropagate(&theta[OWN.len()..], by_power, 0.0, by_memory);

        let by_news = &mut self.by_news;
        self.filter.news_slopes(by_news);
        let by_each = (self.total_weight * own[0] - kernel::sum(by_news)) / e.len() as f64;
        for (slope, news) in by_news.iter_mut().zip(&self.news) {
            *slope = (*slope + by_each) * news;
        }
        own[2] += kernel::dot(by_news, &self.log_shocks);
        for ((by_e, slope), e) in slopes.residual.iter_mut().zip(&mut *by_news).zip(e) {
            *slope *= delta / shock(*e, gamma);
            *by_e += *slope * (1.0_f64.copysign(*e) - gamma);
        }
        own[1] = -kernel::dot(by_news, e);
    }

    fn report(&self, theta: &[f64]) -> Reported {
        let memory = &theta[OWN.len()..];
        let omega = Fractional::omega(memory, theta[0]) * self.unit.powf(theta[2]);
        let own = vec![("omega", omega), ("gamma", theta[1]), ("delta", theta[2])];
        [own, self.filter.report(memory)].concat()
    }

    /// Shocks fade at no constant rate.
    fn persistence(&self, _: &[f64], _: &[f64], _: f64) -> Option<f64> {
        None
    }

    fn dynamics(&self, theta: &[f64], _: &[f64], _: &[f64], _: f64) -> Option<Box<dyn Dynamics>> {
        let ahead = self.filter.ahead(MAX_HORIZON as usize);
        Some(Box::new(PowerPaths {
            powers: Lagged {
                known: ahead.map(|sum| theta[0] + sum).collect(),
                weights: self.filter.weights().to_vec(),
            },
            gamma: theta[1],
            delta: theta[2],
        }))
    }

    fn has_rival_peaks(&self) -> bool {
        true
    }

    fn is_weakly_identified(&self, theta: &[f64]) -> bool {
        Fractional::is_weakly_identified(&theta[OWN.len()..])
    }
}

#[derive(Debug)]
struct PowerPaths {
    powers: Lagged,
    gamma: f64,
    delta: f64,
}

impl Dynamics for PowerPaths {
    fn simulate(&self, steps: usize, draw: &mut dyn FnMut(f64) -> Draw) {
        self.powers.run(steps, |power| {
            let day = draw(power.powf(2.0 / self.delta));
            shock(day.residual, self.gamma).powf(self.delta)
        });
    }
}
