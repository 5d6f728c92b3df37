//! One multiplicative error model (Engle, 2002): volatility is s times a Gamma error of mean 1,
//! with s = omega + alpha volatility + beta s + g'x, all lagged.

use multiversion::multiversion;
use statrs::function::gamma::{digamma, ln_gamma};

use super::{
    paths::Paths,
    regressors::{INTENSITY, NAMES, Regressors, Subset},
};
use crate::quant::{
    estimate::{Objective, Optimum, Parameter, Reported, kernel, minimise},
    model::{dynamics::Dynamics, realized::MeasureModel},
};

/// The parameters are omega, alpha, beta and phi, and then the subset's g.
pub const OMEGA: usize = 0;
pub const ALPHA: usize = 1;
pub const BETA: usize = 2;
pub const PHI: usize = 3;
pub const SHARED: usize = 4;

pub struct Submodel<'a> {
    data: &'a Regressors<'a>,
    subset: Subset,
    parameters: Vec<Parameter>,
    /// s for each day, and for the next.
    levels: Vec<f64>,
    /// How much of a day's s reaches the following day's.
    decay: Vec<f64>,
    slopes: Vec<f64>,
}

/// The coefficient of each regressor in `subset`, with the regressor.
pub fn coefficients(subset: Subset, theta: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    subset.members().zip(theta[SHARED..].iter().copied())
}

impl<'a> Submodel<'a> {
    pub fn new(data: &'a Regressors<'a>, subset: Subset) -> Self {
        // Trading intensity has no natural zero, so beside it omega has no natural sign.
        let omega = match subset.has(INTENSITY) {
            true => Parameter::free("omega"),
            false => Parameter::new("omega", 0.0, f64::INFINITY),
        };
        let mut parameters = vec![
            omega,
            Parameter::new("alpha", 0.0, 2.0),
            Parameter::new("beta", 0.0, 0.9999),
            Parameter::new("phi", 0.01, 1e5),
        ];
        parameters.extend(subset.members().map(|i| Parameter::free(NAMES[i])));
        let days = data.volatility.len();
        Self {
            data,
            subset,
            parameters,
            levels: vec![0.0; days + 1],
            decay: vec![0.0; days],
            slopes: vec![0.0; days],
        }
    }

    /// Returns s. A missing volatility is replaced by its s.
    pub fn filter(&mut self, theta: &[f64]) -> &[f64] {
        let data = self.data;
        self.levels[0] = data.mean;
        let later = &mut self.levels[1..];
        later.fill(theta[OMEGA]);
        kernel::add_scaled(later, theta[ALPHA], &data.volatility);
        for (regressor, g) in coefficients(self.subset, theta) {
            kernel::add_scaled(later, g, &data.columns[regressor]);
        }
        self.decay.fill(theta[BETA]);
        for &t in &data.window.measure.missing {
            self.decay[t] += theta[ALPHA];
        }
        kernel::recur_forwards(later, &self.decay, data.mean);
        &self.levels
    }

    /// The derivative of the next day's s, day by day, by a parameter that multiplies `term`.
    /// Follows [`Self::filter`].
    pub fn sensitivity(&self, mut term: Vec<f64>) -> Vec<f64> {
        kernel::recur_forwards(&mut term, &self.decay, 0.0);
        term
    }

    /// The part of a day's cost that only phi and the units decide. With it the likelihood is of
    /// volatility in the units sent.
    fn constant(&self, phi: f64) -> f64 {
        ln_gamma(phi) - phi * phi.ln() + self.data.unit().ln()
    }
}

/// Fills `ratios` with y/s and returns whether every s is positive.
#[multiversion(targets("x86_64+avx2"))]
fn fill_ratios(y: &[f64], s: &[f64], ratios: &mut [f64]) -> bool {
    let mut positive = true;
    for ((ratio, y), s) in ratios.iter_mut().zip(y).zip(s) {
        *ratio = y / s;
        positive &= *s > 1e-12;
    }
    positive
}

