//! Every change to a desk or a group goes through here: checked, recorded, and followed by runs.

use std::collections::{BTreeMap, BTreeSet};

use sqlx::PgConnection;
use uuid::Uuid;

use super::Failure;
use crate::market::{Instrument, Warning};
use crate::risk::group::{self, Member};
use crate::risk::{Desk, DeskSettings, RiskError};
use crate::store::market::{self, Author};
use crate::store::{StoreError, audit, desks, queue};

/// Stores `settings` for a desk that the caller has locked, and queues the runs that follow.
pub async fn apply(
    conn: &mut PgConnection,
    id: &str,
    present: Option<Desk>,
    mut settings: DeskSettings,
    author: Author<'_>,
) -> Result<(Desk, Uuid), Failure> {
    settings.check()?;
    if settings.members.is_some() {
        merge_members(conn, id, &mut settings).await?;
    }
    let instruments = market::hold_instruments(conn, &settings.watched_symbols()).await?;
    complete(conn, &mut settings, &instruments).await?;
    let desk = match present {
        Some(desk) if desk.settings == settings && !desk.archived => desk,
        _ => {
            let desk = desks::save(
                conn,
                id,
                &settings,
                settings.next_run(&instruments, author.now),
                author.now,
            )
            .await?;
            audit::record_settings(conn, author, present.as_ref(), &desk).await?;
            refresh_groups_above(conn, id, author).await?;
            desk
        }
    };
    Ok((
        desk,
        queue::request_run(conn, id, queue::reason::DESK).await?,
    ))
}

/// The desk's own currency, or else the one currency of its positions.
pub async fn currency_of(
    conn: &mut PgConnection,
    settings: &DeskSettings,
) -> Result<Option<String>, StoreError> {
    if settings.currency.is_some() {
        return Ok(settings.currency.clone());
    }
    let held = settings
        .all_positions()
        .map(|position| position.symbol.clone());
    let found = market::instruments(conn, &Vec::from_iter(held))
        .await?
        .into_iter();
    let mut quoted: BTreeSet<_> = found
        .filter_map(|(instrument, _)| instrument.currency)
        .collect();
    Ok(quoted.pop_first().filter(|_| quoted.is_empty()))
}

/// Limits and exposures that a change leaves as they are must keep their currency, though the
/// change names none. Returns a warning if nothing is left so, and the currency does change.
pub async fn keep_currency(
    conn: &mut PgConnection,
    present: &DeskSettings,
    settings: &mut DeskSettings,
) -> Result<Option<Warning>, StoreError> {
    let (None, Some(was)) = (&settings.currency, currency_of(conn, present).await?) else {
        return Ok(None);
    };
    let is_group = settings.members.is_some();
    let would_be = currency_of(conn, settings).await?.filter(|_| !is_group);
    let keeps_limit = settings
        .limits
        .iter()
        .any(|limit| present.limits.contains(limit));
    let keeps_exposures = !is_group
        && settings.positions == present.positions
        && settings
            .positions
            .iter()
            .any(|position| position.exposure.is_some());
    Ok(match would_be {
        Some(same) if same == was => None,
        _ if keeps_limit || keeps_exposures => {
            settings.currency = Some(was);
            None
        }
        other => other.map(|new| {
            let detail = format!("The desk names no `currency`, so it has gone from {was} to {new} with its positions.");
            Warning::new("currency_changed", detail)
        }),
    })
}

/// Checks the book against its instruments, and names the exchange rates that it needs.
pub async fn complete(
    conn: &mut PgConnection,
    settings: &mut DeskSettings,
    instruments: &[Instrument],
) -> Result<(), Failure> {
    settings.check_book(instruments)?;
    Ok(settings.choose_rates(instruments, &market::exchange_rates(conn).await?)?)
}

pub async fn archive(
    conn: &mut PgConnection,
    desk: Desk,
    author: Author<'_>,
) -> Result<(), Failure> {
    if !desk.archived {
        desks::archive(conn, &desk.id, author.now).await?;
        audit::record_settings(
            conn,
            author,
            Some(&desk),
            &Desk {
                archived: true,
                ..desk.clone()
            },
        )
        .await?;
        refresh_groups_above(conn, &desk.id, author).await?;
    }
    Ok(())
}

