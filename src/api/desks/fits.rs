use axum::extract::State;
use chrono::NaiveDate;
use serde::Serialize;
use utoipa::ToSchema;

use super::{find_desk, latest_run};
use crate::api::auth::{Caller, Permission};
use crate::api::extract::{Json, Path, Query};
use crate::api::page::{Page, Paging};
use crate::api::problem::Problem;
use crate::api::state::AppState;
use crate::risk::run::ModelFit;
use crate::store::rolling;

#[derive(Serialize, ToSchema)]
pub struct DeskFits {
    desk: String,
    /// The day that the fits forecast.
    date: NaiveDate,
    #[serde(flatten)]
    page: Page<ModelFit>,
}

/// Each model's latest fit
///
/// Parameters are for the desk's decimal returns. A model that was left out has its reason.
#[utoipa::path(get, path = "/v1/desks/{desk}/fits", tag = "forecasts",
    params(("desk" = String, Path), Paging),
    responses((status = 200, description = "A row a model", body = DeskFits)))]
pub async fn get_desk_fits(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Json<DeskFits>, Problem> {
    let mut conn = state.snapshot().await?;
    find_desk(&mut conn, &caller, Permission::ReadDesks, &id).await?;
    let date = latest_run(&mut conn, &id).await?.date;
    let page = paging.page_by_position(rolling::fits(&mut conn, &id).await?)?;
    Ok(Json(DeskFits {
        desk: id,
        date,
        page,
    }))
}
