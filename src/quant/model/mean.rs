use crate::quant::estimate::{Parameter, Reported, kernel};

const PARAMETERS: [Parameter; 2] = [Parameter::free("mu"), Parameter::new("rho", -0.999, 0.999)];

/// The conditional mean: nothing, `mu`, or `mu + rho r(t-1)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mean {
    Zero,
    Constant,
    Ar1,
}

impl Mean {
    /// How many returns at the start of a window only supply lags.
    pub fn lags(self) -> usize {
        usize::from(self == Self::Ar1)
    }

    pub fn parameters(self) -> &'static [Parameter] {
        match self {
            Self::Zero => &[],
            _ => &PARAMETERS[..=self.lags()],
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
