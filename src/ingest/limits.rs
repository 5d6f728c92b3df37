//! Bounds on one file, set above real use.

pub const MAX_UPLOAD_BYTES: u64 = 2 << 30;
pub(super) const MAX_UNPACKED_BYTES: u64 = 4 << 30;
/// Price files pack about fivefold, so an archive past this ratio is refused without unpacking it all.
pub(super) const MAX_PACKING_RATIO: u64 = 200;
/// The size to which any archive may unpack, whatever its ratio.
pub(super) const FREE_UNPACKED_BYTES: u64 = 16 << 20;
pub(super) const MAX_LINE_BYTES: usize = 256 << 10;
pub(super) const MAX_COLUMNS: usize = 5_000;
/// Blank lines count too.
pub(super) const MAX_ROWS: u64 = 50_000_000;
/// Rows times distinct keys: a JSON row need not spell out the cells that it leaves empty.
pub(super) const MAX_JSON_CELLS: u64 = 500_000_000;
pub(super) const MAX_LISTED_ERRORS: usize = 100;
pub const MAX_WORKBOOK_BYTES: u64 = 512 << 20;
