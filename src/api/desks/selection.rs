use axum::extract::State;
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{find_desk, load_rolling};
use crate::api::auth::{Caller, Permission};
use crate::api::extract::{Json, Path, Query};
use crate::api::page::span;
use crate::api::problem::Problem;
use crate::api::state::AppState;
use crate::quant::model::{ModelSpec, SelectionHistory};
use crate::risk::Forecaster;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct SelectionQuery {
    /// One of the desk's `mem` models; it may be left out if the desk has just one.
    model: Option<String>,
    /// The first day, inclusive.
    from: Option<NaiveDate>,
    /// The last day, inclusive; by default the forecast day.
    to: Option<NaiveDate>,
}

#[derive(Serialize, ToSchema)]
pub struct DeskSelection {
    desk: String,
    model: String,
    /// The first and last of the days asked for that have a forecast.
    from: NaiveDate,
    to: NaiveDate,
    #[serde(flatten)]
    history: SelectionHistory,
}

/// The regressors and submodels that a strategy has chosen
#[utoipa::path(get, path = "/v1/desks/{desk}/selection", tag = "forecasts",
    params(("desk" = String, Path), SelectionQuery),
    responses((status = 200, description = "Means over the rolling history", body = DeskSelection)))]
pub async fn get_selection(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<String>,
    Query(query): Query<SelectionQuery>,
) -> Result<Json<DeskSelection>, Problem> {
    let mut conn = state.snapshot().await?;
    find_desk(&mut conn, &caller, Permission::ReadDesks, &id).await?;
    let (from, to) = span(query.from, query.to)?;
    let stored = load_rolling(&mut conn, &id, &[]).await?.index.models;
    let model = choose(query.model.as_deref(), stored)?;
    let rolling = load_rolling(&mut conn, &id, std::slice::from_ref(&model)).await?;
    let dates = &rolling.index.dates;
    let found = rolling.of(&model).and_then(|forecasts| {
        let is_wanted =
            |&day: &usize| forecasts.track.has(day) && (from..=to).contains(&dates[day]);
        let first = (0..dates.len()).find(is_wanted)?;
        let last = (0..dates.len()).rfind(is_wanted)?;
        let history = SelectionHistory::over(&forecasts.figures, first..last + 1)?;
        Some((dates[first], dates[last], history))
    });
    let (from, to, history) = found.ok_or_else(|| {
        let detail = format!(
            "{model} has no forecast on the days asked for. Without from and to, the answer \
             covers all that it has."
        );
        Problem::unprocessable("not_computed", detail)
    })?;
    Ok(Json(DeskSelection {
        desk: id,
        model,
        from,
        to,
        history,
    }))
}

fn choose(asked: Option<&str>, mut stored: Vec<String>) -> Result<String, Problem> {
    stored.retain(|name| name.parse().is_ok_and(|spec: ModelSpec| spec.selects()));
    let listed = stored.join(", ");
    let detail = match (asked.map(Forecaster::canonical_name), stored.as_slice()) {
        (Some(model), _) if stored.contains(&model) => return Ok(model),
        (None, [only]) => return Ok(only.clone()),
        (_, []) => "The desk has no forecasts from a model that selects regressors. Add one, such \
                    as mem-t-average_bic; it needs realized variance."
            .to_owned(),
        (None, _) => {
            let detail = format!("model must say which of these is meant: {listed}");
            return Err(Problem::invalid_query(detail));
        }
        (Some(model), _) => format!("No selection is stored for {model:?}. Stored are {listed}."),
    };
    Err(Problem::unprocessable("not_computed", detail))
}
