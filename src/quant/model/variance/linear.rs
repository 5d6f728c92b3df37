//! The recursion behind GARCH(p,q) and GARCH-X, for any order and any number of regressors:
//! h(t) = omega + sum of alpha(i) e(t-i)^2 + sum of beta(j) h(t-j) + sum of lambda(k) x(k,t).

use std::fmt;

use super::Variance;
use crate::quant::{
    distribution::Slopes,
    estimate::{Parameter, Reported, kernel},
    model::{
        Note,
        dynamics::{Draw, Dynamics},
        window::Window,
    },
};

/// The most lags of either kind, and the most regressors.
pub const MAX_ORDER: usize = 5;

/// The name of a weight that is alone of its kind, and then those of several.
type Names = [&'static str; MAX_ORDER + 1];
const ALPHAS: Names = ["alpha", "alpha1", "alpha2", "alpha3", "alpha4", "alpha5"];
const BETAS: Names = ["beta", "beta1", "beta2", "beta3", "beta4", "beta5"];
const LAMBDAS: Names = [
    "lambda", "lambda1", "lambda2", "lambda3", "lambda4", "lambda5",
];

/// `p` lags of the squared residual and `q` of the variance.
#[derive(Debug, Clone, Copy)]
pub struct Order {
    pub p: usize,
    pub q: usize,
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "p = {}, q = {}", self.p, self.q)
    }
}

pub struct Regressor {
    /// The value that enters each residual's variance, and then the next day's, over `unit`.
    pub values: Vec<f64>,
    pub unit: f64,
    /// Whether it keeps in proportion to the variance beyond the next day, or stays at its mean.
    pub follows_variance: bool,
}

impl Regressor {
    fn mean(&self) -> f64 {
        kernel::sum(&self.values) / self.values.len() as f64
    }
}

pub struct Linear {
    order: Order,
    regressors: Vec<Regressor>,
    note: Option<Note>,
    first: usize,
    unit: f64,
    /// Stands for every e^2 and h before the first day.
    mean_square: f64,
    squares: Vec<f64>,
    by_square: Vec<f64>,
    carry: Vec<f64>,
}

impl Linear {
    pub fn new(window: &Window, first: usize, order: Order, regressors: Vec<Regressor>) -> Self {
        let days = window.returns.len() - first;
        Self {
            order,
            regressors,
            note: None,
            first,
            unit: window.units.returns,
            mean_square: 0.0,
            squares: vec![0.0; days],
            by_square: vec![0.0; days],
            carry: vec![0.0; days + 1],
        }
    }

    pub fn with_note(self, note: Option<Note>) -> Self {
        Self { note, ..self }
    }

    /// The alphas, betas and lambdas, which follow omega.
    fn split<'t>(&self, theta: &'t [f64]) -> [&'t [f64]; 3] {
        let (alphas, rest) = theta[1..].split_at(self.order.p);
        let (betas, lambdas) = rest.split_at(self.order.q);
        [alphas, betas, lambdas]
    }

    fn carry_forwards(&mut self, betas: &[f64], h: &mut [f64]) {
        if let [beta] = betas {
            self.carry.fill(*beta);
            return kernel::recur_forwards(h, &self.carry, self.mean_square);
        }
        let mut recent = [self.mean_square; MAX_ORDER];
        for h in h {
            *h += weigh(betas, &recent);
            push(&mut recent, *h);
        }
    }

    fn carry_backwards(&self, betas: &[f64], slopes: &mut [f64]) {
        if betas.len() == 1 {
            return kernel::recur_backwards(slopes, &self.carry);
        }
        let mut later = [0.0; MAX_ORDER];
        for slope in slopes.iter_mut().rev() {
            *slope += weigh(betas, &later);
            push(&mut later, *slope);
        }
    }

    fn onward(&self, theta: &[f64], h: &[f64]) -> Onward {
        let ([alphas, betas, lambdas], days) = (self.split(theta), self.squares.len());
        let (mut omega, mut shares) = (theta[0], vec![0.0; self.first + days]);
        for (lambda, regressor) in lambdas.iter().zip(&self.regressors) {
            if regressor.follows_variance {
                let ratios = regressor.values[1..].iter().zip(h).map(|(x, h)| x / h);
                for (share, ratio) in shares[self.first..].iter_mut().zip(ratios) {
                    *share += lambda * ratio;
                }
            } else {
                omega += lambda * regressor.mean();
            }
        }
        Onward {
            omega,
            alphas: alphas.to_vec(),
            betas: betas.to_vec(),
            mean_share: kernel::sum(&shares) / days as f64,
            shares,
            squares: std::array::from_fn(|lag| self.squares[days - 1 - lag]),
            variances: std::array::from_fn(|lag| h[days - lag]),
        }
    }
}

