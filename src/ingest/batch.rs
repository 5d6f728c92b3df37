//! A file's parsed rows and errors, on their way to a sink.

use std::io;

use super::error::{Errors, describe_bad_rows};
use super::sorter::{Row, Sorter};
use super::{OnError, ReadAs, ReadError, RowError, Summary};
use crate::market::Warning;

/// How often something worth a warning happened, and where first.
#[derive(Default)]
pub struct Tally {
    count: u64,
    first_line: u64,
}

impl Tally {
    pub fn add(&mut self, line: u64) {
        self.first_line = if self.count == 0 {
            line
        } else {
            self.first_line.min(line)
        };
        self.count += 1;
    }

    pub fn warning(&self, code: &str, what: &str) -> Option<Warning> {
        let Self { count, first_line } = self;
        (*count > 0).then(|| {
            Warning::new(
                code,
                format!("{what}: {count}, the first on line {first_line}"),
            )
        })
    }
}

#[derive(Default)]
pub struct Batch<const N: usize> {
    pub rows: Sorter<N>,
    pub errors: Errors,
    /// Every row of data, good or not.
    pub seen: u64,
    pub key_column: String,
    pub on_error: OnError,
    pub read_as: ReadAs,
    pub warnings: Vec<Warning>,
}

impl<const N: usize> Batch<N> {
    /// Finds conflicting rows, gives each distinct key to `visit`, and applies `on_error`.
    pub fn check(
        &mut self,
        show_key: impl Fn(i64) -> String,
        mut visit: impl FnMut(i64),
    ) -> Result<(), ReadError> {
        let mut first: Option<Row<N>> = None;
        let mut repeats = Tally::default();
        self.rows.for_each(|row| {
            match first.filter(|first| first.key == row.key) {
                Some(first) if first.same_values(row) => repeats.add(row.line),
                Some(first) => self.errors.push(RowError {
                    line: row.line,
                    column: self.key_column.clone(),
                    text: show_key(row.key),
                    reason: format!(
                        "line {} and line {} give different values for it; keep one of them",
                        first.line, row.line
                    ),
                }),
                None => {
                    visit(row.key);
                    first = Some(*row);
                }
            }
            Ok(())
        })?;
        self.errors.listed.sort_by_key(|error| error.line);
        if self.errors.total > 0 && (self.on_error == OnError::Reject || first.is_none()) {
            return Err(ReadError::BadRows {
                total: self.errors.total,
                rows: std::mem::take(&mut self.errors.listed),
            });
        }
        self.warnings
            .extend(repeats.warning("duplicate_rows", "rows skipped as exact repeats"));
        Ok(())
    }

    /// Gives the sink one row for each key. Where rows conflict it gets neither, as either could be the wrong one.
    pub fn deliver(
        mut self,
        mut sink: impl FnMut(i64, [f64; N]) -> io::Result<()>,
    ) -> Result<Summary, ReadError> {
        let mut rows = 0;
        let mut send = |pending: Option<(Row<N>, bool)>| match pending {
            Some((row, true)) => {
                rows += 1;
                sink(row.key, row.values)
            }
            _ => Ok(()),
        };
        let mut pending: Option<(Row<N>, bool)> = None;
        self.rows.for_each(|row| {
            match &mut pending {
                Some((first, agreed)) if first.key == row.key => *agreed &= first.same_values(row),
                _ => send(pending.replace((*row, true)))?,
            }
            Ok(())
        })?;
        send(pending)?;
        if self.errors.total > 0 {
            let detail = format!(
                "skipped {}",
                describe_bad_rows(self.errors.total, &self.errors.listed)
            );
            self.warnings.push(Warning::new("bad_rows_skipped", detail));
        }
        Ok(Summary {
            rows,
            skipped: self.seen - rows,
            interval_seconds: self.read_as.interval_seconds,
            read_as: self.read_as,
            warnings: self.warnings,
            errors: self.errors.listed,
        })
    }
}

pub fn present(value: f64) -> Option<f64> {
    (!value.is_nan()).then_some(value)
}
