//! Asking for backtests, and reading them.

mod download;
mod posted;

use axum::extract::State;
use axum::response::{IntoResponse, Response};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::auth::{Caller, Permission};
use super::desks::find_desk;
use super::extract::{Json, OptionalJson, Path, Query};
use super::jobs::{Accepted, Wait};
use super::problem::Problem;
use super::state::AppState;
use crate::jobs::BacktestRequest;
use crate::report::Format;
use crate::risk::backtest::{AcrossDesks, Backtest, DeskBacktest};
use crate::store::queue;

const MAX_WAITING: i64 = 100;

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(backtest_desk))
        .routes(routes!(compare_across_desks))
        .routes(routes!(posted::backtest_series, download::list_backtests))
        .routes(routes!(download::get_backtest))
        .routes(routes!(download::get_standard_report))
}

/// Backtest a desk's forecasts
#[utoipa::path(post, path = "/v1/desks/{desk}/backtests", tag = "backtests",
    params(("desk" = String, Path), Wait), request_body = DeskBacktest,
    responses(
        (status = 200, description = "With `wait`, the report", body = Backtest),
        (status = 202, description = "Queued. The report will have the job's id", body = Accepted)))]
async fn backtest_desk(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<String>,
    Query(wait): Query<Wait>,
    OptionalJson(request): OptionalJson<DeskBacktest>,
) -> Result<Response, Problem> {
    find_desk(
        &mut *state.connection().await?,
        &caller,
        Permission::Analyse,
        &id,
    )
    .await?;
    request.check()?;
    start(
        &state,
        &caller,
        Some(&id),
        &BacktestRequest::Desk(request),
        wait,
    )
    .await
}

/// Compare two models across desks
///
/// The difference-in-proportions test of Fuertes and Olmo (2012), for coverage and independence.
#[utoipa::path(post, path = "/v1/comparisons", tag = "backtests", params(Wait), request_body = AcrossDesks,
    responses(
        (status = 200, description = "With `wait`, the report", body = Backtest),
        (status = 202, description = "Queued. The report will have the job's id", body = Accepted)))]
async fn compare_across_desks(
    State(state): State<AppState>,
    caller: Caller,
    Query(wait): Query<Wait>,
    Json(request): Json<AcrossDesks>,
) -> Result<Response, Problem> {
    caller.require(Permission::Analyse)?;
    request.check()?;
    for desk in &request.desks {
        find_desk(
            &mut *state.connection().await?,
            &caller,
            Permission::Analyse,
            desk,
        )
        .await?;
    }
    start(
        &state,
        &caller,
        None,
        &BacktestRequest::AcrossDesks(request),
        wait,
    )
    .await
}

async fn start(
    state: &AppState,
    caller: &Caller,
    desk: Option<&str>,
    request: &BacktestRequest,
    wait: Wait,
) -> Result<Response, Problem> {
    let mut tx = state.transaction().await?;
    if queue::backtests_waiting(&mut tx, caller.key().id).await? >= MAX_WAITING {
        return Err(Problem::busy(format!(
            "This key has {MAX_WAITING} backtests unfinished, which is the limit."
        )));
    }
    let job = queue::request_backtest(&mut tx, desk, Some(caller.key().id), request).await?;
    tx.commit().await?;
    if wait.for_success(state, job).await? {
        download::respond(state, caller, job, Format::Json).await
    } else {
        Ok(Accepted { job }.into_response())
    }
}
