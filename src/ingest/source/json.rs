//! A JSON array of rows, or JSON Lines. A row is an object or an array.

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use std::{borrow::Cow, collections::HashMap, fmt};

use super::text::Reader;
use super::{Record, Records, check_columns, check_row_bytes, check_rows};
use crate::ingest::ReadError;
use crate::ingest::error::excerpt;
use crate::ingest::limits::MAX_JSON_CELLS;

#[derive(Clone, Copy, PartialEq)]
pub enum Framing {
    Array,
    Lines,
}

impl Framing {
    pub fn follows_other_text(start: &str) -> bool {
        let opens_json = |line: &str| {
            matches!(line, "[" | "{") || line.starts_with("[{") || line.starts_with("{\"")
        };
        start.lines().take(5).map(str::trim).any(opens_json)
    }

    pub fn recognise(start: &str) -> Option<Self> {
        if start.starts_with('{') {
            return Some(Self::Lines);
        }
        match start.strip_prefix('[')?.trim_start().chars().next() {
            Some('{' | '[' | ']') | None => Some(Self::Array),
            Some('"' | '0'..='9') => Some(Self::Lines),
            Some(_) => None,
        }
    }
}

/// Every key in the file, in order of appearance: a field may first occur in the last row.
pub fn keys(reader: Reader, framing: Framing) -> Result<Vec<String>, ReadError> {
    let mut frames = Frames::new(reader, framing);
    let (mut keys, mut seen) = (Vec::new(), std::collections::HashSet::new());
    while let Some((line, fields)) = frames.next()? {
        for (position, (key, _)) in fields.into_iter().enumerate() {
            let Some(Key(key)) = key else { break };
            if keys.get(position).is_none_or(|known| *known != key) && seen.insert(key.to_string())
            {
                keys.push(key.into_owned());
                check_columns(line, keys.len())?;
                check_row_bytes(line, keys.iter().map(String::len).sum())?;
            }
        }
    }
    if frames.rows * keys.len() as u64 > MAX_JSON_CELLS {
        return Err(ReadError::TooLarge(format!(
            "{} rows with {} distinct keys pass the limit of {MAX_JSON_CELLS} cells",
            frames.rows,
            keys.len()
        )));
    }
    Ok(keys)
}

/// Gives the keys as a header at line 0, then the rows.
pub struct JsonRows<'a> {
    frames: Frames,
    header: Option<&'a [String]>,
    columns: HashMap<&'a str, usize>,
}

impl<'a> JsonRows<'a> {
    pub fn new(reader: Reader, framing: Framing, keys: &'a [String]) -> Self {
        Self {
            frames: Frames::new(reader, framing),
            header: (!keys.is_empty()).then_some(keys),
            columns: keys.iter().map(String::as_str).zip(0..).collect(),
        }
    }
}

impl Records for JsonRows<'_> {
    fn next(&mut self, record: &mut Record) -> Result<bool, ReadError> {
        record.clear();
        if let Some(keys) = self.header.take() {
            record.line = 0;
            keys.iter().for_each(|key| record.push(key, true));
            return Ok(true);
        }
        let Some((line, fields)) = self.frames.next()? else {
            return Ok(false);
        };
        check_columns(line, fields.len())?;
        record.line = line;
        let mut cells = vec![None; self.columns.len().max(fields.len())];
        for (position, (key, value)) in fields.iter().enumerate() {
            let named = key.as_ref().and_then(|Key(key)| self.columns.get(&**key));
            if cells[*named.unwrap_or(&position)]
                .replace(value.get())
                .is_some()
            {
                return Err(malformed(line, "a key occurs twice in the row"));
            }
        }
        for cell in cells {
            match cell {
                None | Some("null") => record.push("", false),
                Some(raw) if raw.starts_with('"') => {
                    let Key(text) =
                        serde_json::from_str(raw).map_err(|error| malformed(line, error))?;
                    record.push(&text, true);
                }
                Some(raw) => record.push(raw, false),
            }
        }
        Ok(true)
    }
}

fn malformed(line: u64, cause: impl fmt::Display) -> ReadError {
    ReadError::Malformed(format!("the JSON is not valid at row {line}: {cause}"))
}

#[derive(Clone, Copy, PartialEq)]
enum Expect {
    Opening,
    FirstRow,
    Row,
    Comma,
    End,
}

/// Cuts the text into rows, so that each is parsed alone and its size is bounded.
struct Frames {
    reader: Reader,
    framing: Framing,
    expect: Expect,
    rows: u64,
    newlines: u64,
    bytes: Vec<u8>,
}

