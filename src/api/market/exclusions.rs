use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{checked_reason, day_in_path, readable};
use crate::api::auth::{Caller, Permission};
use crate::api::extract::{Json, NoOptions, Path, Queries, Query};
use crate::api::page::{Page, Paging};
use crate::api::problem::Problem;
use crate::api::state::AppState;
use crate::store::market::{self, Exclusion};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(list_exclusions))
        .routes(routes!(exclude_day, lift_exclusion))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewExclusion {
    reason: String,
}

/// Exclude a day
///
/// The price stays stored. The day's measures, and the returns into and out of it, are not used.
#[utoipa::path(put, path = "/v1/instruments/{symbol}/exclusions/{date}", tag = "market",
    params(("symbol" = String, Path), ("date" = NaiveDate, Path)), request_body = NewExclusion,
    responses((status = 200, description = "The exclusion", body = Exclusion)))]
async fn exclude_day(
    State(state): State<AppState>,
    caller: Caller,
    Path((symbol, date)): Path<(String, String)>,
    _: Query<NoOptions>,
    Json(new): Json<NewExclusion>,
) -> Result<Json<Exclusion>, Problem> {
    caller.require(Permission::CurateMarket)?;
    let (date, reason) = (
        day_in_path(&date)?,
        checked_reason("invalid_exclusion", &new.reason)?,
    );
    let author = state.author(&caller);
    let mut conn = state.connection().await?;
    Ok(Json(
        market::exclude(&mut conn, &symbol, date, reason, author).await?,
    ))
}

/// Use an excluded day again
#[utoipa::path(delete, path = "/v1/instruments/{symbol}/exclusions/{date}", tag = "market",
    params(("symbol" = String, Path), ("date" = NaiveDate, Path)),
    responses((status = 204, description = "Lifted")))]
async fn lift_exclusion(
    State(state): State<AppState>,
    caller: Caller,
    Path((symbol, date)): Path<(String, String)>,
    _: Query<NoOptions>,
) -> Result<StatusCode, Problem> {
    caller.require(Permission::CurateMarket)?;
    let date = day_in_path(&date)?;
    let author = state.author(&caller);
    if !market::lift_exclusion(&mut *state.connection().await?, &symbol, date, author).await? {
        let detail = format!("{date} is not among the excluded days of {symbol}.");
        return Err(Problem::not_found("unknown_exclusion", detail));
    }
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct ExclusionOptions {
    /// Also list exclusions that are no longer in force.
    #[serde(default)]
    include_lifted: bool,
}

/// List excluded days
#[utoipa::path(get, path = "/v1/instruments/{symbol}/exclusions", tag = "market",
    params(("symbol" = String, Path), ExclusionOptions, Paging),
    responses((status = 200, description = "The exclusions, in the order made", body = Page<Exclusion>)))]
async fn list_exclusions(
    State(state): State<AppState>,
    caller: Caller,
    Path(symbol): Path<String>,
    Queries(options, paging): Queries<ExclusionOptions, Paging>,
) -> Result<Json<Page<Exclusion>>, Problem> {
    let mut conn = state.connection().await?;
    readable(&mut conn, &caller, &symbol).await?;
    let (after, limit) = (paging.after()?, paging.fetch_limit()?);
    let found =
        market::exclusions(&mut conn, &symbol, options.include_lifted, after, limit).await?;
    Ok(Json(paging.page(found, |exclusion| exclusion.id)?))
}
