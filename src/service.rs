//! The parts of a running service, put together.

use std::num::NonZeroU32;

use sqlx::PgPool;

use crate::api::{self, AppState};
use crate::clock::Clock;
use crate::store::{self, StoreError};

#[derive(Debug, Clone)]
pub struct Service {
    pub pool: PgPool,
    pub clock: Clock,
}

impl Service {
    /// Connects to Postgres and brings its schema up to date.
    pub async fn connect(url: &str, clock: Clock) -> Result<Self, StoreError> {
        let pool = store::connect(url).await?;
        Ok(Self { pool, clock })
    }

    /// Returns false if `secret` is a key that was revoked or has a lesser role.
    pub async fn configure_admin_key(&self, secret: &str) -> Result<bool, StoreError> {
        let mut conn = self.pool.acquire().await?;
        store::keys::configure_admin(&mut conn, secret, self.clock.now()).await
    }

    pub fn router(&self, rate_limit: Option<NonZeroU32>) -> axum::Router {
        api::router(AppState::new(
            self.pool.clone(),
            self.clock.clone(),
            rate_limit,
        ))
    }
}
