//! All SQL, and the managed Postgres.

pub mod audit;
pub mod backtests;
pub mod breaches;
pub mod changes;
mod connect;
pub mod desks;
mod error;
pub mod events;
pub mod forecasts;
pub mod gauges;
pub mod keys;
pub mod market;
mod packed;
pub mod pnl;
pub mod postgres;
pub mod queue;
pub mod rolling;

pub use connect::{connect, is_ready, snapshot};
pub use error::StoreError;
