//! Records sorted by symbol into one temporary file, so that each symbol's can be read alone.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use super::{Body, Record, Records, Source};
use crate::ingest::error::excerpt;
use crate::ingest::{ReadAs, ReadError};

/// Tests hold little, so that small files reach the disk.
const HELD_BYTES: usize = if cfg!(test) { 1 << 10 } else { 16 << 20 };
/// Neither occurs in UTF-8.
const END_OF_CELL: u8 = 0xfe;
const END_OF_RECORD: u8 = 0xff;

pub struct Portions {
    file: File,
    written: u64,
    held: usize,
    by_symbol: BTreeMap<String, Growing>,
}

struct Growing {
    header: Record,
    extents: Vec<Range<u64>>,
    held: Vec<u8>,
}

impl Portions {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            file: tempfile::tempfile()?,
            written: 0,
            held: 0,
            by_symbol: BTreeMap::new(),
        })
    }

    pub fn count(&self) -> usize {
        self.by_symbol.len()
    }

    /// Adds those `columns` of the record to the symbol's portion.
    pub fn add(
        &mut self,
        symbol: &str,
        header: impl FnOnce() -> Record,
        record: &Record,
        columns: impl Iterator<Item = usize>,
    ) -> io::Result<()> {
        let portion = match self.by_symbol.get_mut(symbol) {
            Some(portion) => portion,
            None => self.by_symbol.entry(symbol.to_owned()).or_insert(Growing {
                header: header(),
                extents: Vec::new(),
                held: Vec::new(),
            }),
        };
        let before = portion.held.len();
        portion.held.extend(record.line.to_ne_bytes());
        for column in columns {
            portion.held.extend(record.get(column).as_bytes());
            portion.held.push(END_OF_CELL);
        }
        portion.held.push(END_OF_RECORD);
        self.held += portion.held.len() - before;
        if self.held > HELD_BYTES {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        for portion in self
            .by_symbol
            .values_mut()
            .filter(|portion| !portion.held.is_empty())
        {
            let (bytes, start) = (std::mem::take(&mut portion.held), self.written);
            self.file.write_all(&bytes)?;
            self.written += bytes.len() as u64;
            portion.extents.push(start..self.written);
        }
        self.held = 0;
        Ok(())
    }

    /// `whole` is how the file that they came from was read.
    pub fn into_sources(mut self, whole: &ReadAs) -> io::Result<Vec<(String, Source)>> {
        self.flush()?;
        let file = Arc::new(self.file);
        let source = |(
            symbol,
            Growing {
                header, extents, ..
            },
        ): (String, Growing)| {
            let read_as = ReadAs {
                symbol: Some(excerpt(&symbol)),
                ..whole.clone()
            };
            let body = Body::Portion(Portion {
                file: file.clone(),
                header,
                extents,
            });
            (
                symbol,
                Source {
                    body,
                    read_as,
                    _temporary: Vec::new(),
                },
            )
        };
        Ok(self.by_symbol.into_iter().map(source).collect())
    }
}

pub struct Portion {
    file: Arc<File>,
    header: Record,
    extents: Vec<Range<u64>>,
}

impl Portion {
    pub fn records(&self) -> impl Records + '_ {
        PortionRecords {
            file: &self.file,
            header: Some(&self.header),
            extents: self.extents.iter(),
            bytes: Vec::new(),
            at: 0,
        }
    }
}

struct PortionRecords<'a> {
    file: &'a File,
    header: Option<&'a Record>,
    extents: std::slice::Iter<'a, Range<u64>>,
    bytes: Vec<u8>,
    at: usize,
}

impl Records for PortionRecords<'_> {
    fn next(&mut self, record: &mut Record) -> Result<bool, ReadError> {
        if let Some(header) = self.header.take() {
            record.clone_from(header);
            return Ok(true);
        }
        if self.at == self.bytes.len() {
            let Some(extent) = self.extents.next() else {
                return Ok(false);
            };
            self.bytes.resize((extent.end - extent.start) as usize, 0);
            self.file.read_exact_at(&mut self.bytes, extent.start)?;
            self.at = 0;
        }
        let cut_short = || io::Error::from(io::ErrorKind::UnexpectedEof);
        let (line, rest) = self.bytes[self.at..]
            .split_first_chunk()
            .ok_or_else(cut_short)?;
        let end = memchr::memchr(END_OF_RECORD, rest).ok_or_else(cut_short)?;
        record.clear();
        record.line = u64::from_ne_bytes(*line);
        for cell in rest[..end].split_inclusive(|&byte| byte == END_OF_CELL) {
            record.push(&String::from_utf8_lossy(&cell[..cell.len() - 1]), true);
        }
        self.at += line.len() + end + 1;
        Ok(true)
    }
}
