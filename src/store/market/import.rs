//! The three imports. Each is one transaction, and sending the same rows again changes nothing.

use std::slice;

use chrono::{DateTime, NaiveDate, Utc};
use sqlx::{Connection, PgConnection, PgTransaction};

use super::merge::{self, Written};
use super::{
    Author, Batch, Row, Table, WriteError, adjustments, history, instruments, notes, sessions,
};
use crate::market::{Bar, Instrument, Warning, summarise};

#[derive(Debug, Clone, Copy)]
pub struct Import<'a> {
    /// The settings under which the rows were read.
    pub instrument: &'a Instrument,
    pub author: Author<'a>,
    /// Work out the answer, and store nothing.
    pub dry_run: bool,
}

#[derive(Debug, Default)]
pub struct Imported {
    pub inserted: u64,
    pub updated: u64,
    pub unchanged: u64,
    /// The earliest and the latest row. A date is given as its midnight in UTC.
    pub span: Option<(DateTime<Utc>, DateTime<Utc>)>,
    pub warnings: Vec<Warning>,
}

impl Imported {
    fn counting<R: Row>(batch: &Batch<R>) -> Self {
        Self {
            unchanged: batch.rows(),
            span: batch.span,
            ..Self::default()
        }
    }

    fn add<'w>(&mut self, written: impl IntoIterator<Item = &'w Written>) {
        for day in written {
            self.inserted += day.inserted as u64;
            self.updated += day.updated as u64;
            self.unchanged -= (day.inserted + day.updated) as u64;
        }
    }
}

/// Daily prices or realized measures.
pub async fn import_dated<R: Row>(
    conn: &mut PgConnection,
    import: Import<'_>,
    batch: Batch<R>,
) -> Result<Imported, WriteError> {
    let batches = vec![(import.instrument, batch)];
    let imported = import_together(conn, batches, import.author, import.dry_run).await?;
    Ok(imported.into_iter().next().unwrap_or_default())
}

/// Merges the rows of distinct instruments at once, which costs little more than those of one.
/// The answers are in the same order.
pub async fn import_together<R: Row>(
    conn: &mut PgConnection,
    batches: Vec<(&Instrument, Batch<R>)>,
    author: Author<'_>,
    dry_run: bool,
) -> Result<Vec<Imported>, WriteError> {
    let held: Vec<_> = batches.iter().map(|(instrument, _)| *instrument).collect();
    let symbols: Vec<_> = held.iter().map(|held| held.symbol.clone()).collect();
    let counts = batches.iter().map(|(_, batch)| Imported::counting(batch));
    let mut answers: Vec<_> = counts.collect();
    let mut tx = begin(conn, &held).await?;
    let batches = (batches.into_iter()).map(|(held, batch)| (held.symbol.as_str(), batch));
    merge::stage(&mut tx, Vec::from_iter(batches), None).await?;
    if R::TABLE == Table::Daily {
        adjustments::stage(&mut tx, &symbols).await?;
    }
    let written = merge::merge_staged(&mut tx, R::TABLE, &symbols, author).await?;

    for (instrument, imported) in held.into_iter().zip(&mut answers) {
        let Some((first, last)) = imported.span else {
            continue;
        };
        let (symbol, first, last) = (&instrument.symbol, first.date_naive(), last.date_naive());
        let import = Import {
            instrument,
            author,
            dry_run,
        };
        let is_own = |day: &&Written| day.symbol == *symbol;
        imported.add(written.iter().filter(is_own));
        if R::TABLE == Table::Daily {
            imported.warnings = findings(&mut tx, import, first, last).await?;
            if imported.updated > 0 {
                let undone = notes::withdraw_overwritten(&mut tx, symbol, author).await?;
                (imported.warnings).extend(undone.into_iter().map(correction_overwritten));
            }
        }
        if last > instruments::last_finished_date(&mut tx, instrument, author.now).await? {
            imported.warnings.push(unfinished_session(last));
        }
        let changed = written
            .iter()
            .find(is_own)
            .map(|day| day.first.date_naive());
        queue_runs(&mut tx, import, changed).await?;
    }
    finish(tx, dry_run).await?;
    Ok(answers)
}

fn unfinished_session(last: NaiveDate) -> Warning {
    let detail = format!(
        "The rows run to {last}, whose session is not over. A row is stored at once, and used \
         when its session has closed."
    );
    Warning::new("unfinished_session", detail).date(last)
}

fn correction_overwritten(date: NaiveDate) -> Warning {
    let detail = format!(
        "The close of {date} had been corrected, and this file replaces it. If the correction was right, make it again."
    );
    Warning::new("correction_overwritten", detail).date(date)
}

