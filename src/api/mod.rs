//! Routes, auth, errors and OpenAPI. Handlers are thin: they check, call a lower layer and answer.

mod auth;
mod etag;
mod extract;
mod health;
mod keys;
mod market;
mod openapi;
mod page;
mod problem;
mod router;
mod state;

pub use router::{openapi_document, router};
pub use state::AppState;
