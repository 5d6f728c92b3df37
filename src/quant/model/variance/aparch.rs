//! APARCH (Ding, Granger and Engle, 1993), as in Giot and Laurent (2004):
//! s^delta = omega + alpha (|e| - gamma e)^delta + beta s^delta.
//!
//! The solver sees a weight for gains, alpha (1 - gamma)^delta, and one for losses,
//! alpha (1 + gamma)^delta. Stock indices often put gamma at 1, where the slope in gamma itself
//! is zero or infinite.

use multiversion::multiversion;

use super::Variance;
use crate::quant::{
    distribution::Slopes,
    estimate::{Parameter, Reported, kernel},
    model::{
        ModelSpec,
        dynamics::{Draw, Dynamics},
        family::{Built, Family, Method},
        mean::Mean,
        window::Window,
    },
};

pub const FAMILIES: &[Family] = &[Family {
    name: "aparch",
    description: "APARCH(1,1), an asymmetric recursion on an estimated power of the volatility",
    default_mean: Mean::CONSTANT,
    input: None,
    settings: &[],
    method: Method::Recursion(build),
}];

const PARAMETERS: [Parameter; 5] = [
    Parameter::new("omega", 1e-8, 100.0),
    Parameter::new("alpha(1-gamma)^delta", 0.0, 4.0),
    Parameter::new("alpha(1+gamma)^delta", 0.0, 4.0),
    Parameter::new("beta", 0.0, 0.9999),
    Parameter::new("delta", 0.3, 4.0),
];

/// With delta at most 1, |e|^delta has a corner at zero, where no score vanishes. Within this
/// many standard deviations of zero, a cubic with the same value and slope at the edge replaces it.
const CORNER: f64 = 1e-3;

#[derive(Debug, Clone, Copy)]
struct Weights {
    omega: f64,
    gain: f64,
    loss: f64,
    beta: f64,
    delta: f64,
}

impl Weights {
    fn new(theta: &[f64]) -> Self {
        Self {
            omega: theta[0],
            gain: theta[1],
            loss: theta[2],
            beta: theta[3],
            delta: theta[4],
        }
    }

    #[inline(always)]
    fn of(&self, e: f64) -> f64 {
        if e < 0.0 { self.loss } else { self.gain }
    }

    /// The cubic at `u` of the way to the edge, as a share of its value there.
    fn rounded(&self, u: f64) -> f64 {
        u * u * (3.0 - self.delta + (self.delta - 2.0) * u)
    }
}

struct Aparch {
    unit: f64,
    mean_square: f64,
    /// s^delta before the first day.
    before: f64,
    /// ln |e|, held at the edge of the corner.
    ln_sizes: Vec<f64>,
    /// |e|^delta.
    powers: Vec<f64>,
    /// Those powers, each times its weight.
    news: Vec<f64>,
    /// The days within the corner.
    small: Vec<usize>,
    /// s^delta, with one for the next day.
    levels: Vec<f64>,
    ln_variances: Vec<f64>,
    carry: Vec<f64>,
    work: [Vec<f64>; 2],
}

fn build<'a>(_: &ModelSpec, window: &'a Window<'a>, first: usize) -> Built<dyn Variance + 'a> {
    let days = window.returns.len() - first;
    Ok(Box::new(Aparch {
        unit: window.units.returns,
        mean_square: 0.0,
        before: 0.0,
        ln_sizes: vec![0.0; days],
        powers: vec![0.0; days],
        news: vec![0.0; days],
        small: Vec::with_capacity(days),
        levels: vec![0.0; days + 1],
        ln_variances: vec![0.0; days + 1],
        carry: vec![0.0; days],
        work: [vec![0.0; days], vec![0.0; days]],
    }))
}

