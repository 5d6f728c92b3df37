//! Value-at-Risk from daily and intraday prices, as a service.

#![allow(dead_code, unused_imports)]

mod ingest;
mod market;
mod quant;
#[cfg(test)]
mod testing;
