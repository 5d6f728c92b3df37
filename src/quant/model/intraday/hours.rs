//! A window's hourly returns as one sequence, without the daily pattern of their variance.

use std::ops::Range;

use crate::quant::{
    estimate::kernel,
    model::window::{MAX_HOURS, Window},
};

/// The least share of the mean variance that an hour is given, as when its price never moves.
const LEAST_PATTERN: f64 = 0.02;

pub struct Hours {
    /// Squared returns over their hour's pattern, in units in which a usual day's have mean 1.
    pub squares: Vec<f64>,
    /// Each day's place in `squares`.
    pub days: Vec<Range<usize>>,
    /// The variance of each hour of a usual day, in units of the measure (Taylor and Xu, 1997).
    pub pattern: Vec<f64>,
}

impl Hours {
    /// The usual day has the most common number of hours. Hours count from the open.
    pub fn new(window: &Window) -> Self {
        let sent = window.series.hourly_returns.as_deref().unwrap_or_default();
        let known = (sent[window.days.clone()].iter().zip(&window.measure.values))
            .map(|(day, measure)| if *measure > 0.0 { &day[..] } else { &[] });
        let (mut lengths, mut sums) = ([0_usize; MAX_HOURS + 1], [0.0; MAX_HOURS]);
        for day in known.clone() {
            lengths[day.len()] += 1;
            sums.iter_mut().zip(day).for_each(|(sum, r)| *sum += r * r);
        }
        let usual = (1..=MAX_HOURS).max_by_key(|&n| lengths[n]).unwrap_or(1);
        let days_with = |hour: usize| lengths[hour + 1..].iter().sum::<usize>() as f64;
        let means: Vec<f64> = (0..usual).map(|h| sums[h] / days_with(h)).collect();
        let mean = (kernel::sum(&means) / usual as f64).max(1e-12 * window.units.measure);
        let means: Vec<f64> = means.iter().map(|m| m.max(LEAST_PATTERN * mean)).collect();
        let (mut squares, mut days) = (Vec::new(), Vec::new());
        for day in known {
            days.push(squares.len()..squares.len() + day.len());
            let typical = means.iter().chain(std::iter::repeat(&mean));
            squares.extend(day.iter().zip(typical).map(|(r, typical)| r * r / typical));
        }
        Self {
            squares,
            days,
            pattern: means.iter().map(|m| m / window.units.measure).collect(),
        }
    }
}