/// Adds the latest value last, since a recursion waits for it.
fn weigh(weights: &[f64], recent: &[f64; MAX_ORDER]) -> f64 {
    weights.iter().zip(recent).rev().map(|(w, x)| w * x).sum()
}

fn push(recent: &mut [f64; MAX_ORDER], latest: f64) {
    *recent = std::array::from_fn(|lag| if lag == 0 { latest } else { recent[lag - 1] });
}

impl Variance for Linear {
    fn parameters(&self) -> Vec<Parameter> {
        let kinds = [
            (&ALPHAS, self.order.p, 2.0),
            (&BETAS, self.order.q, 0.9999),
            (&LAMBDAS, self.regressors.len(), f64::INFINITY),
        ];
        let mut parameters = vec![Parameter::new("omega", 1e-8, 100.0)];
        for (names, count, upper) in kinds {
            let names = &names[usize::from(count > 1)..][..count];
            parameters.extend(names.iter().map(|name| Parameter::new(name, 0.0, upper)));
        }
        parameters
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let (Order { p, q }, count) = (self.order, self.regressors.len() as f64);
        let start = |news: f64, memory: f64, lag: usize| {
            let outside = if count > 0.0 { 0.3 * news } else { 0.0 };
            let mut theta = vec![1.0 - news - if q > 0 { memory } else { 0.0 }];
            theta.extend(std::iter::repeat_n((news - outside) / p as f64, p));
            theta.extend((0..q).map(|j| if j == lag { memory } else { 0.0 }));
            theta.extend(self.regressors.iter().map(|x| outside / count / x.mean()));
            theta
        };
        let usual = [(0.08, 0.9), (0.2, 0.72), (0.02, 0.975), (0.4, 0.2)];
        let on_later_lags = (1..q).map(|lag| start(0.15, 0.8, lag));
        let on_first_lag = usual
            .into_iter()
            .map(|(news, memory)| start(news, memory, 0));
        on_first_lag.chain(on_later_lags).collect()
    }

    fn filter(&mut self, theta: &[f64], e: &[f64], h: &mut [f64]) {
        let [alphas, betas, lambdas] = self.split(theta);
        (self.squares.iter_mut().zip(e)).for_each(|(square, e)| *square = e * e);
        self.mean_square = kernel::sum(&self.squares) / e.len() as f64;
        h.fill(theta[0]);
        for (lag, &alpha) in (1..).zip(alphas) {
            let (early, later) = h.split_at_mut(lag);
            early
                .iter_mut()
                .for_each(|h| *h += alpha * self.mean_square);
            kernel::add_scaled(later, alpha, &self.squares);
        }
        for (&lambda, regressor) in lambdas.iter().zip(&self.regressors) {
            kernel::add_scaled(h, lambda, &regressor.values);
        }
        self.carry_forwards(betas, h);
    }

