//! Instruments, calendars, trading days, bars and data quality.

mod calendar;
mod grid;
mod history;
mod hours;
mod instrument;
mod intraday_returns;
mod quality;
mod record;
mod rows;
mod sampling;
mod signature;
mod warning;

pub use calendar::Calendar;
pub use history::{History, MarketDay, market_days};
pub use hours::{Session, Weekdays};
pub use instrument::{Instrument, PriceChanges};
pub use intraday_returns::Grid;
pub use quality::{Finding, summarise};
pub use record::{Adjustment, DayRecord};
pub use rows::{Bar, DailyPrice, RealizedMeasure};
pub use sampling::{SampledSession, Sampler, SessionSummary};
pub use signature::{Signature, SignaturePoint};
pub use warning::Warning;
