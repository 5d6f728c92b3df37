use chrono::NaiveDate;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Findings, InSampleCombination, ModelResult, Tested};
use crate::market::Warning;
use crate::quant::Confidence;
use crate::quant::combine::Method;
use crate::risk::answer::push_new;
use crate::risk::error::ensure;
use crate::risk::published::{PnlKind, Record};
use crate::risk::{Forecaster, Forecasts, RiskError, Rolling, encompassing};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    /// Today's positions through history.
    #[default]
    Rolling,
    /// The official forecasts, in money, against posted P&L or else that of the positions then held.
    Published,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DeskBacktest {
    pub from: Option<NaiveDate>,
    pub to: Option<NaiveDate>,
    /// By default all that are stored, the headline first.
    pub models: Option<Vec<Forecaster>>,
    /// By default all that are stored.
    pub confidences: Option<Vec<Confidence>>,
    #[serde(default)]
    pub source: Source,
    /// For `published`. By default `actual` if any is posted, then `hypothetical`, then `positions`.
    pub pnl: Option<PnlKind>,
}

impl DeskBacktest {
    pub fn check(&self) -> Result<(), RiskError> {
        if let (Some(from), Some(to)) = (self.from, self.to) {
            ensure(from <= to, "invalid_period", || {
                format!("from ({from}) is after to ({to}).")
            })?;
        }
        ensure(
            self.pnl.is_none() || self.source == Source::Published,
            "invalid_body",
            || "`pnl` needs \"source\": \"published\".".into(),
        )?;
        let lengths = [
            self.models.as_ref().map(Vec::len),
            self.confidences.as_ref().map(Vec::len),
        ];
        ensure(
            lengths.iter().flatten().all(|n| (1..=100).contains(n)),
            "invalid_body",
            || "`models` and `confidences` list 1 to 100 entries, or are left out.".into(),
        )
    }

    pub fn run_on_rolling(&self, rolling: &Rolling, headline: &str) -> Result<Findings, RiskError> {
        let index = &rolling.index;
        let days = index.past_days(self.from, self.to);
        let levels = self.levels(&index.levels);
        let mut cases = Vec::new();
        for model in self.names(&index.models, headline) {
            for &confidence in &levels {
                let (Forecasts { track, .. }, level) = rolling.locate(&model, confidence)?;
                let mut tested = Tested::default();
                for day in days.clone().filter(|&day| track.has(day)) {
                    let [outcome, var, es] = [
                        index.returns[day],
                        track.var[[day, level]],
                        track.es[[day, level]],
                    ]
                    .map(|units| index.as_return(units));
                    tested.push(index.dates[day], outcome, var, es);
                }
                cases.push((model.clone(), confidence, tested));
            }
        }
        let mut findings = evaluate_all("rolling", &cases)?;
        let pair = rolling.of(Method::Qr.name()).and_then(|qr| {
            let day = days.clone().rfind(|&day| qr.track.has(day))?;
            Some(
                qr.weights
                    .as_ref()?
                    .on(day, 0)
                    .into_iter()
                    .map(|member| member.model)
                    .collect::<Vec<_>>(),
            )
        });
        for (pair, &confidence) in pair
            .iter()
            .flat_map(|pair| levels.iter().map(move |level| (pair, level)))
        {
            match encompassing::over(Method::Qr, rolling, pair, days.clone(), confidence) {
                Ok(tests) => findings
                    .combinations
                    .push(InSampleCombination::new(confidence, tests)),
                Err(reason) => findings
                    .warnings
                    .push(Warning::new("no_encompassing", reason)),
            }
        }
        Ok(findings)
    }

