use chrono::NaiveDate;
use serde::Serialize;
use utoipa::ToSchema;

use super::{find_desk, latest_run};
use crate::api::auth::Permission;
use crate::api::extract::{Path, Query};
use crate::api::page::{Page, Paging};
use crate::api::problem::Problem;
use crate::api::recall::Recall;
use crate::api::rendered::Rendered;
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
    recall: Recall,
    Path(id): Path<String>,
    Query(paging): Query<Paging>,
) -> Result<Rendered, Problem> {
    let load = || async {
        let mut conn = recall.state.snapshot().await?;
        let desk = find_desk(&mut conn, &recall.caller, Permission::ReadDesks, &id)
            .await?
            .id;
        let date = latest_run(&mut conn, &id).await?.date;
        let page = paging.page_by_position(rolling::fits(&mut conn, &id).await?)?;
        Rendered::new(&DeskFits { desk, date, page }, None)
    };
    recall.of_desk(&id, load).await
}