type Field<'a> = (Option<Key<'a>>, &'a RawValue);

impl Frames {
    fn new(reader: Reader, framing: Framing) -> Self {
        let expect = if framing == Framing::Array {
            Expect::Opening
        } else {
            Expect::Row
        };
        Self {
            reader,
            framing,
            expect,
            rows: 0,
            newlines: 0,
            bytes: Vec::new(),
        }
    }

    fn next(&mut self) -> Result<Option<(u64, Vec<Field<'_>>)>, ReadError> {
        if !self.seek_row()? {
            return Ok(None);
        }
        let line = self.line();
        self.rows += 1;
        check_rows(self.rows)?;
        self.read_row(line)?;
        let Fields(fields) = serde_json::from_slice(&self.bytes).map_err(|error| {
            malformed(
                line,
                format!(
                    "{error} of {}",
                    excerpt(&String::from_utf8_lossy(&self.bytes))
                ),
            )
        })?;
        if fields
            .iter()
            .all(|(_, value)| value.get().starts_with(['{', '[']))
            && !fields.is_empty()
        {
            return Err(ReadError::Malformed(format!(
                "row {line} of the JSON holds only lists or objects; send an array of rows, as in [{{\"date\": \"2024-01-31\", \"close\": 1.5}}]"
            )));
        }
        Ok(Some((line, fields)))
    }

    fn line(&self) -> u64 {
        1 + if self.framing == Framing::Array {
            self.rows
        } else {
            self.newlines
        }
    }

    /// Passes over the punctuation before a row. False at the end of the file.
    fn seek_row(&mut self) -> Result<bool, ReadError> {
        let mut blanks = 0;
        loop {
            let byte = self.reader.fill()?.first().copied();
            self.expect = match (self.expect, byte) {
                (Expect::End, None) => return Ok(false),
                (_, None) if self.framing == Framing::Lines => return Ok(false),
                (_, None) => return Err(malformed(self.line(), "the array is not closed")),
                (expect, Some(blank)) if blank.is_ascii_whitespace() => {
                    self.newlines += u64::from(blank == b'\n');
                    blanks += 1;
                    check_row_bytes(self.line(), blanks)?;
                    expect
                }
                (Expect::Opening, Some(b'[')) => Expect::FirstRow,
                (Expect::FirstRow | Expect::Comma, Some(b']')) => Expect::End,
                (Expect::Comma, Some(b',')) => Expect::Row,
                (Expect::FirstRow | Expect::Row, Some(b'{' | b'[')) => {
                    if self.framing == Framing::Array {
                        self.expect = Expect::Comma;
                    }
                    return Ok(true);
                }
                (_, Some(other)) => {
                    return Err(malformed(
                        self.line(),
                        format!("unexpected `{}` between rows", other.escape_ascii()),
                    ));
                }
            };
            self.reader.consume(1);
        }
    }

    fn read_row(&mut self, line: u64) -> Result<(), ReadError> {
        self.bytes.clear();
        let (mut depth, mut in_string, mut escaped) = (0_u32, false, false);
        loop {
            let chunk = self.reader.fill()?;
            if chunk.is_empty() {
                return Err(malformed(line, "the row is not closed"));
            }
            let end = chunk.iter().position(|&byte| {
                match byte {
                    _ if escaped => escaped = false,
                    b'\\' if in_string => escaped = true,
                    b'"' => in_string = !in_string,
                    b'{' | b'[' if !in_string => depth += 1,
                    b'}' | b']' if !in_string => depth -= 1,
                    b'\n' => self.newlines += 1,
                    _ => {}
                }
                depth == 0
            });
            let used = end.map_or(chunk.len(), |end| end + 1);
            self.bytes.extend_from_slice(&chunk[..used]);
            self.reader.consume(used);
            check_row_bytes(line, self.bytes.len())?;
            if end.is_some() {
                return Ok(());
            }
        }
    }
}

/// A string that is copied only if it has escapes.
#[derive(serde::Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

/// A row's values as written, so that no digit is lost, with their keys if it is an object.
struct Fields<'a>(Vec<Field<'a>>);

impl<'de> Deserialize<'de> for Fields<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Fields(Vec::with_capacity(8)))
    }
}

impl<'de> Visitor<'de> for Fields<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object or an array")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((key, value)) = map.next_entry()? {
            self.0.push((Some(key), value));
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(value) = items.next_element()? {
            self.0.push((None, value));
        }
        Ok(self)
    }
}