    pub fn run_on_published(&self, record: &Record, headline: &str) -> Result<Findings, RiskError> {
        let (officials, kind) = (
            &record.officials,
            self.pnl.unwrap_or_else(|| record.best_kind()),
        );
        let (mut models, mut levels) = (Vec::new(), Vec::new());
        for figure in officials
            .iter()
            .flat_map(|official| &official.answer.figures)
        {
            push_new(&mut models, figure.model.clone());
            push_new(&mut levels, figure.confidence);
        }
        let outcomes: Vec<_> = officials
            .iter()
            .map(|official| &official.answer)
            .filter_map(|answer| Some((answer, record.pnl(answer, kind)?)))
            .collect();
        let mut cases = Vec::new();
        for model in self.names(&models, headline) {
            for confidence in self.levels(&levels) {
                let mut tested = Tested::default();
                for (answer, pnl) in &outcomes {
                    if let Some(figure) = answer.figure(&model, confidence, 1) {
                        tested.push(answer.date, *pnl, figure.var, figure.es);
                    }
                }
                cases.push((model.clone(), confidence, tested));
            }
        }
        let mut findings = evaluate_all("published", &cases)?;
        findings.warnings.extend(late_and_missing(record, kind));
        findings.pnl = Some(kind);
        Ok(findings)
    }

    fn names(&self, stored: &[String], headline: &str) -> Vec<String> {
        let Some(asked) = &self.models else {
            let mut names = stored.to_vec();
            names.sort_by_key(|name| name != headline);
            return names;
        };
        let mut names = Vec::new();
        asked
            .iter()
            .for_each(|model| push_new(&mut names, model.name()));
        names
    }

    fn levels(&self, stored: &[Confidence]) -> Vec<Confidence> {
        let mut levels = Vec::new();
        let asked = self.confidences.as_deref().unwrap_or(stored);
        asked.iter().for_each(|&level| push_new(&mut levels, level));
        levels
    }
}

fn evaluate_all(
    source: &str,
    cases: &[(String, Confidence, Tested)],
) -> Result<Findings, RiskError> {
    let (testable, empty): (Vec<_>, Vec<_>) =
        cases.iter().partition(|case| !case.2.dates.is_empty());
    ensure(!testable.is_empty(), "no_days", || {
        format!("No day in the period has both a {source} forecast and an outcome.")
    })?;
    let results = testable
        .par_iter()
        .map(|(model, confidence, tested)| tested.evaluate(model, *confidence));
    let results: Vec<ModelResult> = results.collect::<Result<_, _>>()?;
    let mut warnings = Vec::new();
    for (model, ..) in empty {
        let detail = format!("{model} has no forecast in the period.");
        push_new(
            &mut warnings,
            Warning::new("model_left_out", detail).model(model),
        );
    }
    Ok(Findings {
        source: source.into(),
        pnl: None,
        results,
        combinations: Vec::new(),
        warnings,
    })
}

fn late_and_missing(record: &Record, kind: PnlKind) -> Vec<Warning> {
    let officials = &record.officials;
    let published: Vec<_> = officials
        .iter()
        .map(|official| official.answer.date)
        .collect();
    let late = officials
        .iter()
        .filter(|o| !o.on_time)
        .map(|o| o.answer.date)
        .collect();
    let traded = record.trading_days().into_iter();
    let inside = |date: &NaiveDate| published.first() < Some(date) && Some(date) < published.last();
    let missing = traded
        .filter(|d| inside(d) && published.binary_search(d).is_err())
        .collect();
    let settled = officials
        .iter()
        .rposition(|o| record.pnl(&o.answer, kind).is_some())
        .unwrap_or(0);
    let unsettled = officials[..settled]
        .iter()
        .filter(|o| record.pnl(&o.answer, kind).is_none());
    let kinds: [(_, _, Vec<NaiveDate>); 3] = [
        (
            "missing_pnl",
            "have no P&L and are not tested",
            unsettled.map(|o| o.answer.date).collect(),
        ),
        (
            "late_forecasts",
            "were forecast only after their close",
            late,
        ),
        (
            "missing_forecasts",
            "have no official forecast and are not tested",
            missing,
        ),
    ];
    let warn = |(code, what, dates): (&str, &str, Vec<NaiveDate>)| {
        let first = *dates.first()?;
        Some(
            Warning::new(
                code,
                format!("{} days from {first} on {what}.", dates.len()),
            )
            .date(first),
        )
    };
    kinds.into_iter().filter_map(warn).collect()
}
