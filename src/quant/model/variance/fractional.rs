//! The long-memory filter of Baillie, Bollerslev and Mikkelsen (1996): a sum of past news with
//! the weights of 1 - (1 - phi L)(1 - L)^d / (1 - beta L).

use realfft::num_complex::Complex64;

use crate::quant::{
    estimate::{Convolver, Parameter, Reported, kernel},
    model::{
        ModelSpec,
        setting::{Kind, Setting},
    },
};

const LAGS: usize = 1000;

pub const FORM: Setting = Setting {
    key: "form",
    help: "The orders: 1d0 drops phi, and 0d0 drops beta too",
    kind: Kind::Choice(&["1d1", "1d0", "0d0"]),
};

/// The solver sees beta as a share of d + phi, and phi as a share of (1 - d) / 2. Within these
/// plain bounds no weight is negative.
const BOUNDS: [Parameter; 3] = [
    Parameter::new("d", 1e-3, 0.999),
    Parameter::new("beta", 0.0, 1.0),
    Parameter::new("phi", 0.0, 1.0),
];

const STARTS: [[f64; 3]; 4] = [
    [0.45, 0.75, 0.5],
    [0.8, 0.9, 0.5],
    [0.25, 0.5, 0.1],
    [0.15, 0.8, 0.9],
];

/// The weights of lags 1 to `lags` in FIGARCH(1,d,1).
pub fn figarch_weights(phi: f64, d: f64, beta: f64, lags: usize) -> Vec<f64> {
    let mut weights = Weights::new(lags);
    weights.fill(Memory { d, beta, phi });
    weights.values
}

#[derive(Debug, Clone, Copy)]
struct Memory {
    d: f64,
    beta: f64,
    phi: f64,
}

impl Memory {
    fn new(theta: &[f64]) -> Self {
        let (d, phi) = (theta[0], share(theta, 2) * 0.5 * (1.0 - theta[0]));
        let beta = share(theta, 1) * (d + phi);
        Self { d, beta, phi }
    }
}

/// Zero for a parameter that the form drops.
fn share(theta: &[f64], position: usize) -> f64 {
    theta.get(position).copied().unwrap_or(0.0)
}

/// Each from lag 1 on.
struct Weights {
    values: Vec<f64>,
    /// Those of 1 - (1 - L)^d.
    differences: Vec<f64>,
    /// The slopes of those in d.
    differences_by_d: Vec<f64>,
    reciprocals: Vec<f64>,
}

impl Weights {
    fn new(lags: usize) -> Self {
        Self {
            values: vec![0.0; lags],
            differences: vec![0.0; lags],
            differences_by_d: vec![0.0; lags],
            reciprocals: (2..lags + 2).map(|lag| 1.0 / lag as f64).collect(),
        }
    }

    fn fill(&mut self, Memory { d, beta, phi }: Memory) {
        let (mut weight, mut difference, mut by_d) = (d + phi - beta, d, 1.0);
        let slots = (self.values.iter_mut())
            .zip(&mut self.differences)
            .zip(&mut self.differences_by_d);
        for (slots, reciprocal) in slots.zip(&self.reciprocals) {
            (*slots.0.0, *slots.0.1, *slots.1) = (weight, difference, by_d);
            let ratio = 1.0 - (1.0 + d) * reciprocal;
            weight = beta * weight + (ratio - phi) * difference;
            by_d = ratio * by_d - reciprocal * difference;
            difference *= ratio;
        }
    }

    /// The slopes in d, beta and phi, from those in each weight, which are used up.
    fn backpropagate(&self, Memory { beta, phi, .. }: Memory, slopes: &mut [f64]) -> Memory {
        kernel::recur_backwards(slopes, &[beta; LAGS]);
        let (first, later) = (slopes[0], &slopes[1..]);
        let by_d = &self.differences_by_d;
        Memory {
            d: kernel::dot(slopes, by_d) - phi * kernel::dot(later, by_d),
            beta: kernel::dot(later, &self.values) - first,
            phi: first - kernel::dot(later, &self.differences),
        }
    }
}

/// The filter over one sample. Its `theta` is d, then the shares that the form has.
pub struct Fractional {
    size: usize,
    weights: Weights,
    by_weight: Vec<f64>,
    /// The news less `before`.
    deviations: Vec<f64>,
    /// The news ahead of the sample.
    before: f64,
    convolver: Convolver,
    weight_spectrum: Vec<Complex64>,
    news_spectrum: Vec<Complex64>,
    slope_spectrum: Vec<Complex64>,
}

