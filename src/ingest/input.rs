//! What a reader of prices is given: a file, or one symbol's part of a file.

use std::path::Path;

use super::frame::Frame;
use super::role::Role;
use super::source::Source;
use super::survey::Survey;
use super::{ReadError, ReadOptions, split};

pub struct Input {
    pub(super) source: Source,
    pub(super) options: ReadOptions,
    /// For a part, how the whole file spells its numbers and dates.
    pub(super) survey: Option<Survey>,
}

impl Input {
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self, ReadError> {
        Ok(Self {
            source: Source::open(path, options)?,
            options: options.clone(),
            survey: None,
        })
    }

    /// Finds the table. If `symbol` is among those that head a wide file's columns, only its
    /// columns are kept.
    pub(super) fn framed(self, main: Role, intraday: bool) -> Result<(Self, Frame), ReadError> {
        let frame = Frame::find(&self.source.head()?, main, intraday, &self.options)?;
        match split::chosen_columns(&self, &frame)? {
            Some(part) => part.framed(main, intraday),
            None => Ok((self, frame)),
        }
    }
}
