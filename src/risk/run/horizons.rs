//! The forecast day's figures beyond one day.

use rayon::prelude::*;

use crate::market::Warning;
use crate::quant::Confidence;
use crate::quant::model::{Fit, TailRisk};
use crate::risk::{Blend, DeskSettings, Figure};

/// From the one-day `figures`, those of each longer horizon. `fits` are the forecast day's.
pub(super) fn beyond_a_day(
    settings: &DeskSettings,
    figures: &[Figure],
    fits: &[(String, Fit)],
    money_per_unit: f64,
) -> (Vec<Figure>, Vec<Warning>) {
    let (horizons, levels) = (&settings.all_horizons()[1..], settings.levels());
    let mut models: Vec<&str> = figures.iter().map(|figure| figure.model.as_str()).collect();
    models.dedup();
    let of_model = |(model, fit): &(String, Fit)| {
        let risks = fit.forecast_over(horizons, settings.horizon_method, &levels);
        let mut figures = Vec::new();
        for (&horizon, risks) in horizons.iter().zip(risks) {
            if risks
                .iter()
                .all(|risk| risk.var > 0.0 && risk.es.is_finite())
            {
                figures.extend(levels.iter().zip(risks).map(
                    |(&confidence, TailRisk { var, es })| Figure {
                        model: model.clone(),
                        confidence,
                        horizon,
                        var: var * money_per_unit,
                        es: es * money_per_unit,
                        blend: None,
                    },
                ));
            }
        }
        figures
    };
    let served = fits
        .par_iter()
        .filter(|(model, _)| models.contains(&model.as_str()));
    let mut longer: Vec<Figure> = served.flat_map_iter(of_model).collect();
    let mut warnings = Vec::new();
    for &horizon in horizons {
        for by_level in figures.chunk_by(|a, b| a.model == b.model) {
            let combined: Option<Vec<_>> = by_level
                .iter()
                .map(|day| combine(day, horizon, &longer))
                .collect();
            longer.extend(combined.map(in_rising_order).unwrap_or_default());
            let model = &by_level[0].model;
            if !longer
                .iter()
                .any(|figure| (&figure.model, figure.horizon) == (model, horizon))
            {
                let detail = format!(
                    "{model} is left out over {horizon} days, where it or a member forecasts no finite loss."
                );
                warnings.push(Warning::new("model_left_out", detail).model(model));
            }
        }
    }
    (longer, warnings)
}

/// A book with no risk has none at any horizon.
pub(super) fn of_no_risk(settings: &DeskSettings, figures: &[Figure]) -> Vec<Figure> {
    let over = |horizon| {
        figures.iter().map(move |figure| Figure {
            horizon,
            ..figure.clone()
        })
    };
    settings
        .all_horizons()
        .into_iter()
        .skip(1)
        .flat_map(over)
        .collect()
}

/// The members' figures under the one-day weights. Whatever is added grows with the square root
/// of the days. `None` for a single model, and if a member has no figure.
fn combine(one_day: &Figure, horizon: u32, models: &[Figure]) -> Option<Figure> {
    let blend = one_day.blend.as_ref()?;
    let root = f64::from(horizon).sqrt();
    let (intercept, adjustment) = (blend.intercept * root, blend.adjustment * root);
    let (mut var, mut es, mut ratios) = (intercept + adjustment, adjustment, 0.0);
    for member in &blend.members {
        let key = (member.model.as_str(), one_day.confidence, horizon);
        let figure = models.iter().find(|figure| figure.key() == key)?;
        var += member.weight * figure.var;
        es += member.weight * figure.es;
        ratios += if figure.var > 0.0 {
            figure.es / figure.var
        } else {
            1.0
        };
    }
    // Unconstrained weights cannot be trusted with ES, nor to keep VaR above that of one day.
    let mut floor = 0.0;
    if blend.intercept != 0.0 {
        floor = (one_day.var - var).max(0.0);
        es = (var + floor) * ratios / blend.members.len() as f64;
    }
    let blend = Blend {
        members: blend.members.clone(),
        intercept,
        adjustment: adjustment + floor,
    };
    Some(Figure {
        horizon,
        var: var + floor,
        es: es.max(var + floor),
        blend: Some(blend),
        ..one_day.clone()
    })
}

/// Each level has its own weights, so a combination's VaRs can cross.
fn in_rising_order(mut by_level: Vec<Figure>) -> Vec<Figure> {
    let mut sorted: Vec<f64> = by_level.iter().map(|figure| figure.var).collect();
    let levels = Vec::from_iter(by_level.iter().map(|figure| figure.confidence));
    Confidence::uncross(&levels, &mut sorted);
    for (figure, var) in by_level.iter_mut().zip(sorted) {
        let added = var - figure.var;
        (figure.var, figure.es) = (var, figure.es + added);
        if let Some(blend) = &mut figure.blend {
            blend.adjustment += added;
        }
    }
    by_level
}
