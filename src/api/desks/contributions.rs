use chrono::NaiveDate;
use serde::Serialize;
use utoipa::ToSchema;

use super::find_desk;
use super::var::{FigureQuery, VarQuery, forecast_of};
use crate::api::auth::Permission;
use crate::api::extract::{Path, Queries};
use crate::api::page::{Page, Paging};
use crate::api::problem::Problem;
use crate::api::recall::Recall;
use crate::api::rendered::Rendered;
use crate::quant::Confidence;
use crate::risk::Contribution;
use crate::store::rolling;

#[derive(Serialize, ToSchema)]
pub struct Contributions {
    desk: String,
    date: NaiveDate,
    model: String,
    confidence: Confidence,
    horizon: u32,
    /// The desk's VaR, to which the components sum.
    var: f64,
    stale: bool,
    #[serde(flatten)]
    page: Page<Contribution>,
}

/// Each position's part in the desk's VaR
#[utoipa::path(get, path = "/v1/desks/{desk}/contributions", tag = "forecasts",
    params(("desk" = String, Path), FigureQuery, Paging),
    responses((status = 200, description = "A row an instrument, the largest first", body = Contributions)))]
pub async fn get_contributions(
    recall: Recall,
    Path(id): Path<String>,
    Queries(query, paging): Queries<FigureQuery, Paging>,
) -> Result<Rendered, Problem> {
    let query = VarQuery::from(query);
    let load = || async {
        let mut conn = recall.state.snapshot().await?;
        let desk = find_desk(&mut conn, &recall.caller, Permission::ReadDesks, &id).await?;
        let forecast = forecast_of(&mut conn, &desk, &query, recall.now).await?;
        let shares = rolling::risk_shares(&mut conn, &id).await?;
        let rows = shares.of(forecast.var, forecast.confidence, forecast.horizon);
        let expiry = forecast.expiry(recall.now);
        let contributions = Contributions {
            desk: desk.id,
            date: forecast.date,
            model: forecast.model,
            confidence: forecast.confidence,
            horizon: forecast.horizon,
            var: forecast.var,
            stale: forecast.stale,
            page: paging.page_by_position(rows)?,
        };
        Rendered::new(&contributions, expiry)
    };
    recall.of_desk(&id, load).await
}
