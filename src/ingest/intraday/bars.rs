//! Files whose rows are bars already.

use chrono::SecondsFormat;

use super::instants::{self, Timed, instant};
use super::interval::Gaps;
use super::label::Edges;
use super::{Sink, midpoint};
use crate::ingest::batch::present;
use crate::ingest::frame::Frame;
use crate::ingest::role::{Role, Schema};
use crate::ingest::table::Table;
use crate::ingest::{BarLabel, Context, Input, ReadError, Summary};
use crate::market::Bar;

const PRICES: Schema<5> = Schema {
    values: [Role::Close, Role::Open, Role::High, Role::Low, Role::Volume],
    intraday: true,
};
const QUOTES: Schema<9> = Schema {
    values: [
        Role::BidClose,
        Role::BidOpen,
        Role::BidHigh,
        Role::BidLow,
        Role::AskClose,
        Role::AskOpen,
        Role::AskHigh,
        Role::AskLow,
        Role::Volume,
    ],
    intraday: true,
};

pub fn of_prices(
    file: (Input, Frame),
    context: &Context,
    sink: Sink,
) -> Result<Summary, ReadError> {
    read(file, &PRICES, context, |values| values, sink)
}

pub fn of_quotes(
    file: (Input, Frame),
    context: &Context,
    sink: Sink,
) -> Result<Summary, ReadError> {
    if !file.1.has_role(Role::AskClose) {
        return Err(ReadError::MissingColumn(
            "the bars have a bid but no ask; to use the bid alone, name its columns open, high, low and close with `columns`".into(),
        ));
    }
    let middle = |values: [f64; 9]| {
        let [close, open, high, low] = [0, 1, 2, 3].map(|at| midpoint(values[at], values[at + 4]));
        [close, open, high, low, values[8]]
    };
    read(file, &QUOTES, context, middle, sink)
}

/// `prices` turns a row into its close, open, high, low and volume.
fn read<const N: usize>(
    file: (Input, Frame),
    schema: &Schema<N>,
    context: &Context,
    prices: impl Fn([f64; N]) -> [f64; 5],
    sink: Sink,
) -> Result<Summary, ReadError> {
    let options = file.0.options.clone();
    let Timed {
        mut batch,
        last_milliseconds,
        ..
    } = instants::read(Table::new(file, schema, context)?, &options, 1)?;
    let (mut gaps, mut edges) = (Gaps::new(), Edges::new(context.sessions.as_ref()));
    batch.check(
        |key| instant(key).to_rfc3339_opts(SecondsFormat::Secs, true),
        |key| {
            gaps.observe(key);
            edges.observe(key);
        },
    )?;
    let interval = gaps.interval(
        options.interval_seconds,
        context.default_interval_seconds,
        &mut batch.warnings,
    )?;
    let label = edges.label(
        options.bar_label,
        interval,
        last_milliseconds,
        &mut batch.warnings,
    )?;
    batch.read_as.bar_label = Some(label);
    batch.read_as.interval_seconds = Some(interval);
    let shift = if label == BarLabel::End {
        i64::from(interval)
    } else {
        0
    };
    let mut one_sided = 0;
    let mut summary = batch.deliver(|key, values| {
        let [Some(close), open, high, low, volume] = prices(values).map(present) else {
            one_sided += 1;
            return Ok(());
        };
        sink(Bar {
            start: instant(key - shift),
            open,
            high,
            low,
            close,
            volume,
        })
    })?;
    (summary.rows, summary.skipped) = (summary.rows - one_sided, summary.skipped + one_sided);
    Ok(summary)
}
