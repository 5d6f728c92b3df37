//! Bytes as users save them, to validated rows.

mod error;
mod limits;
mod options;
mod plain;
mod summary;

pub use error::{ReadError, RowError};
pub use limits::MAX_UPLOAD_BYTES;
pub use options::{BarLabel, Context, DateOrder, Decimal, OnError, ReadOptions};
pub use plain::{read_bars, read_daily, read_realized};
pub use summary::{ReadAs, Summary};
