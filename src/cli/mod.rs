//! The command line.

mod admin_key;
mod database;
mod demo;
mod health;
mod logging;
mod serve;
mod shutdown;
mod study;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Value-at-Risk from daily and intraday prices, as a service.
#[derive(Parser)]
#[command(name = "varcast", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Load four simulated desks, print their VaR and keep serving
    Demo(demo::DemoArgs),
    /// Serve the API, with a worker
    Serve(serve::ServeArgs),
    /// Run a worker alone, beside a server
    Worker(serve::WorkerArgs),
    /// Exit with 0 if the server on this machine is ready
    Health(health::HealthArgs),
    /// Simulate a volatility process and compare rival models on it
    Study(study::StudyArgs),
    /// Print the OpenAPI document
    Openapi,
}

pub fn main() -> ExitCode {
    match run(Cli::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(async {
        match command {
            Command::Demo(args) => demo::demo(args).await,
            Command::Serve(args) => serve::serve(args).await,
            Command::Worker(args) => serve::work(args).await,
            Command::Health(args) => health::check(args).await,
            Command::Study(args) => study::study(&args),
            Command::Openapi => {
                println!("{}", crate::api::openapi_document().to_pretty_json()?);
                Ok(())
            }
        }
    });
    // An interrupted job is back in the queue, so its computation need not be waited for.
    runtime.shutdown_background();
    outcome
}
