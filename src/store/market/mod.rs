//! Instruments, their prices, and what is derived from them.
//!
//! Every write takes the instrument's row lock first, so writes to one instrument never interleave.

mod adjustments;
mod batch;
mod cache;
mod exclusions;
mod history;
mod import;
mod instruments;
mod listing;
mod merge;
mod notes;
mod removal;
mod sessions;

use chrono::{DateTime, Utc};

use super::StoreError;

pub use batch::{Batch, Row};
pub use cache::MarketCache;
pub use exclusions::{Exclusion, exclude, exclusions, lift_exclusion};
pub use history::{finished_records, has_close, history, sent_and_finished_records};
pub use import::{Import, Imported, import_bars, import_dated, import_together};
pub use instruments::{
    delete_instrument, exchange_rates, hold_instruments, instrument, instruments, list_instruments,
    lock_instruments, put_instrument, versions,
};
pub use listing::{BarKey, Revision, StoredBar, StoredMeasure, bars, realized, revisions};
pub use merge::Table;
pub use notes::{DayNote, NoteContent, NoteKind, notes, put_note, withdraw_note};
pub use removal::remove_days;
pub use sessions::signature;

/// Who makes a change, and when.
#[derive(Debug, Clone, Copy)]
pub struct Author<'a> {
    pub name: &'a str,
    pub now: DateTime<Utc>,
}

/// Why a write changed nothing.
#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    #[error("There is no instrument {0:?}.")]
    UnknownInstrument(String),
    /// The write conflicts with what is stored.
    #[error("{detail}")]
    Refused { code: &'static str, detail: String },
    #[error("the temporary file of an import could not be read: {0}")]
    Spool(#[from] std::io::Error),
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl From<sqlx::Error> for WriteError {
    fn from(error: sqlx::Error) -> Self {
        Self::Store(error.into())
    }
}
