//! Taking in a file that holds many instruments' prices.

use std::collections::{BTreeMap, HashMap};

use axum::extract::{Request, State};
use serde::{Deserialize, Serialize};
use sqlx::PgConnection;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::intake::{ImportAnswer, Read};
use crate::api::auth::{Caller, Permission};
use crate::api::extract::{Json, Queries};
use crate::api::problem::Problem;
use crate::api::state::{AppState, blocking};
use crate::api::upload::{self, UploadedFile};
use crate::ingest::{
    self, Context, Input, MAX_LISTED_ERRORS, OnError, ReadAs, ReadError, ReadOptions,
};
use crate::market::{Instrument, Warning};
use crate::store::market::{self, Table};

/// Symbols are stored in groups of at most so many, since each holds an open file till then.
const GROUP_SYMBOLS: usize = 100;
/// A longer history gains nothing from company, and its merge is planned better alone.
const GROUP_ROWS: u64 = 2_000;

pub fn routes() -> OpenApiRouter<AppState> {
    OpenApiRouter::new()
        .routes(routes!(import_many_daily_prices))
        .routes(routes!(import_many_bars))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Creation {
    /// Create the instruments that do not exist, with default settings.
    #[serde(default)]
    create: bool,
}

/// The totals, and every symbol's warnings.
#[derive(Serialize, ToSchema)]
struct ManyAnswer {
    #[serde(flatten)]
    totals: ImportAnswer,
    symbols: BTreeMap<String, ImportAnswer>,
}

/// Import daily prices of many symbols
///
/// Long, with a column `symbol`, or wide, with columns for each symbol. All are stored or none.
#[utoipa::path(post, path = "/v1/prices/daily", tag = "market", params(ReadOptions, Creation),
    request_body(content = UploadedFile, content_type = "application/octet-stream"),
    responses((status = 200, description = "What changed", body = ManyAnswer)))]
async fn import_many_daily_prices(
    State(state): State<AppState>,
    caller: Caller,
    query: Queries<ReadOptions, Creation>,
    request: Request,
) -> Result<Json<ManyAnswer>, Problem> {
    import(&state, &caller, Table::Daily, query, request).await
}

/// Import bars, trades or quotes of many symbols
///
/// Long, with a column `symbol`, or wide, with columns for each symbol. All are stored or none.
#[utoipa::path(post, path = "/v1/prices/intraday", tag = "market", params(ReadOptions, Creation),
    request_body(content = UploadedFile, content_type = "application/octet-stream"),
    responses((status = 200, description = "What changed", body = ManyAnswer)))]
async fn import_many_bars(
    State(state): State<AppState>,
    caller: Caller,
    query: Queries<ReadOptions, Creation>,
    request: Request,
) -> Result<Json<ManyAnswer>, Problem> {
    import(&state, &caller, Table::Intraday, query, request).await
}

