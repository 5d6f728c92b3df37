use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::error::{RiskError, ensure};
use crate::market::{Instrument, PriceChanges};

/// Far above any real book, and far below where sums of squares overflow.
pub(super) const MAX_AMOUNT: f64 = 1e18;

/// Gives either `exposure` or `quantity`. Negative is short.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Position {
    pub symbol: String,
    /// Money, in the desk's currency.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exposure: Option<f64>,
    /// Units or contracts, valued at the last close. Required where price changes are `absolute`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub quantity: Option<f64>,
}

impl Position {
    pub(super) fn check(&self, instrument: &Instrument) -> Result<(), RiskError> {
        let symbol = &self.symbol;
        let size = match (self.exposure, self.quantity) {
            (Some(size), None) | (None, Some(size)) => size,
            _ => {
                let detail = format!(
                    "The position in {symbol} must give `exposure` or `quantity`, and not both."
                );
                return Err(RiskError::new("invalid_position", detail));
            }
        };
        ensure(size.abs() <= MAX_AMOUNT, "invalid_position", || {
            format!("The position in {symbol} is larger than the limit of {MAX_AMOUNT:e}.")
        })?;
        let relative = instrument.price_changes == PriceChanges::Relative;
        ensure(
            relative || self.quantity.is_some(),
            "invalid_position",
            || {
                format!(
                    "{symbol} has absolute price changes, so its position must give `quantity`."
                )
            },
        )
    }
}

/// The net of a desk's positions in one instrument, valued at a close.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Holding {
    pub symbol: String,
    /// Signed, in the desk's currency.
    pub exposure: f64,
    /// Profit for a change of one: in the return, or in the price if changes are absolute.
    pub sensitivity: f64,
}

impl Holding {
    pub(super) fn value(positions: &[Position], instrument: &Instrument, close: f64) -> Self {
        let own = || positions.iter().filter(|p| p.symbol == instrument.symbol);
        let units = own().filter_map(|p| p.quantity).sum::<f64>() * instrument.multiplier;
        let exposure = own().filter_map(|p| p.exposure).sum::<f64>() + units * close;
        Self {
            symbol: instrument.symbol.clone(),
            exposure,
            sensitivity: match instrument.price_changes {
                PriceChanges::Relative => exposure,
                PriceChanges::Absolute => units,
            },
        }
    }
}
