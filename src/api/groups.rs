//! Groups of desks, up to the firm.

use std::collections::{BTreeMap, BTreeSet};

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;
use serde::{Deserialize, Serialize};
use sqlx::PgConnection;
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::auth::{Caller, Permission};
use super::desks::settings::{Change, SavedDesk, archive, change_desk, tagged};
use super::desks::var::{FigureQuery, Forecast, VarQuery, forecast_of, forecast_or_reason};
use super::extract::{Json, NoOptions, Path, Query};
use super::jobs::Wait;
use super::page::{Page, Paging};
use super::problem::Problem;
use super::recall::Recall;
use super::rendered::Rendered;
use super::state::AppState;
use crate::market::Warning;
use crate::quant::Confidence;
use crate::risk::group::{self, Members};
use crate::risk::{Desk, DeskUpdate, Limit};
use crate::store::desks;

const MAX_MEMBERS: usize = 10_000;

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(list_groups))
        .routes(routes!(put_group, get_group, archive_group))
        .routes(routes!(get_group_var))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct GroupUpdate {
    name: Option<String>,
    /// By default that of its first desk.
    currency: Option<String>,
    #[serde(default)]
    desks: BTreeSet<String>,
    #[serde(default)]
    groups: BTreeSet<String>,
    confidences: Option<Vec<Confidence>>,
    horizons: Option<Vec<u32>>,
    /// Left out, they stay as they are.
    limits: Option<Vec<Limit>>,
    /// By default the exchange rates that its desks use.
    fx_rates: Option<Vec<String>>,
}

/// Create or change a group
///
/// Its book is its members' books merged, and follows them. It is computed as the desk
/// `group/{group}`, so every route that reads a desk reads a group too.
#[utoipa::path(put, path = "/v1/groups/{group}", tag = "groups",
    params(("group" = String, Path), Wait), request_body = GroupUpdate,
    responses(
        (status = 200, description = "Changed, or created and waited for", body = SavedDesk),
        (status = 201, description = "Created", body = SavedDesk)))]
async fn put_group(
    State(state): State<AppState>,
    caller: Caller,
    Path(name): Path<String>,
    Query(wait): Query<Wait>,
    headers: HeaderMap,
    Json(update): Json<GroupUpdate>,
) -> Result<Response, Problem> {
    caller.require(Permission::ManageDesks)?;
    if !(1..=MAX_MEMBERS).contains(&(update.desks.len() + update.groups.len())) {
        return Err(Problem::unprocessable(
            "invalid_group",
            format!("A group lists 1 to {MAX_MEMBERS} `desks` and `groups`."),
        ));
    }
    let members = Members {
        desks: update.desks,
        groups: update.groups,
        ..Members::default()
    };
    let GroupUpdate {
        currency,
        confidences,
        horizons,
        limits,
        fx_rates,
        ..
    } = update;
    let as_desk = DeskUpdate {
        name: update.name,
        currency,
        confidences,
        horizons,
        limits,
        fx_rates,
        ..DeskUpdate::default()
    };
    change_desk(
        &state,
        &caller,
        &group::desk_id(&name),
        &headers,
        wait,
        |present| {
            let mut settings = as_desk.apply(&name, present.map(|desk| &desk.settings))?;
            settings.members = Some(members);
            Ok(Change::from(settings))
        },
    )
    .await
}

/// A desk key sees a group only if it sees every desk in it.
fn is_visible(caller: &Caller, group: &Desk) -> bool {
    let members = group.settings.members.as_ref();
    members.is_some_and(|members| {
        members
            .all_desks
            .keys()
            .chain(&members.desks)
            .all(|desk| caller.sees_desk(desk))
    })
}

async fn find_group(conn: &mut PgConnection, caller: &Caller, name: &str) -> Result<Desk, Problem> {
    caller.require(Permission::ReadDesks)?;
    let found = desks::get(conn, &group::desk_id(name))
        .await?
        .filter(|group| is_visible(caller, group));
    found.ok_or_else(|| {
        Problem::not_found(
            "unknown_group",
            format!("There is no group {name:?}. GET /v1/groups lists them."),
        )
    })
}

/// Read a group
#[utoipa::path(get, path = "/v1/groups/{group}", tag = "groups", params(("group" = String, Path)),
    responses((status = 200, description = "The group, with its merged book", body = Desk)))]
async fn get_group(
    State(state): State<AppState>,
    caller: Caller,
    Path(name): Path<String>,
    _: Query<NoOptions>,
) -> Result<Response, Problem> {
    Ok(tagged(
        find_group(&mut *state.connection().await?, &caller, &name).await?,
    ))
}

/// Archive a group
#[utoipa::path(delete, path = "/v1/groups/{group}", tag = "groups", params(("group" = String, Path)),
    responses((status = 204, description = "Archived")))]
