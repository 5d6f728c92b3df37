use std::ops::Range;

use crate::ingest::number::is_number;
use crate::ingest::stamp::Spelling;

/// One row. Cells are trimmed, and a cell past the end is empty.
#[derive(Debug, Clone, Default)]
pub struct Record {
    pub line: u64,
    pub(super) text: String,
    pub(super) cells: Vec<Cell>,
}

#[derive(Debug, Clone)]
pub(super) struct Cell {
    pub span: Range<usize>,
    pub quoted: bool,
}

impl Record {
    pub fn of<'a>(line: u64, cells: impl IntoIterator<Item = &'a str>) -> Self {
        let mut record = Self {
            line,
            ..Self::default()
        };
        cells.into_iter().for_each(|cell| record.push(cell, true));
        record
    }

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

    pub(super) fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
    }

    pub(super) fn push(&mut self, cell: &str, quoted: bool) {
        let start = self.text.len();
        self.text.push_str(cell.trim());
        self.cells.push(Cell {
            span: start..self.text.len(),
            quoted,
        });
    }
}
