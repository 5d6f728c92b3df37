//! The series that a desk's models see: the P&L of its present position on each past day.

use chrono::NaiveDate;

use super::basis::{Overnight, ReturnBasis, with_night_in_first_return};
use super::error::ensure;
use super::{DeskSettings, Holding, RiskError};
use crate::market::{History, MarketDay, Warning, summarise};
use crate::quant::Series;
use crate::quant::rolling::MIN_RETURNS;

pub(super) struct DeskSeries {
    /// The day of each return, then the day to forecast.
    pub dates: Vec<NaiveDate>,
    /// In units that do not move with the position's size or value, so that yesterday's rolling
    /// forecasts still hold today.
    pub series: Series,
    pub money_per_unit: f64,
    pub as_of: NaiveDate,
    pub holdings: Vec<Holding>,
    pub warnings: Vec<Warning>,
}

impl DeskSeries {
    pub fn build(settings: &DeskSettings, history: &History) -> Result<Self, RiskError> {
        let instrument = &history.instrument;
        let symbol = &instrument.symbol;
        let as_modelled = |day: &MarketDay| {
            let change = Some(settings.return_basis.change_on(day)?);
            let measured = match settings.overnight {
                Overnight::Weighted => *day,
                Overnight::FirstReturn => with_night_in_first_return(day),
            };
            Some(MarketDay { change, ..measured })
        };
        let used: Vec<_> = history.days.iter().filter_map(as_modelled).collect();
        ensure(used.len() >= MIN_RETURNS, "insufficient_history", || {
            format!(
                "A forecast needs {MIN_RETURNS} daily returns, and the finished sessions of \
                 {symbol} give {}. Load more of its history.",
                used.len()
            )
        })?;
        let last = &history.days[history.days.len() - 1];
        let valued = history
            .days
            .iter()
            .rfind(|day| !day.excluded)
            .unwrap_or(last);
        let holding = Holding::value(&settings.positions, instrument, valued.close);
        let side = if holding.sensitivity < 0.0 { -1.0 } else { 1.0 };

        let mut dates: Vec<_> = used.iter().map(|day| day.date).collect();
        let window_start = dates[dates.len().saturating_sub(settings.window)];
        dates.push(instrument.calendar().next_trading_day(last.date));
        let in_window = history
            .findings
            .iter()
            .filter(|finding| finding.date >= window_start);
        let mut warnings: Vec<_> = summarise(in_window)
            .into_iter()
            .map(|w| w.symbol(symbol))
            .collect();
        warnings.extend(
            last_day_warning(last, settings.return_basis).map(|w| w.symbol(symbol).date(last.date)),
        );
        if used.len() < settings.window {
            let detail = format!(
                "The models have {} returns to learn from, where the window is {}.",
                used.len(),
                settings.window
            );
            warnings.push(Warning::new("short_history", detail).symbol(symbol));
        }
        if instrument.simulated {
            let detail = format!("The prices of {symbol} are simulated.");
            warnings.push(Warning::new("simulated_data", detail).symbol(symbol));
        }
        Ok(Self {
            dates,
            series: seen_from(side, &used, history),
            money_per_unit: holding.sensitivity.abs(),
            as_of: valued.date,
            holdings: vec![holding],
            warnings,
        })
    }

    pub fn gross_exposure(&self) -> f64 {
        self.holdings
            .iter()
            .map(|holding| holding.exposure.abs())
            .sum()
    }
}

/// The days as a long (`side` 1) or short (-1) holder lives them.
fn seen_from(side: f64, days: &[MarketDay], history: &History) -> Series {
    let hours = |day: &MarketDay| {
        let returns = history.hourly_returns.get(&day.date).into_iter().flatten();
        returns.map(|r| side * r).collect()
    };
    let column = |value: &dyn Fn(&MarketDay) -> Option<f64>| {
        let known = days.iter().any(|day| value(day).is_some());
        known.then(|| {
            days.iter()
                .map(|day| value(day).unwrap_or(f64::NAN))
                .collect()
        })
    };
    let losing_semivariance = |day: &MarketDay| {
        let falls = day.negative_semivariance?;
        Some(if side > 0.0 {
            falls
        } else {
            (day.realized_variance? - falls).max(0.0)
        })
    };
    Series {
        returns: days
            .iter()
            .filter_map(|day| Some(side * day.change?))
            .collect(),
        parkinson: column(&|day| day.parkinson),
        realized_variance: column(&|day| day.realized_variance),
        bipower_variation: column(&|day| day.bipower_variation),
        negative_semivariance: column(&losing_semivariance),
        overnight_return: column(&|day| Some(side * day.overnight_return?)),
        trading_intensity: column(&|day| day.trading_intensity),
        hourly_returns: (!history.hourly_returns.is_empty())
            .then(|| days.iter().map(hours).collect()),
        regressors: Vec::new(),
    }
}

fn last_day_warning(last: &MarketDay, basis: ReturnBasis) -> Option<Warning> {
    let date = last.date;
    if basis.change_on(last).is_none() {
        let detail = format!(
            "{date} has no return, as after a hole or an exclusion, so the models have not seen \
             its move."
        );
        Some(Warning::new("last_return_missing", detail))
    } else if last.provisional {
        let detail = format!("The bars of {date} stop early, so its close is provisional.");
        Some(Warning::new("provisional_close", detail))
    } else {
        None
    }
}
