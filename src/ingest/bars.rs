//! The reader of intraday bars.

use chrono::{DateTime, MappedLocalTime, SecondsFormat, TimeDelta, Timelike, Utc};
use std::{io, path::Path};

use super::batch::present;
use super::error::{excerpt, inapplicable};
use super::interval::{DAY, Gaps};
use super::role::{Role, Schema};
use super::sorter::Row;
use super::table::{Key, Parsed, Table};
use super::zone::RepeatedHours;
use super::{BarLabel, Context, ReadError, ReadOptions, RowError, Summary};
use crate::market::Bar;

const BARS: Schema<5> = Schema {
    values: [Role::Close, Role::Open, Role::High, Role::Low, Role::Volume],
    intraday: true,
};

/// Reads bars, each stamped at its start.
pub fn read_bars(
    path: &Path,
    options: &ReadOptions,
    context: &Context,
    sink: &mut dyn FnMut(Bar) -> io::Result<()>,
) -> Result<Summary, ReadError> {
    if let Some(seconds) = options
        .interval_seconds
        .filter(|seconds| !(1..DAY).contains(seconds))
    {
        return Err(ReadError::InvalidOption(format!(
            "`interval_seconds` is {seconds}; it must be from 1 to {}",
            DAY - 1
        )));
    }
    let label = options.bar_label.unwrap_or(BarLabel::Start);
    let table = Table::open(path, &BARS, options, context)?;
    let zone = table.zone;
    let repeated_reason = || {
        format!(
            "this time occurs twice in {zone}, and the order of the rows does not show which is meant; write the stamps with offsets, or give a fixed `timezone`"
        )
    };
    let mut repeated = RepeatedHours::default();
    let (mut zone_used, mut timed, mut dates, mut first_date) = (false, 0_u64, 0_u64, None);
    let mut batch = table.read(|&Parsed { line, stamp, stamp_text, values }| {
        if stamp.time.is_none() {
            dates += 1;
            first_date.get_or_insert_with(|| format!("{:?} on line {line}", excerpt(stamp_text)));
            return Ok(Key::Bad("a bar needs a time of day".into()));
        }
        timed += 1;
        let mut written = stamp.written();
        match written.nanosecond() {
            0 => {}
            // Some feeds stamp a bar with its last millisecond.
            999_000_000.. if label == BarLabel::End => written += TimeDelta::milliseconds(1),
            _ => return Ok(Key::Bad("a bar starts on a whole second; trades and quotes must be made into bars first".into())),
        }
        if let Some(offset) = stamp.offset {
            return Ok(Key::Is(written.and_utc().timestamp() - i64::from(offset)));
        }
        zone_used = true;
        Ok(match zone.instant(written) {
            MappedLocalTime::Single(key) => {
                repeated.observe(key);
                Key::Is(key)
            }
            MappedLocalTime::Ambiguous(key, later) => {
                if repeated.hold(Row { key, line, values }, later) { Key::Held } else { Key::Bad(repeated_reason()) }
            }
            MappedLocalTime::None => Key::Bad(format!("this time does not exist in {zone}, where the clocks went forward; if the file uses another zone, give `timezone`")),
        })
    })?;
    if let Some(example) = first_date.filter(|_| timed == 0) {
        return Err(ReadError::WrongFrequency(format!(
            "the {dates} rows have dates with no time of day, such as {example}; send daily prices to prices/daily"
        )));
    }
    for row in repeated.resolve() {
        match row {
            Ok(row) => batch.rows.push(row)?,
            Err(row) => batch.errors.push(RowError {
                line: row.line,
                column: batch.key_column.clone(),
                text: zone.local(instant(row.key)).to_string(),
                reason: repeated_reason(),
            }),
        }
    }
    let mut gaps = Gaps::new();
    batch.check(
        |key| instant(key).to_rfc3339_opts(SecondsFormat::Secs, true),
        |key| gaps.observe(key),
    )?;
    if options.timezone.is_some() && !zone_used {
        return Err(inapplicable(
            "timezone",
            "every stamp has its own offset or counts from the epoch",
        ));
    }
    let interval = gaps.interval(
        options.interval_seconds,
        context.default_interval_seconds,
        &mut batch.warnings,
    )?;
    batch.read_as.timezone = zone_used.then(|| zone.to_string());
    batch.read_as.bar_label = Some(label);
    batch.read_as.interval_seconds = Some(interval);
    let shift = if label == BarLabel::End {
        i64::from(interval)
    } else {
        0
    };
    batch.deliver(|key, values| {
        let [_, open, high, low, volume] = values.map(present);
        sink(Bar {
            start: instant(key - shift),
            open,
            high,
            low,
            close: values[0],
            volume,
        })
    })
}

fn instant(key: i64) -> DateTime<Utc> {
    DateTime::from_timestamp(key, 0).expect("a key is made from an instant")
}
