//! Where the table starts, and which column holds what.

use super::error::excerpt;
use super::number::{self, is_missing, is_number};
use super::role::{Kind, Role, Schema, fold};
use super::source::Record;
use super::stamp::{Numeric, Spelling, parse_clock};
use super::{Decimal, ReadAs, ReadError, ReadOptions};
use crate::market::Warning;

pub struct Layout<const N: usize> {
    pub header: Option<Record>,
    /// One for each column; empty where the header has none.
    names: Vec<String>,
    pub stamp: usize,
    /// A time of day that completes the date in `stamp`.
    pub clock: Option<usize>,
    pub symbol: Option<usize>,
    /// In the schema's order.
    pub values: [Option<usize>; N],
    pub warnings: Vec<Warning>,
}

impl<const N: usize> Layout<N> {
    pub fn find(
        head: &[Record],
        schema: &Schema<N>,
        options: &ReadOptions,
    ) -> Result<Self, ReadError> {
        if head.is_empty() {
            return Err(ReadError::NoRows("the file is empty".into()));
        }
        let header = find_header(head);
        let body = &head[header.map_or(0, |index| index + 1)..];
        let header = header.map(|index| head[index].clone());
        let mut sample: Vec<&Record> = body.iter().filter(|r| r.looks_like_data()).collect();
        if sample.is_empty() {
            sample.extend(body);
        }
        let mut warnings = Vec::new();
        let names = match (&options.columns, &header) {
            (Some(columns), _) => given_names(columns, &sample)?,
            (None, Some(header)) => header
                .iter()
                .take(header.width())
                .map(str::to_owned)
                .collect(),
            (None, None) => {
                let names = assume_names(&sample, schema)?;
                let detail = format!(
                    "the file has no header, so its columns were read as {}; `columns` names them otherwise",
                    names.join(",")
                );
                warnings.push(Warning::new("columns_assumed", detail));
                names
            }
        };
        let roles = names.iter().map(|name| Role::of(name)).collect();
        let columns = Columns {
            names: &names,
            roles,
            sample: &sample,
        };
        let (stamp, clock) = columns.stamp_and_clock(schema.intraday)?;
        let symbol = columns.named(Role::Symbol, stamp)?;
        let values = columns.values(schema, stamp, options.column.as_deref(), &mut warnings)?;
        Ok(Self {
            header,
            names,
            stamp,
            clock,
            symbol,
            values,
            warnings,
        })
    }

    pub fn width(&self) -> usize {
        self.names.len()
    }

    pub fn name(&self, column: usize) -> String {
        match self.names.get(column) {
            Some(name) if !name.is_empty() => excerpt(name),
            _ => format!("#{}", column + 1),
        }
    }

    pub fn has_name(&self, folded: &str) -> bool {
        self.names.iter().any(|name| fold(name) == folded)
    }

    /// Whether the record is the header or a title above it.
    pub fn precedes_body(&self, record: &Record) -> bool {
        self.header
            .as_ref()
            .is_some_and(|header| record.line <= header.line)
    }

    pub fn describe(&self, schema: &Schema<N>, read_as: &mut ReadAs) {
        let key = if schema.intraday {
            Role::Timestamp
        } else {
            Role::Date
        };
        let keys = [
            (key, Some(self.stamp)),
            (Role::Time, self.clock),
            (Role::Symbol, self.symbol),
        ];
        let all = keys
            .into_iter()
            .chain(schema.values.into_iter().zip(self.values));
        let used: Vec<_> = all
            .filter_map(|(role, column)| Some((role, column?)))
            .collect();
        read_as.columns = used
            .iter()
            .map(|&(role, column)| (role.name().to_owned(), self.name(column)))
            .collect();
        let ignored = (0..self.width()).filter(|&column| used.iter().all(|used| used.1 != column));
        read_as.ignored_columns = ignored.map(|column| self.name(column)).collect();
        read_as.header_line = self
            .header
            .as_ref()
            .map(|header| header.line)
            .filter(|&line| line > 0);
    }
}

/// The row above the data with most known names; of equals, the lowest.
fn find_header(head: &[Record]) -> Option<usize> {
    let is_data: Vec<bool> = head.iter().map(Record::looks_like_data).collect();
    let run = is_data.windows(2).position(|pair| pair[0] && pair[1]);
    let data = run.or_else(|| is_data.iter().rposition(|&is_data| is_data));
    let known = |record: &Record| {
        record
            .iter()
            .filter(|cell| Role::of(cell).is_some())
            .count()
    };
    let is_text = |index: &usize| {
        let record = &head[*index];
        record.width() > 1
            && !is_data[*index]
            && !record
                .iter()
                .any(|cell| Spelling::looks_like_stamp(cell) && !is_number(cell))
    };
    let candidates = (0..data.unwrap_or(head.len())).filter(is_text);
    let best = candidates.max_by_key(|&index| (known(&head[index]), head[index].width()))?;
    // Files joined end to end repeat their header.
    let best = head
        .iter()
        .position(|record| record.iter().eq(head[best].iter()))?;
    let as_wide_as_data = data.is_some_and(|data| head[data].width() <= head[best].width());
    let has_numbers = head[best].iter().any(is_number);
    (known(&head[best]) > 0 || (as_wide_as_data && !has_numbers)).then_some(best)
}

