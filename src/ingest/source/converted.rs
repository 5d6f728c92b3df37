//! Binary formats are written out as CSV in a temporary file, so that one reader serves them all.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use tempfile::{NamedTempFile, TempPath};

use crate::ingest::ReadError;
use crate::ingest::limits::unpacks_too_far;

pub struct Converted {
    pub file: TempPath,
    pub format: &'static str,
    pub sheet: Option<String>,
}

pub enum Field {
    /// A number or a date that the format holds as such. Its point is a decimal point.
    Plain(String),
    Text(String),
}

pub struct Rewriter {
    out: BufWriter<File>,
    file: TempPath,
    /// Where the next field would go, counted from 0.
    row: u64,
    column: usize,
    bytes: u64,
    limit: u64,
}

impl Rewriter {
    /// Writes at most `limit` bytes.
    pub fn new(limit: u64) -> io::Result<Self> {
        let (out, file) = NamedTempFile::new()?.into_parts();
        let mut out = BufWriter::new(out);
        // The mark spares the reader a guess at the encoding.
        out.write_all("\u{feff}".as_bytes())?;
        Ok(Self {
            out,
            file,
            row: 0,
            column: 0,
            bytes: 0,
            limit,
        })
    }

    /// Leaves empty whatever lies before this place. False if the place has been passed.
    pub fn skip_to(&mut self, row: u64, column: usize) -> Result<bool, ReadError> {
        while self.row < row {
            self.write("\n")?;
            (self.row, self.column) = (self.row + 1, 0);
        }
        while self.row == row && self.column < column {
            self.put(&Field::Plain(String::new()))?;
        }
        Ok((self.row, self.column) == (row, column))
    }

    pub fn put(&mut self, field: &Field) -> Result<(), ReadError> {
        if self.column > 0 {
            self.write(",")?;
        }
        self.column += 1;
        match field {
            Field::Plain(text) => self.write(text),
            Field::Text(text) => self.write(&format!(
                "\"{}\"",
                text.replace('"', "\"\"").replace(['\r', '\n', '\0'], " ")
            )),
        }
    }

    fn write(&mut self, text: &str) -> Result<(), ReadError> {
        self.bytes += text.len() as u64;
        if self.bytes > self.limit {
            return Err(unpacks_too_far(self.limit));
        }
        Ok(self.out.write_all(text.as_bytes())?)
    }

    pub fn finish(
        mut self,
        format: &'static str,
        sheet: Option<String>,
    ) -> Result<Converted, ReadError> {
        self.write("\n")?;
        self.out.flush()?;
        Ok(Converted {
            file: self.file,
            format,
            sheet,
        })
    }
}
