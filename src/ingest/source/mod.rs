//! A file of any supported format, as records of text cells.

mod converted;
mod delimited;
mod json;
mod text;
mod workbook;

use std::{ops::Range, path::Path};

use super::error::inapplicable;
use super::limits::{MAX_COLUMNS, MAX_LINE_BYTES, MAX_ROWS};
use super::number::is_number;
use super::stamp::Spelling;
use super::{ReadAs, ReadError, ReadOptions};
use converted::Converted;
use delimited::Delimited;
use json::{Framing, JsonRows};
use text::Text;

/// How many records are examined to find the separator and the header.
const HEAD_RECORDS: usize = 100;

/// One row. Cells are trimmed, and a cell past the end is empty.
#[derive(Debug, Clone, Default)]
pub struct Record {
    pub line: u64,
    text: String,
    cells: Vec<Cell>,
}

#[derive(Debug, Clone)]
struct Cell {
    span: Range<usize>,
    quoted: bool,
}

impl Record {
    #[inline]
    pub fn get(&self, column: usize) -> &str {
        self.cells
            .get(column)
            .map_or("", |cell| &self.text[cell.span.clone()])
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|column| self.get(column))
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The number of cells, less the empty ones at the end.
    pub fn width(&self) -> usize {
        self.cells
            .iter()
            .rposition(|cell| !cell.span.is_empty())
            .map_or(0, |last| last + 1)
    }

    /// Whether the record has both a date and a number, as a row of data does.
    pub fn looks_like_data(&self) -> bool {
        let stamps = || {
            self.iter()
                .enumerate()
                .filter(|(_, cell)| Spelling::looks_like_stamp(cell))
        };
        let number_besides = |stamp| {
            self.iter()
                .enumerate()
                .any(|(i, cell)| i != stamp && is_number(cell))
        };
        stamps().take(2).any(|(stamp, _)| number_besides(stamp))
    }

    fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
    }

    fn push(&mut self, cell: &str, quoted: bool) {
        let start = self.text.len();
        self.text.push_str(cell.trim());
        self.cells.push(Cell {
            span: start..self.text.len(),
            quoted,
        });
    }
}

pub trait Records {
    /// Reads the next record that is not blank. False at the end of the file.
    fn next(&mut self, record: &mut Record) -> Result<bool, ReadError>;
}

enum Format {
    Delimited(u8),
    Json { framing: Framing, keys: Vec<String> },
}

/// A file whose format is known, and which can be read any number of times.
pub struct Source {
    text: Text,
    format: Format,
    /// What `text` reads, if the file was in a binary format.
    converted: Option<Converted>,
}

impl Source {
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self, ReadError> {
        let sheet = options.sheet.as_deref();
        let converted = is_workbook(path)?
            .then(|| workbook::convert(path, sheet))
            .transpose()?;
        if sheet.is_some() && converted.is_none() {
            return Err(inapplicable("sheet", "the file is not a workbook"));
        }
        let (text, start) =
            Text::open(converted.as_ref().map_or(path, |converted| &converted.file))?;
        let format = match Framing::recognise(&start) {
            _ if converted.is_some() => Format::Delimited(b','),
            Some(framing) => Format::Json {
                framing,
                keys: json::keys(text.reader()?, framing)?,
            },
            None if Framing::follows_other_text(&start) => {
                return Err(ReadError::Malformed(
                    "the file has a comment, a code fence or other text above its JSON; remove it"
                        .into(),
                ));
            }
            None => Format::Delimited(find_separator(&text)?),
        };
        Ok(Self {
            text,
            format,
            converted,
        })
    }

