//! Desks, and everything that is served for one.

mod audit;
mod contributions;
mod fits;
mod history;
mod limits;
mod overview;
mod pnl;
mod positions;
mod selection;
pub(super) mod settings;
mod stress;
pub(super) mod var;
mod weights;
mod what_if;

use sqlx::PgConnection;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::auth::{Caller, Permission, unknown_desk};
use super::problem::Problem;
use super::state::AppState;
use crate::ingest::Currencies;
use crate::jobs::desk_change;
use crate::risk::{Desk, DeskSettings, Rolling};
use crate::store::forecasts::{self, Run};
use crate::store::{desks, queue, rolling};

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(settings::list_desks))
        .routes(routes!(
            settings::put_desk,
            settings::get_desk,
            settings::archive_desk
        ))
        .routes(routes!(limits::put_limit, limits::delete_limit))
        .routes(routes!(var::get_var))
        .routes(routes!(var::list_var))
        .routes(routes!(overview::get_overview))
        .routes(routes!(var::start_run))
        .routes(routes!(history::get_var_history))
        .routes(routes!(weights::get_weights))
        .routes(routes!(weights::get_weights_history))
        .routes(routes!(fits::get_desk_fits))
        .routes(routes!(selection::get_selection))
        .routes(routes!(positions::put_positions, positions::get_positions))
        .routes(routes!(pnl::post_pnl, pnl::list_pnl))
        .routes(routes!(contributions::get_contributions))
        .routes(routes!(what_if::ask_what_if))
        .routes(routes!(stress::get_stress))
        .routes(routes!(audit::list_audit))
        .routes(routes!(audit::list_revisions))
}

/// The desk, if the caller may do `permission` to it.
pub(super) async fn find_desk(
    conn: &mut PgConnection,
    caller: &Caller,
    permission: Permission,
    id: &str,
) -> Result<Desk, Problem> {
    caller.require_desk(permission, id)?;
    desks::get(conn, id).await?.ok_or_else(|| unknown_desk(id))
}

fn require_active(desk: &Desk) -> Result<(), Problem> {
    if desk.archived {
        let detail = format!(
            "Desk {:?} is archived. PUT it again to bring it back.",
            desk.id
        );
        return Err(Problem::conflict("desk_archived", detail));
    }
    Ok(())
}

/// The settings of a desk that exists and is active.
fn active_settings(desk: Option<&Desk>, id: &str) -> Result<DeskSettings, Problem> {
    let desk = desk.ok_or_else(|| unknown_desk(id))?;
    require_active(desk)?;
    Ok(desk.settings.clone())
}

/// Refuses a file whose amounts say that they are in another currency than the desk's.
async fn require_currency(
    conn: &mut PgConnection,
    desk: &Desk,
    named: &Currencies,
    advice: &str,
) -> Result<(), Problem> {
    let Some(own) = desk_change::currency_of(conn, &desk.settings).await? else {
        return Ok(());
    };
    named
        .iter()
        .find(|&&named| named != own)
        .map_or(Ok(()), |other| {
            let detail =
                format!("The file has amounts in {other}, and the desk is in {own}. {advice}");
            Err(Problem::unprocessable("currency_mismatch", detail))
        })
}

async fn latest_run(conn: &mut PgConnection, desk: &str) -> Result<Run, Problem> {
    match forecasts::latest_run(conn, desk).await? {
        Some(run) => Ok(run),
        None => Err(why_no_forecast(conn, desk).await?),
    }
}

async fn load_rolling(
    conn: &mut PgConnection,
    desk: &str,
    models: &[String],
) -> Result<Rolling, Problem> {
    match rolling::load(conn, desk, Some(models)).await? {
        Some(rolling) => Ok(rolling),
        None => Err(why_no_forecast(conn, desk).await?),
    }
}

async fn why_no_forecast(conn: &mut PgConnection, desk: &str) -> Result<Problem, Problem> {
    let job = queue::latest_run(conn, desk).await?;
    let problem = match job.as_ref().and_then(|job| job.error.clone()) {
        Some(error) => Problem::from(error),
        None => Problem::conflict(
            "not_ready",
            "The desk's first run has not finished. Poll its job; if that stays queued, no worker is running.",
        ),
    };
    Ok(match job {
        Some(job) => problem.with("job", job.id),
        None => problem,
    })
}
