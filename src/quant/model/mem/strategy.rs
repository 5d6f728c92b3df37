//! How the submodels get their weights.

use super::{focus::Focused, regressors::Subset};
use crate::quant::model::{
    ModelSpec,
    setting::{Kind, Setting},
};

pub const WORDS: [&str; 10] = [
    "narrow",
    "wide",
    "aic",
    "bic",
    "fic_mse",
    "fic_mae",
    "average_aic",
    "average_bic",
    "average_fic_mse",
    "average_fic_mae",
];

pub const STRATEGY: Setting = Setting {
    key: "strategy",
    help: "No regressors, all of them, the subset that a criterion prefers, or an average.",
    kind: Kind::Choice(&WORDS),
};

/// A smaller weight moves VaR by less than the solver's tolerance, and is not worth a fit.
const LEAST_WEIGHT: f64 = 1e-8;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Strategy {
    Narrow,
    Wide,
    Select(Criterion),
    Average(Criterion),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Criterion {
    Aic,
    Bic,
    FicMse,
    FicMae,
}

/// A submodel as the last refit judged it.
#[derive(Debug, Clone)]
pub struct Candidate {
    pub subset: Subset,
    /// In standardised units.
    pub theta: Vec<f64>,
    pub converged: bool,
    pub aic: f64,
    pub bic: f64,
    pub focused: Option<Focused>,
}

impl Criterion {
    fn of(self, candidate: &Candidate) -> Option<f64> {
        match self {
            Self::Aic => Some(candidate.aic),
            Self::Bic => Some(candidate.bic),
            Self::FicMse => candidate.focused.map(|fic| fic.mse),
            Self::FicMae => candidate.focused.map(|fic| fic.mae),
        }
    }
}

impl Strategy {
    pub fn of(spec: &ModelSpec) -> Self {
        use Criterion::{Aic, Bic, FicMae, FicMse};
        let criteria = [Aic, Bic, FicMse, FicMae];
        let in_order = [Self::Narrow, Self::Wide]
            .into_iter()
            .chain(criteria.map(Self::Select))
            .chain(criteria.map(Self::Average));
        let mut named = in_order.zip(WORDS);
        let found = named.find(|(_, word)| spec.is(&STRATEGY, *word));
        found.expect("the setting is one of its words").0
    }

    /// Whether the strategy looks at `subset`, when the data have the regressors of `wide`.
    pub fn considers(self, subset: Subset, wide: Subset) -> bool {
        match self {
            Self::Narrow => subset == Subset::NARROW,
            Self::Wide => subset == wide,
            Self::Select(_) | Self::Average(_) => subset.is_within(wide),
        }
    }

    pub fn is_focused(self) -> bool {
        use Criterion::{FicMae, FicMse};
        matches!(
            self,
            Self::Select(FicMse | FicMae) | Self::Average(FicMse | FicMae)
        )
    }

    /// A weight for each candidate that it considers, or none if their criteria are undefined.
    pub fn weights(self, considered: &[&Candidate]) -> Option<Vec<f64>> {
        let (Self::Select(criterion) | Self::Average(criterion)) = self else {
            return Some(vec![1.0]);
        };
        let score = |candidate: &&Candidate| criterion.of(candidate).filter(|x| x.is_finite());
        let scores: Vec<f64> = considered.iter().map(score).collect::<Option<_>>()?;
        let best = (0..scores.len()).min_by(|&a, &b| scores[a].total_cmp(&scores[b]))?;
        let share = |i: usize| match self {
            // Buckland, Burnham and Augustin (1997).
            Self::Average(_) => Some((0.5 * (scores[best] - scores[i])).exp())
                .filter(|share| *share >= LEAST_WEIGHT)
                .unwrap_or(0.0),
            _ => f64::from(i == best),
        };
        let shares: Vec<f64> = (0..scores.len()).map(share).collect();
        let total: f64 = shares.iter().sum();
        Some(shares.into_iter().map(|share| share / total).collect())
    }
}
