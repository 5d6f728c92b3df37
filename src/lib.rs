//! Value-at-Risk from daily and intraday prices, as a service.

#![allow(dead_code, unused_imports)]

mod api;
mod cli;
mod clock;
mod ingest;
mod market;
mod quant;
mod service;
mod store;
#[cfg(test)]
mod testing;

/// For this package's own tests and benchmarks. It may change in any release.
#[doc(hidden)]
pub mod internals {
    pub use crate::api::openapi_document;
    pub use crate::clock::Clock;
    pub use crate::service::Service;
    pub use crate::store::postgres::ManagedPostgres;
}
