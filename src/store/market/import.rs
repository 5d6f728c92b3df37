//! The three imports. Each is one transaction, and sending the same rows again changes nothing.

use chrono::{DateTime, NaiveDate, Utc};
use sqlx::{Connection, PgConnection, PgTransaction};

use super::merge::{self, Written};
use super::{
    Author, Batch, Row, Table, WriteError, adjustments, history, instruments, notes, sessions,
};
use crate::market::{Bar, DailyPrice, Instrument, RealizedMeasure, Warning, summarise};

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
    fn counting<R>(batch: &Batch<R>) -> Self {
        Self {
            unchanged: batch.rows,
            span: batch.span,
            ..Self::default()
        }
    }

    fn add(&mut self, written: &[Written]) {
        for day in written {
            self.inserted += day.inserted as u64;
            self.updated += day.updated as u64;
            self.unchanged -= (day.inserted + day.updated) as u64;
        }
    }
}

pub async fn import_daily(
    conn: &mut PgConnection,
    import: Import<'_>,
    batch: Batch<DailyPrice>,
) -> Result<Imported, WriteError> {
    import_dated(conn, import, batch).await
}

pub async fn import_realized(
    conn: &mut PgConnection,
    import: Import<'_>,
    batch: Batch<RealizedMeasure>,
) -> Result<Imported, WriteError> {
    import_dated(conn, import, batch).await
}

async fn import_dated<R: Row>(
    conn: &mut PgConnection,
    import: Import<'_>,
    batch: Batch<R>,
) -> Result<Imported, WriteError> {
    let symbol = &import.instrument.symbol;
    let mut tx = begin(conn, import).await?;
    let mut imported = Imported::counting(&batch);
    let Some((first, last)) = batch.span else {
        return Ok(imported);
    };
    merge::stage(&mut tx, batch, &[symbol.as_bytes()]).await?;
    if R::TABLE == Table::Daily {
        adjustments::stage(&mut tx, symbol).await?;
    }
    let written = merge::merge_staged(&mut tx, R::TABLE, symbol, import.author).await?;
    imported.add(&written);

    let (first, last) = (first.date_naive(), last.date_naive());
    if R::TABLE == Table::Daily {
        imported.warnings = findings(&mut tx, import, first, last).await?;
        if imported.updated > 0 {
            let undone = notes::withdraw_overwritten(&mut tx, symbol, import.author).await?;
            imported
                .warnings
                .extend(undone.into_iter().map(correction_overwritten));
        }
    }
    if last > instruments::last_finished_date(&mut tx, import.instrument, import.author.now).await?
    {
        let detail = format!(
            "The rows run to {last}, whose session is not over. A row is stored at once, and used \
             when its session has closed."
        );
        imported
            .warnings
            .push(Warning::new("unfinished_session", detail).date(last));
    }
    finish(
        tx,
        import,
        written.first().map(|day| day.first.date_naive()),
    )
    .await?;
    Ok(imported)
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
    let mut tx = begin(conn, import).await?;
    let mut imported = Imported::counting(&batch);
    let Some((first, last)) = batch.span else {
        return Ok(imported);
    };
    let interval = i32::try_from(interval_seconds).unwrap_or(i32::MAX);
    let constants = [symbol.as_bytes(), &interval.to_be_bytes()];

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
        merge::stage(&mut tx, batch, &constants).await?;
        merge::merge_staged(&mut tx, Table::Intraday, symbol, import.author).await?
    } else {
        // Nothing can conflict, and a copy straight into the table saves writing every row twice.
        let (inserted, updated) = (batch.rows as i64, 0);
        batch
            .copy(&mut tx, Table::Intraday.name(), &constants)
            .await?;
        vec![Written {
            first,
            last,
            inserted,
            updated,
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
    let sent = imported.inserted + imported.updated + imported.unchanged;
    imported.warnings = bar_warnings(instrument, interval_seconds, sent, in_session);
    imported
        .warnings
        .extend(findings(&mut tx, import, first, last).await?);
    finish(tx, import, changed).await?;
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

async fn begin<'c>(
    conn: &'c mut PgConnection,
    import: Import<'_>,
) -> Result<PgTransaction<'c>, WriteError> {
    let symbol = &import.instrument.symbol;
    let mut tx = conn.begin().await?;
    if instruments::lock(&mut tx, symbol).await? != *import.instrument {
        return Err(WriteError::Refused {
            code: "instrument_changed",
            detail: format!(
                "The settings of {symbol} changed while the file was read. Send it again."
            ),
        });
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

async fn finish(
    mut tx: PgTransaction<'_>,
    import: Import<'_>,
    first_changed: Option<NaiveDate>,
) -> Result<(), WriteError> {
    if import.dry_run {
        return Ok(tx.rollback().await?);
    }
    if let Some(date) = first_changed {
        instruments::note_change(
            &mut tx,
            import.instrument,
            date,
            import.author.now,
            "prices",
        )
        .await?;
    }
    Ok(tx.commit().await?)
}
