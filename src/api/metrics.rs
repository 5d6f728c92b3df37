//! Metrics for Prometheus: this process's requests, and the whole deployment's jobs and desks.

use std::sync::atomic::AtomicU64;
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::header;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use prometheus_client::encoding::{EncodeLabelSet, text};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::auth::{Caller, Permission};
use super::problem::Problem;
use super::state::AppState;
use crate::store::gauges;

#[derive(Debug, Clone, PartialEq, Eq, Hash, EncodeLabelSet)]
pub struct Labels {
    method: String,
    route: String,
    status: u16,
}

pub type Requests = Family<Labels, Histogram>;

pub fn requests() -> Requests {
    Requests::new_with_constructor(|| Histogram::new(exponential_buckets(0.001, 4.0, 9)))
}

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(get_metrics))
}

pub async fn observe(
    State(state): State<AppState>,
    route: MatchedPath,
    request: Request,
    next: Next,
) -> Response {
    // A client may invent methods, and each would be a new series.
    let method = ["GET", "PUT", "POST", "DELETE"]
        .into_iter()
        .find(|known| request.method() == known)
        .unwrap_or("other");
    let started = Instant::now();
    let response = next.run(request).await;
    let labels = Labels {
        method: method.to_owned(),
        route: route.as_str().to_owned(),
        status: response.status().as_u16(),
    };
    state
        .requests
        .get_or_create(&labels)
        .observe(started.elapsed().as_secs_f64());
    response
}

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", tag = "health", security(("key" = [])),
    responses((status = 200, description = "Prometheus' text format", body = String, content_type = "text/plain")))]
async fn get_metrics(State(state): State<AppState>, caller: Caller) -> Result<Response, Problem> {
    caller.require(Permission::Monitor)?;
    let mut registry = Registry::with_prefix("varcast");
    registry.register(
        "request_seconds",
        "The time to answer a request",
        state.requests.clone(),
    );
    for (name, meaning, value) in
        gauges::read(&mut *state.connection().await?, state.clock.now()).await?
    {
        let gauge = Gauge::<f64, AtomicU64>::default();
        gauge.set(value);
        registry.register(name, meaning, gauge);
    }
    let mut body = String::new();
    text::encode(&mut body, &registry).map_err(Problem::internal)?;
    Ok((
        [(
            header::CONTENT_TYPE,
            "text/plain; version=0.0.4; charset=utf-8",
        )],
        body,
    )
        .into_response())
}
