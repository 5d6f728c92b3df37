//! Everything that is stored of one instrument-day.

use chrono::NaiveDate;

use super::{DailyPrice, PriceChanges, RealizedMeasure, SessionSummary};

/// The splits and dividends between the close of `since` and a later day, as two adjacent rows
/// of one import showed them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Adjustment {
    pub since: NaiveDate,
    /// Multiplies the later day's prices, for relative changes.
    pub factor: f64,
    /// Is added to them, for absolute changes.
    pub offset: f64,
}

impl Adjustment {
    /// Puts one of the later day's prices on the footing of the earlier day.
    pub(super) fn apply(self, changes: PriceChanges, price: f64) -> f64 {
        match changes {
            PriceChanges::Relative => price * self.factor,
            PriceChanges::Absolute => price + self.offset,
        }
    }
}

/// A day that has a price: a row that was sent, bars, or both.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DayRecord {
    /// The row that was sent, or else the one built from the bars.
    pub price: DailyPrice,
    pub sent: bool,
    pub adjustment: Option<Adjustment>,
    pub session: Option<SessionSummary>,
    pub bought: Option<RealizedMeasure>,
    pub excluded: bool,
}

impl DayRecord {
    pub fn sent(price: DailyPrice, adjustment: Option<Adjustment>) -> Self {
        Self {
            price,
            sent: true,
            adjustment,
            session: None,
            bought: None,
            excluded: false,
        }
    }

    pub fn built(session: SessionSummary) -> Self {
        let price = DailyPrice {
            date: session.date,
            open: Some(session.open),
            high: Some(session.high),
            low: Some(session.low),
            close: session.close,
            adj_close: None,
            volume: session.volume,
            trades: None,
        };
        Self {
            sent: false,
            session: Some(session),
            ..Self::sent(price, None)
        }
    }

    pub fn date(&self) -> NaiveDate {
        self.price.date
    }

    /// Whether the close is only the last price of bars that stop early.
    pub fn is_provisional(&self) -> bool {
        !self.sent && self.session.is_some_and(|session| session.stops_early)
    }
}
