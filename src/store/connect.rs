use std::time::Duration;

use graphile_worker::WorkerUtils;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{ConnectOptions, Connection, PgConnection, PgPool, Postgres, Transaction};

use super::StoreError;

const MAX_CONNECTIONS: u32 = 16;
/// Any number that no other user of the database locks: "varcast" in ASCII.
const MIGRATION_LOCK: i64 = 0x76_61_72_63_61_73_74;

/// Opens a pool and brings the schema, the queue's included, up to date.
pub async fn connect(url: &str) -> Result<PgPool, StoreError> {
    let options = url
        .parse::<PgConnectOptions>()?
        .application_name("varcast")
        .disable_statement_logging();
    // A direct connection fails with the cause, where a pool would only time out.
    let mut migrator = PgConnection::connect_with(&options).await?;
    let pool = PgPoolOptions::new()
        .max_connections(MAX_CONNECTIONS)
        .acquire_timeout(Duration::from_secs(5))
        .connect_lazy_with(options);

    sqlx::query("select pg_advisory_lock($1)")
        .bind(MIGRATION_LOCK)
        .execute(&mut migrator)
        .await?;
    sqlx::migrate!().run(&pool).await?;
    WorkerUtils::new(pool.clone(), "graphile_worker")
        .migrate()
        .await
        .map_err(|error| StoreError::Migration(error.to_string()))?;
    migrator.close().await?;
    Ok(pool)
}

/// A read-only transaction that sees the database as it is at one moment.
pub async fn snapshot(pool: &PgPool) -> Result<Transaction<'static, Postgres>, StoreError> {
    Ok(pool
        .begin_with("begin isolation level repeatable read read only")
        .await?)
}

/// Whether the database takes writes, which a standby does not.
pub async fn is_ready(pool: &PgPool) -> Result<bool, StoreError> {
    Ok(
        sqlx::query_scalar("select current_setting('transaction_read_only') = 'off'")
            .fetch_one(pool)
            .await?,
    )
}
