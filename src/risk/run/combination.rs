//! A combination over a desk's history, on each day from the tier of models that the day allows.

use ndarray::s;

use crate::quant::combine::{self, Method};
use crate::quant::{Confidence, Track};
use crate::risk::pool::{self, TIERS};
use crate::risk::{Forecasts, Rolling, Weights};

fn track_of<'a>(models: &'a [Forecasts], name: &str) -> Option<&'a Track> {
    models.iter().find(|f| f.model == name).map(|f| &f.track)
}

/// The position in [`TIERS`] of the tier in use on `day`.
pub(super) fn tier_on(day: usize, models: &[Forecasts]) -> Option<usize> {
    pool::tier_with(|name| track_of(models, name).is_some_and(|track| track.has(day)))
}

/// The forecast day's VaR by `model` had it drawn on the poorer `tier`, over what it is. `None`
/// for a single model.
pub fn ratio_in_tier(
    rolling: &Rolling,
    model: &str,
    confidence: Confidence,
    tier: usize,
) -> Option<f64> {
    let (own, level) = rolling.locate(model, confidence).ok()?;
    let (index, day) = (&rolling.index, rolling.index.returns.len());
    let poorer = roll(
        model.parse().ok()?,
        &index.returns,
        &rolling.forecasts,
        (day, &index.levels),
        tier,
    );
    Some(poorer.track.var[[0, level]] / own.track.var[[day, level]])
        .filter(|ratio| ratio.is_finite())
}

/// The rows from `first_day` on, from no tier richer than `richest`.
pub(super) fn roll(
    method: Method,
    returns: &[f64],
    models: &[Forecasts],
    (first_day, confidences): (usize, &[Confidence]),
    richest: usize,
) -> Forecasts {
    let tiers: Vec<_> = (first_day..=returns.len())
        .map(|day| tier_on(day, models).map(|tier| tier.max(richest)))
        .collect();
    let levels = confidences.len();
    let candidates = pool::candidates(method);
    let names = candidates.iter().map(|&name| name.to_owned()).collect();
    let mut track = Track::missing(tiers.len(), levels);
    let mut weights = Weights::missing(names, tiers.len(), levels);

    for (position, tier) in TIERS.iter().enumerate() {
        let rows: Vec<_> = (0..tiers.len())
            .filter(|&row| tiers[row] == Some(position))
            .collect();
        let Some(&first) = rows.first() else { continue };
        let (columns, members): (Vec<usize>, Vec<&Track>) = tier
            .members(method)
            .iter()
            .filter_map(|name| {
                Some((
                    candidates.iter().position(|c| c == name)?,
                    track_of(models, name)?,
                ))
            })
            .unzip();
        let combined = combine::roll(method, returns, &members, confidences, first_day + first);
        for row in rows
            .into_iter()
            .filter(|row| combined.track.has(row - first))
        {
            let from = row - first;
            track.var.row_mut(row).assign(&combined.track.var.row(from));
            track.es.row_mut(row).assign(&combined.track.es.row(from));
            track.variance[row] = combined.track.variance[from];
            weights
                .intercept
                .row_mut(row)
                .assign(&combined.intercept.row(from));
            weights.observations[row] = combined.observations[from];
            for (member, &column) in columns.iter().enumerate() {
                if members[member].has(first_day + row) {
                    let values = combined.weights.slice(s![from, .., member]);
                    weights
                        .values
                        .slice_mut(s![row, .., column])
                        .assign(&values);
                }
            }
        }
    }
    let model = method.name().to_owned();
    Forecasts {
        model,
        track,
        weights: Some(weights),
        figures: Default::default(),
    }
}
