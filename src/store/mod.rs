//! All SQL, and the managed Postgres.

mod connect;
pub mod desks;
mod error;
pub mod keys;
pub mod market;
pub mod postgres;
pub mod queue;

pub use connect::{connect, is_ready};
pub use error::StoreError;
