//! Slow work: the 202 answer, `?wait=true`, and the status of jobs.

use std::time::Duration;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;
use uuid::Uuid;

use super::auth::{Caller, Permission};
use super::extract::{Json, NoOptions, Path, Queries, Query};
use super::page::{Page, Paging};
use super::problem::Problem;
use super::state::AppState;
use crate::store::backtests;
use crate::store::queue::{self, Job, JobKind, JobStatus};

const LONGEST_WAIT: Duration = Duration::from_secs(600);

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(get_job))
        .routes(routes!(list_jobs))
}

#[derive(Clone, Copy, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Wait {
    /// Answer when the job has finished, or after ten minutes as if this were false.
    pub wait: Option<bool>,
}

impl Wait {
    pub fn is_asked(self) -> bool {
        self.wait == Some(true)
    }

    /// Whether the job was waited for and has succeeded. Its failure becomes the request's.
    pub async fn for_success(self, state: &AppState, id: Uuid) -> Result<bool, Problem> {
        if !self.is_asked() {
            return Ok(false);
        }
        match until_finished(state, id).await? {
            Some(Job {
                error: Some(error), ..
            }) => Err(Problem::from(error).with("job", id)),
            finished => Ok(finished.is_some()),
        }
    }
}

/// `None` if the job is still unfinished after the longest wait.
pub async fn until_finished(state: &AppState, id: Uuid) -> Result<Option<Job>, Problem> {
    let started = Instant::now();
    while started.elapsed() < LONGEST_WAIT {
        let job = queue::get(&mut *state.connection().await?, id).await?;
        if let Some(job) = job.filter(|job| job.status.is_finished()) {
            return Ok(Some(job));
        }
        // Polling adds about a twentieth to the wait.
        let pause =
            (started.elapsed() / 20).clamp(Duration::from_millis(10), Duration::from_millis(500));
        sleep(pause).await;
    }
    Ok(None)
}

#[derive(Serialize, ToSchema)]
pub struct Accepted {
    /// Poll it at the `Location`, /v1/jobs/{id}.
    pub job: Uuid,
}

impl IntoResponse for Accepted {
    fn into_response(self) -> Response {
        let location = [(header::LOCATION, format!("/v1/jobs/{}", self.job))];
        (StatusCode::ACCEPTED, location, Json(self)).into_response()
    }
}

/// A job's status
///
/// A run's `result` names the forecast's `date` and `revision`; a backtest's is its report.
#[utoipa::path(get, path = "/v1/jobs/{id}", tag = "jobs", params(("id" = Uuid, Path)),
    responses((status = 200, description = "The job", body = Job)))]
async fn get_job(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<Uuid>,
    _: Query<NoOptions>,
) -> Result<Json<Job>, Problem> {
    caller.require(Permission::Anyone)?;
    let mut conn = state.connection().await?;
    let visible = |job: &Job| {
        caller.desks().is_none()
            || job.owner == Some(caller.key().id)
            || job.desk.as_ref().is_some_and(|desk| caller.sees_desk(desk))
    };
    let job = queue::get(&mut conn, id).await?.filter(visible);
    let mut job =
        job.ok_or_else(|| Problem::not_found("unknown_job", format!("There is no job {id}.")))?;
    if job.kind == JobKind::Backtest
        && caller.require(Permission::ReadDesks).is_ok()
        && let Some(report) = backtests::report(&mut conn, id, caller.key()).await?
    {
        job.result = Some(serde_json::from_str(&report).map_err(Problem::internal)?);
    }
    Ok(Json(job))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct JobFilter {
    desk: Option<String>,
    #[param(inline)]
    status: Option<JobStatus>,
}

/// List jobs, newest first
#[utoipa::path(get, path = "/v1/jobs", tag = "jobs", params(JobFilter, Paging),
    responses((status = 200, description = "The jobs", body = Page<Job>)))]
async fn list_jobs(
    State(state): State<AppState>,
    caller: Caller,
    Queries(filter, paging): Queries<JobFilter, Paging>,
) -> Result<Json<Page<Job>>, Problem> {
    caller.require(Permission::Anyone)?;
    let mut conn = state.connection().await?;
    let (desk, limit) = (filter.desk.as_deref(), paging.fetch_limit()?);
    let found = queue::list(
        &mut conn,
        caller.key(),
        desk,
        filter.status,
        paging.after()?,
        limit,
    )
    .await?;
    Ok(Json(paging.page(found, |job| job.id)?))
}
