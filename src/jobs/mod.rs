//! The queue's workers and the schedule. Each job loads, computes off the async threads, and saves.

mod backtest;
mod execute;
mod run;
pub mod schedule;
mod worker;

use sqlx::PgPool;

pub use backtest::published_with_prices;
pub use worker::work;

use crate::clock::Clock;

#[derive(Debug, Clone)]
pub struct Context {
    pub pool: PgPool,
    pub clock: Clock,
}
