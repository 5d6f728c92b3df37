//! The parts of a running service, put together.

use std::num::NonZeroU32;

use sqlx::PgPool;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use crate::api::{self, AppState};
use crate::clock::Clock;
use crate::jobs::{self, Context};
use crate::store::market::MarketCache;
use crate::store::{self, StoreError};

#[derive(Debug, Clone)]
pub struct Service {
    pub pool: PgPool,
    pub clock: Clock,
    cache: MarketCache,
}

impl Service {
    /// Connects to Postgres and brings its schema up to date.
    pub async fn connect(url: &str, clock: Clock) -> Result<Self, StoreError> {
        let pool = store::connect(url).await?;
        Ok(Self {
            pool,
            clock,
            cache: MarketCache::default(),
        })
    }

    /// Returns false if `secret` is a key that was revoked or has a lesser role.
    pub async fn configure_admin_key(&self, secret: &str) -> Result<bool, StoreError> {
        let mut conn = self.pool.acquire().await?;
        store::keys::configure_admin(&mut conn, secret, self.clock.now()).await
    }

    pub fn router(&self, rate_limit: Option<NonZeroU32>) -> axum::Router {
        api::router(
            AppState::new(self.job_context(), rate_limit),
            crate::web::routes(),
        )
    }

    pub fn spawn_worker(&self, concurrency: usize, shutdown: CancellationToken) -> JoinHandle<()> {
        tokio::spawn(jobs::work(self.job_context(), concurrency, shutdown))
    }

    /// What the worker does each minute. Returns the desks that were due.
    pub async fn queue_due_runs(&self) -> Result<Vec<String>, StoreError> {
        jobs::schedule::queue_due_runs(&self.job_context()).await
    }

    fn job_context(&self) -> Context {
        Context {
            pool: self.pool.clone(),
            clock: self.clock.clone(),
            cache: self.cache.clone(),
        }
    }
}
