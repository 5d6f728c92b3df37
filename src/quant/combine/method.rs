use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// How the members' forecasts are weighted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = CombinationMethod)]
pub enum Method {
    /// Half `simplex` and half `equal`.
    Combined,
    /// Quantile regression with an intercept and no constraint (Fuertes and Olmo, 2013).
    Qr,
    /// Least tick loss among weights that are not negative and sum to one.
    Simplex,
    /// The mean of the members.
    Equal,
    /// As `qr`, by the method of moments (Giacomini and Komunjer, 2005).
    Gmm,
    /// The mean of the members' variances (Fuertes and Olmo, 2012).
    Variance,
}

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not a combination; use one of {names}", names = Method::ALL.map(Method::name).join(", "))]
pub struct UnknownMethod(String);

impl Method {
    pub const ALL: [Self; 6] = [
        Self::Combined,
        Self::Qr,
        Self::Simplex,
        Self::Equal,
        Self::Gmm,
        Self::Variance,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Combined => "combined",
            Self::Qr => "qr",
            Self::Simplex => "simplex",
            Self::Equal => "equal",
            Self::Gmm => "gmm",
            Self::Variance => "variance",
        }
    }

    /// The past forecasts needed before weights are estimated; `None` if they never are.
    pub fn fewest_days(self) -> Option<usize> {
        match self {
            Self::Combined => Some(500),
            Self::Qr | Self::Gmm | Self::Simplex => Some(250),
            Self::Equal | Self::Variance => None,
        }
    }

    /// Whether there is an intercept, and weights may take any value.
    pub(super) fn is_unconstrained(self) -> bool {
        matches!(self, Self::Qr | Self::Gmm)
    }
}

impl FromStr for Method {
    type Err = UnknownMethod;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let found = Self::ALL.into_iter().find(|method| method.name() == text);
        found.ok_or_else(|| UnknownMethod(text.into()))
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