    fn backpropagate(
        &mut self,
        theta: &[f64],
        e: &[f64],
        h: &[f64],
        slopes: &mut Slopes,
        gradient: &mut [f64],
    ) {
        let [alphas, betas, _] = self.split(theta);
        self.carry_backwards(betas, &mut slopes.variance);
        let by_h = &slopes.variance;
        gradient[0] = kernel::sum(by_h);
        let (mut slot, mut by_mean_square) = (1, 0.0);
        for (weights, lagged) in [(alphas, &self.squares[..]), (betas, h)] {
            for (lag, weight) in (1..).zip(weights) {
                let early: f64 = by_h[..lag].iter().sum();
                gradient[slot] = kernel::dot(&by_h[lag..], lagged) + early * self.mean_square;
                by_mean_square += weight * early;
                slot += 1;
            }
        }
        for (slope, regressor) in gradient[slot..].iter_mut().zip(&self.regressors) {
            *slope = kernel::dot(by_h, &regressor.values);
        }
        self.by_square.fill(by_mean_square / e.len() as f64);
        for (lag, &alpha) in (1..).zip(alphas) {
            kernel::add_scaled(&mut self.by_square, alpha, &by_h[lag..]);
        }
        for ((de, e), slope) in slopes.residual.iter_mut().zip(e).zip(&self.by_square) {
            *de += 2.0 * e * slope;
        }
    }

    fn report(&self, theta: &[f64]) -> Reported {
        let variance = self.unit * self.unit;
        let units = std::iter::once(variance)
            .chain(std::iter::repeat_n(1.0, self.order.p + self.order.q))
            .chain(self.regressors.iter().map(|x| variance / x.unit));
        (self.parameters().iter().zip(theta).zip(units))
            .map(|((parameter, value), unit)| (parameter.name, value * unit))
            .collect()
    }

    fn notes(&self) -> Vec<Note> {
        self.note.iter().cloned().collect()
    }

    fn persistence(&self, theta: &[f64], h: &[f64], _: f64) -> Option<f64> {
        let onward = self.onward(theta, h);
        Some(onward.alphas.iter().chain(&onward.betas).sum::<f64>() + onward.mean_share)
    }

    fn dynamics(&self, theta: &[f64], _: &[f64], h: &[f64], _: f64) -> Option<Box<dyn Dynamics>> {
        Some(Box::new(self.onward(theta, h)))
    }

    /// The memory can sit on one lag or another, or pass to a regressor, and fit about as well.
    fn has_rival_peaks(&self) -> bool {
        self.order.q > 1 || !self.regressors.is_empty()
    }

    /// Without news, omega and the betas trade off along a ridge with several peaks.
    fn is_weakly_identified(&self, theta: &[f64]) -> bool {
        let [alphas, betas, lambdas] = self.split(theta);
        let outside = lambdas.iter().zip(&self.regressors);
        let news = kernel::sum(alphas) + outside.map(|(l, x)| l * x.mean()).sum::<f64>();
        !betas.is_empty() && (news < 0.03 || news + kernel::sum(betas) < 0.8)
    }
}

#[derive(Debug)]
struct Onward {
    omega: f64,
    alphas: Vec<f64>,
    betas: Vec<f64>,
    /// By day of the window, the regressors' term in the next variance over that day's variance.
    shares: Vec<f64>,
    mean_share: f64,
    /// From the last day back.
    squares: [f64; MAX_ORDER],
    /// From the next day back.
    variances: [f64; MAX_ORDER],
}

impl Onward {
    /// `day` turns a variance into that day's squared residual and share.
    fn run(&self, steps: usize, mut day: impl FnMut(f64) -> (f64, f64)) {
        let (mut squares, mut variances) = (self.squares, self.variances);
        for _ in 0..steps {
            let (square, share) = day(variances[0]);
            push(&mut squares, square);
            let carried = weigh(&self.betas, &variances) + share * variances[0];
            let next = self.omega + weigh(&self.alphas, &squares) + carried;
            push(&mut variances, next);
        }
    }
}

impl Dynamics for Onward {
    fn simulate(&self, steps: usize, draw: &mut dyn FnMut(f64) -> Draw) {
        self.run(steps, |h| {
            let Draw { past, residual, .. } = draw(h);
            (residual * residual, self.shares[past])
        });
    }

    fn expected(&self, steps: usize) -> Option<Vec<f64>> {
        let mut variances = Vec::with_capacity(steps);
        self.run(steps, |h| {
            variances.push(h);
            (h, self.mean_share)
        });
        Some(variances)
    }
}
