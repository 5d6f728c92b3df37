//! The reader of intraday files: bars, or trades and quotes that become bars.

mod bars;
mod instants;
mod interval;
mod label;
mod ticks;

use std::io;

use chrono::Timelike;

use super::frame::Frame;
use super::role::Role;
use super::stamp::{Spelling, parse_clock};
use super::{Context, Input, ReadError, RowKind, Summary};
use crate::market::Bar;
use interval::DAY;

type Sink<'a> = &'a mut dyn FnMut(Bar) -> io::Result<()>;

/// Gives the sink bars, each stamped at its start.
pub fn read_bars(input: Input, context: &Context, sink: Sink) -> Result<Summary, ReadError> {
    if let Some(seconds) = input
        .options
        .interval_seconds
        .filter(|seconds| !(1..DAY).contains(seconds))
    {
        return Err(ReadError::InvalidOption(format!(
            "`interval_seconds` is {seconds}; it must be from 1 to {}",
            DAY - 1
        )));
    }
    let (input, frame) = input.framed(Role::Close, true)?;
    let chosen = input.options.column.is_some();
    let kind = input
        .options
        .rows
        .unwrap_or_else(|| kind_of(&frame, chosen));
    let of_quotes = !chosen && frame.has_role(Role::BidClose) && !frame.has_role(Role::Close);
    let mut summary = match kind {
        RowKind::Bars if of_quotes => bars::of_quotes((input, frame), context, sink),
        RowKind::Bars => bars::of_prices((input, frame), context, sink),
        RowKind::Trades => ticks::of_trades((input, frame), context, sink),
        RowKind::Quotes => ticks::of_quotes((input, frame), context, sink),
    }?;
    summary.read_as.rows = Some(kind);
    Ok(summary)
}

fn kind_of(frame: &Frame, column_is_chosen: bool) -> RowKind {
    let has = |role| frame.has_role(role);
    if [Role::Open, Role::High, Role::Low, Role::BidClose]
        .into_iter()
        .any(has)
    {
        return RowKind::Bars;
    }
    // In a feed of book updates, `price` is that of an order and not of a trade.
    let has_trades = column_is_chosen || has(Role::Close) && !frame.has_name("action");
    if has(Role::Bid) && has(Role::Ask) && !has_trades {
        return RowKind::Quotes;
    }
    let off_the_minute = frame.sample.iter().any(|record| {
        let time = match frame.clock {
            Some(column) => parse_clock(record.get(column)).map(|clock| clock.0),
            None => Spelling::any(record.get(frame.stamp)).and_then(|stamp| stamp.time),
        };
        time.is_some_and(|time| (time.second(), time.nanosecond()) != (0, 0))
    });
    let is_priced = ["price", "last", "lastprice", "tradeprice", "px"]
        .iter()
        .any(|name| frame.has_name(name));
    if is_priced && !frame.has_name("close") && (has(Role::Size) || off_the_minute) {
        RowKind::Trades
    } else {
        RowKind::Bars
    }
}

/// Halfway between a bid and an ask, without the last digit's binary noise.
fn midpoint(bid: f64, ask: f64) -> f64 {
    tidy((bid + ask) / 2.0)
}

fn tidy(price: f64) -> f64 {
    format!("{price:.14e}").parse().unwrap_or(price)
}