fn given_names(columns: &str, sample: &[&Record]) -> Result<Vec<String>, ReadError> {
    let names: Vec<String> = columns
        .split(',')
        .map(|name| name.trim().to_owned())
        .collect();
    let fits = |record: &&Record| (record.width()..=record.len()).contains(&names.len());
    match sample.first() {
        Some(record) if !sample.iter().any(fits) => Err(ReadError::InvalidOption(format!(
            "`columns` has {} names but line {} has {} columns; name each one, with `_` for those to skip",
            names.len(),
            record.line,
            record.width()
        ))),
        _ => Ok(names),
    }
}

/// Without a header, only a stamp followed by one value, or by open, high, low and close, is safe.
fn assume_names<const N: usize>(
    sample: &[&Record],
    schema: &Schema<N>,
) -> Result<Vec<String>, ReadError> {
    let Some(first) = sample.first().filter(|record| record.looks_like_data()) else {
        let start = sample.first().map_or(String::new(), |r| {
            excerpt(&r.iter().collect::<Vec<_>>().join(" "))
        });
        return Err(ReadError::NoRows(format!(
            "the file has no header and no row with a date and a number; it starts {start:?}"
        )));
    };
    let doubt = || {
        ReadError::Ambiguous(format!(
            "the file has no header, and the meaning of its {} columns is not evident; name them in order, as in `columns=date,{},_`",
            first.width(),
            schema.values[0].name()
        ))
    };
    let most = |test: &dyn Fn(&Record) -> bool| {
        sample.iter().filter(|r| test(r)).count() * 10 >= sample.len() * 9
    };
    let mut names = Vec::new();
    if !Spelling::looks_like_stamp(first.get(0)) && !is_number(first.get(0)) {
        names.push("symbol");
    }
    // With nothing to name it a date, a serial number could as well be a price.
    let stamp = first.get(names.len());
    if !Spelling::looks_like_stamp(stamp) || Numeric::guess(stamp) == Some(Numeric::Serial) {
        return Err(doubt());
    }
    names.push("date");
    if first.get(names.len()).contains(':') {
        names.push("time");
    }
    let (start, width) = (
        names.len(),
        sample.iter().map(|r| r.width()).max().unwrap_or(0),
    );
    let value = |record: &Record, index: usize| {
        let text = record.get(start + index);
        number::parse(text, Decimal::Point).or_else(|| number::parse(text, Decimal::Comma))
    };
    let is_bar = |record: &Record| match [0, 1, 2, 3].map(|index| value(record, index)) {
        [Some(open), Some(high), Some(low), Some(close)] => {
            high >= open.max(close) && low <= open.min(close)
        }
        _ => false,
    };
    match width.saturating_sub(start) {
        1 => names.push(schema.values[0].name()),
        // An adjusted close may stand between the close and the volume.
        6 if !most(&|record| value(record, 4) >= value(record, 5)) => return Err(doubt()),
        4.. if schema.values[0] == Role::Close && most(&is_bar) => {
            names.extend(["open", "high", "low", "close", "volume"])
        }
        _ => return Err(doubt()),
    }
    names.resize(width, "_");
    Ok(names.into_iter().map(str::to_owned).collect())
}

struct Columns<'a> {
    names: &'a [String],
    roles: Vec<Option<(Role, usize)>>,
    sample: &'a [&'a Record],
}

