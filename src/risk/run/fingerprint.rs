use chrono::Datelike;
use sha2::{Digest, Sha256};

use crate::quant::Series;
use crate::quant::model::ModelSpec;
use crate::risk::desk_series::DeskSeries;
use crate::risk::{DeskSettings, METHODOLOGY};

/// A hash of everything that the forecasts up to the one after the first `days` returns depend on.
pub(super) fn of(
    settings: &DeskSettings,
    specs: &[ModelSpec],
    desk: &DeskSeries,
    days: usize,
) -> String {
    let models: Vec<_> = specs.iter().map(ModelSpec::name).collect();
    let mut hash = Sha256::new();
    hash.update(format!(
        "{METHODOLOGY} {} {:?} {models:?}",
        settings.window,
        settings.levels()
    ));
    hash.update([u8::from(settings.weighs_the_night())]);
    hash.update(format!("{:?}", settings.methods()));
    let Series {
        returns,
        parkinson,
        realized_variance,
        bipower_variation,
        negative_semivariance,
        overnight_return,
        trading_intensity,
        regressors: _,
        hourly_returns,
    } = &desk.series;
    let measures = [
        parkinson,
        realized_variance,
        bipower_variation,
        negative_semivariance,
        overnight_return,
        trading_intensity,
    ];
    for day in 0..days {
        hash.update(desk.dates[day].num_days_from_ce().to_le_bytes());
        hash.update(returns[day].to_le_bytes());
        for change in hourly_returns.iter().flat_map(|days| &days[day]) {
            hash.update(change.to_le_bytes());
        }
        for measure in measures {
            hash.update(
                measure
                    .as_ref()
                    .map_or(f64::NAN, |values| values[day])
                    .to_le_bytes(),
            );
        }
    }
    hex::encode(hash.finalize())
}