impl Aparch {
    fn fill_news(&mut self, w: Weights, e: &[f64]) {
        for (size, e) in self.ln_sizes.iter_mut().zip(e) {
            *size = e.abs().max(CORNER);
        }
        kernel::ln_in_place(&mut self.ln_sizes);
        for (power, ln_size) in self.powers.iter_mut().zip(&self.ln_sizes) {
            *power = w.delta * ln_size;
        }
        kernel::exp_in_place(&mut self.powers);
        self.small.clear();
        (self.small).extend((0..e.len()).filter(|&t| e[t].abs() < CORNER));
        for &t in &self.small {
            self.powers[t] *= w.rounded(e[t].abs() / CORNER);
        }
        for ((news, power), e) in self.news.iter_mut().zip(&self.powers).zip(e) {
            *news = w.of(*e) * power;
        }
    }
}

impl Variance for Aparch {
    fn parameters(&self) -> Vec<Parameter> {
        PARAMETERS.into()
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        let start = |(news, beta, delta): (f64, f64, f64)| {
            vec![1.0 - 0.9 * news - beta, news, news, beta, delta]
        };
        let starts = [
            (0.08, 0.9, 1.4),
            (0.2, 0.72, 2.0),
            (0.02, 0.975, 2.0),
            (0.2, 0.2, 1.4),
        ];
        starts.map(start).into()
    }

    fn filter(&mut self, theta: &[f64], e: &[f64], h: &mut [f64]) {
        let (w, days) = (Weights::new(theta), e.len() as f64);
        self.fill_news(w, e);
        self.mean_square = kernel::dot(e, e) / days;
        self.before = self.mean_square.powf(0.5 * w.delta);
        let first = w.omega + kernel::sum(&self.news) / days + w.beta * self.before;
        self.levels[0] = first;
        for (level, news) in self.levels[1..].iter_mut().zip(&self.news) {
            *level = w.omega + news;
        }
        self.carry.fill(w.beta);
        kernel::recur_forwards(&mut self.levels[1..], &self.carry, first);
        self.ln_variances.copy_from_slice(&self.levels);
        kernel::ln_in_place(&mut self.ln_variances);
        let exponent = 2.0 / w.delta;
        self.ln_variances.iter_mut().for_each(|x| *x *= exponent);
        h.copy_from_slice(&self.ln_variances);
        kernel::exp_in_place(h);
    }

    fn backpropagate(
        &mut self,
        theta: &[f64],
        e: &[f64],
        h: &[f64],
        slopes: &mut Slopes,
        gradient: &mut [f64],
    ) {
        let (w, days) = (Weights::new(theta), e.len());
        let [by_news, by_loss] = &mut self.work;
        let by_level = &mut slopes.variance;
        to_level_slopes(w.delta, h, &self.levels, by_level, by_news);
        let mut by_delta = -kernel::dot(by_news, &self.ln_variances) / w.delta;
        kernel::recur_backwards(by_level, &self.carry);
        let (first, later) = (by_level[0], &by_level[1..]);
        gradient[0] = kernel::sum(by_level);
        gradient[3] = kernel::dot(later, &self.levels) + first * self.before;
        let by_ln_before = first * w.beta * self.before;
        by_delta += 0.5 * by_ln_before * self.mean_square.ln();
        let by_start_up = by_ln_before * w.delta / (self.mean_square * days as f64);
        kernel::add_scaled(&mut slopes.residual, by_start_up, e);

        // Each day's news reaches the next day, and the first through the mean of all news.
        by_news.fill(first / days as f64);
        kernel::add_scaled(by_news, 1.0, later);
        add_news_slopes(w, e, &self.news, by_news, by_loss, &mut slopes.residual);
        gradient[2] = kernel::dot(by_loss, &self.powers);
        gradient[1] = kernel::dot(by_news, &self.powers) - gradient[2];
        for &t in &self.small {
            let u = e[t].abs() / CORNER;
            let at_edge = by_news[t] * w.of(e[t]) * CORNER.powf(w.delta);
            let by_u = u * (6.0 - 2.0 * w.delta + 3.0 * (w.delta - 2.0) * u);
            slopes.residual[t] += at_edge * by_u * e[t].signum() / CORNER;
            by_delta += at_edge * u * u * (u - 1.0);
        }
        (by_news.iter_mut().zip(&self.news)).for_each(|(slope, news)| *slope *= news);
        gradient[4] = by_delta + kernel::dot(by_news, &self.ln_sizes);
    }

