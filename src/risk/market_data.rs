use std::collections::BTreeMap;
use std::sync::Arc;

use super::RiskError;
use crate::market::{Grid, History, Instrument};

/// The prices that a computation reads, by symbol.
#[derive(Debug, Clone, Default)]
pub struct MarketData {
    pub histories: BTreeMap<String, Arc<History>>,
    /// Loaded only for a book that needs intraday returns.
    pub grids: BTreeMap<String, Arc<Vec<Grid>>>,
}

impl MarketData {
    pub fn history(&self, symbol: &str) -> Result<&History, RiskError> {
        self.histories
            .get(symbol)
            .map(Arc::as_ref)
            .ok_or_else(|| unknown_instrument(symbol))
    }

    pub fn instruments(&self) -> Vec<Instrument> {
        self.histories
            .values()
            .map(|history| history.instrument.clone())
            .collect()
    }

    /// The symbols that have measures from bars.
    pub fn with_bars(&self) -> Vec<String> {
        let has_bars =
            |history: &&Arc<History>| history.days.iter().any(|day| day.opening_returns.is_some());
        self.histories
            .values()
            .filter(has_bars)
            .map(|history| history.instrument.symbol.clone())
            .collect()
    }
}

pub(super) fn unknown_instrument(symbol: &str) -> RiskError {
    let detail = format!(
        "There is no instrument {symbol:?}. Create it with PUT /v1/instruments/{{symbol}}."
    );
    RiskError::new("unknown_instrument", detail)
}
