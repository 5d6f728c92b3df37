//! ARFIMAX(0,d,1) of Giot and Laurent (2004), by conditional sum of squares:
//! (1 - L)^d (ln x - omega0 - omega1 r(t-1) - omega2 min(r(t-1), 0)) = (1 + theta L) u.

use realfft::num_complex::Complex64;

use super::{MeasureModel, SIGMA2, gaussian_cost};
use crate::quant::{
    estimate::{Convolver, Objective, Optimum, Parameter, Reported, kernel, minimise},
    model::{
        Input, MAX_HORIZON, ModelSpec,
        dynamics::{Draw, Dynamics},
        family::{Built, Family, Method},
        mean::Mean,
        window::Window,
    },
};

pub const FAMILIES: &[Family] = &[Family {
    name: "arfimax",
    description: "Long-memory ARFIMAX(0,d,1) on log realized variance, with leverage",
    default_mean: Mean::Ar(1),
    input: Some(Input::RealizedVariance),
    settings: &[],
    method: Method::TwoStep(build),
}];

/// The sum of squares needs no stationarity, so d may pass 0.5, near which real data put it.
const PARAMETERS: [Parameter; 6] = [
    Parameter::new("d", -0.49, 1.0),
    Parameter::new("theta", -0.98, 0.98),
    Parameter::free("omega0"),
    Parameter::free("omega1"),
    Parameter::free("omega2"),
    SIGMA2,
];

/// Rows run from the window's second day through the day after it, which counts as missing.
struct Arfimax<'a> {
    window: &'a Window<'a>,
    logs: Vec<f64>,
    losses: Vec<f64>,
    unknown: Vec<usize>,
    /// The parameters that the buffers were last filled for.
    filtered_at: [f64; 5],
    /// The log measure less its regression.
    deviations: Vec<f64>,
    errors: Vec<f64>,
    /// The weights of (1 - L)^d / (1 + theta L), and their slopes in d and theta.
    weights: [Vec<f64>; 3],
    adjoint: Vec<f64>,
    convolver: Convolver,
    /// Of the weights, the deviations and the adjoint.
    spectra: [Vec<Complex64>; 3],
}

fn build<'a>(_: &ModelSpec, window: &'a Window<'a>) -> Built<dyn MeasureModel + 'a> {
    let (rows, measure) = (window.returns.len(), &window.measure);
    let log = |x: &f64| if *x > 0.0 { x.ln() } else { 0.0 };
    let missing = measure.missing.iter().filter_map(|t| t.checked_sub(1));
    let convolver = Convolver::new(rows);
    Ok(Box::new(Arfimax {
        window,
        logs: measure.values[1..].iter().map(log).chain([0.0]).collect(),
        losses: window.returns.iter().map(|r| r.min(0.0)).collect(),
        unknown: missing.chain([rows - 1]).collect(),
        filtered_at: [f64::NAN; 5],
        deviations: vec![0.0; rows],
        errors: vec![0.0; rows],
        weights: std::array::from_fn(|_| vec![0.0; rows]),
        adjoint: vec![0.0; rows],
        spectra: std::array::from_fn(|_| convolver.spectrum()),
        convolver,
    }))
}

impl Arfimax<'_> {
    fn fill_weights(&mut self, d: f64, theta: f64) {
        let [weights, by_d, by_theta] = &mut self.weights;
        let (mut fractional, mut fractional_by_d) = (1.0, 0.0);
        let mut last = [0.0; 3];
        for (k, ((weight, by_d), by_theta)) in (0..).zip(weights.iter_mut().zip(by_d).zip(by_theta))
        {
            last = [
                fractional - theta * last[0],
                fractional_by_d - theta * last[1],
                -last[0] - theta * last[2],
            ];
            [*weight, *by_d, *by_theta] = last;
            let inverse = 1.0 / f64::from(k + 1);
            let ratio = (f64::from(k) - d) * inverse;
            fractional_by_d = fractional_by_d * ratio - fractional * inverse;
            fractional *= ratio;
        }
    }

    fn regression(&self, theta: &[f64], t: usize) -> f64 {
        theta[2] + theta[3] * self.window.returns[t] + theta[4] * self.losses[t]
    }

    fn filter(&mut self, theta: &[f64]) {
        if self.filtered_at == theta[..5] {
            return;
        }
        self.filtered_at.copy_from_slice(&theta[..5]);
        self.fill_weights(theta[0], theta[1]);
        for (deviation, log) in self.deviations.iter_mut().zip(&self.logs) {
            *deviation = log - theta[2];
        }
        kernel::add_scaled(&mut self.deviations, -theta[3], &self.window.returns);
        kernel::add_scaled(&mut self.deviations, -theta[4], &self.losses);
        let [weights, deviations, _] = &mut self.spectra;
        self.convolver.transform(&self.weights[0], weights);
        self.convolver.transform(&self.deviations, deviations);
        self.convolver
            .convolve(weights, deviations, &mut self.errors);
        // A missing day takes its own forecast, which is the value that leaves no error.
        for &t in &self.unknown {
            let correction = -self.errors[t];
            self.deviations[t] += correction;
            kernel::add_scaled(&mut self.errors[t..], correction, &self.weights[0]);
        }
        if self.unknown.len() > 1 {
            self.convolver.transform(&self.deviations, deviations);
        }
    }
}