    fn report(&self, theta: &[f64]) -> Reported {
        let w = Weights::new(theta);
        let [gain, loss] = [w.gain, w.loss].map(|weight| weight.powf(1.0 / w.delta));
        let both = gain + loss;
        vec![
            ("omega", w.omega * self.unit.powf(w.delta)),
            ("alpha", (0.5 * both).powf(w.delta)),
            ("gamma", (loss - gain) / both.max(f64::MIN_POSITIVE)),
            ("beta", w.beta),
            ("delta", w.delta),
        ]
    }

    /// alpha E(|z| - gamma z)^delta + beta, over the window's standardised residuals.
    fn persistence(&self, theta: &[f64], _: &[f64], _: f64) -> Option<f64> {
        let shares = self.news.iter().zip(&self.levels).map(|(news, s)| news / s);
        Some(shares.sum::<f64>() / self.news.len() as f64 + Weights::new(theta).beta)
    }

    fn dynamics(&self, theta: &[f64], e: &[f64], _: &[f64], _: f64) -> Option<Box<dyn Dynamics>> {
        Some(Box::new(Power {
            weights: Weights::new(theta),
            next: self.levels[e.len()],
        }))
    }

    /// Without news, omega, beta and delta trade off along a ridge with several peaks.
    fn is_weakly_identified(&self, theta: &[f64]) -> bool {
        let w = Weights::new(theta);
        let news = 0.5 * (w.gain + w.loss);
        news < 0.02 || news + w.beta < 0.8
    }
}

/// Turns slopes in h into slopes in s^delta, and leaves those in ln h in `by_ln`.
#[multiversion(targets("x86_64+avx2"))]
fn to_level_slopes(delta: f64, h: &[f64], levels: &[f64], slopes: &mut [f64], by_ln: &mut [f64]) {
    let (days, exponent) = (h.len(), 2.0 / delta);
    let (levels, slopes, by_ln) = (&levels[..days], &mut slopes[..days], &mut by_ln[..days]);
    for t in 0..days {
        by_ln[t] = slopes[t] * h[t];
        slopes[t] = exponent * by_ln[t] / levels[t];
    }
}

/// For the days outside the corner. `by_loss` receives `by_news` on losing days, and else zero.
#[multiversion(targets("x86_64+avx2"))]
fn add_news_slopes(
    w: Weights,
    e: &[f64],
    news: &[f64],
    by_news: &[f64],
    by_loss: &mut [f64],
    de: &mut [f64],
) {
    let days = e.len();
    let (news, by_news) = (&news[..days], &by_news[..days]);
    let (by_loss, de) = (&mut by_loss[..days], &mut de[..days]);
    for t in 0..days {
        by_loss[t] = if e[t] < 0.0 { by_news[t] } else { 0.0 };
        let slope = w.delta * by_news[t] * news[t] / e[t];
        de[t] += if e[t].abs() < CORNER { 0.0 } else { slope };
    }
}

#[derive(Debug)]
struct Power {
    weights: Weights,
    /// s^delta.
    next: f64,
}

impl Dynamics for Power {
    fn simulate(&self, steps: usize, draw: &mut dyn FnMut(f64) -> Draw) {
        let (w, mut level) = (self.weights, self.next);
        for _ in 0..steps {
            let e = draw(level.powf(2.0 / w.delta)).residual;
            level = w.omega + w.of(e) * e.abs().powf(w.delta) + w.beta * level;
        }
    }
}
