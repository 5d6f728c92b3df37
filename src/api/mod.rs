//! Routes, auth, errors and OpenAPI. Handlers are thin: they check, call a lower layer and answer.

mod admission;
mod auth;
mod backtests;
mod breaches;
mod desks;
mod etag;
mod events;
mod extract;
mod groups;
mod health;
mod jobs;
mod keys;
mod market;
mod memory;
mod metrics;
mod models;
mod openapi;
mod page;
mod problem;
mod recall;
mod rendered;
mod router;
mod state;
mod upload;

pub use router::{cors, openapi_document, router};
pub use state::AppState;
