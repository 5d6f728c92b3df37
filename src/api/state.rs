use std::num::NonZeroU32;
use std::sync::Arc;

use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};
use sqlx::pool::PoolConnection;
use sqlx::{PgPool, Postgres, Transaction};
use uuid::Uuid;

use super::admission::Lanes;
use super::auth::Caller;
use super::memory::Memory;
use super::metrics::{self, Requests};
use super::problem::Problem;
use crate::clock::Clock;
use crate::jobs::Context;
use crate::store::market::Author;

/// Cloned for every layer of every request, so it is one pointer.
#[derive(Clone)]
pub struct AppState(Arc<Shared>);

impl std::ops::Deref for AppState {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

pub struct Shared {
    pub pool: PgPool,
    pub clock: Clock,
    pub(super) jobs: Context,
    pub(super) memory: Memory,
    pub(super) lanes: Lanes,
    pub(super) requests: Requests,
    pub(super) limiter: Option<Arc<DefaultKeyedRateLimiter<Uuid>>>,
}

impl AppState {
    /// `rate_limit` is in requests a second for each key.
    pub fn new(jobs: Context, rate_limit: Option<NonZeroU32>) -> Self {
        let limiter = rate_limit.map(|rate| Arc::new(RateLimiter::keyed(Quota::per_second(rate))));
        Self(Arc::new(Shared {
            memory: Memory::following(jobs.pool.clone()),
            lanes: Lanes::default(),
            requests: metrics::requests(),
            pool: jobs.pool.clone(),
            clock: jobs.clock.clone(),
            jobs,
            limiter,
        }))
    }

    pub(super) fn author<'a>(&self, caller: &'a Caller) -> Author<'a> {
        Author {
            name: caller.name(),
            now: self.clock.now(),
        }
    }

    pub(super) async fn connection(&self) -> Result<PoolConnection<Postgres>, Problem> {
        Ok(self.pool.acquire().await?)
    }

    pub(super) async fn snapshot(&self) -> Result<Transaction<'static, Postgres>, Problem> {
        Ok(crate::store::snapshot(&self.pool).await?)
    }

    pub(super) async fn transaction(&self) -> Result<Transaction<'static, Postgres>, Problem> {
        Ok(self.pool.begin().await?)
    }
}

/// Runs work that would block the async threads, inside the request's tracing span.
pub(super) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Problem> {
    let span = tracing::Span::current();
    tokio::task::spawn_blocking(move || span.in_scope(work))
        .await
        .map_err(Problem::internal)
}