impl MeasureModel for Arfimax<'_> {
    fn estimate(&mut self, warm: Option<Optimum>) -> Optimum {
        minimise(self, warm)
    }

    fn forecasts(&mut self, theta: &[f64]) -> Vec<f64> {
        self.filter(theta);
        let log = |t| self.regression(theta, t) + self.deviations[t] - self.errors[t];
        (0..self.logs.len())
            .map(|t| (log(t) + 0.5 * theta[5]).exp())
            .collect()
    }

    fn dynamics(&mut self, theta: &[f64]) -> Box<dyn Dynamics> {
        self.filter(theta);
        let (weights, known) = (&self.weights[0], self.deviations.len() - 1);
        let inherited = |step: usize| {
            let past = self.deviations[..known].iter().rev();
            weights[step + 1..]
                .iter()
                .zip(past)
                .map(|(w, deviation)| w * deviation)
                .sum()
        };
        Box::new(ArfimaxPaths {
            theta: theta.to_vec(),
            weights: weights[1..=MAX_HORIZON as usize].to_vec(),
            inherited: (0..MAX_HORIZON as usize).map(inherited).collect(),
            errors: self.errors.clone(),
            last_return: self.window.returns[known],
        })
    }
}

#[derive(Debug)]
struct ArfimaxPaths {
    theta: Vec<f64>,
    /// Of the filter, from lag 1.
    weights: Vec<f64>,
    /// What the window's own days add to the filter at each step.
    inherited: Vec<f64>,
    /// From the window's second day.
    errors: Vec<f64>,
    last_return: f64,
}

impl Dynamics for ArfimaxPaths {
    fn simulate(&self, steps: usize, draw: &mut dyn FnMut(f64) -> Draw) {
        let (mut deviations, mut last) = (Vec::with_capacity(steps), self.last_return);
        for inherited in &self.inherited[..steps] {
            let simulated: f64 = self
                .weights
                .iter()
                .zip(deviations.iter().rev())
                .map(|(w, x)| w * x)
                .sum();
            let expected = -(inherited + simulated);
            let regression = self.theta[2] + self.theta[3] * last + self.theta[4] * last.min(0.0);
            let day = draw((regression + expected + 0.5 * self.theta[5]).exp());
            deviations.push(expected + self.errors[day.past - 1]);
            last = day.change;
        }
    }
}

impl Objective for Arfimax<'_> {
    fn parameters(&self) -> &[Parameter] {
        &PARAMETERS
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let level = kernel::sum(&self.logs) / self.logs.len() as f64;
        let starts = [(0.45, -0.1, 0.25), (0.3, 0.0, 0.6), (0.1, 0.1, 1.5)];
        (starts.map(|(d, theta, sigma2)| vec![d, theta, level, 0.0, 0.0, sigma2])).into()
    }

    fn evaluate(&mut self, theta: &[f64], gradient: &mut [f64]) -> f64 {
        self.filter(theta);
        self.adjoint.copy_from_slice(&self.errors);
        // A filled value moves with the parameters; these multipliers account for that.
        for &t in self.unknown.iter().rev() {
            self.adjoint[t] = -kernel::dot(&self.adjoint[t + 1..], &self.weights[0][1..]);
        }
        let [weights, deviations, adjoint] = &mut self.spectra;
        let (slopes, sigma2) = (&mut self.adjoint, theta[5]);
        self.convolver.transform(slopes, adjoint);
        self.convolver.correlate(adjoint, deviations, slopes);
        gradient[0] = kernel::dot(slopes, &self.weights[1]) / sigma2;
        gradient[1] = kernel::dot(slopes, &self.weights[2]) / sigma2;
        self.convolver.correlate(adjoint, weights, slopes);
        gradient[2] = -kernel::sum(slopes) / sigma2;
        gradient[3] = -kernel::dot(slopes, &self.window.returns) / sigma2;
        gradient[4] = -kernel::dot(slopes, &self.losses) / sigma2;
        let count = (self.errors.len() - self.unknown.len()) as f64;
        let squares = kernel::dot(&self.errors, &self.errors);
        let (cost, by_sigma2) = gaussian_cost(squares, count, sigma2);
        gradient[5] = by_sigma2;
        cost
    }

    fn terms(&mut self, theta: &[f64]) -> Vec<f64> {
        self.filter(theta);
        let days = self.errors.iter().zip(&self.window.measure.values[1..]);
        (days.filter(|(_, x)| **x > 0.0))
            .map(|(u, _)| gaussian_cost(u * u, 1.0, theta[5]).0)
            .collect()
    }

    fn report(&self, theta: &[f64]) -> Reported {
        let (units, mut values) = (self.window.units, theta.to_vec());
        values[2] += units.measure.ln();
        values[3..5].iter_mut().for_each(|v| *v /= units.returns);
        PARAMETERS.iter().map(|p| p.name).zip(values).collect()
    }
}
