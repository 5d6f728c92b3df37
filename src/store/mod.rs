//! All SQL, and the managed Postgres.

pub mod backtests;
mod connect;
pub mod desks;
mod error;
pub mod forecasts;
pub mod keys;
pub mod market;
pub mod postgres;
pub mod queue;
pub mod rolling;

pub use connect::{connect, is_ready, snapshot};
pub use error::StoreError;
