//! The run's own steps, on a past day or on another series, for backtests.

use super::{Rolled, Scope, horizons, plan_for, publish};
use crate::quant::Series;
use crate::quant::rolling;
use crate::risk::book::Book;
use crate::risk::{DeskSettings, Figure, Forecaster, Forecasts, Rolling};

fn named(models: &[String]) -> impl Iterator<Item = Forecaster> {
    models.iter().filter_map(|name| name.parse().ok())
}

/// What a run on the eve of `day` would have served for `models` over `horizon` days.
pub(in crate::risk) fn figures_over(
    settings: &DeskSettings,
    book: &Book,
    rolling: &Rolling,
    models: &[String],
    day: usize,
    horizon: u32,
) -> Vec<Figure> {
    let mut one_day = publish::figures_on(day, rolling);
    let asked = one_day
        .iter()
        .filter(|figure| models.contains(&figure.model));
    let members = asked.flat_map(|figure| figure.blend.iter().flat_map(|blend| &blend.members));
    let needed: Vec<String> = members
        .map(|member| member.model.clone())
        .chain(models.iter().cloned())
        .collect();
    one_day.retain(|figure| needed.contains(&figure.model));
    let single = named(&needed).filter(|forecaster| matches!(forecaster, Forecaster::Model(_)));
    let specs = Scope::of(single).specs;
    let fitted = rolling::roll(
        &book.series.on_days(0..day),
        &specs,
        &plan_for(settings, book, day),
        &|_| {},
    );
    let fits: Vec<_> = specs
        .iter()
        .zip(fitted)
        .filter_map(|(spec, rolled)| Some((spec.name(), rolled.latest.ok()?)))
        .collect();
    let settings = DeskSettings {
        horizons: vec![horizon],
        confidences: settings.levels(),
        limits: Vec::new(),
        ..settings.clone()
    };
    horizons::beyond_a_day(&settings, &one_day, &fits, rolling.index.money_per_unit).0
}

/// The forecasts of `models` through `series`, at least from `first_day` on.
pub(in crate::risk) fn roll_series(
    settings: &DeskSettings,
    book: &Book,
    series: &Series,
    models: &[String],
    first_day: usize,
) -> Vec<Forecasts> {
    let mut scope = Scope::of(named(models));
    if scope.methods.is_empty() {
        return Rolled::of(
            series,
            &series.returns,
            &scope,
            &plan_for(settings, book, first_day),
            None,
            &|_| {},
        )
        .forecasts;
    }
    // Combinations need the pool to tell their tier, and earlier forecasts for their weights.
    scope.specs = Scope::of(named(models).chain([super::HEADLINE])).specs;
    let plan = plan_for(
        settings,
        book,
        first_day.saturating_sub(super::PREVIEW_DAYS),
    );
    Rolled::of(series, &series.returns, &scope, &plan, None, &|_| {}).forecasts
}
