use axum::extract::State;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;
use uuid::Uuid;

use super::auth::{Caller, Permission};
use super::extract::{Json, NoOptions, Path, Query};
use super::page::{Page, Paging};
use super::problem::Problem;
use super::state::AppState;
use crate::store::keys::{self, ApiKey, Role};

const MAX_NAME_CHARS: usize = 200;
const MAX_DESKS: usize = 10_000;

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(create_key, list_keys))
        .routes(routes!(revoke_key))
        .routes(routes!(get_own_key))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewKey {
    /// Who or what holds the key. Audit records carry this name.
    name: String,
    role: Role,
    /// Required for the `desk` role, and refused for the others.
    #[serde(default)]
    desks: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct CreatedKey {
    /// The secret. It is shown only here.
    key: String,
    #[serde(flatten)]
    record: ApiKey,
}

/// Create a key
#[utoipa::path(post, path = "/v1/keys", tag = "keys", request_body = NewKey,
    responses((status = 201, description = "The key", body = CreatedKey)))]
async fn create_key(
    State(state): State<AppState>,
    caller: Caller,
    _: Query<NoOptions>,
    Json(new): Json<NewKey>,
) -> Result<(StatusCode, Json<CreatedKey>), Problem> {
    caller.require(Permission::ManageKeys)?;
    let invalid = |detail: String| Err(Problem::unprocessable("invalid_key", detail));
    if !(1..=MAX_NAME_CHARS).contains(&new.name.trim().chars().count()) {
        return invalid(format!("name must have 1 to {MAX_NAME_CHARS} characters."));
    }
    if new.role == Role::Desk && !(1..=MAX_DESKS).contains(&new.desks.len()) {
        return invalid(format!("A desk key must list 1 to {MAX_DESKS} desks."));
    }
    if new.role != Role::Desk && !new.desks.is_empty() {
        return invalid("Only the desk role is confined to desks; leave `desks` out.".into());
    }
    let record = ApiKey::new(new.name.trim(), new.role, new.desks, state.clock.now());
    let key = keys::generate_secret();
    keys::insert(&mut *state.connection().await?, &record, &key).await?;
    Ok((StatusCode::CREATED, Json(CreatedKey { key, record })))
}

/// List keys, revoked ones too
#[utoipa::path(get, path = "/v1/keys", tag = "keys", params(Paging),
    responses((status = 200, description = "The keys, without their secrets", body = Page<ApiKey>)))]
async fn list_keys(
    State(state): State<AppState>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<ApiKey>>, Problem> {
    caller.require(Permission::ManageKeys)?;
    let mut conn = state.connection().await?;
    let found = keys::list(&mut conn, paging.after()?, paging.fetch_limit()?).await?;
    Ok(Json(paging.page(found, |key| key.id)?))
}

/// Revoke a key
#[utoipa::path(delete, path = "/v1/keys/{id}", tag = "keys", params(("id" = Uuid, Path)),
    responses((status = 204, description = "Revoked")))]
async fn revoke_key(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<Uuid>,
    _: Query<NoOptions>,
) -> Result<StatusCode, Problem> {
    caller.require(Permission::ManageKeys)?;
    let mut tx = state.transaction().await?;
    if keys::lock_admins(&mut tx).await? == [id] {
        let detail = "This is the only admin key. Create another before you revoke it.";
        return Err(Problem::conflict("last_admin_key", detail));
    }
    if !keys::revoke(&mut tx, id, state.clock.now()).await? {
        return Err(Problem::not_found(
            "unknown_key",
            format!("There is no key {id}."),
        ));
    }
    tx.commit().await?;
    Ok(StatusCode::NO_CONTENT)
}

/// The key that makes this request
#[utoipa::path(get, path = "/v1/me", tag = "keys", responses((status = 200, description = "Its name, role and desks", body = ApiKey)))]
async fn get_own_key(caller: Caller, _: Query<NoOptions>) -> Json<ApiKey> {
    Json(caller.key().clone())
}
