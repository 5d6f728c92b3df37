//! The forecast run: from a desk and its prices to its rolling history and tomorrow's answer.
//!
//! The answer is the last row of the rolling history, so what is served is what is backtested.

mod combination;
mod fingerprint;
mod horizons;
mod publish;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::desk_series::DeskSeries;
use super::{Answer, DeskSettings, Forecaster, Forecasts, RiskError, Rolling, RollingIndex, pool};
use crate::market::{History, Instrument};
use crate::quant::combine::Method;
use crate::quant::model::{FitSummary, Input, ModelSpec};
use crate::quant::rolling::{self, Plan};

/// The share of a run's time that the models take; the combinations take the rest.
const MODELS_SHARE: f64 = 0.9;

pub struct Outcome {
    pub answer: Answer,
    pub rolling: Rolling,
    /// Earlier rows of the rolling history are as they were.
    pub first_new_day: usize,
    pub fits: Vec<ModelFit>,
}

/// A model's fit for the forecast day, or why it has none.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum ModelFit {
    Fitted(Box<FitSummary>),
    LeftOut {
        model: String,
        code: String,
        detail: String,
    },
}

/// Extends `cached` by the new days if it came from the same past, and otherwise starts afresh.
pub fn run(
    settings: &DeskSettings,
    histories: &[History],
    cached: Option<Rolling>,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<Outcome, RiskError> {
    let instruments: Vec<Instrument> = histories.iter().map(|h| h.instrument.clone()).collect();
    // An instrument may have changed since the desk was checked against it.
    settings.check(&instruments)?;
    let desk = DeskSeries::build(settings, &histories[0])?;
    let specs = models_to_run(settings);
    let days = desk.series.returns.len();
    let hash_through = |days| fingerprint::of(settings, &specs, &desk, days);
    let cached = cached.filter(|cached| {
        let known = cached.index.returns.len();
        known <= days && cached.index.input_hash == hash_through(known)
    });
    // The forecast day is always fitted, since its parameters and warnings are served.
    let first_new_day = cached
        .as_ref()
        .map_or(0, |cached| cached.index.dates.len().min(days));
    let earlier = |model: &str| cached.as_ref().and_then(|cached| cached.of(model));

    let plan = Plan {
        window: settings.window,
        confidences: settings.levels(),
        first_day: first_new_day,
        refit_every: 1,
        whole_day: settings.weighs_the_night(),
    };
    let rolled = rolling::roll(&desk.series, &specs, &plan, &|done| {
        progress(done * MODELS_SHARE)
    });
    let mut forecasts = Vec::new();
    let (mut fits, mut latest) = (Vec::new(), Vec::new());
    for (spec, rolled) in specs.iter().zip(rolled) {
        let model = spec.name();
        fits.push(publish::fit_of(&model, &rolled, days));
        latest.extend(rolled.latest.ok().map(|fit| (model.clone(), fit)));
        let new = Forecasts {
            model: model.clone(),
            track: rolled.track,
            weights: None,
            figures: rolled.figures,
        };
        forecasts.push(new.preceded_by(earlier(&model), first_new_day));
    }
    let mut adjustments = Vec::new();
    for method in settings.methods() {
        let (new, adjustment) = combination::roll(method, &desk.series.returns, &forecasts, &plan);
        forecasts.push(new.preceded_by(earlier(method.name()), first_new_day));
        adjustments.push((method, adjustment));
    }
    forecasts.retain(|forecasts| !forecasts.is_empty());

    let rolling = Rolling {
        index: RollingIndex {
            dates: desk.dates.clone(),
            returns: desk.series.returns.clone(),
            money_per_unit: desk.money_per_unit,
            gross_exposure: desk.gross_exposure(),
            levels: plan.confidences,
            models: forecasts
                .iter()
                .map(|forecasts| forecasts.model.clone())
                .collect(),
            input_hash: hash_through(days),
        },
        forecasts,
    };
    let mut answer = publish::answer(settings, &instruments, desk, &rolling, &fits, &adjustments)?;
    let (longer, warnings) = horizons::beyond_a_day(
        settings,
        &answer.figures,
        &latest,
        rolling.index.money_per_unit,
    );
    answer.figures.extend(longer);
    answer.warnings.extend(warnings);
    Ok(Outcome {
        answer,
        rolling,
        first_new_day,
        fits,
    })
}

pub fn needs_hourly_returns(settings: &DeskSettings) -> bool {
    (models_to_run(settings).iter()).any(|spec| spec.needs().contains(&Input::HourlyReturns))
}

fn models_to_run(settings: &DeskSettings) -> Vec<ModelSpec> {
    let named = settings
        .models
        .iter()
        .chain([&settings.headline])
        .filter_map(|named| match named {
            Forecaster::Model(spec) => Some(spec.clone()),
            Forecaster::Combination(_) => None,
        });
    let mut specs: Vec<ModelSpec> = Vec::new();
    for spec in Method::ALL.into_iter().flat_map(pool::models).chain(named) {
        if !specs.iter().any(|known| known.name() == spec.name()) {
            specs.push(spec);
        }
    }
    specs
}
