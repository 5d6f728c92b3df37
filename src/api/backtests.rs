use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;
use uuid::Uuid;

use super::auth::{Caller, Permission};
use super::desks::find_desk;
use super::extract::{Json, OptionalJson, Path, Queries, Query};
use super::jobs::{Accepted, Wait};
use super::page::{Page, Paging};
use super::problem::Problem;
use super::state::AppState;
use crate::risk::backtest::{Backtest, DeskBacktest, PostedBacktest};
use crate::store::backtests::{self, BacktestEntry};
use crate::store::queue;

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(backtest_desk))
        .routes(routes!(backtest_series, list_backtests))
        .routes(routes!(get_backtest))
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
    start(&state, &caller, Some(&id), &request, wait).await
}

/// Backtest your own forecasts
#[utoipa::path(post, path = "/v1/backtests", tag = "backtests", params(Wait),
    request_body = PostedBacktest,
    responses(
        (status = 200, description = "With `wait`, the report", body = Backtest),
        (status = 202, description = "Queued. The report will have the job's id", body = Accepted)))]
async fn backtest_series(
    State(state): State<AppState>,
    caller: Caller,
    Query(wait): Query<Wait>,
    Json(request): Json<PostedBacktest>,
) -> Result<Response, Problem> {
    caller.require(Permission::Analyse)?;
    request.check()?;
    start(&state, &caller, None, &request, wait).await
}

async fn start(
    state: &AppState,
    caller: &Caller,
    desk: Option<&str>,
    request: &(impl Serialize + Sync),
    wait: Wait,
) -> Result<Response, Problem> {
    let mut tx = state.transaction().await?;
    let job = queue::request_backtest(&mut tx, desk, caller.key().id, request).await?;
    tx.commit().await?;
    if wait.for_success(state, job).await? {
        stored_report(state, caller, job).await
    } else {
        Ok(Accepted { job }.into_response())
    }
}

async fn stored_report(state: &AppState, caller: &Caller, id: Uuid) -> Result<Response, Problem> {
    let report = backtests::report(&mut *state.connection().await?, id, caller.key()).await?;
    let report = report.ok_or_else(|| {
        let detail =
            format!("There is no backtest {id}. If it was just asked for, see /v1/jobs/{id}.");
        Problem::not_found("unknown_backtest", detail)
    })?;
    Ok(([(header::CONTENT_TYPE, "application/json")], report).into_response())
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum ReportFormat {
    #[default]
    Json,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Download {
    #[param(inline)]
    format: Option<ReportFormat>,
}

/// Read a backtest
#[utoipa::path(get, path = "/v1/backtests/{id}", tag = "backtests",
    params(("id" = Uuid, Path), Download),
    responses((status = 200, description = "The report", body = Backtest)))]
async fn get_backtest(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<Uuid>,
    Query(download): Query<Download>,
) -> Result<Response, Problem> {
    caller.require(Permission::ReadDesks)?;
    match download.format.unwrap_or_default() {
        ReportFormat::Json => stored_report(&state, &caller, id).await,
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct BacktestFilter {
    desk: Option<String>,
}

/// List backtests, newest first
#[utoipa::path(get, path = "/v1/backtests", tag = "backtests", params(BacktestFilter, Paging),
    responses((status = 200, description = "The stored reports", body = Page<BacktestEntry>)))]
async fn list_backtests(
    State(state): State<AppState>,
    caller: Caller,
    Queries(filter, paging): Queries<BacktestFilter, Paging>,
) -> Result<Json<Page<BacktestEntry>>, Problem> {
    caller.require(Permission::ReadDesks)?;
    let mut conn = state.connection().await?;
    let (desk, limit) = (filter.desk.as_deref(), paging.fetch_limit()?);
    let found = backtests::list(&mut conn, caller.key(), desk, paging.after()?, limit).await?;
    Ok(Json(paging.page(found, |entry| entry.id)?))
}
