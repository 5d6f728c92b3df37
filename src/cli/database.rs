use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use clap::Args;

use crate::clock::Clock;
use crate::service::Service;
use crate::store::postgres::{ManagedPostgres, default_data_dir};

const CLOSING_TIME: Duration = Duration::from_secs(1);

#[derive(Args)]
pub struct DatabaseArgs {
    /// Your own Postgres; DATABASE_URL works too. Without one, varcast runs a private server
    #[arg(long, env = "VARCAST_DATABASE_URL", hide_env_values = true)]
    database_url: Option<String>,
    /// Where the private Postgres and the first admin key are kept
    #[arg(long, env = "VARCAST_DATA_DIR", default_value_os_t = default_data_dir("varcast"))]
    pub data_dir: PathBuf,
    /// The folder that holds `postgres` and `initdb`, if they are not found
    #[arg(long, env = "VARCAST_POSTGRES_BIN")]
    postgres_bin: Option<PathBuf>,
}

/// A connected service. Dropping it stops the private Postgres, if it started one.
pub struct Database {
    pub service: Service,
    _managed: Option<ManagedPostgres>,
}

impl DatabaseArgs {
    fn own_url(&self) -> Option<String> {
        let url = self
            .database_url
            .clone()
            .or_else(|| std::env::var("DATABASE_URL").ok());
        url.filter(|url| !url.is_empty())
    }

    /// Connects to the user's Postgres, or else starts the private one.
    pub async fn open(&self) -> anyhow::Result<Database> {
        match self.own_url() {
            Some(url) => Database::connect(&url, None).await,
            None => Database::managed(&self.data_dir, self.postgres_bin.as_deref()).await,
        }
    }

    /// Connects to the user's Postgres, or else to the private one of a running server.
    pub async fn join(&self) -> anyhow::Result<Database> {
        let url = match self.own_url() {
            Some(url) => url,
            None => ManagedPostgres::url_of_running(&self.data_dir)?,
        };
        Database::connect(&url, None).await
    }
}

impl Database {
    pub async fn managed(data_dir: &Path, binaries: Option<&Path>) -> anyhow::Result<Self> {
        let server = tokio::task::block_in_place(|| ManagedPostgres::start(data_dir, binaries))?;
        Self::connect(&server.url(), Some(server)).await
    }

    /// Lets the connections end before the private Postgres does, so that neither logs an error.
    pub async fn close(self) {
        tokio::time::timeout(CLOSING_TIME, self.service.pool.close())
            .await
            .ok();
    }

    async fn connect(url: &str, managed: Option<ManagedPostgres>) -> anyhow::Result<Self> {
        let service = Service::connect(url, Clock::default()).await;
        Ok(Self {
            service: service.context("cannot use the database")?,
            _managed: managed,
        })
    }
}
