//! The service through its router, on real Postgres. One binary, so that it is linked once.

mod access;
mod app;
mod audit;
mod backtests;
mod books;
mod command_line;
mod database;
mod desk_options;
mod desks;
mod diagnostics;
mod forecasts;
mod hourly;
mod market_curation;
mod market_files;
mod market_imports;
mod market_measures;
mod market_real;
mod openapi;
mod operations;
mod prices;
mod real_desks;
mod regressors;
mod reports;
mod roles;
mod selection;
mod upgrade;