/// Gives the group the books of the active desks below it. A desk counts once, by however many
/// ways it is reached.
async fn merge_members(
    conn: &mut PgConnection,
    id: &str,
    settings: &mut DeskSettings,
) -> Result<(), Failure> {
    let mut waiting: Vec<String> = settings
        .members
        .iter()
        .flat_map(|members| members.ids())
        .collect();
    let (mut seen, mut leaves) = (BTreeSet::new(), BTreeMap::new());
    while let Some(member) = waiting.pop() {
        if member == id {
            return Err(RiskError::new(
                "invalid_group",
                "A group cannot hold itself, directly or through other groups.",
            )
            .into());
        }
        if !seen.insert(member.clone()) {
            continue;
        }
        let desk = desks::get(conn, &member).await?.ok_or_else(|| {
            let what = group::name_in(&member)
                .map_or(format!("desk {member:?}"), |name| format!("group {name:?}"));
            RiskError::new("invalid_group", format!("There is no {what}."))
        })?;
        match &desk.settings.members {
            _ if desk.archived => {}
            Some(members) => waiting.extend(members.ids()),
            None => drop(leaves.insert(member, desk.settings)),
        }
    }
    let mut members = Vec::new();
    for (id, settings) in leaves {
        let currency = currency_of(conn, &settings).await?;
        members.push(Member {
            id,
            currency,
            settings,
        });
    }
    group::merge_into(settings, &members);
    Ok(())
}

/// A group that its new book leaves without an exchange rate is saved all the same, and its run
/// then says so: a desk's change must not be refused for it.
async fn refresh_groups_above(
    conn: &mut PgConnection,
    id: &str,
    author: Author<'_>,
) -> Result<(), Failure> {
    for id in desks::groups_above(conn, id).await? {
        let Some(group) = desks::lock(conn, &id).await? else {
            continue;
        };
        let mut settings = group.settings.clone();
        merge_members(conn, &id, &mut settings).await?;
        let instruments = instruments_of(conn, &settings).await?;
        if let Err(Failure::Store(error)) = complete(conn, &mut settings, &instruments).await {
            return Err(error.into());
        }
        if settings != group.settings {
            desks::save(
                conn,
                &id,
                &settings,
                settings.next_run(&instruments, author.now),
                author.now,
            )
            .await?;
            queue::request_run(conn, &id, queue::reason::DESK).await?;
        }
    }
    Ok(())
}

pub async fn instruments_of(
    conn: &mut PgConnection,
    settings: &DeskSettings,
) -> Result<Vec<Instrument>, StoreError> {
    let found = market::instruments(conn, &settings.watched_symbols()).await?;
    Ok(found
        .into_iter()
        .map(|(instrument, _)| instrument)
        .collect())
}

/// Puts in force the latest of the desk's dated books whose prices have now come in.
pub(super) async fn promote_pending(context: &super::Context, id: &str) -> Result<(), Failure> {
    let now = context.clock.now();
    let mut snapshot = crate::store::snapshot(&context.pool).await?;
    let Some(desk) = desks::get(&mut snapshot, id)
        .await?
        .filter(|desk| !desk.settings.pending_positions.is_empty())
    else {
        return Ok(());
    };
    let market = context
        .cache
        .histories(&mut snapshot, &desk.settings.watched_symbols(), now)
        .await?;
    snapshot.commit().await?;
    let priced = desk
        .settings
        .pending_positions
        .iter()
        .rev()
        .find_map(|book| {
            let mut settings = desk.settings.clone();
            settings.put_in_force(Some(book.date), book.positions.clone());
            // An empty book has no prices of its own to wait for, so it waits for those of the last.
            let judged_by = if book.positions.is_empty() {
                &desk.settings
            } else {
                &settings
            };
            let through = crate::risk::priced_through(judged_by, &market).ok()?;
            through
                .is_none_or(|through| through >= book.date)
                .then_some(settings)
        });
    let mut tx = context.pool.begin().await?;
    // A change since the snapshot has queued a run of its own.
    if let Some(settings) = priced
        && desks::lock(&mut tx, id)
            .await?
            .is_some_and(|locked| locked.version == desk.version)
    {
        desks::save(&mut tx, id, &settings, desk.next_run_at, now).await?;
        refresh_groups_above(
            &mut tx,
            id,
            Author {
                name: "varcast",
                now,
            },
        )
        .await?;
    }
    Ok(tx.commit().await?)
}
