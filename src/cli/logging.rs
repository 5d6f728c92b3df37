use std::io::IsTerminal;

use clap::{Args, ValueEnum};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::filter::{LevelFilter, ParseError};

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
        let logger = tracing_subscriber::fmt()
            .with_env_filter(filter(self.log.as_deref().unwrap_or(default))?)
            .with_writer(std::io::stderr);
        match self.log_format {
            LogFormat::Text => logger.with_ansi(std::io::stderr().is_terminal()).init(),
            LogFormat::Json => logger.json().init(),
        }
        Ok(())
    }
}

fn filter(asked: &str) -> Result<EnvFilter, ParseError> {
    let plain = EnvFilter::try_new(asked)?;
    match plain.max_level_hint() {
        Some(LevelFilter::OFF | LevelFilter::ERROR) => Ok(plain),
        _ => EnvFilter::try_new(format!("{QUIET_CRATES},{asked}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quietening_the_libraries_never_makes_a_log_louder() {
        let loudest = |asked| filter(asked).unwrap().max_level_hint();
        assert_eq!(loudest("off"), Some(LevelFilter::OFF));
        assert_eq!(loudest("error"), Some(LevelFilter::ERROR));
        assert!(filter("debug").unwrap().to_string().contains("sqlx=warn"));
    }
}