pub async fn import_bars(
    conn: &mut PgConnection,
    import: Import<'_>,
    batch: Batch<Bar>,
    interval_seconds: u32,
) -> Result<Imported, WriteError> {
    let (instrument, symbol) = (import.instrument, &import.instrument.symbol);
    let mut tx = begin(conn, &[instrument]).await?;
    let mut imported = Imported::counting(&batch);
    let Some((first, last)) = batch.span else {
        return Ok(imported);
    };
    let interval = i32::try_from(interval_seconds).unwrap_or(i32::MAX);
    let (rows, batches) = (batch.rows(), vec![(symbol.as_str(), batch)]);

    let overlap = sqlx::query_scalar(
        "select exists (select from bars
                        where symbol = $1 and interval_seconds = $2 and start between $3 and $4)",
    );
    let overlap = overlap
        .persistent(false)
        .bind(symbol)
        .bind(interval)
        .bind(first)
        .bind(last);
    let written = if overlap.fetch_one(&mut *tx).await? {
        merge::stage(&mut tx, batches, Some(interval)).await?;
        merge::merge_staged(
            &mut tx,
            Table::Intraday,
            slice::from_ref(symbol),
            import.author,
        )
        .await?
    } else {
        // Nothing can conflict, and a copy straight into the table saves writing every row twice.
        Batch::copy(&mut tx, Table::Intraday.name(), batches, Some(interval)).await?;
        vec![Written {
            symbol: symbol.clone(),
            first,
            last,
            inserted: rows as i64,
            updated: 0,
        }]
    };
    imported.add(&written);

    let calendar = instrument.calendar();
    let touched = written
        .iter()
        .map(|day| (calendar.date_of(day.first), calendar.date_of(day.last)));
    let changed = sessions::derive(&mut tx, instrument, touched.collect()).await?;

    let (first, last) = (calendar.date_of(first), calendar.date_of(last));
    let in_session = sessions::bars_used(&mut tx, symbol, first, last).await?;
    imported.warnings = bar_warnings(instrument, interval_seconds, rows, in_session);
    imported
        .warnings
        .extend(findings(&mut tx, import, first, last).await?);
    queue_runs(&mut tx, import, changed).await?;
    finish(tx, import.dry_run).await?;
    Ok(imported)
}

fn bar_warnings(
    instrument: &Instrument,
    interval_seconds: u32,
    sent: u64,
    used: u64,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if interval_seconds > instrument.sampling_seconds() {
        let detail = format!(
            "The bars are {interval_seconds} seconds long and the instrument is sampled every {} \
             minutes, so they give daily rows but no realized measures. Send finer bars, or raise \
             sampling_minutes.",
            instrument.sampling_minutes
        );
        warnings.push(Warning::new("coarse_bars", detail));
    }
    if instrument.session.is_none() {
        let detail = format!(
            "The instrument declares no session, so each day in {} is one session of 24 hours. If \
             its market closes, set `calendar`, or `timezone` and `session`; the stored bars are \
             then read again. Nor can the stamps be checked against a session: if each is a \
             bar's end, send `bar_label=end`.",
            instrument.timezone
        );
        warnings.push(Warning::new("no_session", detail));
    } else if used < sent {
        let detail = format!(
            "At least {} of the {sent} bars start outside the session. They are stored, and not \
             used. If that is unexpected, check the instrument's session and the options \
             `timezone` and `bar_label`.",
            sent - used
        );
        warnings.push(Warning::new("bars_outside_session", detail));
    }
    warnings
}

/// Locks the instruments, which must still have the settings that their rows were read under.
async fn begin<'c>(
    conn: &'c mut PgConnection,
    read_under: &[&Instrument],
) -> Result<PgTransaction<'c>, WriteError> {
    let symbols: Vec<_> = read_under.iter().map(|read| read.symbol.clone()).collect();
    let mut tx = conn.begin().await?;
    let locked = instruments::lock_instruments(&mut tx, &symbols).await?;
    for (symbol, &read) in symbols.iter().zip(read_under) {
        let present = locked.iter().find(|present| present.symbol == *symbol);
        if present.ok_or_else(|| WriteError::UnknownInstrument(symbol.clone()))? != read {
            return Err(WriteError::Refused {
                code: "instrument_changed",
                detail: format!(
                    "The settings of {symbol} changed while the file was read. Send it again."
                ),
            });
        }
    }
    Ok(tx)
}

/// The findings on the days that were sent, so that a feed hears of a likely split at once.
async fn findings(
    conn: &mut PgConnection,
    import: Import<'_>,
    first: NaiveDate,
    last: NaiveDate,
) -> Result<Vec<Warning>, WriteError> {
    let history = history::history(conn, &import.instrument.symbol, import.author.now).await?;
    let all = history.iter().flat_map(|history| &history.findings);
    Ok(summarise(
        all.filter(|finding| (first..=last).contains(&finding.date)),
    ))
}

async fn queue_runs(
    conn: &mut PgConnection,
    import: Import<'_>,
    first_changed: Option<NaiveDate>,
) -> Result<(), WriteError> {
    if let Some(date) = first_changed.filter(|_| !import.dry_run) {
        let (instrument, now) = (import.instrument, import.author.now);
        instruments::note_change(conn, instrument, date, now, "prices").await?;
    }
    Ok(())
}

async fn finish(tx: PgTransaction<'_>, dry_run: bool) -> sqlx::Result<()> {
    match dry_run {
        true => tx.rollback().await,
        false => tx.commit().await,
    }
}
