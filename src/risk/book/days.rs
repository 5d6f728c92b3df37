//! One calendar for a book whose instruments have several.

use chrono::{DateTime, Datelike, NaiveDate, Utc};

use super::factor::Factor;
use crate::risk::basis::ReturnBasis;

/// A date is a day of the desk if instruments with this share of its risk traded.
const TRADING_SHARE: f64 = 0.2;
/// Up to this share of the risk may lack a return, and count as unchanged, before a day is dropped.
pub const NEGLIGIBLE_SHARE: f64 = 0.05;

pub struct BookDays {
    /// The days that have a return.
    pub dates: Vec<NaiveDate>,
    /// By factor and day; NaN where a negligible part of the book has no return.
    pub changes: Vec<Vec<f64>>,
    /// The days of the desk that have no return, each with the largest factor that lacks one.
    pub dropped: Vec<(NaiveDate, usize)>,
    /// The last day whose closes can be relied on.
    pub as_of: NaiveDate,
    /// The last day of the desk, with a return or not.
    pub last: NaiveDate,
    pub next: NaiveDate,
}

impl BookDays {
    /// `None` if there is no day with prices for nearly all of the book.
    pub fn align(factors: &[Factor], basis: ReturnBasis) -> Option<Self> {
        let all_dates = trading_dates(factors, complete_through(factors)?)?;
        let mut changes: Vec<_> = factors
            .iter()
            .map(|factor| factor.changes_on(&all_dates, basis))
            .collect();
        let mut unknown = vec![0.0; all_dates.len()];
        for (factor, changes) in factors.iter().zip(&changes) {
            for (unknown, change) in unknown.iter_mut().zip(changes) {
                *unknown += if change.is_nan() { factor.share } else { 0.0 };
            }
        }
        let kept = |day: usize| unknown[day] <= NEGLIGIBLE_SHARE;
        let culprit = |day: usize| {
            let lacking = (0..factors.len()).filter(|&factor| changes[factor][day].is_nan());
            Some((
                all_dates[day],
                lacking.max_by(|&a, &b| factors[a].share.total_cmp(&factors[b].share))?,
            ))
        };
        let dropped = (0..all_dates.len())
            .filter(|&day| !kept(day))
            .filter_map(culprit)
            .collect();
        for changes in &mut changes {
            let mut day = 0..;
            changes.retain(|_| day.next().is_some_and(kept));
        }
        let last = *all_dates.last()?;
        let excluded = |date| {
            share_where(factors, |factor| {
                factor.on(date).is_some_and(|day| day.excluded)
            })
        };
        let trades = |&date: &NaiveDate| {
            share_where(factors, |factor| factor.calendar.is_trading_day(date)) >= TRADING_SHARE
        };
        let soonest = || {
            factors
                .iter()
                .map(|factor| factor.calendar.next_trading_day(last))
                .min()
        };
        Some(Self {
            dates: (0..all_dates.len())
                .filter(|&day| kept(day))
                .map(|day| all_dates[day])
                .collect(),
            changes,
            dropped,
            as_of: *all_dates
                .iter()
                .rfind(|&&date| excluded(date) <= NEGLIGIBLE_SHARE)?,
            last,
            next: last
                .iter_days()
                .skip(1)
                .take(366)
                .find(trades)
                .or_else(soonest)?,
        })
    }
}

fn share_where(factors: &[Factor], holds: impl Fn(&Factor) -> bool) -> f64 {
    factors
        .iter()
        .filter(|factor| holds(factor))
        .map(|factor| factor.share)
        .sum()
}

/// The last date up to which all but a negligible part of the book has its prices.
pub fn complete_through(factors: &[Factor]) -> Option<NaiveDate> {
    let mut ends: Vec<_> = factors
        .iter()
        .map(|factor| (factor.complete_through(), factor.share))
        .collect();
    ends.sort_by_key(|end| end.0);
    first_material(ends)
}

/// When all but a negligible part of the book has closed on `date`.
pub fn last_close(factors: &[Factor], date: NaiveDate) -> DateTime<Utc> {
    let open = factors
        .iter()
        .filter(|factor| factor.calendar.is_trading_day(date));
    let mut closes: Vec<_> = open
        .map(|factor| (factor.calendar.close_of(date), factor.share))
        .collect();
    closes.sort_by_key(|close| std::cmp::Reverse(close.0));
    first_material(closes.iter().copied())
        .or(closes.first().map(|close| close.0))
        .unwrap_or_default()
}

/// The first item by which the shares add up to more than what is negligible.
fn first_material<T>(items: impl IntoIterator<Item = (T, f64)>) -> Option<T> {
    let mut passed = 0.0;
    let is_material = |(_, share): &(T, f64)| {
        passed += share;
        passed > NEGLIGIBLE_SHARE
    };
    items.into_iter().find(is_material).map(|item| item.0)
}

fn trading_dates(factors: &[Factor], through: NaiveDate) -> Option<Vec<NaiveDate>> {
    let first = factors
        .iter()
        .filter_map(|factor| factor.days.first())
        .map(|day| day.date)
        .min()?;
    let offset =
        |date: NaiveDate| usize::try_from(date.num_days_from_ce() - first.num_days_from_ce()).ok();
    let mut traded = vec![0.0; offset(through)? + 1];
    for factor in factors {
        for day in factor.days.iter().take_while(|day| day.date <= through) {
            traded[offset(day.date)?] += factor.share;
        }
    }
    let dates = first.iter_days().zip(traded);
    Some(
        dates
            .filter(|(_, share)| *share >= TRADING_SHARE)
            .map(|(date, _)| date)
            .collect(),
    )
}
