//! A desk's run on files alone, with no server or database.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::Arc;

use chrono::Utc;
use serde_json::json;

use crate::ingest::{self, Context, Input, ReadError, ReadOptions, Summary};
use crate::market::{
    Adjustment, Bar, DayRecord, History, Instrument, PriceChanges, Sampler, Warning,
};
use crate::quant::Confidence;
use crate::quant::backtest::{Evaluation, LossInputs, Sample, evaluate_briefly};
use crate::risk::run::{self, Outcome};
use crate::risk::{DeskUpdate, Forecaster, MarketData, Position, Rolling};

/// One instrument's days.
#[derive(Clone)]
pub struct Prices {
    pub instrument: Instrument,
    pub records: Vec<DayRecord>,
    pub warnings: Vec<Warning>,
}

type Reader<T> =
    fn(Input, &Context, &mut dyn FnMut(T) -> io::Result<()>) -> Result<Summary, ReadError>;

impl Prices {
    /// From a file of daily prices, bars, trades or quotes.
    pub fn read(
        instrument: Instrument,
        path: &Path,
        options: &ReadOptions,
    ) -> Result<Self, ReadError> {
        let mut prices = Self {
            instrument,
            records: Vec::new(),
            warnings: Vec::new(),
        };
        let daily = match prices.rows(ingest::read_daily, path, options) {
            Ok((rows, _)) => rows,
            Err(error) if error.suggests_intraday() => {
                let (bars, interval) = prices
                    .rows(ingest::read_bars, path, options)
                    .map_err(|other| error.or(other))?;
                prices.sample(&bars, interval.unwrap_or_default());
                return Ok(prices);
            }
            Err(error) => return Err(error),
        };
        let record = |at: usize| {
            DayRecord::sent(
                daily[at],
                daily[..at]
                    .last()
                    .and_then(|before| Adjustment::between(before, &daily[at])),
            )
        };
        prices.records = (0..daily.len()).map(record).collect();
        Ok(prices)
    }

    fn sample(&mut self, bars: &[Bar], interval: u32) {
        let mut sampler = Sampler::new(&self.instrument);
        bars.iter()
            .for_each(|bar| sampler.push(bar, interval.cast_signed()));
        let ended = self.instrument.calendar().last_ended_date(Utc::now());
        let sampled = sampler.finish();
        let used: usize = sampled
            .iter()
            .map(|session| session.summary.bars as usize)
            .sum();
        if used < bars.len() {
            let detail = format!(
                "{} of the {} bars start outside the session, and are not used.",
                bars.len() - used,
                bars.len()
            );
            self.warnings
                .push(Warning::new("bars_outside_session", detail));
        }
        let sessions = sampled
            .into_iter()
            .map(|session| DayRecord::built(session.summary));
        self.records = sessions.filter(|record| record.date() <= ended).collect();
    }

    pub fn add_realized(&mut self, path: &Path) -> Result<(), ReadError> {
        for measure in self
            .rows(ingest::read_realized, path, &ReadOptions::default())?
            .0
        {
            if let Ok(at) = self
                .records
                .binary_search_by_key(&measure.date, DayRecord::date)
            {
                self.records[at].bought = Some(measure);
            }
        }
        Ok(())
    }

    fn rows<T>(
        &mut self,
        reader: Reader<T>,
        path: &Path,
        options: &ReadOptions,
    ) -> Result<(Vec<T>, Option<u32>), ReadError> {
        let mut rows = Vec::new();
        let summary = reader(
            Input::open(path, options)?,
            &Context::of(&self.instrument),
            &mut |row| {
                rows.push(row);
                Ok(())
            },
        )?;
        self.warnings.extend(summary.warnings);
        Ok((rows, summary.interval_seconds))
    }

    /// The run of a desk with default settings, one position of `size`, and `models` besides.
    pub fn run(
        &self,
        size: f64,
        models: &[Forecaster],
        confidences: Option<Vec<Confidence>>,
    ) -> anyhow::Result<Outcome> {
        let symbol = &self.instrument.symbol;
        let field = if self.instrument.price_changes == PriceChanges::Absolute {
            "quantity"
        } else {
            "exposure"
        };
        let position: Position = serde_json::from_value(json!({"symbol": symbol, field: size}))?;
        let mut settings = DeskUpdate {
            models: Some(models.to_vec()),
            confidences,
            ..DeskUpdate::default()
        }
        .apply(symbol, None)?;
        settings.positions = vec![position];
        settings.check()?;
        let history = Arc::new(History::build(self.instrument.clone(), 0, &self.records));
        let market = MarketData {
            histories: BTreeMap::from([(symbol.clone(), history)]),
            ..MarketData::default()
        };
        Ok(run::run(&settings, &market, None, Utc::now(), &|_| {})?)
    }
}

/// The main tests of `model` at one of the history's levels, on those `days` that it forecast.
pub fn backtest(
    rolling: &Rolling,
    model: &str,
    level: usize,
    days: impl IntoIterator<Item = usize>,
) -> Option<Evaluation> {
    let (track, index) = (&rolling.of(model)?.track, &rolling.index);
    let days: Vec<usize> = days.into_iter().filter(|&day| track.has(day)).collect();
    let column =
        |value: &dyn Fn(usize) -> f64| days.iter().map(|&day| value(day)).collect::<Vec<_>>();
    let (returns, var, es) = (
        column(&|day| index.returns[day]),
        column(&|day| track.var[[day, level]]),
        column(&|day| track.es[[day, level]]),
    );
    let sample = Sample::new(&returns, &var, Some(&es), index.levels[level]).ok()?;
    Some(evaluate_briefly(&sample, &LossInputs::default()))
}