async fn import(
    state: &AppState,
    caller: &Caller,
    table: Table,
    Queries(options, Creation { create }): Queries<ReadOptions, Creation>,
    request: Request,
) -> Result<Json<ManyAnswer>, Problem> {
    caller.require(Permission::WriteMarket)?;
    let (dry_run, skips) = (options.dry_run, options.on_error == OnError::Skip);
    let path = upload::spool(request).await?;
    let split =
        blocking(move || ingest::split(&Input::open(&path, &options)?, table == Table::Intraday))
            .await??;
    let totals = ImportAnswer {
        inserted: 0,
        updated: 0,
        unchanged: 0,
        skipped: split.skipped,
        first: None,
        last: None,
        dry_run,
        read_as: ReadAs::default(),
        warnings: split.warnings,
        errors: split.errors,
    };
    let mut answer = ManyAnswer {
        totals,
        symbols: BTreeMap::new(),
    };
    let symbols: Vec<String> = split
        .parts
        .iter()
        .map(|(symbol, _)| symbol.clone())
        .collect();
    let mut tx = state.transaction().await?;
    let instruments = lock(&mut tx, &symbols, create, &mut answer.totals.warnings).await?;
    let unknown: Vec<_> = symbols
        .iter()
        .filter(|symbol| !instruments.contains_key(*symbol))
        .collect();
    if !unknown.is_empty() {
        let listed = format!(
            "{} of the file's {} symbols are not instruments, among them {:?}",
            unknown.len(),
            symbols.len(),
            &unknown[..unknown.len().min(10)]
        );
        if !skips || instruments.is_empty() {
            let detail = format!(
                "{listed}. Create them first, or add `create=true`; `on_error=skip` leaves them out."
            );
            return Err(Problem::not_found("unknown_instrument", detail).with("symbols", unknown));
        }
        answer
            .totals
            .warnings
            .push(Warning::new("unknown_symbols_skipped", listed));
    }
    let author = state.author(caller);
    let mut group: Vec<(&Instrument, Read)> = Vec::new();
    for (symbol, input) in split.parts {
        let Some(instrument) = instruments.get(&symbol) else {
            continue;
        };
        let context = Context::of(instrument);
        match blocking(move || Read::of(input, table, &context)).await? {
            Ok(read) => {
                let rows: u64 = group.iter().map(|(_, read)| read.rows()).sum();
                if group.len() == GROUP_SYMBOLS || rows + read.rows() > GROUP_ROWS {
                    let full = std::mem::take(&mut group);
                    answer.extend(Read::store_all(&mut tx, full, author, dry_run).await?);
                }
                group.push((instrument, read));
            }
            Err(error @ ReadError::BadRows { total, .. }) if skips => {
                answer.totals.skipped += total;
                answer.totals.warnings.push(
                    Warning::new("bad_rows_skipped", format!("skipped {error}")).symbol(symbol),
                );
            }
            Err(error) => {
                let mut problem = Problem::from(error);
                problem.detail = format!("{symbol}: {}", problem.detail);
                return Err(problem.with("symbol", symbol));
            }
        }
    }
    answer.extend(Read::store_all(&mut tx, group, author, dry_run).await?);
    if dry_run {
        tx.rollback().await?
    } else {
        tx.commit().await?
    }
    Ok(Json(answer))
}

async fn lock(
    conn: &mut PgConnection,
    symbols: &[String],
    create: bool,
    warnings: &mut Vec<Warning>,
) -> Result<HashMap<String, Instrument>, Problem> {
    let found = market::lock_instruments(conn, symbols).await?.into_iter();
    let mut instruments: HashMap<_, _> = found
        .map(|instrument| (instrument.symbol.clone(), instrument))
        .collect();
    for symbol in symbols.iter().filter(|_| create) {
        if !instruments.contains_key(symbol) {
            let instrument = Instrument {
                symbol: symbol.clone(),
                ..Instrument::default()
            };
            instrument.check().map_err(|detail| {
                Problem::unprocessable("invalid_instrument", detail).with("symbol", symbol)
            })?;
            market::put_instrument(conn, &instrument).await?;
            warnings.push(
                Warning::new(
                    "instrument_created",
                    "The instrument is new, and has no currency, zone or session.",
                )
                .symbol(symbol),
            );
            instruments.insert(symbol.clone(), instrument);
        }
    }
    Ok(instruments)
}

impl ManyAnswer {
    fn extend(&mut self, answers: Vec<(String, ImportAnswer)>) {
        for (symbol, one) in answers {
            self.add(symbol, one);
        }
    }

    fn add(&mut self, symbol: String, one: ImportAnswer) {
        let totals = &mut self.totals;
        totals.inserted += one.inserted;
        totals.updated += one.updated;
        totals.unchanged += one.unchanged;
        totals.skipped += one.skipped;
        totals.first = totals
            .first
            .take()
            .into_iter()
            .chain(one.first.clone())
            .min();
        totals.last = totals.last.take().max(one.last.clone());
        if self.symbols.is_empty() {
            totals.read_as = ReadAs {
                symbol: None,
                ..one.read_as.clone()
            };
        }
        totals.warnings.extend(
            one.warnings
                .iter()
                .map(|warning| warning.clone().symbol(&symbol)),
        );
        totals.errors.extend(one.errors.iter().cloned());
        totals.errors.truncate(MAX_LISTED_ERRORS);
        self.symbols.insert(symbol, one);
    }
}
