use std::collections::BTreeMap;

use axum::extract::State;
use axum::response::Response;
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use sqlx::PgConnection;
use utoipa::{IntoParams, ToSchema};

use super::{find_desk, load_rolling};
use crate::api::auth::{Caller, Permission};
use crate::api::extract::{Path, Queries};
use crate::api::page::{Page, SeriesQuery};
use crate::api::problem::Problem;
use crate::api::recall::Recall;
use crate::api::rendered::Rendered;
use crate::api::state::{AppState, blocking};
use crate::quant::Confidence;
use crate::quant::combine::{Encompassing, Method};
use crate::risk::{Desk, Forecaster, Rolling, encompassing};

/// The encompassing tests cover the days that weights are estimated on.
const TESTED_DAYS: usize = 1000;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct WeightsQuery {
    #[param(default = 0.99, value_type = Option<f64>)]
    confidence: Option<Confidence>,
    /// By default the desk's headline, or `combined` if that is a single model.
    #[param(inline)]
    method: Option<Method>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct WeightsDay {
    /// A day of the rolling history; by default the forecast day.
    date: Option<NaiveDate>,
}

/// The weights that a day's forecast used, estimated on earlier days only.
#[derive(Serialize, ToSchema)]
pub struct WeightsRow {
    date: NaiveDate,
    method: Method,
    confidence: Confidence,
    /// Of the return's quantile, so a negative intercept raises VaR.
    intercept: f64,
    weights: BTreeMap<String, f64>,
    /// The past days that the weights were estimated on.
    observations: u32,
}

#[derive(Serialize, ToSchema)]
pub struct DeskWeights {
    desk: String,
    #[serde(flatten)]
    row: WeightsRow,
    /// Whether one member alone, or equal weights, would have done on the 1,000 days before.
    encompassing: EncompassingTests,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum EncompassingTests {
    Computed(Encompassing),
    Not { not_computable: String },
}

/// A combination's weights
#[utoipa::path(get, path = "/v1/desks/{desk}/weights", tag = "forecasts",
    params(("desk" = String, Path), WeightsQuery, WeightsDay),
    responses((status = 200, description = "The weights", body = DeskWeights)))]
pub async fn get_weights(
    recall: Recall,
    Path(id): Path<String>,
    Queries(query, WeightsDay { date }): Queries<WeightsQuery, WeightsDay>,
) -> Result<Rendered, Problem> {
    recall
        .of_desk(&id, || load_weights(&recall, &id, &query, date))
        .await
}

async fn load_weights(
    Recall { state, caller, .. }: &Recall,
    id: &str,
    query: &WeightsQuery,
    date: Option<NaiveDate>,
) -> Result<Rendered, Problem> {
    let _turn = state.lanes.computations.enter().await?;
    let mut conn = state.snapshot().await?;
    let desk = find_desk(&mut conn, caller, Permission::ReadDesks, id).await?;
    let rows = query.rows(&mut conn, &desk).await?;
    let date = date.unwrap_or(rows.forecast_day);
    let (day, row) = rows.by_day.into_iter().find(|(_, row)| row.date == date).ok_or_else(|| {
        let detail = format!("There are no such weights for {date}; /weights/history lists the days that have them.");
        Problem::unprocessable("not_computed", detail)
    })?;
    let members: Vec<_> = row.weights.keys().cloned().collect();
    let rolling = load_rolling(&mut conn, id, &members).await?;
    drop(conn);
    let (days, confidence) = (day.saturating_sub(TESTED_DAYS)..day, row.confidence);
    let tests = move || encompassing::over(row.method, &rolling, &members, days, confidence);
    let encompassing = match blocking(tests).await? {
        Ok(tests) => EncompassingTests::Computed(tests),
        Err(not_computable) => EncompassingTests::Not { not_computable },
    };
    let weights = DeskWeights {
        desk: desk.id,
        row,
        encompassing,
    };
    Rendered::new(&weights, None)
}

/// A combination's weights over time
#[utoipa::path(get, path = "/v1/desks/{desk}/weights/history", tag = "forecasts",
    params(("desk" = String, Path), WeightsQuery, SeriesQuery),
    responses((status = 200, description = "A row a day, up to the forecast day",
        content((Page<WeightsRow> = "application/json"), (String = "text/csv")))))]
pub async fn get_weights_history(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<String>,
    Queries(query, series): Queries<WeightsQuery, SeriesQuery>,
) -> Result<Response, Problem> {
    let mut conn = state.snapshot().await?;
    let desk = find_desk(&mut conn, &caller, Permission::ReadDesks, &id).await?;
    let rows = query
        .rows(&mut conn, &desk)
        .await?
        .by_day
        .into_iter()
        .map(|(_, row)| row);
    series.respond(series.page_by_day(rows, |row| row.date)?)
}

struct Rows {
    /// Each with its place in the rolling history.
    by_day: Vec<(usize, WeightsRow)>,
    forecast_day: NaiveDate,
}

impl WeightsQuery {
    async fn rows(&self, conn: &mut PgConnection, desk: &Desk) -> Result<Rows, Problem> {
        let method = self.method.unwrap_or(match desk.settings.headline {
            Forecaster::Combination(method) => method,
            Forecaster::Model(_) => Method::Combined,
        });
        let confidence = self.confidence.unwrap_or(Confidence::P99);
        let rolling: Rolling = load_rolling(conn, &desk.id, &[method.name().to_owned()]).await?;
        let (forecasts, level) = rolling.locate(method.name(), confidence)?;
        let index = &rolling.index;
        let row = |day: usize| {
            let weights = forecasts
                .weights
                .as_ref()
                .filter(|_| forecasts.track.has(day))?;
            let row = WeightsRow {
                date: index.dates[day],
                method,
                confidence,
                intercept: index.as_return(weights.intercept[[day, level]]),
                weights: weights
                    .on(day, level)
                    .into_iter()
                    .map(|m| (m.model, m.weight))
                    .collect(),
                observations: weights.observations[day],
            };
            Some((day, row))
        };
        Ok(Rows {
            by_day: (0..index.dates.len()).filter_map(row).collect(),
            forecast_day: index.dates[index.returns.len()],
        })
    }
}
