//! CSV and its kin.
//!
//! The `csv` crate does not bound a record, tell quoted cells from bare ones, allow a space before a
//! quote or count lines that end in a lone carriage return, and this reader needs all four.

use super::text::Reader;
use super::{Cell, Record, Records, check_columns, check_row_bytes, check_rows};
use crate::ingest::ReadError;

/// A quoted cell longer than this is a stray quote swallowing rows.
const MAX_LINES_IN_CELL: u64 = 20;

pub struct Delimited {
    reader: Reader,
    /// A space stands for any run of spaces.
    separator: u8,
    line: u64,
    after_carriage_return: bool,
    bytes: Vec<u8>,
}

impl Delimited {
    pub fn new(reader: Reader, separator: u8) -> Self {
        Self {
            reader,
            separator,
            line: 0,
            after_carriage_return: false,
            bytes: Vec::new(),
        }
    }

    /// Appends one line to `bytes`. False at the end of the file.
    fn append_line(&mut self) -> Result<bool, ReadError> {
        if std::mem::take(&mut self.after_carriage_return)
            && self.reader.fill()?.first() == Some(&b'\n')
        {
            self.reader.consume(1);
        }
        self.line += 1;
        let before = self.bytes.len();
        loop {
            let chunk = self.reader.fill()?;
            if chunk.is_empty() {
                return Ok(self.bytes.len() > before);
            }
            let end = memchr::memchr2(b'\n', b'\r', chunk);
            self.bytes
                .extend_from_slice(&chunk[..end.unwrap_or(chunk.len())]);
            self.after_carriage_return = end.is_some_and(|end| chunk[end] == b'\r');
            let used = end.map_or(chunk.len(), |end| end + 1);
            self.reader.consume(used);
            check_rows(self.line)?;
            check_row_bytes(self.line, self.bytes.len())?;
            if end.is_some() {
                return Ok(true);
            }
        }
    }

    /// False if the text ends inside quotes.
    fn split(&self, record: &mut Record) -> bool {
        record.clear();
        let lossy;
        let line = match std::str::from_utf8(&self.bytes) {
            Ok(line) => line,
            Err(_) => {
                lossy = String::from_utf8_lossy(&self.bytes);
                &lossy
            }
        };
        // Control characters include the tab, so it is exempt as a separator.
        let plain = |b: u8| (b > b'"' && b.is_ascii()) | (b == self.separator);
        if self.separator != b' ' && line.bytes().fold(true, |all, b| all & plain(b)) {
            split_plain(line, self.separator, record);
            return true;
        }
        split_quoted(line, char::from(self.separator), record)
    }
}

impl Records for Delimited {
    fn next(&mut self, record: &mut Record) -> Result<bool, ReadError> {
        loop {
            self.bytes.clear();
            if !self.append_line()? {
                return Ok(false);
            }
            if self.bytes.is_empty() {
                continue;
            }
            record.line = self.line;
            while !self.split(record) {
                self.bytes.push(b' ');
                if self.line - record.line >= MAX_LINES_IN_CELL || !self.append_line()? {
                    return Err(ReadError::Malformed(format!(
                        "a quote opened on line {} is not closed",
                        record.line
                    )));
                }
            }
            check_columns(record.line, record.len())?;
            if record.width() > 0 {
                return Ok(true);
            }
        }
    }
}

/// Splits a line with nothing to unquote or trim.
fn split_plain(line: &str, separator: u8, record: &mut Record) {
    record.text.push_str(line);
    let mut start = 0;
    for (end, byte) in line.bytes().enumerate() {
        if byte == separator {
            record.cells.push(Cell {
                span: start..end,
                quoted: false,
            });
            start = end + 1;
        }
    }
    record.cells.push(Cell {
        span: start..line.len(),
        quoted: false,
    });
}

fn split_quoted(line: &str, separator: char, record: &mut Record) -> bool {
    // Joined files leave byte-order marks at the start of later lines, and DOS ends a file with Ctrl-Z.
    let mut rest = line.trim_start_matches(['\u{feff}', '\u{1a}']);
    let find_separator = |text: &str| text.bytes().position(|b| char::from(b) == separator);
    loop {
        rest = rest.trim_start_matches(' ');
        let end;
        if let Some(inside) = rest.strip_prefix('"') {
            let Some(close) = closing_quote(inside) else {
                return false;
            };
            let content = &inside[..close];
            rest = &inside[close + 1..];
            end = find_separator(rest);
            let stray = rest[..end.unwrap_or(rest.len())].trim();
            if stray.is_empty() && !content.contains('"') {
                record.push(content, true);
            } else {
                // Keeping the quote before stray text stops `"1"2` from passing as 12.
                let joint = if stray.is_empty() { "" } else { "\"" };
                record.push(
                    &format!("{}{joint}{stray}", content.replace("\"\"", "\"")),
                    true,
                );
            }
        } else {
            end = find_separator(rest);
            record.push(&rest[..end.unwrap_or(rest.len())], false);
        }
        match end {
            Some(end) => rest = &rest[end + 1..],
            None => return true,
        }
    }
}

fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let quote = from + text[from..].find('"')?;
        if !text[quote + 1..].starts_with('"') {
            return Some(quote);
        }
        from = quote + 2;
    }
}
