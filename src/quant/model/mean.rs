use std::fmt;
use std::str::FromStr;

use nalgebra::{DMatrix, DVector};

use crate::quant::estimate::{Parameter, Reported, kernel};

const MAX_LAGS: usize = 10;
/// BIC chooses among the orders up to this one, a trading week.
const MAX_CHOSEN_LAGS: usize = 5;
const RHO: [Parameter; 2] = [Parameter::free("mu"), Parameter::new("rho", -0.999, 0.999)];
const RHOS: [Parameter; MAX_LAGS + 1] = [
    Parameter::free("mu"),
    Parameter::free("rho1"),
    Parameter::free("rho2"),
    Parameter::free("rho3"),
    Parameter::free("rho4"),
    Parameter::free("rho5"),
    Parameter::free("rho6"),
    Parameter::free("rho7"),
    Parameter::free("rho8"),
    Parameter::free("rho9"),
    Parameter::free("rho10"),
];

/// The conditional mean: nothing, or `mu` plus a weight for each lagged return.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mean {
    Zero,
    Ar(usize),
    /// Becomes an `Ar` on each window, through [`Mean::on`].
    ArByBic,
}

impl Mean {
    pub const CONSTANT: Self = Self::Ar(0);
    pub const ACCEPTED: &str = "zero, constant, ar1 to ar10, ar_bic";

    /// The mean to fit on `returns`. BIC compares least-squares fits on the same days.
    pub fn on(self, returns: &[f64]) -> Self {
        if self != Self::ArByBic {
            return self;
        }
        let target = &returns[MAX_CHOSEN_LAGS..];
        let days = target.len();
        let ones = vec![1.0; days];
        let column = |lag| {
            if lag == 0 {
                &ones
            } else {
                &returns[MAX_CHOSEN_LAGS - lag..][..days]
            }
        };
        let bic = |lags: usize| {
            let gram =
                DMatrix::from_fn(lags + 1, lags + 1, |i, j| kernel::dot(column(i), column(j)));
            let moments = DVector::from_fn(lags + 1, |i, _| kernel::dot(column(i), target));
            let explained = gram
                .cholesky()
                .map_or(0.0, |factor| factor.solve(&moments).dot(&moments));
            days as f64 * (kernel::dot(target, target) - explained).ln()
                + lags as f64 * (days as f64).ln()
        };
        let scored = (0..=MAX_CHOSEN_LAGS).map(|lags| (bic(lags), lags));
        Self::Ar(
            scored
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(0, |best| best.1),
        )
    }

    /// How many returns at the start of a window only supply lags.
    pub fn lags(self) -> usize {
        match self {
            Self::Ar(lags) => lags,
            _ => 0,
        }
    }

    pub fn parameters(self) -> &'static [Parameter] {
        match self {
            Self::Zero => &[],
            Self::Ar(1) => &RHO,
            _ => &RHOS[..=self.lags()],
        }
    }

    pub fn start(self, returns: &[f64]) -> Vec<f64> {
        let mut start = vec![0.0; self.parameters().len()];
        if let Some(mu) = start.first_mut() {
            *mu = kernel::sum(returns) / returns.len() as f64;
        }
        start
    }

    /// Fills `e` with the residuals of the last `e.len()` returns.
    pub fn residuals(self, theta: &[f64], returns: &[f64], e: &mut [f64]) {
        let first = returns.len() - e.len();
        let mu = theta.first().copied().unwrap_or(0.0);
        for (e, r) in e.iter_mut().zip(&returns[first..]) {
            *e = r - mu;
        }
        for lag in 1..=self.lags() {
            kernel::add_scaled(e, -theta[lag], &returns[first - lag..]);
        }
    }

    /// The gradient, given the slope of the cost in each residual.
    pub fn gradient(self, returns: &[f64], de: &[f64], gradient: &mut [f64]) {
        let first = returns.len() - de.len();
        for (lag, slope) in gradient.iter_mut().enumerate() {
            *slope = match lag {
                0 => -kernel::sum(de),
                _ => -kernel::dot(de, &returns[first - lag..]),
            };
        }
    }

    pub fn forecast(self, theta: &[f64], returns: &[f64]) -> f64 {
        let regressors = [1.0].iter().chain(returns.iter().rev());
        (theta.iter().zip(regressors)).fold(0.0, |total, (weight, x)| total + weight * x)
    }

    pub fn report(self, theta: &[f64], scale: f64) -> Reported {
        (self.parameters().iter().zip(theta).zip([scale, 1.0]))
            .map(|((parameter, value), unit)| (parameter.name, value * unit))
            .collect()
    }
}

impl fmt::Display for Mean {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Zero => f.write_str("zero"),
            Self::Ar(0) => f.write_str("constant"),
            Self::Ar(lags) => write!(f, "ar{lags}"),
            Self::ArByBic => f.write_str("ar_bic"),
        }
    }
}

impl FromStr for Mean {
    type Err = String;

    fn from_str(word: &str) -> Result<Self, String> {
        let mut all = (0..=MAX_LAGS)
            .map(Self::Ar)
            .chain([Self::Zero, Self::ArByBic]);
        let found = all.find(|mean| mean.to_string() == word);
        found.ok_or_else(|| format!("unknown mean {word:?}; use one of {}", Self::ACCEPTED))
    }
}
