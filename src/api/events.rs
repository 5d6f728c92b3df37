//! New forecasts and breaches, as server-sent events.

use std::convert::Infallible;
use std::time::Duration;

use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::auth::{Caller, Permission};
use super::extract::{NoOptions, Query};
use super::problem::Problem;
use super::state::AppState;
use crate::store::{events, keys};

const POLL: Duration = Duration::from_millis(500);

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new().routes(routes!(stream_events))
}

/// Follow new forecasts and breaches
///
/// Events are `forecast`, `breach` and `acknowledgement`, each with JSON data. A client that
/// reconnects with `Last-Event-ID` gets what it missed, from up to seven days back.
#[utoipa::path(get, path = "/v1/events", tag = "limits",
    responses((status = 200, description = "A stream that does not end", body = String, content_type = "text/event-stream")))]
async fn stream_events(
    State(state): State<AppState>,
    caller: Caller,
    _: Query<NoOptions>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    caller.require(Permission::ReadDesks)?;
    let start = match headers.get("last-event-id") {
        None => events::last_id(&mut *state.connection().await?).await?,
        Some(id) => id
            .to_str()
            .ok()
            .and_then(|id| id.parse().ok())
            .ok_or_else(|| {
                Problem::invalid_query("Last-Event-ID must be the id of an earlier event")
            })?,
    };
    let batches = stream::unfold(start, move |last| {
        next_batch(state.clone(), caller.clone(), last)
    });
    // The first message carries an id, so that a client that reconnects early misses nothing.
    let opening = stream::iter([Event::default().id(start.to_string()).comment("connected")]);
    let all = opening
        .chain(batches.flat_map(stream::iter))
        .map(Ok::<_, Infallible>);
    Ok(Sse::new(all)
        .keep_alive(KeepAlive::default())
        .into_response())
}

/// `None` ends the stream: the key was revoked, or the database is away and the client should
/// reconnect.
async fn next_batch(state: AppState, caller: Caller, last: i64) -> Option<(Vec<Event>, i64)> {
    loop {
        let mut conn = state.connection().await.ok()?;
        keys::is_in_force(&mut conn, caller.key().id)
            .await
            .ok()?
            .then_some(())?;
        let found = events::after(&mut conn, last).await.ok()?;
        drop(conn);
        if let Some(newest) = found.last().map(|event| event.id) {
            state.memory.catch_up().await;
            let visible = found
                .into_iter()
                .filter(|event| caller.sees_desk(&event.desk));
            let message = |event: events::Event| {
                Event::default()
                    .id(event.id.to_string())
                    .event(event.kind)
                    .data(event.data)
            };
            return Some((visible.map(message).collect(), newest));
        }
        tokio::time::sleep(POLL).await;
    }
}
