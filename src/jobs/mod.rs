//! The queue's workers and the schedule. Each job loads, computes off the async threads, and saves.

mod backtest;
pub mod desk_change;
mod execute;
mod run;
pub mod schedule;
pub mod what_if;
mod worker;

use sqlx::PgPool;

pub use backtest::{BacktestRequest, published_record};
pub use execute::Failure;
pub use worker::work;

use crate::clock::Clock;
use crate::store::market::MarketCache;

#[derive(Debug, Clone)]
pub struct Context {
    pub pool: PgPool,
    pub clock: Clock,
    pub cache: MarketCache,
}
