use chrono::{Datelike, NaiveDate};
use sha2::{Digest, Sha256};

use super::Scope;
use crate::market::MarketDay;
use crate::quant::model::ModelSpec;
use crate::risk::{DeskSettings, METHODOLOGY, MarketData};

/// A hash of everything that the forecasts up to the day after `dates` depend on. It covers the
/// positions and not their values, which drift from day to day without calling for a rebuild.
pub(super) fn of(
    settings: &DeskSettings,
    scope: &Scope,
    market: &MarketData,
    dates: &[NaiveDate],
) -> String {
    let models: Vec<_> = scope.specs.iter().map(ModelSpec::name).collect();
    let DeskSettings {
        window,
        refit_every,
        return_basis,
        overnight,
        currency,
        positions,
        ..
    } = settings;
    let mut hash = Sha256::new();
    hash.update(format!(
        "{METHODOLOGY} {window} {refit_every:?} {return_basis:?} {overnight:?} {currency:?}"
    ));
    hash.update(format!(
        "{:?} {models:?} {:?}",
        settings.levels(),
        scope.methods
    ));
    match &positions[..] {
        // The size of a lone position only scales its forecasts, unless it is nothing.
        [only] => hash.update(format!(
            "{} {:?} {:?}",
            only.symbol,
            only.proxy,
            only.exposure
                .or(only.quantity)
                .and_then(|size| size.partial_cmp(&0.0))
        )),
        _ => hash.update(format!("{positions:?}")),
    }
    dates
        .iter()
        .for_each(|date| hash.update(date.num_days_from_ce().to_le_bytes()));
    for symbol in settings.symbols() {
        let Some(history) = market.histories.get(&symbol) else {
            continue;
        };
        let instrument = &history.instrument;
        hash.update(format!(
            "{symbol} {:?} {:?} {} {}",
            instrument.currency, instrument.base_currency, instrument.multiplier, instrument.funded
        ));
        let known = history
            .days
            .iter()
            .take_while(|day| Some(&day.date) <= dates.last());
        hash.update(known.fold(0, mix_in).to_le_bytes());
    }
    hex::encode(hash.finalize())
}

/// A quick mix, since SHA-256 of every day of a large book would take longer than its run.
fn mix_in(state: u64, day: &MarketDay) -> u64 {
    let values = [
        Some(f64::from(day.date.num_days_from_ce())),
        day.change,
        day.open_to_close,
        day.overnight_return,
        day.parkinson,
        day.realized_variance,
        day.bipower_variation,
        day.negative_semivariance,
        day.trading_intensity,
    ];
    let mix = |state: u64, value: Option<f64>| {
        (state.rotate_left(29) ^ value.map_or(u64::MAX, f64::to_bits))
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    values.into_iter().fold(state, mix)
}
