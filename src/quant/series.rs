use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Daily returns, oldest first, with the measures of the same days, in any units.
///
/// Returns are finite. A measure has one value a return, and NaN marks a missing one.
#[derive(Debug, Clone, Default)]
pub struct Series {
    pub returns: Vec<f64>,
    pub parkinson: Option<Vec<f64>>,
    pub realized_variance: Option<Vec<f64>>,
    pub bipower_variation: Option<Vec<f64>>,
    pub negative_semivariance: Option<Vec<f64>>,
    pub overnight_return: Option<Vec<f64>>,
    pub trading_intensity: Option<Vec<f64>>,
    /// Each day's log returns by the hour, from the open; empty on a missing day.
    pub hourly_returns: Option<Vec<Vec<f64>>>,
    /// The user's own, for a single fit. Value t enters the variance of return t, and one more
    /// that of the day after the data.
    pub regressors: Vec<Vec<f64>>,
}

/// A daily measure that a model may need besides the returns.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Input {
    Parkinson,
    RealizedVariance,
    BipowerVariation,
    NegativeSemivariance,
    OvernightReturn,
    TradingIntensity,
    HourlyReturns,
    /// Not a measure: only a single fit can be sent these.
    Regressors,
}

impl Series {
    /// The series made of these days, in this order. A single fit's regressors are left out.
    pub fn on_days(&self, days: impl IntoIterator<Item = usize>) -> Self {
        fn pick<T: Clone>(values: &Option<Vec<T>>, days: &[usize]) -> Option<Vec<T>> {
            values
                .as_ref()
                .map(|values| days.iter().map(|&day| values[day].clone()).collect())
        }
        let days = Vec::from_iter(days);
        Self {
            returns: days.iter().map(|&day| self.returns[day]).collect(),
            parkinson: pick(&self.parkinson, &days),
            realized_variance: pick(&self.realized_variance, &days),
            bipower_variation: pick(&self.bipower_variation, &days),
            negative_semivariance: pick(&self.negative_semivariance, &days),
            overnight_return: pick(&self.overnight_return, &days),
            trading_intensity: pick(&self.trading_intensity, &days),
            hourly_returns: pick(&self.hourly_returns, &days),
            ..Self::default()
        }
    }

    pub fn measure(&self, input: Input) -> Option<&[f64]> {
        match input {
            Input::Parkinson => &self.parkinson,
            Input::RealizedVariance => &self.realized_variance,
            Input::BipowerVariation => &self.bipower_variation,
            Input::NegativeSemivariance => &self.negative_semivariance,
            Input::OvernightReturn => &self.overnight_return,
            Input::TradingIntensity => &self.trading_intensity,
            Input::HourlyReturns => return None,
            Input::Regressors => &None,
        }
        .as_deref()
    }
}

impl Input {
    /// Every measure.
    /// Those with one value a day.
    pub const ALL: [Self; 6] = [
        Self::Parkinson,
        Self::RealizedVariance,
        Self::BipowerVariation,
        Self::NegativeSemivariance,
        Self::OvernightReturn,
        Self::TradingIntensity,
    ];

    /// Whether the measure is a variance, and so cannot be negative.
    pub fn is_variance(self) -> bool {
        !matches!(self, Self::OvernightReturn | Self::TradingIntensity)
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Parkinson => "parkinson",
            Self::RealizedVariance => "realized_variance",
            Self::BipowerVariation => "bipower_variation",
            Self::NegativeSemivariance => "negative_semivariance",
            Self::OvernightReturn => "overnight_return",
            Self::TradingIntensity => "trading_intensity",
            Self::HourlyReturns => "hourly_returns",
            Self::Regressors => "regressors",
        })
    }
}
