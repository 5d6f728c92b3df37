//! Daily losses, by which forecasts are ranked. Lower is better.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Sample, is_exception};

/// The loss of Koenker and Bassett (1978), which the true quantile minimises. `residual` is the
/// return less its forecast quantile.
pub fn tick_loss(residual: f64, tail: f64) -> f64 {
    residual * if residual < 0.0 { tail - 1.0 } else { tail }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Loss {
    #[default]
    Tick,
    /// Of VaR and ES together (Fissler and Ziegel, 2016), in the form of Patton, Ziegel and Chen (2019).
    FisslerZiegel,
    /// Lopez (1999): one plus the squared excess, on exceptions.
    Lopez,
    /// Sarma, Thomas and Shah (2003): the squared excess on exceptions, and otherwise the cost of capital.
    Firm,
    /// Of the variance against its proxy (Patton, 2011).
    Qlike,
    SquaredError,
    AbsoluteError,
}

/// What losses need besides the sample.
#[derive(Debug, Clone, Copy)]
pub struct LossInputs<'a> {
    /// Multiplies a return into percent, in which Lopez's, Caporin's and the firm's losses are defined.
    pub to_percent: f64,
    /// A day's cost of holding capital equal to VaR, as a share of it.
    pub cost_of_capital: f64,
    /// Each day's forecast variance, and the measure that stands for the true one.
    pub variances: Option<(&'a [f64], &'a [f64])>,
}

impl Default for LossInputs<'_> {
    /// For decimal returns, and capital at 10% a year.
    fn default() -> Self {
        Self {
            to_percent: 100.0,
            cost_of_capital: 0.1 / 250.0,
            variances: None,
        }
    }
}

impl Loss {
    /// `None` if the sample lacks what the loss needs, or the loss is not finite on some day.
    pub fn daily(self, sample: &Sample, inputs: &LossInputs) -> Option<Vec<f64>> {
        let (tail, percent) = (sample.tail(), inputs.to_percent);
        let loss = |day: usize| {
            let (r, var) = (sample.returns[day], sample.var[day]);
            let excess = is_exception(r, var).then(|| -(r + var));
            let variances = || {
                inputs
                    .variances
                    .map(|(forecast, proxy)| (forecast[day], proxy[day]))
            };
            let loss = match self {
                Self::Tick => tick_loss(r + var, tail),
                Self::FisslerZiegel => {
                    let es = sample.es?[day];
                    excess.unwrap_or(0.0) / (tail * es) + var / es + es.ln() - 1.0
                }
                Self::Lopez => excess.map_or(0.0, |excess| 1.0 + (excess * percent).powi(2)),
                Self::Firm => excess.map_or(inputs.cost_of_capital * var * percent, |excess| {
                    (excess * percent).powi(2)
                }),
                Self::Qlike => variances().map(|(h, x)| h.ln() + x / h)?,
                Self::SquaredError => variances().map(|(h, x)| (h - x).powi(2))?,
                Self::AbsoluteError => variances().map(|(h, x)| (h - x).abs())?,
            };
            loss.is_finite().then_some(loss)
        };
        (0..sample.days()).map(loss).collect()
    }

    pub fn mean(self, sample: &Sample, inputs: &LossInputs) -> Option<f64> {
        Some(self.daily(sample, inputs)?.iter().sum::<f64>() / sample.days() as f64)
    }
}

/// By key, those that the sample allows. Lopez's and Caporin's are sums, and the others means.
pub fn all(sample: &Sample, inputs: &LossInputs) -> Vec<(String, f64)> {
    let mean = |loss: Loss| loss.mean(sample, inputs);
    let named = [
        ("tick", mean(Loss::Tick)),
        ("fissler_ziegel", mean(Loss::FisslerZiegel)),
        ("firm", mean(Loss::Firm)),
        ("qlike", mean(Loss::Qlike)),
        ("rmse", mean(Loss::SquaredError).map(f64::sqrt)),
        ("mae", mean(Loss::AbsoluteError)),
    ];
    let means = named
        .into_iter()
        .filter_map(|(key, loss)| Some((key.to_owned(), loss?)));
    means
        .chain(super::distance_losses::sums(sample, inputs.to_percent))
        .collect()
}
