//! What was served for a past day and why it changed, and who changed a desk.

use axum::extract::State;
use chrono::{DateTime, NaiveDate, Utc};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::{find_desk, latest_run};
use crate::api::auth::{Caller, Permission};
use crate::api::extract::{Json, Path, Queries};
use crate::api::page::{Page, Paging};
use crate::api::problem::Problem;
use crate::api::state::AppState;
use crate::quant::Confidence;
use crate::risk::changes::Change;
use crate::store::audit::{self, AuditEntry, Subject};
use crate::store::forecasts::{self, Published};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct AuditFilter {
    #[param(inline)]
    subject: Option<Subject>,
    /// The history of one limit.
    limit_id: Option<String>,
}

/// Who changed the desk, its positions or its limits
#[utoipa::path(get, path = "/v1/desks/{desk}/audit", tag = "audit",
    params(("desk" = String, Path), AuditFilter, Paging),
    responses((status = 200, description = "The changes, oldest first", body = Page<AuditEntry>)))]
pub async fn list_audit(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<String>,
    Queries(filter, paging): Queries<AuditFilter, Paging>,
) -> Result<Json<Page<AuditEntry>>, Problem> {
    let mut conn = state.connection().await?;
    find_desk(&mut conn, &caller, Permission::ReadDesks, &id).await?;
    let filter = (filter.subject, filter.limit_id.as_deref());
    let found = audit::list(
        &mut conn,
        &id,
        filter,
        paging.after()?,
        paging.fetch_limit()?,
    )
    .await?;
    Ok(Json(paging.page(found, |entry| entry.id)?))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct RevisionsQuery {
    /// By default the day of the latest forecast.
    date: Option<NaiveDate>,
    #[param(default = 0.99, value_type = Option<f64>)]
    confidence: Option<Confidence>,
}

#[derive(Serialize, ToSchema)]
pub struct RevisionEntry {
    date: NaiveDate,
    revision: i32,
    /// The headline at the time.
    model: String,
    /// Its one-day figures; absent if that revision did not have the confidence.
    #[serde(skip_serializing_if = "Option::is_none")]
    var: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    es: Option<f64>,
    official: bool,
    on_time: bool,
    /// How its inputs differ from those of the run before.
    changes: Vec<Change>,
    /// What queued the run.
    reasons: Vec<String>,
    run: Uuid,
    computed_at: DateTime<Utc>,
    input_hash: String,
    methodology: String,
    program_version: String,
}

/// Every revision of a day's forecast
#[utoipa::path(get, path = "/v1/desks/{desk}/revisions", tag = "audit",
    params(("desk" = String, Path), RevisionsQuery, Paging),
    responses((status = 200, description = "The revisions, oldest first", body = Page<RevisionEntry>)))]
pub async fn list_revisions(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<String>,
    Queries(query, paging): Queries<RevisionsQuery, Paging>,
) -> Result<Json<Page<RevisionEntry>>, Problem> {
    let mut conn = state.connection().await?;
    find_desk(&mut conn, &caller, Permission::ReadDesks, &id).await?;
    let date = match query.date {
        Some(date) => date,
        None => latest_run(&mut conn, &id).await?.date,
    };
    let entry = |published: Published| {
        let answer = published.answer;
        let figure = answer.figure(
            &answer.headline,
            query.confidence.unwrap_or(Confidence::P99),
            1,
        );
        RevisionEntry {
            date,
            revision: published.revision,
            var: figure.map(|figure| figure.var),
            es: figure.map(|figure| figure.es),
            model: answer.headline,
            official: published.official,
            on_time: published.on_time,
            changes: published.changes,
            reasons: published.reasons,
            run: published.run,
            computed_at: published.computed_at,
            input_hash: published.input_hash,
            methodology: published.methodology,
            program_version: published.program_version,
        }
    };
    let revisions = forecasts::revisions(&mut conn, &id, date).await?;
    Ok(Json(paging.page_by_position(
        revisions.into_iter().map(entry).collect(),
    )?))
}
