use std::io::IsTerminal;

use clap::{Args, ValueEnum};
use tracing_subscriber::EnvFilter;

/// The queue and the driver report routine events at `info`.
const QUIET_CRATES: &str = "graphile_worker=warn,sqlx=warn";

#[derive(Args)]
pub struct LogArgs {
    /// What to log, such as `debug` or `info,tower_http=debug` for every request
    #[arg(long, env = "VARCAST_LOG")]
    log: Option<String>,
    /// How to write the log, which goes to standard error
    #[arg(long, env = "VARCAST_LOG_FORMAT", default_value = "text")]
    log_format: LogFormat,
}

#[derive(Clone, Copy, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

impl LogArgs {
    pub fn start(&self, default: &str) -> anyhow::Result<()> {
        let filter = format!("{QUIET_CRATES},{}", self.log.as_deref().unwrap_or(default));
        let logger = tracing_subscriber::fmt()
            .with_env_filter(EnvFilter::try_new(filter)?)
            .with_writer(std::io::stderr);
        match self.log_format {
            LogFormat::Text => logger.with_ansi(std::io::stderr().is_terminal()).init(),
            LogFormat::Json => logger.json().init(),
        }
        Ok(())
    }
}