    pub fn records(&self) -> Result<Box<dyn Records + '_>, ReadError> {
        let reader = self.text.reader()?;
        Ok(match &self.format {
            Format::Delimited(separator) => Box::new(Delimited::new(reader, *separator)),
            Format::Json { framing, keys } => Box::new(JsonRows::new(reader, *framing, keys)),
        })
    }

    pub fn head(&self) -> Result<Vec<Record>, ReadError> {
        head(&mut *self.records()?)
    }

    /// Whether the format shows that a point in this cell is a decimal point: a writer of decimal
    /// commas would have quoted its numbers in JSON, or between commas.
    pub fn implies_point(&self, record: &Record, column: usize) -> bool {
        matches!(self.format, Format::Delimited(b',') | Format::Json { .. })
            && record.cells.get(column).is_some_and(|cell| !cell.quoted)
    }

    pub fn read_as(&self) -> ReadAs {
        let (format, separator) = match self.format {
            _ if let Some(converted) = &self.converted => (converted.format, None),
            Format::Delimited(separator) => ("csv", Some(char::from(separator).to_string())),
            Format::Json {
                framing: Framing::Array,
                ..
            } => ("json", None),
            Format::Json {
                framing: Framing::Lines,
                ..
            } => ("json_lines", None),
        };
        ReadAs {
            format: format.to_owned(),
            separator,
            sheet: self
                .converted
                .as_ref()
                .and_then(|converted| converted.sheet.clone()),
            compression: self.text.gzip.then(|| "gzip".to_owned()),
            encoding: self.text.encoding.name().to_owned(),
            ..ReadAs::default()
        }
    }
}

fn is_workbook(path: &Path) -> Result<bool, ReadError> {
    let archive = zip::ZipArchive::new(std::fs::File::open(path)?);
    Ok(archive.is_ok_and(|archive| archive.index_for_name("xl/workbook.xml").is_some()))
}

fn head(records: &mut dyn Records) -> Result<Vec<Record>, ReadError> {
    let (mut head, mut record) = (Vec::new(), Record::default());
    while head.len() < HEAD_RECORDS && records.next(&mut record)? {
        head.push(record.clone());
    }
    Ok(head)
}

/// The separator that yields most rows of data. Commas and spaces also occur inside cells, so they lose a tie.
fn find_separator(text: &Text) -> Result<u8, ReadError> {
    let (mut best, mut failure) = (None, None);
    for separator in *b"\t;|, " {
        let head = match head(&mut Delimited::new(text.reader()?, separator)) {
            Ok(head) => head,
            Err(error @ ReadError::Malformed(_)) => {
                failure = Some(error);
                continue;
            }
            Err(_) if separator == b' ' && best.is_some() => break,
            Err(error) => return Err(error),
        };
        let data = head
            .iter()
            .filter(|record| record.looks_like_data())
            .count();
        let split = head.iter().filter(|record| record.len() > 1).count();
        // Spaces split any prose, and a date from its time: they count only where nothing else splits.
        let fallback_only =
            separator == b' ' && best.is_some_and(|((_, split), _)| split * 2 > head.len());
        let score = (data, split);
        let better = |(most, widest): (usize, usize)| data > most || (most == 0 && split > widest);
        if !fallback_only && best.is_none_or(|(best, _)| better(best)) {
            best = Some((score, separator));
        }
    }
    match (best, failure) {
        (Some(((0, _), _) | (_, b' ')) | None, Some(error)) => Err(error),
        (best, _) => Ok(best.map_or(b',', |(_, separator)| separator)),
    }
}

fn check_rows(line: u64) -> Result<(), ReadError> {
    if line > MAX_ROWS {
        return Err(ReadError::TooLarge(format!(
            "the file has more than {MAX_ROWS} rows; send it in parts"
        )));
    }
    Ok(())
}

fn check_row_bytes(line: u64, bytes: usize) -> Result<(), ReadError> {
    if bytes > MAX_LINE_BYTES {
        return Err(ReadError::TooLarge(format!(
            "the row at line {line} is longer than the limit of {MAX_LINE_BYTES} bytes"
        )));
    }
    Ok(())
}

fn check_columns(line: u64, columns: usize) -> Result<(), ReadError> {
    if columns > MAX_COLUMNS {
        return Err(ReadError::TooLarge(format!(
            "line {line} brings the file past the limit of {MAX_COLUMNS} columns"
        )));
    }
    Ok(())
}
