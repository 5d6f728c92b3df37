//! What fitting returns.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{FitSummary, Note, window::Staleness};
use crate::quant::{Confidence, distribution::Innovation};

/// VaR and ES, positive for a loss, in the units of the returns.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct TailRisk {
    pub var: f64,
    pub es: f64,
}

/// The distribution of the next return: `mean + sqrt(variance) * innovation`.
#[derive(Debug, Clone)]
pub struct Outlook {
    pub(super) mean: f64,
    pub variance: f64,
    pub(super) innovation: Innovation,
    pub converged: bool,
    pub stale: Option<Staleness>,
}

impl Outlook {
    pub fn forecast(&self, confidence: Confidence) -> TailRisk {
        let (tail, sd) = (
            self.innovation.tail(confidence.tail()),
            self.variance.sqrt(),
        );
        TailRisk {
            var: -(self.mean + sd * tail.quantile),
            es: -(self.mean + sd * tail.mean),
        }
    }
}

/// A model fitted to one window.
#[derive(Debug, Clone)]
pub struct Fit {
    pub(super) outlook: Outlook,
    pub(super) summary: FitSummary,
}

impl Fit {
    /// The risk of the day after the window.
    pub fn forecast(&self, confidence: Confidence) -> TailRisk {
        self.outlook.forecast(confidence)
    }

    pub fn summary(&self) -> FitSummary {
        self.summary.clone()
    }

    pub fn outlook(&self) -> &Outlook {
        &self.outlook
    }

    /// What is wrong with the forecast at this confidence, if anything.
    pub fn caveat(&self, confidence: Confidence) -> Option<Note> {
        if self.forecast(confidence).var <= 0.0 {
            let detail = format!("the model forecasts no loss at a confidence of {confidence}");
            return Some(Note::new("non_positive_var", detail));
        }
        match &self.outlook.innovation {
            Innovation::Empirical(sample) if !sample.resolves(confidence.tail()) => {
                let detail = format!(
                    "{} days cannot place the quantile for a confidence of {confidence}; the \
                     worst of them stands in, and understates the risk",
                    sample.size()
                );
                Some(Note::new("beyond_sample", detail))
            }
            _ => None,
        }
    }
}
