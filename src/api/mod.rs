//! Routes, auth, errors and OpenAPI. Handlers are thin: they check, call a lower layer and answer.

mod auth;
mod backtests;
mod desks;
mod etag;
mod extract;
mod health;
mod jobs;
mod keys;
mod market;
mod models;
mod openapi;
mod page;
mod problem;
mod router;
mod state;

pub use router::{openapi_document, router};
pub use state::AppState;
