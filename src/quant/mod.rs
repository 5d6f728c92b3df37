//! The mathematics, on slices and ndarray. Nothing here knows of dates, SQL or HTTP.

mod confidence;
mod track;

pub use confidence::Confidence;
pub use track::Track;
