//! The variance of each hour, as a weighted sum of the squared returns before it.

use crate::quant::{
    estimate::{Parameter, Reported, kernel},
    model::variance::{fractional::Fractional, lagged::Lagged},
};

const OMEGA: Parameter = Parameter::new("hourly_omega", 1e-8, 100.0);
const ALPHA: Parameter = Parameter::new("alpha", 0.0, 1.0);
const BETA: Parameter = Parameter::new("beta", 0.0, 0.9999);

/// Both have a variance and squares of 1 ahead of the sample.
pub enum Filter {
    /// Holds beta for each hour.
    Garch(Vec<f64>),
    Figarch(Box<Fractional>),
}

impl Filter {
    pub fn parameters(&self) -> Vec<Parameter> {
        match self {
            Self::Garch(_) => vec![OMEGA, ALPHA, BETA],
            Self::Figarch(filter) => [&[OMEGA], filter.parameters()].concat(),
        }
    }

    pub fn starts(&self) -> Vec<Vec<f64>> {
        match self {
            Self::Garch(_) => [(0.05, 0.94), (0.015, 0.98), (0.2, 0.6)]
                .map(|(alpha, beta)| vec![1.0 - alpha - beta, alpha, beta])
                .into(),
            Self::Figarch(filter) => (filter.starts())
                .map(|(intercept, memory)| [&[intercept], memory].concat())
                .collect(),
        }
    }

    /// Fills `h` for each of `squares` and for the next hour.
    pub fn run(&mut self, theta: &[f64], squares: &[f64], h: &mut [f64]) {
        match self {
            Self::Garch(decay) => {
                let first = kernel::sum(theta);
                decay.fill(theta[2]);
                h.fill(theta[0]);
                h[0] = first;
                kernel::add_scaled(&mut h[1..], theta[1], squares);
                kernel::recur_forwards(&mut h[1..], decay, first);
            }
            Self::Figarch(filter) => {
                filter.filter(&theta[1..], h);
                h.iter_mut().for_each(|h| *h += theta[0]);
            }
        }
    }

    /// Follows `run`, and uses up the `slopes` in each hour's variance.
    pub fn backpropagate(
        &mut self,
        theta: &[f64],
        [squares, h]: [&[f64]; 2],
        slopes: &mut [f64],
        gradient: &mut [f64],
    ) {
        match self {
            Self::Garch(decay) => {
                kernel::recur_backwards(slopes, decay);
                gradient[1] = slopes[0] + kernel::dot(&slopes[1..], squares);
                gradient[2] = slopes[0] + kernel::dot(&slopes[1..], h);
            }
            Self::Figarch(filter) => {
                filter.backpropagate(&theta[1..], slopes, 0.0, &mut gradient[1..]);
            }
        }
        gradient[0] = kernel::sum(slopes);
    }

    /// The `steps` hours after a `run`, of which the first has the variance `next`.
    pub fn ahead(&self, theta: &[f64], next: f64, steps: usize) -> Lagged {
        let (known, weights) = match self {
            Self::Garch(_) => {
                let decaying = |first: f64, plus: f64| {
                    let values = std::iter::successors(Some(first), |v| Some(plus + theta[2] * v));
                    values.take(steps).collect()
                };
                (decaying(next, theta[0]), decaying(theta[1], 0.0))
            }
            Self::Figarch(filter) => (
                filter.ahead(steps).map(|sum| theta[0] + sum).collect(),
                filter.weights().to_vec(),
            ),
        };
        Lagged { known, weights }
    }

    pub fn report(&self, theta: &[f64]) -> Reported {
        match self {
            Self::Garch(_) => [OMEGA.name, ALPHA.name, BETA.name]
                .into_iter()
                .zip(theta.iter().copied())
                .collect(),
            Self::Figarch(filter) => {
                let omega = (OMEGA.name, Fractional::omega(&theta[1..], theta[0]));
                [vec![omega], filter.report(&theta[1..])].concat()
            }
        }
    }

    pub fn is_weakly_identified(&self, theta: &[f64]) -> bool {
        match self {
            Self::Garch(_) => theta[1] < 0.005,
            Self::Figarch(_) => Fractional::is_weakly_identified(&theta[1..]),
        }
    }
}
