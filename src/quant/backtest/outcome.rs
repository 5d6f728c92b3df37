use serde::{Deserialize, Serialize};
use statrs::distribution::{ChiSquared, ContinuousCDF};
use utoipa::ToSchema;

/// The level at which a test rejects.
pub const SIGNIFICANCE: f64 = 0.05;

/// A test's statistic and its p-values.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Statistic {
    pub statistic: f64,
    pub degrees_of_freedom: usize,
    /// From the asymptotic distribution, which is a poor guide when exceptions are few.
    pub p_value: f64,
    /// From the statistic's distribution at this sample size.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub exact_p_value: Option<f64>,
    /// From seeded redraws of the exceptions.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub monte_carlo_p_value: Option<f64>,
}

impl Statistic {
    pub fn chi_squared(statistic: f64, degrees_of_freedom: usize) -> Self {
        // Rounding can leave a likelihood ratio just under zero.
        let statistic = statistic.max(0.0);
        let distribution = ChiSquared::new(degrees_of_freedom as f64)
            .expect("every test has at least one degree of freedom");
        Self {
            statistic,
            degrees_of_freedom,
            p_value: distribution.sf(statistic),
            exact_p_value: None,
            monte_carlo_p_value: None,
        }
    }

    /// The most reliable of the p-values at hand.
    pub fn best_p_value(&self) -> f64 {
        self.exact_p_value
            .or(self.monte_carlo_p_value)
            .unwrap_or(self.p_value)
    }
}

/// Why a statistic is undefined on this sample.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema, thiserror::Error)]
#[error("{reason}")]
pub struct NotComputable {
    #[serde(rename = "not_computable")]
    pub reason: String,
}

impl NotComputable {
    pub fn because(reason: impl Into<String>) -> Self {
        Self {
            reason: reason.into(),
        }
    }
}

/// A test's result, or the reason why it has none.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum TestOutcome {
    Computed(Statistic),
    NotComputable(NotComputable),
}

impl From<Result<Statistic, NotComputable>> for TestOutcome {
    fn from(result: Result<Statistic, NotComputable>) -> Self {
        result.map_or_else(Self::NotComputable, Self::Computed)
    }
}

/// Discrete statistics tie with the observed one, and rounding must not break those ties.
pub fn is_as_extreme(statistic: f64, observed: f64) -> bool {
    statistic >= observed - 1e-8 * (1.0 + observed)
}
