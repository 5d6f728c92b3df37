use axum::extract::State;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;
use uuid::Uuid;

use super::auth::{Caller, Permission};
use super::extract::{Json, NoOptions, Path, Queries, Query};
use super::page::{Page, Paging};
use super::problem::Problem;
use super::state::AppState;
use crate::store::breaches::{self, Breach};
use crate::store::events;

const MAX_COMMENT_CHARS: usize = 2000;

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(list_breaches))
        .routes(routes!(acknowledge_breach))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct BreachFilter {
    desk: Option<String>,
    acknowledged: Option<bool>,
}

/// List limit breaches, newest first
#[utoipa::path(get, path = "/v1/breaches", tag = "limits", params(BreachFilter, Paging),
    responses((status = 200, description = "The breaches", body = Page<Breach>)))]
async fn list_breaches(
    State(state): State<AppState>,
    caller: Caller,
    Queries(filter, paging): Queries<BreachFilter, Paging>,
) -> Result<Json<Page<Breach>>, Problem> {
    caller.require(Permission::ReadDesks)?;
    let mut conn = state.connection().await?;
    let filter = (filter.desk.as_deref(), filter.acknowledged);
    let found = breaches::list(
        &mut conn,
        caller.desks(),
        filter,
        paging.after()?,
        paging.fetch_limit()?,
    )
    .await?;
    Ok(Json(paging.page(found, |breach| breach.id)?))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Acknowledgement {
    comment: String,
}

/// Acknowledge a breach
#[utoipa::path(post, path = "/v1/breaches/{id}/acknowledge", tag = "limits",
    params(("id" = Uuid, Path)), request_body = Acknowledgement,
    responses((status = 200, description = "The breach", body = Breach)))]
async fn acknowledge_breach(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<Uuid>,
    _: Query<NoOptions>,
    Json(Acknowledgement { comment }): Json<Acknowledgement>,
) -> Result<Json<Breach>, Problem> {
    caller.require(Permission::ManageDesks)?;
    if !(1..=MAX_COMMENT_CHARS).contains(&comment.trim().chars().count()) {
        return Err(Problem::unprocessable(
            "invalid_body",
            format!("comment must have 1 to {MAX_COMMENT_CHARS} characters."),
        ));
    }
    let (mut tx, author) = (state.transaction().await?, state.author(&caller));
    let Some(breach) = breaches::acknowledge(&mut tx, id, author, comment.trim()).await? else {
        return Err(
            match breaches::get(&mut tx, id)
                .await?
                .and_then(|breach| breach.acknowledged_by)
            {
                Some(by) => Problem::conflict(
                    "already_acknowledged",
                    format!("{by} has acknowledged this breach."),
                ),
                None => Problem::not_found("unknown_breach", format!("There is no breach {id}.")),
            },
        );
    };
    events::add(
        &mut tx,
        &breach.desk,
        "acknowledgement",
        &breach,
        author.now,
    )
    .await?;
    tx.commit().await?;
    Ok(Json(breach))
}
