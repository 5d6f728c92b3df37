use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::basis::{Overnight, ReturnBasis};
use super::error::{RiskError, check_text, ensure};
use super::{Forecaster, Limit, Position, Schedule, schedule};
use crate::market::Instrument;
use crate::quant::Confidence;
use crate::quant::combine::Method;
use crate::quant::model::{HorizonMethod, MAX_HORIZON};
use crate::quant::rolling::MIN_RETURNS;

const WINDOWS: RangeInclusive<usize> = MIN_RETURNS..=10_000;
const MAX_LEVELS: usize = 10;
const MAX_MODELS: usize = 50;
const MAX_LIMITS: usize = 100;
const MAX_POSITIONS: usize = 5_000;

#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Desk {
    pub id: String,
    #[serde(flatten)]
    pub settings: DeskSettings,
    /// Rises with every change.
    pub version: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next_run_at: Option<DateTime<Utc>>,
    pub created_at: DateTime<Utc>,
    /// An archived desk is no longer recomputed. What it published stays readable.
    pub archived: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct DeskSettings {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub currency: Option<String>,
    pub positions: Vec<Position>,
    pub window: usize,
    pub confidences: Vec<Confidence>,
    pub horizons: Vec<u32>,
    #[serde(default)]
    pub horizon_method: HorizonMethod,
    #[serde(default)]
    pub return_basis: ReturnBasis,
    #[serde(default)]
    pub overnight: Overnight,
    pub models: Vec<Forecaster>,
    pub headline: Forecaster,
    pub limits: Vec<Limit>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub schedule: Option<Schedule>,
}

/// Omitted `positions` and `limits` stay as they are; any other omitted field takes its default.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DeskUpdate {
    /// By default the desk's id.
    pub name: Option<String>,
    /// By default that of its instruments.
    pub currency: Option<String>,
    /// Required when the desk is created.
    pub positions: Option<Vec<Position>>,
    /// Returns in each fit.
    #[schema(minimum = 250, maximum = 10000, default = 1000)]
    pub window: Option<usize>,
    /// By default 0.95, 0.975 and 0.99. Each limit's level is computed too.
    pub confidences: Option<Vec<Confidence>>,
    /// In trading days, up to 60. One day and each limit's horizon are computed too.
    pub horizons: Option<Vec<u32>>,
    #[serde(default)]
    pub horizon_method: HorizonMethod,
    #[serde(default)]
    pub return_basis: ReturnBasis,
    /// How the night enters the realized measures of a close-to-close desk.
    #[serde(default)]
    pub overnight: Overnight,
    /// Models to run besides those that the combinations need.
    pub models: Option<Vec<Forecaster>>,
    /// What is served by default, and what limits apply to. By default `combined`.
    pub headline: Option<Forecaster>,
    pub limits: Option<Vec<Limit>>,
    /// By default 30 minutes after the last close among the desk's instruments.
    pub schedule: Option<Schedule>,
}

impl DeskUpdate {
    /// The settings that result, still to be checked against the instruments.
    pub fn apply(
        self,
        id: &str,
        present: Option<&DeskSettings>,
    ) -> Result<DeskSettings, RiskError> {
        check_text("A desk's id", id)?;
        let positions = self
            .positions
            .or_else(|| present.map(|p| p.positions.clone()));
        let limits = self.limits.or_else(|| present.map(|p| p.limits.clone()));
        Ok(DeskSettings {
            name: self.name.unwrap_or_else(|| id.to_owned()),
            currency: self.currency.map(|code| code.to_ascii_uppercase()),
            positions: positions
                .ok_or_else(|| RiskError::new("invalid_desk", "A new desk needs `positions`."))?,
            window: self.window.unwrap_or(1000),
            confidences: self.confidences.unwrap_or(Confidence::STANDARD.to_vec()),
            horizons: self.horizons.unwrap_or(vec![1]),
            horizon_method: self.horizon_method,
            return_basis: self.return_basis,
            overnight: self.overnight,
            models: self.models.unwrap_or_default(),
            headline: self
                .headline
                .unwrap_or(Forecaster::Combination(Method::Combined)),
            limits: limits.unwrap_or_default(),
            schedule: self.schedule,
        })
    }
}

impl DeskSettings {
    /// The instruments that the desk depends on, in order.
    pub fn symbols(&self) -> Vec<String> {
        let symbols: BTreeSet<_> = self.positions.iter().map(|p| &p.symbol).collect();
        symbols.into_iter().cloned().collect()
    }

    /// Every confidence that is computed, ascending.
    pub fn levels(&self) -> Vec<Confidence> {
        let mut levels = self.confidences.clone();
        levels.extend(self.limits.iter().map(|limit| limit.confidence));
        levels.sort_by(|a, b| a.value().total_cmp(&b.value()));
        levels.dedup();
        levels
    }

