//! Bytes as users save them, to validated rows.
//!
//! `source` turns any container into records of text. `layout` finds the header and the columns, and
//! `survey` settles how numbers and dates are spelled. `table` then parses each row once, into a
//! `batch` that sorts the rows and removes repeats. `daily` and `bars` give the rows their meaning.
//!
//! A sink receives unique keys in ascending order, and only once the whole file has passed.

mod bars;
mod batch;
mod daily;
mod desk_files;
mod error;
mod forecast_file;
mod interval;
mod layout;
mod limits;
mod number;
mod options;
mod role;
mod sheet;
mod sorter;
mod source;
mod stamp;
mod summary;
mod survey;
mod table;
#[cfg(test)]
mod tests;
mod zone;

pub use bars::read_bars;
pub use daily::{read_daily, read_realized};
pub use desk_files::{PositionRow, read_pnl, read_positions};
pub use error::{ReadError, RowError};
pub use forecast_file::{ForecastColumn, ForecastDay, Quantity, read_forecasts};
pub use limits::MAX_UPLOAD_BYTES;
pub use options::{BarLabel, Context, DateOrder, Decimal, OnError, ReadOptions};
pub use summary::{ReadAs, Summary};
