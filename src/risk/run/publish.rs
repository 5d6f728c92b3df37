//! The last row of the rolling history as an answer, with what its reader should know.

use super::{ModelFit, combination};
use crate::market::Warning;
use crate::quant::combine::{self, Method};
use crate::quant::rolling::Rolled;
use crate::risk::book::Book;
use crate::risk::pool::TIERS;
use crate::risk::{Answer, Blend, DeskSettings, Figure, Forecasts, MarketData, RiskError, Rolling};

pub(super) fn fit_of(model: &str, rolled: &Rolled, day: usize) -> ModelFit {
    let left_out = |code: &str, detail: String| ModelFit::LeftOut {
        model: model.to_owned(),
        code: code.to_owned(),
        detail,
    };
    let gap = rolled.gaps.iter().find(|gap| gap.days.contains(&day));
    match (&rolled.latest, gap) {
        (Err(error), _) => left_out(error.code(), error.to_string()),
        (Ok(_), Some(gap)) => left_out(gap.code, gap.reason.clone()),
        (Ok(fit), None) => ModelFit::Fitted(Box::new(fit.summary())),
    }
}

pub(super) fn answer(
    settings: &DeskSettings,
    market: &MarketData,
    book: &Book,
    rolling: &Rolling,
    fits: &[ModelFit],
    methods: &[Method],
) -> Result<Answer, RiskError> {
    let day = rolling.index.returns.len();
    let figures = figures_on(day, rolling);
    let Some(tier) = combination::tier_on(day, &rolling.forecasts) else {
        return Err(no_forecast(fits));
    };
    let mut warnings = book.warnings.clone();
    if book.riskless {
        warnings.push(Warning::new(
            "no_risk",
            "The book is flat or perfectly hedged, so no model was fitted.",
        ));
    } else {
        warnings.extend(model_warnings(fits));
        warnings.extend(combination_warnings(
            day,
            tier,
            rolling,
            methods.iter().copied(),
        ));
    }
    Ok(Answer {
        date: book.dates[day],
        as_of: book.as_of,
        closes_at: book.closes_at,
        currency: book.currency.clone(),
        member_rates: book.member_rates.clone(),
        gross_exposure: book.gross_exposure(),
        holdings: book.holdings.clone(),
        return_basis: settings.return_basis,
        simulated: market
            .histories
            .values()
            .any(|history| history.instrument.simulated),
        headline: settings.headline.name(),
        limits: settings.limits.clone(),
        figures,
        warnings,
    })
}

pub(super) fn figures_on(day: usize, rolling: &Rolling) -> Vec<Figure> {
    let index = &rolling.index;
    let mut figures = Vec::new();
    for forecasts in rolling.forecasts.iter().filter(|f| f.track.has(day)) {
        for (level, &confidence) in index.levels.iter().enumerate() {
            let var_of = |forecasts: &Forecasts| index.money(forecasts.track.var[[day, level]]);
            let var = var_of(forecasts);
            let blend = forecasts.weights.as_ref().map(|weights| {
                let (members, intercept) = (
                    weights.on(day, level),
                    0.0 - index.money(weights.intercept[[day, level]]),
                );
                let weighted: f64 = members
                    .iter()
                    .filter_map(|member| Some(member.weight * var_of(rolling.of(&member.model)?)))
                    .sum();
                let rest = var - weighted - intercept;
                Blend {
                    members,
                    intercept,
                    adjustment: if rest.abs() > 1e-10 * var { rest } else { 0.0 },
                }
            });
            let es = index.money(forecasts.track.es[[day, level]]);
            figures.push(Figure {
                model: forecasts.model.clone(),
                confidence,
                horizon: 1,
                var,
                es,
                blend,
            });
        }
    }
    figures
}

/// When even the models that need only closes fail, their reason is the desk's.
fn no_forecast(fits: &[ModelFit]) -> RiskError {
    let simplest = TIERS[TIERS.len() - 1].markers;
    let reason = fits.iter().find_map(|fit| match fit {
        ModelFit::LeftOut { model, detail, .. } if simplest.contains(&model.as_str()) => {
            Some(detail.as_str())
        }
        _ => None,
    });
    RiskError::new(
        "no_forecast",
        format!(
            "No model gives a forecast: {}",
            reason.unwrap_or("all failed")
        ),
    )
}

fn model_warnings(fits: &[ModelFit]) -> Vec<Warning> {
    let mut warnings: Vec<Warning> = Vec::new();
    for fit in fits {
        match fit {
            ModelFit::LeftOut { model, detail, .. } => {
                let detail = format!("{model} is left out: {detail}");
                warnings.push(Warning::new("model_left_out", detail).model(model));
            }
            ModelFit::Fitted(summary) => {
                for note in &summary.notes {
                    // A note that several models share is about the data, not about one of them.
                    match warnings
                        .iter_mut()
                        .find(|known| known.detail == note.detail)
                    {
                        Some(known) => known.model = None,
                        None => warnings
                            .push(Warning::new(&note.code, &note.detail).model(&summary.model)),
                    }
                }
            }
        }
    }
    warnings
}

fn combination_warnings(
    day: usize,
    tier: usize,
    rolling: &Rolling,
    methods: impl Iterator<Item = Method>,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let serves = |name: &str| rolling.of(name).is_some_and(|f| f.track.has(day));
    for method in methods.filter(|method| !serves(method.name())) {
        let name = method.name();
        let detail = format!(
            "{name} is left out: it needs today's forecasts of {}, and 250 past ones to estimate \
             its weights on.",
            TIERS[tier].members(method).join(", ")
        );
        warnings.push(Warning::new("model_left_out", detail).model(name));
    }
    let pool = TIERS[tier]
        .members(Method::Combined)
        .iter()
        .filter(|name| serves(name));
    let (names, vars): (Vec<&str>, Vec<Vec<f64>>) = pool
        .filter_map(|&name| Some((name, rolling.of(name)?.track.var.column(0).to_vec())))
        .unzip();
    let vars: Vec<&[f64]> = vars.iter().map(Vec::as_slice).collect();
    for (a, b) in combine::coinciding(&vars) {
        let detail = format!(
            "{} and {} coincide, so only the sum of their weights has a meaning.",
            names[a], names[b]
        );
        warnings.push(Warning::new("members_coincide", detail).model(names[b]));
    }
    warnings
}