    /// Every horizon that is computed, ascending from one day.
    pub fn all_horizons(&self) -> Vec<u32> {
        let of_limits = self.limits.iter().map(|limit| limit.horizon);
        Vec::from_iter(
            self.horizons
                .iter()
                .copied()
                .chain(of_limits)
                .chain([1])
                .collect::<BTreeSet<_>>(),
        )
    }

    /// Whether the models weigh the overnight return into the realized variance themselves.
    pub fn weighs_the_night(&self) -> bool {
        (self.return_basis, self.overnight) == (ReturnBasis::CloseToClose, Overnight::Weighted)
    }

    /// The combinations that are computed. `gmm` adds over a second to a long history, so it must
    /// be named.
    pub fn methods(&self) -> Vec<Method> {
        let gmm = Forecaster::Combination(Method::Gmm);
        let is_named = self.headline == gmm || self.models.contains(&gmm);
        let all = Method::ALL.into_iter();
        all.filter(|&method| method != Method::Gmm || is_named)
            .collect()
    }

    /// Whether a forecast made under `other` is one for this book.
    pub fn same_risk(&self, other: &Self) -> bool {
        (&self.positions, self.window, &self.currency)
            == (&other.positions, other.window, &other.currency)
            && (self.return_basis, self.overnight, self.horizon_method)
                == (other.return_basis, other.overnight, other.horizon_method)
    }

    pub fn next_run(
        &self,
        instruments: &[Instrument],
        now: DateTime<Utc>,
    ) -> Option<DateTime<Utc>> {
        schedule::next_run(self.schedule.as_ref(), instruments, now)
    }

    /// `instruments` holds those of the desk's symbols that exist.
    pub fn check(&self, instruments: &[Instrument]) -> Result<(), RiskError> {
        check_text("A desk's name", &self.name)?;
        let count = |what: &str, count: usize, allowed: RangeInclusive<usize>| {
            ensure(allowed.contains(&count), "invalid_desk", || {
                format!(
                    "{what} must be from {} to {}, not {count}.",
                    allowed.start(),
                    allowed.end()
                )
            })
        };
        count("window", self.window, WINDOWS)?;
        count(
            "The number of confidences",
            self.confidences.len(),
            1..=MAX_LEVELS,
        )?;
        count("The number of limits", self.limits.len(), 0..=MAX_LIMITS)?;
        count(
            "The number of levels, with the limits'",
            self.levels().len(),
            1..=MAX_LEVELS,
        )?;
        count("The number of models", self.models.len(), 0..=MAX_MODELS)?;
        count(
            "The number of positions",
            self.positions.len(),
            1..=MAX_POSITIONS,
        )?;
        for days in self.all_horizons() {
            count("A horizon", days as usize, 1..=MAX_HORIZON as usize)?;
        }
        let has_night = self.return_basis == ReturnBasis::CloseToClose;
        ensure(
            has_night || self.overnight == Overnight::default(),
            "invalid_desk",
            || "An open-to-close desk has no overnight return; leave `overnight` out.".into(),
        )?;
        let mut ids = BTreeSet::new();
        for limit in &self.limits {
            limit.check()?;
            ensure(ids.insert(&limit.id), "invalid_limit", || {
                format!("Two limits have the id {:?}.", limit.id)
            })?;
        }
        self.check_book(instruments)
    }

    fn check_book(&self, instruments: &[Instrument]) -> Result<(), RiskError> {
        if let Some(code) = &self.currency {
            let is_code =
                (3..=5).contains(&code.len()) && code.bytes().all(|b| b.is_ascii_uppercase());
            ensure(is_code, "invalid_desk", || {
                format!("currency is a code such as \"USD\", not {code:?}.")
            })?;
        }
        for position in &self.positions {
            let symbol = &position.symbol;
            let instrument = instruments.iter().find(|i| i.symbol == *symbol).ok_or_else(|| {
                let detail = format!("There is no instrument {symbol:?}. Create it with PUT /v1/instruments/{{symbol}}.");
                RiskError::new("unknown_instrument", detail)
            })?;
            position.check(instrument)?;
            if let (Some(own), Some(quoted)) = (&self.currency, &instrument.currency) {
                ensure(own == quoted, "currency_mismatch", || {
                    format!(
                        "{symbol} is quoted in {quoted}, so the desk must be too, not in {own}."
                    )
                })?;
            }
        }
        ensure(self.symbols().len() == 1, "invalid_desk", || {
            "A desk's positions must all be in one instrument.".into()
        })
    }
}
