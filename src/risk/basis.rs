//! Which part of the day a desk is exposed to, and how the night enters its realized measures.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::market::MarketDay;
use crate::quant::measures::Realized;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ReturnBasis {
    #[default]
    CloseToClose,
    /// For a desk that is flat overnight.
    OpenToClose,
}

impl ReturnBasis {
    pub fn change_on(self, day: &MarketDay) -> Option<f64> {
        match self {
            Self::CloseToClose => day.change,
            Self::OpenToClose => day.open_to_close.filter(|_| !day.excluded),
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Overnight {
    /// The least-variance mix with the session's measure (Hansen and Lunde, 2005).
    #[default]
    Weighted,
    /// Added to the session's first return (Giot and Laurent, 2004).
    FirstReturn,
}

/// The day's measures with the night inside its first return. Bought measures have no first
/// return, so the night counts as a return of its own.
pub(super) fn with_night_in_first_return(day: &MarketDay) -> MarketDay {
    let (Some(night), Some(variance)) = (day.overnight_return, day.realized_variance) else {
        return *day;
    };
    let session = Realized {
        variance,
        bipower_variation: day.bipower_variation.unwrap_or(0.0),
        negative_semivariance: day.negative_semivariance.unwrap_or(0.0),
        opening: day.opening_returns.unwrap_or_default(),
    };
    let whole = session.with_first_return_moved_by(night);
    MarketDay {
        realized_variance: Some(whole.variance),
        bipower_variation: day.bipower_variation.map(|_| whole.bipower_variation),
        negative_semivariance: day
            .negative_semivariance
            .map(|_| whole.negative_semivariance),
        ..*day
    }
}
