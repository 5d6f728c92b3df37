use axum::extract::{Request, State};
use axum::response::Response;
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::settings::{Change, SavedDesk, change_desk};
use super::{active_settings, find_desk, require_currency};
use crate::api::auth::{Caller, Permission};
use crate::api::extract::{Json, Path, Queries, Query, parse_json};
use crate::api::jobs::Wait;
use crate::api::problem::Problem;
use crate::api::state::{AppState, blocking};
use crate::api::upload::{self, SheetOptions, UploadedFile};
use crate::ingest::{self, Currencies, PositionRow};
use crate::market::Warning;
use crate::risk::Position;
use crate::store::audit;

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Book {
    /// The day at whose close the positions are held. Without it they apply at once.
    #[serde(skip_serializing_if = "Option::is_none")]
    date: Option<NaiveDate>,
    positions: Vec<Position>,
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct BookOptions {
    /// The book's date, for a file that has no column of dates.
    date: Option<NaiveDate>,
    /// Answer when the run has finished.
    wait: Option<bool>,
}

/// Replace the whole book
///
/// The positions at a day's close serve for the next day's forecast, so a book dated after the
/// desk's last prices waits for them. A file has the columns `symbol` and `exposure` or
/// `quantity`, and optionally `side`, `proxy` and `date`.
#[utoipa::path(put, path = "/v1/desks/{desk}/positions", tag = "desks",
    params(("desk" = String, Path), BookOptions, SheetOptions),
    request_body(content((Book = "application/json"), (UploadedFile = "application/octet-stream"))),
    responses((status = 200, description = "The desk", body = SavedDesk)))]
pub async fn put_positions(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<String>,
    Queries(options, reading): Queries<BookOptions, SheetOptions>,
    request: Request,
) -> Result<Response, Problem> {
    caller.require_desk(Permission::WritePositions, &id)?;
    let headers = request.headers().clone();
    let file = upload::spool_small(request).await?;
    let (mut book, warnings, currencies) = blocking(move || read_book(&file, reading)).await??;
    if !currencies.is_empty() {
        let mut conn = state.connection().await?;
        let desk = find_desk(&mut conn, &caller, Permission::WritePositions, &id).await?;
        let advice = "Convert them, or add a column `exposure_currency`.";
        require_currency(&mut conn, &desk, &currencies, advice).await?;
    }
    if let Some((asked, written)) = options
        .date
        .zip(book.date)
        .filter(|(asked, written)| asked != written)
    {
        return Err(Problem::invalid_query(format!(
            "date is {asked}, but the positions are dated {written}"
        )));
    }
    book.date = book.date.or(options.date);
    // No market is more than a day ahead of UTC.
    if let Some(date) = book
        .date
        .filter(|date| date.pred_opt() > Some(state.clock.now().date_naive()))
    {
        return Err(Problem::unprocessable(
            "invalid_position",
            format!("The positions are dated {date}, which is in the future."),
        ));
    }
    change_desk(
        &state,
        &caller,
        &id,
        &headers,
        Wait { wait: options.wait },
        |present| {
            Ok(Change {
                settings: active_settings(present, &id)?,
                book: Some((book.date, book.positions)),
                warnings,
            })
        },
    )
    .await
}

fn read_book(
    file: &std::path::Path,
    reading: SheetOptions,
) -> Result<(Book, Vec<Warning>, Currencies), Problem> {
    if let Some(body) = upload::as_json_document(file, &["symbol"])? {
        reading.refuse_for_json()?;
        return Ok((parse_json(&body)?, Vec::new(), Currencies::new()));
    }
    let (read, currencies) = ingest::read_positions(file, &reading.into())?;
    let date = read.rows.first().and_then(|row| row.date);
    let position = |PositionRow {
                        symbol,
                        exposure,
                        quantity,
                        exposure_currency,
                        proxy,
                        ..
                    }| {
        Position {
            symbol,
            exposure,
            quantity,
            exposure_currency,
            proxy,
        }
    };
    let warnings = read.all_warnings();
    Ok((
        Book {
            date,
            positions: read.rows.into_iter().map(position).collect(),
        },
        warnings,
        currencies,
    ))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct BookDay {
    /// The book held at this day's close, instead of the one in force.
    date: Option<NaiveDate>,
}

/// Read the book
#[utoipa::path(get, path = "/v1/desks/{desk}/positions", tag = "desks",
    params(("desk" = String, Path), BookDay),
    responses((status = 200, description = "The positions", body = Book)))]
pub async fn get_positions(
    State(state): State<AppState>,
    caller: Caller,
    Path(id): Path<String>,
    Query(BookDay { date }): Query<BookDay>,
) -> Result<Json<Book>, Problem> {
    let mut conn = state.connection().await?;
    let settings = find_desk(&mut conn, &caller, Permission::ReadDesks, &id)
        .await?
        .settings;
    let (date, positions) = match date {
        None => (settings.positions_date, settings.positions),
        Some(date) => audit::positions_on(&mut conn, &id, date)
            .await?
            .ok_or_else(|| {
                Problem::not_found(
                    "no_positions",
                    format!("No positions are recorded for {date} or before."),
                )
            })?,
    };
    Ok(Json(Book { date, positions }))
}
