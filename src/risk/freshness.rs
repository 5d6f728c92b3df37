//! Whether a forecast still speaks for the present. This moves with the clock, so it is worked
//! out for each request.

use std::collections::BTreeMap;

use chrono::{DateTime, NaiveDate, Utc};
use serde::{Deserialize, Serialize};

use super::DeskSettings;
use crate::market::{Instrument, Warning};

/// The state of a desk's inputs when a run read them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct InputVersions {
    pub desk: i64,
    pub instruments: BTreeMap<String, i64>,
}

impl InputVersions {
    pub fn is_older_than(&self, other: &Self) -> bool {
        let behind = |(symbol, version)| other.instruments.get(symbol) > Some(version);
        self.desk < other.desk || self.instruments.iter().any(behind)
    }
}

/// Why the forecast for `date`, made from `then` and `versions`, is stale. Empty if it is not.
pub fn reasons_stale(
    date: NaiveDate,
    (then, versions): (&DeskSettings, &InputVersions),
    (present, instruments): (&DeskSettings, &[(Instrument, i64)]),
    now: DateTime<Utc>,
) -> Vec<Warning> {
    let mut reasons = Vec::new();
    if !present.same_risk(then) {
        let detail = "The desk's positions or settings have changed since this forecast was made.";
        reasons.push(Warning::new("desk_changed", detail));
    }
    for (instrument, version) in instruments {
        let symbol = &instrument.symbol;
        let closed = instrument.calendar().last_closed_day(now);
        if closed >= date {
            let detail = format!(
                "This forecast is for {date}, but {symbol} has since closed on {closed}. Load its \
                 prices up to that day, or list the days among its holidays."
            );
            reasons.push(Warning::new("stale", detail).symbol(symbol).date(closed));
        }
        if versions
            .instruments
            .get(symbol)
            .is_some_and(|read| read != version)
        {
            let detail = format!("The data of {symbol} have changed since this forecast was made.");
            reasons.push(Warning::new("inputs_changed", detail).symbol(symbol));
        }
    }
    reasons
}