impl Fractional {
    pub fn new(spec: &ModelSpec, steps: usize) -> Self {
        // The transform has twice this length, and steps + lags is enough not to wrap around.
        let convolver = Convolver::new((steps + LAGS).div_ceil(2));
        Self {
            size: 3 - usize::from(spec.is(&FORM, "1d0")) - 2 * usize::from(spec.is(&FORM, "0d0")),
            weights: Weights::new(LAGS),
            by_weight: vec![0.0; LAGS],
            deviations: vec![0.0; steps],
            before: 0.0,
            weight_spectrum: convolver.spectrum(),
            news_spectrum: convolver.spectrum(),
            slope_spectrum: convolver.spectrum(),
            convolver,
        }
    }

    pub fn parameters(&self) -> &'static [Parameter] {
        &BOUNDS[..self.size]
    }

    /// Each with the intercept that gives news of 1 a mean of 1.
    pub fn starts(&self) -> impl Iterator<Item = (f64, &'static [f64])> {
        STARTS.iter().map(|start| {
            let Memory { d, beta, phi } = Memory::new(&start[..self.size]);
            let total = kernel::sum(&figarch_weights(phi, d, beta, LAGS));
            (1.0 - total, &start[..self.size])
        })
    }

    pub fn load(&mut self, news: &[f64], before: f64) {
        self.before = before;
        for (deviation, news) in self.deviations.iter_mut().zip(news) {
            *deviation = news - before;
        }
        (self.convolver).transform(&self.deviations, &mut self.news_spectrum);
    }

    /// Fills `sums` with the weighted past news of each step and of the next, and returns the
    /// total of the weights.
    pub fn filter(&mut self, theta: &[f64], sums: &mut [f64]) -> f64 {
        self.weights.fill(Memory::new(theta));
        let total = kernel::sum(&self.weights.values);
        (self.convolver).transform(&self.weights.values, &mut self.weight_spectrum);
        sums[0] = 0.0;
        (self.convolver).convolve(&self.weight_spectrum, &self.news_spectrum, &mut sums[1..]);
        for sum in sums {
            *sum += total * self.before;
            // The transform's rounding error can exceed a sum that is all but zero.
            *sum = if *sum < 0.0 { 0.0 } else { *sum };
        }
        total
    }

    /// Follows `filter`, and turns the slopes in each step's sum and in the total of the weights
    /// into the `gradient`.
    pub fn backpropagate(
        &mut self,
        theta: &[f64],
        slopes: &[f64],
        by_total: f64,
        gradient: &mut [f64],
    ) {
        (self.convolver).transform(&slopes[1..], &mut self.slope_spectrum);
        let (by_weight, memory) = (&mut self.by_weight, Memory::new(theta));
        (self.convolver).correlate(&self.slope_spectrum, &self.news_spectrum, by_weight);
        let by_total = by_total + self.before * kernel::sum(slopes);
        by_weight.iter_mut().for_each(|slope| *slope += by_total);
        let by = self.weights.backpropagate(memory, by_weight);
        let by_phi = by.phi + share(theta, 1) * by.beta;
        let all = [
            by.d + share(theta, 1) * by.beta - 0.5 * share(theta, 2) * by_phi,
            (memory.d + memory.phi) * by.beta,
            0.5 * (1.0 - memory.d) * by_phi,
        ];
        gradient.copy_from_slice(&all[..self.size]);
    }

    /// Follows `backpropagate`, and gives the slope in each step's news.
    pub fn news_slopes(&mut self, slopes: &mut [f64]) {
        (self.convolver).correlate(&self.slope_spectrum, &self.weight_spectrum, slopes);
    }

    /// Those of the last `filter`.
    pub fn weights(&self) -> &[f64] {
        &self.weights.values
    }

    /// What the news so far adds to each of the next `steps` sums.
    pub fn ahead(&self, steps: usize) -> impl Iterator<Item = f64> {
        let latest: Vec<f64> = self.deviations.iter().rev().take(LAGS).copied().collect();
        (0..steps).map(move |step| {
            let weights = &self.weights.values[step.min(LAGS)..];
            (self.before * kernel::sum(weights) + kernel::dot(weights, &latest)).max(0.0)
        })
    }

    pub fn report(&self, theta: &[f64]) -> Reported {
        let Memory { d, beta, phi } = Memory::new(theta);
        [("d", d), ("beta", beta), ("phi", phi)][..self.size].to_vec()
    }

    /// The omega whose omega / (1 - beta) is `intercept`.
    pub fn omega(theta: &[f64], intercept: f64) -> f64 {
        intercept * (1.0 - Memory::new(theta).beta)
    }

    /// With little memory, beta and phi all but cancel.
    pub fn is_weakly_identified(theta: &[f64]) -> bool {
        theta.len() > 1 && theta[0] < 0.1
    }
}