async fn archive_group(
    State(state): State<AppState>,
    caller: Caller,
    Path(name): Path<String>,
    _: Query<NoOptions>,
    headers: HeaderMap,
) -> Result<StatusCode, Problem> {
    caller.require(Permission::ManageDesks)?;
    let group = find_group(&mut *state.connection().await?, &caller, &name).await?;
    archive(&state, &caller, &group.id, &headers).await
}

/// List groups
#[utoipa::path(get, path = "/v1/groups", tag = "groups", params(Paging),
    responses((status = 200, description = "The groups that the key may see", body = Page<Desk>)))]
async fn list_groups(
    State(state): State<AppState>,
    caller: Caller,
    Query(paging): Query<Paging>,
) -> Result<Json<Page<Desk>>, Problem> {
    caller.require(Permission::ReadDesks)?;
    let mut groups = desks::groups(&mut *state.connection().await?).await?;
    groups.retain(|group| is_visible(&caller, group));
    Ok(Json(paging.page_by_position(groups)?))
}

#[derive(Serialize, ToSchema)]
struct GroupForecast {
    group: String,
    /// Of the merged book.
    #[serde(flatten)]
    forecast: Forecast,
    /// Each desk's own VaR for the same day, in the group's currency.
    desks: Vec<DeskVar>,
    /// Their sum. It and `diversification` are absent, with a warning, if a desk has no such VaR.
    #[serde(skip_serializing_if = "Option::is_none")]
    undiversified_var: Option<f64>,
    /// That sum less the group's VaR.
    #[serde(skip_serializing_if = "Option::is_none")]
    diversification: Option<f64>,
}

#[derive(Serialize, ToSchema)]
struct DeskVar {
    desk: String,
    date: chrono::NaiveDate,
    var: f64,
}

/// A group's Value-at-Risk, and the diversification gained
#[utoipa::path(get, path = "/v1/groups/{group}/var", tag = "groups",
    params(("group" = String, Path), FigureQuery),
    responses((status = 200, description = "The forecast", body = GroupForecast)))]
async fn get_group_var(
    recall: Recall,
    Path(name): Path<String>,
    Query(query): Query<FigureQuery>,
) -> Result<Rendered, Problem> {
    let query = query.into();
    recall
        .of_all_desks(|| load_group_var(&recall, &name, &query))
        .await
}

async fn load_group_var(
    recall: &Recall,
    name: &str,
    query: &VarQuery,
) -> Result<Rendered, Problem> {
    let (mut conn, now) = (recall.state.snapshot().await?, recall.now);
    let group = find_group(&mut conn, &recall.caller, name).await?;
    let mut forecast = forecast_of(&mut conn, &group, query, now).await?;
    let members = group.settings.members.unwrap_or_default().all_desks;
    let (mut own_vars, mut unlike) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
    for (id, currency) in &members {
        let Some(desk) = desks::get(&mut conn, id).await? else {
            continue;
        };
        let rate = currency.as_ref().map_or(Some(1.0), |currency| {
            forecast.member_rates.get(currency).copied()
        });
        match (
            forecast_or_reason(&mut conn, &desk, query, now).await?,
            rate,
        ) {
            (Ok(own), Some(rate)) => {
                if own.date != forecast.date {
                    let detail = format!(
                        "The VaR of desk {id:?} is for {}, and the group's for {}.",
                        own.date, forecast.date
                    );
                    forecast.warnings.push(Warning::new("dates_differ", detail));
                }
                for how in forecast.footing.differences(&own.footing) {
                    unlike.entry(how).or_default().push(id);
                }
                own_vars.push(DeskVar {
                    desk: desk.id,
                    date: own.date,
                    var: own.var * rate,
                });
            }
            (own, _) => {
                let cause = own
                    .err()
                    .map_or("The group's run has yet to take it in.".into(), |problem| {
                        problem.detail
                    });
                forecast.warnings.push(Warning::new(
                    "desk_left_out",
                    format!("Desk {id:?} has no VaR to compare. {cause}"),
                ));
            }
        }
    }
    for (how, desks) in unlike {
        let others = match desks.len() - 1 {
            0 => String::new(),
            count => format!(", like that of {count} more,"),
        };
        let detail = format!(
            "The VaR of desk {:?}{others} {how}, so not all of `diversification` comes from merging the books.",
            desks[0]
        );
        forecast
            .warnings
            .push(Warning::new("not_like_for_like", detail));
    }
    let undiversified_var = (own_vars.len() == members.len())
        .then(|| own_vars.iter().map(|desk| desk.var).sum::<f64>());
    let diversification = undiversified_var.map(|sum| sum - forecast.var);
    let expiry = forecast.expiry(now);
    let answer = GroupForecast {
        group: name.to_owned(),
        forecast,
        desks: own_vars,
        undiversified_var,
        diversification,
    };
    Rendered::new(&answer, expiry)
}
