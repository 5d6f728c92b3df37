//! The backtest run: stored or posted forecasts, set against the returns that followed.

mod desk;
mod posted;

use chrono::{DateTime, NaiveDate, Utc};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

pub use desk::{DeskBacktest, Source};
pub use posted::PostedBacktest;

use super::RiskError;
use super::published::PnlKind;
use crate::market::Warning;
use crate::quant::Confidence;
use crate::quant::backtest::{self, Evaluation, Sample, SampleError};
use crate::quant::combine::Encompassing;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Backtest {
    pub id: Uuid,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub desk: Option<String>,
    pub created_at: DateTime<Utc>,
    #[serde(flatten)]
    pub findings: Findings,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Findings {
    /// `rolling`, `published` or `posted`.
    pub source: String,
    /// For `published`, the P&L that was tested.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pnl: Option<PnlKind>,
    pub results: Vec<ModelResult>,
    /// Weights fitted on the tested days themselves. They judge the members; no forecast used them.
    pub combinations: Vec<InSampleCombination>,
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct ModelResult {
    pub model: String,
    pub confidence: Confidence,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<NaiveDate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<NaiveDate>,
    #[serde(flatten)]
    pub evaluation: Evaluation,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct InSampleCombination {
    pub confidence: Confidence,
    /// Always `in_sample`.
    pub weights_from: String,
    #[serde(flatten)]
    pub encompassing: Encompassing,
}

impl InSampleCombination {
    fn new(confidence: Confidence, encompassing: Encompassing) -> Self {
        Self {
            confidence,
            weights_from: "in_sample".into(),
            encompassing,
        }
    }
}

/// One model's forecasts at one level, on the days that have both a forecast and an outcome.
#[derive(Default)]
struct Tested {
    /// Empty for posted series that came without dates.
    dates: Vec<NaiveDate>,
    returns: Vec<f64>,
    var: Vec<f64>,
    /// Empty for posted series that came without ES.
    es: Vec<f64>,
}

impl Tested {
    fn push(&mut self, date: NaiveDate, outcome: f64, var: f64, es: f64) {
        self.dates.push(date);
        self.returns.push(outcome);
        self.var.push(var);
        self.es.push(es);
    }

    fn sample(&self, model: &str, confidence: Confidence) -> Result<Sample<'_>, RiskError> {
        let es = (!self.es.is_empty()).then_some(self.es.as_slice());
        Sample::new(&self.returns, &self.var, es, confidence)
            .map_err(|error| refusal(model, &error))
    }

    fn evaluate(&self, model: &str, confidence: Confidence) -> Result<ModelResult, RiskError> {
        let mut evaluation = backtest::evaluate(&self.sample(model, confidence)?);
        let light = &mut evaluation.traffic_light;
        let recent = &self.dates[self.dates.len().saturating_sub(light.days)..];
        light.from = recent.first().map(NaiveDate::to_string);
        light.to = recent.last().map(NaiveDate::to_string);
        Ok(ModelResult {
            model: model.to_owned(),
            confidence,
            from: self.dates.first().copied(),
            to: self.dates.last().copied(),
            evaluation,
        })
    }
}

fn refusal(model: &str, error: &SampleError) -> RiskError {
    RiskError::new(error.code(), format!("{model}: {error}"))
}