#[multiversion(targets("x86_64+avx2"))]
fn ratios_to_slopes(ratios: &mut [f64], s: &[f64]) {
    for (ratio, s) in ratios.iter_mut().zip(s) {
        *ratio = (1.0 - *ratio) / s;
    }
}

impl Objective for Submodel<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let start = |(alpha, beta): (f64, f64)| {
            let mut theta = vec![(1.0 - alpha - beta) * self.data.mean, alpha, beta, 10.0];
            theta.resize(self.parameters.len(), 0.0);
            theta
        };
        [(0.4, 0.55), (0.1, 0.88), (0.2, 0.2)].map(start).into()
    }

    fn evaluate(&mut self, theta: &[f64], gradient: &mut [f64]) -> f64 {
        self.filter(theta);
        let (data, phi) = (self.data, theta[PHI]);
        let (s, missing) = (
            &self.levels[..self.slopes.len()],
            &data.window.measure.missing,
        );
        if !fill_ratios(&data.volatility, s, &mut self.slopes) {
            gradient.fill(f64::NAN);
            return f64::INFINITY;
        }
        let unknown: f64 = missing.iter().map(|&t| s[t].ln()).sum();
        let misfit = kernel::sum_ln(s) - unknown + kernel::sum(&self.slopes) - data.sum_of_logs;
        ratios_to_slopes(&mut self.slopes, s);
        missing.iter().for_each(|&t| self.slopes[t] = 0.0);
        let by_next = &mut self.slopes[1..];
        kernel::recur_backwards(by_next, &self.decay[1..]);
        let filled = missing.iter().filter_map(|&t| Some(by_next.get(t)? * s[t]));
        gradient[ALPHA] = phi * (kernel::dot(by_next, &data.volatility) + filled.sum::<f64>());
        gradient[OMEGA] = phi * kernel::sum(by_next);
        gradient[BETA] = phi * kernel::dot(by_next, s);
        gradient[PHI] = misfit + data.count * (digamma(phi) - phi.ln() - 1.0);
        for (slope, regressor) in gradient[SHARED..].iter_mut().zip(self.subset.members()) {
            *slope = phi * kernel::dot(by_next, &data.columns[regressor]);
        }
        phi * misfit + data.sum_of_logs + data.count * self.constant(phi)
    }

    fn terms(&mut self, theta: &[f64]) -> Vec<f64> {
        let (data, phi, constant) = (self.data, theta[PHI], self.constant(theta[PHI]));
        let days = data.volatility.iter().zip(self.filter(theta));
        (days.filter(|(y, _)| **y > 0.0))
            .map(|(y, s)| phi * (y / s - (y / s).ln()) + y.ln() + constant)
            .collect()
    }

    fn report(&self, theta: &[f64]) -> Reported {
        let (layout, unit, mut values) = (self.data.layout, self.data.unit(), theta.to_vec());
        values[OMEGA] *= unit;
        if let Some(at) = self.subset.members().position(|i| i == INTENSITY) {
            values[SHARED + at] *= unit / layout.intensity_sd;
            values[OMEGA] -= values[SHARED + at] * layout.intensity_mean;
        }
        self.parameters.iter().map(|p| p.name).zip(values).collect()
    }
}

impl MeasureModel for Submodel<'_> {
    fn estimate(&mut self, warm: Option<Optimum>) -> Optimum {
        minimise(self, warm)
    }

    /// Nothing keeps s positive after the sample, so it is held at the calmest day or above.
    fn forecasts(&mut self, theta: &[f64]) -> Vec<f64> {
        let least = self.data.least;
        let squared = |s: &f64| s.max(least).powi(2);
        self.filter(theta).iter().map(squared).collect()
    }

    fn dynamics(&mut self, theta: &[f64]) -> Box<dyn Dynamics> {
        let (data, subset) = (self.data, self.subset);
        Box::new(Paths::new(data, subset, theta, self.filter(theta)))
    }
}
