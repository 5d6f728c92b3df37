//! Whether a forecast still speaks for the present. This moves with the clock, so it is worked
//! out for each request.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::{Answer, Desk, DeskSettings, MarketData};
use crate::market::Warning;

/// The state of a desk's inputs when a run read them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct InputVersions {
    pub desk: i64,
    pub instruments: BTreeMap<String, i64>,
}

impl InputVersions {
    pub fn of(desk: &Desk, market: &MarketData) -> Self {
        let versions = market
            .histories
            .iter()
            .map(|(symbol, history)| (symbol.clone(), history.version));
        Self {
            desk: desk.version,
            instruments: versions.collect(),
        }
    }

    pub fn is_older_than(&self, other: &Self) -> bool {
        self.desk < other.desk || self.behind(other).next().is_some()
    }

    /// The instruments that have changed by the time of `later`.
    pub fn behind<'a>(&'a self, later: &'a Self) -> impl Iterator<Item = &'a String> {
        let changed = self
            .instruments
            .iter()
            .filter(|(symbol, version)| later.instruments.get(*symbol) > Some(version));
        changed.map(|(symbol, _)| symbol)
    }
}

/// Why `answer`, made from the settings and versions of `then`, is stale. Empty if it is not.
pub fn reasons_stale(
    answer: &Answer,
    then: (&DeskSettings, &InputVersions),
    present: (&DeskSettings, &InputVersions),
    now: DateTime<Utc>,
) -> Vec<Warning> {
    let mut reasons = Vec::new();
    if !present.0.same_risk(then.0) {
        let detail = "The desk's positions or settings have changed since this forecast was made.";
        reasons.push(Warning::new("desk_changed", detail));
    }
    if now >= answer.closes_at {
        let date = answer.date;
        let detail = format!(
            "This forecast is for {date}, which has closed. Load the prices from that day on, or \
             list it among the instruments' holidays."
        );
        reasons.push(Warning::new("stale", detail).date(date));
    }
    let changed: Vec<_> = then.1.behind(present.1).collect();
    if let Some(symbol) = changed.first() {
        let others = if changed.len() > 1 {
            format!(" and {} more", changed.len() - 1)
        } else {
            String::new()
        };
        let detail =
            format!("The data of {symbol}{others} have changed since this forecast was made.");
        reasons.push(Warning::new("inputs_changed", detail).symbol(*symbol));
    }
    reasons
}
