//! Files with a column, or a group of columns, for each symbol.

use std::collections::BTreeMap;

use super::frame::Frame;
use super::number::{is_missing, is_number};
use super::role::Role;
use super::source::Record;

const FIELDS: [Role; 7] = [
    Role::Close,
    Role::Open,
    Role::High,
    Role::Low,
    Role::AdjClose,
    Role::Volume,
    Role::Trades,
];

/// Each symbol's columns, with what each holds.
pub type Groups = BTreeMap<String, Vec<(usize, String)>>;

/// The groups, and the last line of a header that has several.
pub fn groups(frame: &Frame, head: &[Record]) -> (Groups, Option<u64>) {
    let holds_numbers = |&column: &usize| {
        let cells = || frame.sample.iter().map(|record| record.get(column));
        cells().any(is_number) || cells().all(is_missing)
    };
    let columns: Vec<usize> = (0..frame.width())
        .filter(|&column| column != frame.stamp && Some(column) != frame.clock)
        .filter(|&column| !["", "_"].contains(&frame.names[column].as_str()))
        .filter(holds_numbers)
        .collect();
    let mut groups = Groups::new();
    let mut add = |symbol: &str, column, field: &str| {
        groups
            .entry(symbol.to_owned())
            .or_default()
            .push((column, field.to_owned()))
    };
    let names = || {
        columns
            .iter()
            .map(|&column| (column, frame.names[column].as_str()))
    };
    if let Some(symbols) = row_of_symbols(frame, head, &columns) {
        let mut symbol = "";
        for (column, name) in names() {
            // A merged cell names the first column of its group only.
            symbol = Some(symbols.get(column))
                .filter(|cell| !cell.is_empty())
                .unwrap_or(symbol);
            add(symbol, column, name);
        }
        return (groups, frame.header_line().max(Some(symbols.line)));
    }
    if names().any(|(_, name)| symbol_and_field(name).is_some_and(|found| is_close(found.1))) {
        for (column, name) in names() {
            if let Some((symbol, field)) = symbol_and_field(name) {
                add(symbol, column, field);
            }
        }
    } else if !names().any(|(_, name)| is_close(name) && name.len() > 1) {
        // Single letters are tickers too.
        names().for_each(|(column, name)| add(name, column, Role::Close.name()));
    }
    (groups, frame.header_line())
}

fn is_close(name: &str) -> bool {
    Role::of(name).is_some_and(|(role, _)| matches!(role, Role::Close | Role::AdjClose))
}

fn is_field(name: &str) -> bool {
    name.len() > 1
        && Role::of(name).is_some_and(|(role, rank)| FIELDS.contains(&role) && rank < 100)
}

/// The row above or below a header of fields that says whose they are.
fn row_of_symbols<'a>(frame: &Frame, head: &'a [Record], columns: &[usize]) -> Option<&'a Record> {
    let at = head
        .iter()
        .position(|record| Some(record.line) == frame.header_line())?;
    let first = *columns.first()?;
    let names_symbols = |record: &&Record| {
        !record.get(first).is_empty() && !record.looks_like_data() && !frame.repeats_header(record)
    };
    let beside = [
        head.get(at + 1),
        at.checked_sub(1).map(|above| &head[above]),
    ];
    beside
        .into_iter()
        .flatten()
        .find(names_symbols)
        .filter(|_| columns.iter().any(|&column| is_field(&frame.names[column])))
}

/// `SPY.Close`, `SPY Adj Close`, `close_SPY` and `('Close', 'SPY')`.
fn symbol_and_field(name: &str) -> Option<(&str, &str)> {
    fn bare(text: &str) -> &str {
        text.trim_matches([' ', '(', ')', '\'', '"'])
    }
    if is_field(name) {
        return None;
    }
    let halves = || {
        name.match_indices(['.', '_', ' ', ',', ':'])
            .map(|(at, _)| (bare(&name[..at]), bare(&name[at + 1..])))
    };
    let field_last = halves().find(|&(symbol, field)| !symbol.is_empty() && is_field(field));
    field_last.or_else(|| {
        halves()
            .rfind(|&(field, symbol)| !symbol.is_empty() && is_field(field))
            .map(|(field, symbol)| (symbol, field))
    })
}