impl Columns<'_> {
    fn any(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        self.sample.iter().any(|record| test(record.get(column)))
    }

    /// The best-named column for a role, other than `except`.
    fn named(&self, role: Role, except: usize) -> Result<Option<usize>, ReadError> {
        let ranked = self
            .roles
            .iter()
            .zip(0..)
            .filter_map(|(found, column)| match found {
                Some((found, rank)) if *found == role && column != except => Some((*rank, column)),
                _ => None,
            });
        let mut ranked: Vec<(usize, usize)> = ranked.collect();
        ranked.sort_unstable();
        match ranked[..] {
            [(best, a), (next, b), ..] if best == next => Err(ReadError::Ambiguous(format!(
                "columns {} and {} ({:?}) could each be the {}; name every column with `columns`, using `_` for those to skip",
                a + 1,
                b + 1,
                excerpt(&self.names[b]),
                role.name()
            ))),
            _ => Ok(ranked.first().map(|&(_, column)| column)),
        }
    }

    fn stamp_and_clock(&self, intraday: bool) -> Result<(usize, Option<usize>), ReadError> {
        let mut named = Vec::new();
        for role in [Role::Date, Role::Timestamp, Role::Time] {
            named.extend(self.named(role, usize::MAX)?);
        }
        let has_stamps = |&column: &usize| self.any(column, Spelling::looks_like_stamp);
        let has_times = |&column: &usize| {
            self.any(column, |cell| {
                Spelling::any(cell)
                    .and_then(|s| s.time)
                    .is_some_and(|t| t != chrono::NaiveTime::MIN)
            })
        };
        let is_clock = |&column: &usize| self.any(column, |cell| parse_clock(cell).is_some());
        // Under no known name, only dates that cannot be mistaken for other numbers will do.
        let unnamed = || {
            let evident = |cell: &str| {
                Spelling::looks_like_stamp(cell)
                    && (!is_number(cell)
                        || Numeric::guess(cell) == Some(Numeric::Compact)
                            && cell.starts_with(['1', '2']))
            };
            let unlabelled_epoch = |cell: &str| {
                self.names[0].is_empty()
                    && matches!(Numeric::guess(cell), Some(Numeric::Epoch { .. }))
            };
            let free = |&column: &usize| column == 0 || self.roles[column].is_none();
            (0..self.names.len()).filter(free).find(|&column| {
                self.any(column, |cell| {
                    evident(cell) || column == 0 && unlabelled_epoch(cell)
                })
            })
        };
        let timed = named
            .iter()
            .copied()
            .find(|c| intraday && has_times(c) && !is_clock(c));
        let stamp = timed
            .or_else(|| named.iter().copied().find(has_stamps))
            .or_else(|| named.first().copied())
            .or_else(unnamed);
        let stamp = stamp.ok_or_else(|| {
            self.missing(
                if intraday { "timestamp" } else { "date" },
                "name the columns with `columns`",
            )
        })?;
        let clock = named
            .into_iter()
            .find(|column| *column != stamp && is_clock(column) && !has_times(&stamp));
        Ok((stamp, clock))
    }

    fn values<const N: usize>(
        &self,
        schema: &Schema<N>,
        stamp: usize,
        chosen: Option<&str>,
        warnings: &mut Vec<Warning>,
    ) -> Result<[Option<usize>; N], ReadError> {
        let main = schema.values[0];
        let chosen = chosen.map(|name| self.chosen(name, stamp)).transpose()?;
        // Another series' open, high and low would not belong with the chosen close.
        let alone = main.kind() == Kind::Price
            && chosen.is_some_and(|column| {
                self.roles[column].is_none_or(|(role, rank)| role != main || rank >= 100)
            });
        let mut values = [None; N];
        for (value, role) in values.iter_mut().zip(schema.values) {
            *value = match chosen {
                Some(_) if role == main => chosen,
                _ if alone => None,
                _ => self
                    .named(role, stamp)?
                    .filter(|&column| Some(column) != chosen),
            };
        }
        if values[0].is_none() {
            let stand_in = if main == Role::Close {
                self.stand_in_for_close(stamp, &values)?
            } else {
                None
            };
            let column = stand_in.ok_or_else(|| {
                self.missing(
                    main.name(),
                    "choose one with `column`, or name them all with `columns`",
                )
            })?;
            warnings.push(Warning::new(
                "column_assumed",
                format!(
                    "no column is named close, so {:?} was read as the close",
                    excerpt(&self.names[column])
                ),
            ));
            values[0] = Some(column);
        }
        Ok(values)
    }

    /// The adjusted close or the only column of numbers, provided that there is no open, high or low.
    fn stand_in_for_close(
        &self,
        stamp: usize,
        values: &[Option<usize>],
    ) -> Result<Option<usize>, ReadError> {
        let is = |column: usize, roles: &[Role]| {
            self.roles[column].is_some_and(|(role, _)| roles.contains(&role))
        };
        if values
            .iter()
            .flatten()
            .any(|&column| is(column, &[Role::Open, Role::High, Role::Low]))
        {
            return Ok(None);
        }
        let numeric = |&column: &usize| {
            column != stamp
                && self.roles[column].is_none()
                && self.names[column] != "_"
                && (self.any(column, is_number) || !self.any(column, |cell| !is_missing(cell)))
        };
        let lone = match (0..self.names.len()).filter(numeric).collect::<Vec<_>>()[..] {
            [column] if !self.names[column].is_empty() => Some(column),
            _ => None,
        };
        Ok(self.named(Role::AdjClose, stamp)?.or(lone))
    }

    fn chosen(&self, name: &str, stamp: usize) -> Result<usize, ReadError> {
        let matching = |same: &dyn Fn(&str) -> bool| {
            (0..self.names.len())
                .filter(|&c| c != stamp && same(&self.names[c]))
                .collect::<Vec<_>>()
        };
        let mut found = matching(&|header| header == name.trim());
        if found.is_empty() {
            found = matching(&|header| fold(header) == fold(name));
        }
        match found[..] {
            [column] => Ok(column),
            _ => Err(ReadError::InvalidOption(format!(
                "`column` must name one column of values, but {:?} names {}; the file has {}",
                excerpt(name),
                found.len(),
                self.listed()
            ))),
        }
    }

    fn missing(&self, what: &str, remedy: &str) -> ReadError {
        ReadError::MissingColumn(format!(
            "no column holds the {what}; the file has {}; {remedy}",
            self.listed()
        ))
    }

    fn listed(&self) -> String {
        let listed: Vec<_> = self
            .names
            .iter()
            .take(20)
            .map(|name| format!("{:?}", excerpt(name)))
            .collect();
        listed.join(", ")
            + if self.names.len() > 20 {
                " and more"
            } else {
                ""
            }
    }
}
