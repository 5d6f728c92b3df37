//! The present book through the worst of its history.

use std::ops::Range;

use chrono::NaiveDate;
use serde::Serialize;
use utoipa::ToSchema;

use super::error::ensure;
use super::{RiskError, RollingIndex};
use crate::quant::Confidence;
use crate::quant::distribution::{Empirical, Tail};

const PERIOD_DAYS: usize = 250;

/// Historical simulation on one period, scaled by the square root of the horizon.
#[derive(Debug, Serialize, ToSchema)]
pub struct StressedVar {
    /// `worst` or `chosen`.
    pub period: &'static str,
    pub from: NaiveDate,
    pub to: NaiveDate,
    pub days: usize,
    pub var: f64,
    pub es: f64,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct StressDay {
    pub date: NaiveDate,
    pub pnl: f64,
    #[serde(rename = "return")]
    pub outcome: f64,
}

/// With `from` or `to` alone, the period is the 250 days that start or end there. With neither, it
/// is the 250 days of the highest VaR, and of those that tie, the highest ES.
pub fn stressed_var(
    index: &RollingIndex,
    (from, to): (Option<NaiveDate>, Option<NaiveDate>),
    confidence: Confidence,
    horizon: u32,
) -> Result<StressedVar, RiskError> {
    let tail = |days: &Range<usize>| {
        Empirical::new(index.returns[days.clone()].to_vec(), confidence.tail())
            .tail(confidence.tail())
    };
    let Range { start, end } = index.past_days(from, to);
    let days = match (from, to) {
        (None, None) => {
            let periods = (PERIOD_DAYS..=end)
                .map(|end| end - PERIOD_DAYS..end)
                .map(|days| (tail(&days), days));
            let order = |a: &Tail, b: &Tail| {
                a.quantile
                    .total_cmp(&b.quantile)
                    .then(a.mean.total_cmp(&b.mean))
            };
            periods
                .min_by(|a, b| order(&a.0, &b.0))
                .map_or(start..end, |worst| worst.1)
        }
        (Some(_), None) => start..end.min(start + PERIOD_DAYS),
        (None, Some(_)) => end.saturating_sub(PERIOD_DAYS)..end,
        (Some(_), Some(_)) => start..end,
    };
    // A calendar year can have a few days fewer, and must still place the quantile.
    let needed = (PERIOD_DAYS * 4 / 5).max((1.0 / confidence.tail()).ceil() as usize - 1);
    ensure(days.len() >= needed, "invalid_period", || {
        let (first, last) = (index.dates[0], index.dates[index.dates.len() - 1]);
        format!(
            "The period holds {} returns, and VaR at {confidence} needs {needed}. Choose one with `from` and `to`; the book's history runs from {first} to {last}.",
            days.len()
        )
    })?;
    let Tail { quantile, mean } = tail(&days);
    let loss = |units: f64| (0.0 - index.money(units)).max(0.0) * f64::from(horizon).sqrt();
    Ok(StressedVar {
        period: if from.or(to).is_some() {
            "chosen"
        } else {
            "worst"
        },
        from: index.dates[days.start],
        to: index.dates[days.end - 1],
        days: days.len(),
        var: loss(quantile),
        es: loss(mean),
    })
}

/// Over the whole history, the worst first.
pub fn worst_days(index: &RollingIndex, count: usize) -> Vec<StressDay> {
    let mut days: Vec<_> = index.dates.iter().zip(&index.returns).collect();
    days.sort_by(|a, b| a.1.total_cmp(b.1));
    let day = |(&date, &units)| StressDay {
        date,
        pnl: index.money(units),
        outcome: index.as_return(units),
    };
    days.into_iter().take(count).map(day).collect()
}
