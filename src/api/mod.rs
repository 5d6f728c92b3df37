//! Routes, auth, errors and OpenAPI. Handlers are thin: they check, call a lower layer and answer.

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
mod models;
mod openapi;
mod page;
mod problem;
mod router;
mod state;
mod upload;

pub use router::{openapi_document, router};
pub use state::AppState;
