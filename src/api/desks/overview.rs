use axum::extract::State;
use serde::Serialize;
use sqlx::PgConnection;
use utoipa::ToSchema;

use super::var::{Forecast, VarQuery, forecast_of};
use crate::api::auth::{Caller, Permission};
use crate::api::extract::{Json, Query};
use crate::api::page::{Page, Paging};
use crate::api::problem::Problem;
use crate::api::state::AppState;
use crate::quant::backtest::traffic_light::REGULATORY_DAYS;
use crate::quant::backtest::{Zone, is_exception};
use crate::risk::Desk;
use crate::store::forecasts;
use crate::store::{desks, rolling};

#[derive(Default, Serialize, ToSchema)]
pub struct DeskSummary {
    desk: String,
    name: String,
    /// The headline over one day, at 99% or else the desk's highest level.
    #[serde(skip_serializing_if = "Option::is_none")]
    forecast: Option<Forecast>,
    /// Why there is no forecast.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Problem>,
    /// The VaR that was served for the day before or, if none was, that of today's book then.
    #[serde(skip_serializing_if = "Option::is_none")]
    previous_var: Option<f64>,
    /// Of today's book on the last 250 days.
    #[serde(skip_serializing_if = "Option::is_none")]
    zone: Option<Zone>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exceptions: Option<usize>,
}

/// Every desk's forecast, with its change and its zone
#[utoipa::path(get, path = "/v1/overview", tag = "forecasts", params(Paging),
    responses((status = 200, description = "A row a desk", body = Page<DeskSummary>)))]
pub async fn get_overview(
    State(state): State<AppState>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<DeskSummary>>, Problem> {
    caller.require(Permission::ReadDesks)?;
    let mut conn = state.snapshot().await?;
    let found = desks::list(
        &mut conn,
        caller.desks(),
        false,
        paging.after()?,
        paging.fetch_limit()?,
    )
    .await?;
    let (page, mut items) = (paging.page(found, |desk| desk.id.clone())?, Vec::new());
    for desk in page.items {
        let mut row = DeskSummary {
            desk: desk.id.clone(),
            name: desk.settings.name.clone(),
            ..DeskSummary::default()
        };
        match forecast_of(
            &mut conn,
            &desk,
            &VarQuery::headline_of(&desk),
            state.clock.now(),
        )
        .await
        {
            Ok(forecast) => row.fill(&mut conn, &desk, forecast).await?,
            Err(problem) if problem.is_the_servers() => return Err(problem),
            Err(problem) => row.error = Some(problem),
        }
        items.push(row);
    }
    Ok(Json(Page {
        items,
        next: page.next,
    }))
}

impl DeskSummary {
    async fn fill(
        &mut self,
        conn: &mut PgConnection,
        desk: &Desk,
        forecast: Forecast,
    ) -> Result<(), Problem> {
        let (model, confidence) = (&forecast.model, forecast.confidence);
        if let Some(history) =
            rolling::load(conn, &desk.id, Some(std::slice::from_ref(model))).await?
            && let Ok((forecasts, level)) = history.locate(model, confidence)
        {
            let (index, var) = (&history.index, |day: usize| {
                forecasts.track.var[[day, level]]
            });
            let days: Vec<_> = (0..index.returns.len())
                .rev()
                .filter(|&day| forecasts.track.has(day))
                .take(REGULATORY_DAYS)
                .collect();
            if let Some(&last) = days.first() {
                let exceptions = days
                    .iter()
                    .filter(|&&day| is_exception(index.returns[day], var(day)))
                    .count();
                (self.zone, self.exceptions) = (
                    Some(Zone::of(days.len(), exceptions, confidence)),
                    Some(exceptions),
                );
                let served = forecasts::get(
                    conn,
                    &desk.id,
                    index.dates[last],
                    forecasts::Revision::Official,
                )
                .await?;
                let served =
                    served.and_then(|served| Some(served.answer.figure(model, confidence, 1)?.var));
                self.previous_var = served.or(Some(index.money(var(last))));
            }
        }
        self.forecast = Some(forecast);
        Ok(())
    }
}
