use std::collections::BTreeMap;

use chrono::NaiveDate;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Findings, InSampleCombination, Tested, refusal};
use crate::market::Warning;
use crate::quant::Confidence;
use crate::quant::combine;
use crate::risk::RiskError;
use crate::risk::error::{check_text, ensure};

const MAX_DAYS: usize = 50_000;
const MAX_SERIES: usize = 50;

/// A user's own one-day forecasts. Returns may be P&L in money, if VaR is in money too.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PostedBacktest {
    confidence: Confidence,
    /// Oldest first, profit positive.
    returns: Vec<f64>,
    /// By name, the VaR for the day of each return, positive for a loss.
    var: BTreeMap<String, Vec<f64>>,
    /// Under the same names.
    #[serde(default)]
    es: BTreeMap<String, Vec<f64>>,
    dates: Option<Vec<NaiveDate>>,
}

impl PostedBacktest {
    pub fn check(&self) -> Result<(), RiskError> {
        let days = self.returns.len();
        ensure(days <= MAX_DAYS, "too_many_days", || {
            format!("A backtest takes at most {MAX_DAYS} days, not {days}.")
        })?;
        ensure(
            (1..=MAX_SERIES).contains(&self.var.len()),
            "invalid_series",
            || {
                format!(
                    "`var` must name 1 to {MAX_SERIES} series, not {}.",
                    self.var.len()
                )
            },
        )?;
        for (name, es) in &self.es {
            ensure(
                self.var.contains_key(name) && es.len() == days,
                "invalid_series",
                || format!("`es` {name:?} needs a `var` series of that name, and {days} values."),
            )?;
        }
        if let Some(dates) = &self.dates {
            ensure(dates.len() == days, "invalid_series", || {
                format!("There are {} dates for {days} returns.", dates.len())
            })?;
            if let Some(pair) = dates.windows(2).find(|pair| pair[0] >= pair[1]) {
                let detail = format!("Dates must rise, but {} follows {}.", pair[1], pair[0]);
                return Err(RiskError::new("invalid_series", detail));
            }
        }
        self.var.keys().try_for_each(|name| {
            check_text("A series' name", name)?;
            let tested = self.tested(name);
            let sample = tested.sample(name, self.confidence)?;
            sample
                .check_plausible()
                .map_err(|error| refusal(name, &error))
        })
    }

    pub fn run(&self) -> Result<Findings, RiskError> {
        let evaluate = |(name, _): (&String, _)| self.tested(name).evaluate(name, self.confidence);
        let mut findings = Findings {
            source: "posted".into(),
            pnl: None,
            results: self
                .var
                .par_iter()
                .map(evaluate)
                .collect::<Result<_, _>>()?,
            combinations: Vec::new(),
            warnings: Vec::new(),
        };
        if self.var.len() > 1 {
            let members: Vec<_> = self
                .var
                .iter()
                .map(|(name, var)| (name.as_str(), var.as_slice()))
                .collect();
            match combine::encompassing(&self.returns, &members, self.confidence) {
                Ok(tests) => findings
                    .combinations
                    .push(InSampleCombination::new(self.confidence, tests)),
                Err(reason) => findings
                    .warnings
                    .push(Warning::new("no_encompassing", reason.to_string())),
            }
        }
        Ok(findings)
    }

    fn tested(&self, name: &str) -> Tested {
        Tested {
            dates: self.dates.clone().unwrap_or_default(),
            returns: self.returns.clone(),
            var: self.var[name].clone(),
            es: self.es.get(name).cloned().unwrap_or_default(),
        }
    }
}
