use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::Response;

use super::active_settings;
use super::settings::{SavedDesk, change_desk};
use crate::api::auth::{Caller, Permission};
use crate::api::extract::{Json, Path, Query};
use crate::api::jobs::Wait;
use crate::api::problem::Problem;
use crate::api::state::AppState;
use crate::risk::Limit;

/// Set one limit
#[utoipa::path(put, path = "/v1/desks/{desk}/limits/{id}", tag = "desks",
    params(("desk" = String, Path), ("id" = String, Path), Wait), request_body = Limit,
    responses((status = 200, description = "The desk with the limit", body = SavedDesk)))]
pub async fn put_limit(
    State(state): State<AppState>,
    caller: Caller,
    Path((desk, id)): Path<(String, String)>,
    Query(wait): Query<Wait>,
    headers: HeaderMap,
    Json(limit): Json<Limit>,
) -> Result<Response, Problem> {
    caller.require_desk(Permission::ManageDesks, &desk)?;
    if !limit.id.is_empty() && limit.id != id {
        let detail = format!("The path names limit {id:?} and the body {:?}.", limit.id);
        return Err(Problem::unprocessable("invalid_limit", detail));
    }
    let limit = Limit { id, ..limit };
    change_desk(&state, &caller, &desk, &headers, wait, |present| {
        let mut settings = active_settings(present, &desk)?;
        match settings.limits.iter_mut().find(|old| old.id == limit.id) {
            Some(old) => *old = limit,
            None => settings.limits.push(limit),
        }
        Ok(settings.into())
    })
    .await
}

/// Remove one limit
#[utoipa::path(delete, path = "/v1/desks/{desk}/limits/{id}", tag = "desks",
    params(("desk" = String, Path), ("id" = String, Path), Wait),
    responses((status = 200, description = "The desk without the limit", body = SavedDesk)))]
pub async fn delete_limit(
    State(state): State<AppState>,
    caller: Caller,
    Path((desk, id)): Path<(String, String)>,
    Query(wait): Query<Wait>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    caller.require_desk(Permission::ManageDesks, &desk)?;
    change_desk(&state, &caller, &desk, &headers, wait, |present| {
        let mut settings = active_settings(present, &desk)?;
        let found = settings.limits.iter().position(|limit| limit.id == id);
        let unknown =
            || Problem::not_found("unknown_limit", format!("The desk has no limit {id:?}."));
        settings.limits.remove(found.ok_or_else(unknown)?);
        Ok(settings.into())
    })
    .await
}
