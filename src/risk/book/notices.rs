//! What the reader of a book's forecast should know about its data.

use chrono::NaiveDate;

use super::days::BookDays;
use super::factor::Factor;
use crate::market::{Warning, summarise};
use crate::risk::Holding;

/// A large book would otherwise bury its other warnings.
const MOST_OF_A_CODE: usize = 20;

/// About the days from `start`, the first of the estimation window. `uncovered` are the factors
/// that the book's measures leave out.
pub fn warnings(
    factors: &[Factor],
    days: &BookDays,
    start: NaiveDate,
    uncovered: &[usize],
    currency: Option<&str>,
) -> Vec<Warning> {
    let mut order: Vec<usize> = (0..factors.len()).collect();
    order.sort_by(|&a, &b| factors[b].share.total_cmp(&factors[a].share));
    let several_currencies = factors.iter().any(|factor| {
        factor
            .history
            .instrument
            .currency
            .as_deref()
            .is_some_and(|quoted| Some(quoted) != currency)
    });
    let mut warnings = Vec::new();
    for index in order {
        let factor = &factors[index];
        let (symbol, instrument) = (factor.symbol(), &factor.history.instrument);
        let in_window = factor
            .history
            .findings
            .iter()
            .filter(|finding| (start..=days.last).contains(&finding.date));
        let mut own = summarise(in_window);
        own.extend(of_missing_returns(factors, index, days, start));
        let mut add = |code, detail: String| own.push(Warning::new(code, detail));
        if let Some((proxy, own_from)) = factor.proxy.filter(|&(_, own_from)| own_from > start) {
            add(
                "proxy_used",
                format!(
                    "The returns of {} stand in for those of {symbol} before {own_from}.",
                    proxy.instrument.symbol
                ),
            );
        }
        if factor.on(days.last).is_some_and(|day| day.provisional) {
            add(
                "provisional_close",
                format!(
                    "The bars of {} stop early, so its close is provisional.",
                    days.last
                ),
            );
        }
        if uncovered.contains(&index) {
            add(
                "partial_measures",
                format!(
                    "The book's range and realized variance leave out {symbol}, and are rescaled to the whole."
                ),
            );
        }
        if instrument.currency.is_none() && several_currencies {
            add(
                "currency_assumed",
                format!("{symbol} has no currency, and is taken to be in the desk's."),
            );
        }
        if instrument.simulated {
            add(
                "simulated_data",
                format!("The prices of {symbol} are simulated."),
            );
        }
        warnings.extend(own.into_iter().map(|warning| warning.symbol(symbol)));
    }
    thinned(warnings)
}

/// A funded position in a rate is a holding of its base currency, which may be the desk's own.
pub fn of_own_currency(holding: &Holding) -> Option<Warning> {
    let converts_itself = matches!(&holding.rates[..], [only] if only.symbol == holding.symbol);
    (converts_itself && holding.funded).then(|| {
        let detail = "The position is a holding of the desk's own currency, and has no risk. For a trade that also owes \
                      the other currency, set the instrument's `funded` to false.";
        Warning::new("own_currency", detail).symbol(&holding.symbol)
    })
}

fn of_missing_returns(
    factors: &[Factor],
    index: usize,
    days: &BookDays,
    start: NaiveDate,
) -> Vec<Warning> {
    let (factor, mut warnings) = (&factors[index], Vec::new());
    let symbol = factor.symbol();
    let in_window = days
        .dates
        .iter()
        .zip(&days.changes[index])
        .filter(|(date, _)| **date >= start);
    let unknown: Vec<_> = in_window
        .filter(|(_, change)| change.is_nan())
        .map(|(date, _)| *date)
        .collect();
    if let Some(&latest) = unknown.last().filter(|_| factor.share > 0.0) {
        let detail = format!(
            "{symbol} has no return on {} days of the window, most recently {latest}. It is {:.2}% of \
             the book's risk before hedging, and counts as unchanged on them. Load its prices, or name a proxy.",
            unknown.len(),
            100.0 * factor.share
        );
        warnings.push(Warning::new("returns_missing", detail).date(latest));
    }
    let dropped: Vec<_> = days
        .dropped
        .iter()
        .filter(|&&(date, culprit)| culprit == index && date > start)
        .collect();
    if let Some(&&(latest, _)) = dropped.last() {
        if latest == days.last {
            let detail = format!(
                "{symbol} has no return on {latest}, as after a hole or an exclusion, so the models have not seen that day."
            );
            warnings.push(Warning::new("last_return_missing", detail).date(latest));
        } else if factors.len() > 1 {
            let detail = format!(
                "{} days of the window are left out of the whole book, since {symbol} has no return on them.",
                dropped.len()
            );
            warnings.push(Warning::new("days_dropped", detail).date(latest));
        }
    }
    let is_ahead = |other: &Factor| other.on(days.next).is_some();
    if factor.complete_through() < days.next
        && factor.share > 0.0
        && factors.len() > 1
        && factors.iter().any(is_ahead)
    {
        let detail = format!(
            "{symbol} has no price yet for {}. Load it, or list the day among its holidays.",
            days.next
        );
        warnings.push(Warning::new("price_missing", detail).date(days.next));
    }
    warnings
}

/// Keeps the first of each code, which are about the largest positions, and counts the rest.
fn thinned(warnings: Vec<Warning>) -> Vec<Warning> {
    let mut counts = std::collections::BTreeMap::<String, usize>::new();
    let mut is_early = |warning: &Warning| {
        let count = counts.entry(warning.code.clone()).or_default();
        *count += 1;
        *count <= MOST_OF_A_CODE
    };
    let mut kept: Vec<_> = warnings.into_iter().filter(&mut is_early).collect();
    for (code, count) in counts
        .into_iter()
        .filter(|&(_, count)| count > MOST_OF_A_CODE)
    {
        kept.push(Warning::new(
            &code,
            format!(
                "The same applies to {} smaller positions.",
                count - MOST_OF_A_CODE
            ),
        ));
    }
    kept
}
