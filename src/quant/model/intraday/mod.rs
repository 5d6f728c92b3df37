//! GARCH and FIGARCH on hourly returns, taken to a day as in Caporin (2002). They are first steps,
//! whose measure is the day's sum of squared hourly returns.

mod filters;
mod hours;

use std::f64::consts::TAU;

use super::{
    Input, MAX_HORIZON, ModelSpec,
    dynamics::{Draw, Dynamics},
    family::{Built, Family, Method},
    mean::Mean,
    realized::MeasureModel,
    setting::{Kind, Setting},
    variance::{
        fractional::{FORM, Fractional},
        lagged::Lagged,
    },
    window::Window,
};
use crate::quant::estimate::{Objective, Optimum, Parameter, Reported, kernel, minimise};
use filters::Filter;
use hours::Hours;

const AGGREGATION: Setting = Setting {
    key: "aggregation",
    help: "A day's variance: the sum of its hours' forecasts, or the first hour's by the square-root rule",
    kind: Kind::Choice(&["sum", "root"]),
};

pub const FAMILIES: &[Family] = &[
    Family {
        name: "intraday-garch",
        description: "GARCH(1,1) on hourly returns, taken to a day",
        default_mean: Mean::CONSTANT,
        input: Some(Input::HourlyReturns),
        settings: &[&AGGREGATION],
        method: Method::TwoStep(garch),
    },
    Family {
        name: "intraday-figarch",
        description: "FIGARCH on hourly returns, taken to a day",
        default_mean: Mean::CONSTANT,
        input: Some(Input::HourlyReturns),
        settings: &[&FORM, &AGGREGATION],
        method: Method::TwoStep(figarch),
    },
];

struct Intraday<'a> {
    measure: &'a [f64],
    hours: Hours,
    /// The weight of each hour's forecast in that of a usual day.
    shares: Vec<f64>,
    filter: Filter,
    parameters: Vec<Parameter>,
    /// One for each hour, and one for the next.
    variances: Vec<f64>,
    slopes: Vec<f64>,
}

fn garch<'a>(spec: &ModelSpec, window: &'a Window<'a>) -> Built<dyn MeasureModel + 'a> {
    let hours = Hours::new(window);
    let filter = Filter::Garch(vec![0.0; hours.squares.len()]);
    Ok(Box::new(Intraday::new(spec, window, hours, filter)))
}

fn figarch<'a>(spec: &ModelSpec, window: &'a Window<'a>) -> Built<dyn MeasureModel + 'a> {
    let hours = Hours::new(window);
    let mut filter = Box::new(Fractional::new(spec, hours.squares.len()));
    filter.load(&hours.squares, 1.0);
    Ok(Box::new(Intraday::new(
        spec,
        window,
        hours,
        Filter::Figarch(filter),
    )))
}

impl<'a> Intraday<'a> {
    fn new(spec: &ModelSpec, window: &'a Window<'a>, hours: Hours, filter: Filter) -> Self {
        Self {
            measure: &window.measure.values,
            shares: match spec.is(&AGGREGATION, "root") {
                true => vec![kernel::sum(&hours.pattern)],
                false => hours.pattern.clone(),
            },
            parameters: filter.parameters(),
            variances: vec![0.0; hours.squares.len() + 1],
            slopes: vec![0.0; hours.squares.len()],
            hours,
            filter,
        }
    }

    /// The hours of the next `days`.
    fn ahead(&mut self, theta: &[f64], days: usize) -> Lagged {
        (self.filter).run(theta, &self.hours.squares, &mut self.variances);
        let next = self.variances[self.slopes.len()];
        (self.filter).ahead(theta, next, days * self.hours.pattern.len())
    }
}

/// A day's forecast is linear in what is known of its hours at the open. These are the weights,
/// given those of the hours' forecasts and of the lags that pass one hour on to the next.
fn loadings(shares: &[f64], weights: &[f64]) -> Vec<f64> {
    let mut loadings = shares.to_vec();
    for hour in (0..shares.len()).rev() {
        loadings[hour] += kernel::dot(&loadings[hour + 1..], weights);
    }
    loadings
}

impl MeasureModel for Intraday<'_> {
    fn estimate(&mut self, warm: Option<Optimum>) -> Optimum {
        minimise(self, warm)
    }

    /// Each is for a day of the usual length.
    fn forecasts(&mut self, theta: &[f64]) -> Vec<f64> {
        let Lagged { known, weights } = self.ahead(theta, 1);
        let (squares, loadings) = (&self.hours.squares, loadings(&self.shares, &weights));
        let h = [&self.variances[..squares.len()], &known].concat();
        // The filtered variances hold the day's own squares, which a forecast must leave out.
        let own: Vec<f64> = loadings
            .iter()
            .zip(&self.shares)
            .map(|(l, s)| l - s)
            .collect();
        let opens = self.hours.days.iter().map(|day| day.start);
        let forecast = |open: usize| {
            let total = kernel::dot(&loadings, &h[open..]) - kernel::dot(&own, &squares[open..]);
            total.max(self.shares[0] * h[open])
        };
        opens.chain([squares.len()]).map(forecast).collect()
    }

    fn dynamics(&mut self, theta: &[f64]) -> Box<dyn Dynamics> {
        let (days, usual) = (MAX_HORIZON as usize, self.hours.pattern.len());
        let hourly = self.ahead(theta, days);
        let by_hour = hourly.expectations(days * usual);
        let level = loadings(&vec![1.0 / usual as f64; usual], &hourly.weights);
        let from_day = |lag: usize| {
            let lags = |hour| hourly.weights.get(lag * usual + hour..).unwrap_or_default();
            (0..usual).map(|hour| kernel::dot(&level, lags(hour))).sum()
        };
        let levels = Lagged {
            known: hourly
                .known
                .chunks(usual)
                .map(|day| kernel::dot(&level, day))
                .collect(),
            weights: (0..days).map(from_day).collect(),
        };
        let forecasts = self.forecasts(theta);
        let ratios = || self.measure.iter().zip(&forecasts).map(|(x, f)| x / f);
        let mean = ratios().sum::<f64>() / ratios().filter(|ratio| *ratio > 0.0).count() as f64;
        Box::new(DailyPaths {
            expected: by_hour
                .chunks(usual)
                .map(|day| kernel::dot(&self.shares, day))
                .collect(),
            expected_levels: levels.expectations(days),
            levels,
            surprises: ratios()
                .map(|r| if r > 0.0 { r / mean } else { 1.0 })
                .collect(),
        })
    }
}

impl Objective for Intraday<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn starts(&self) -> Vec<Vec<f64>> {
        self.filter.starts()
    }

    /// The normal quasi-likelihood, with a mean of zero.
    fn evaluate(&mut self, theta: &[f64], gradient: &mut [f64]) -> f64 {
        let squares = &self.hours.squares[..];
        self.filter.run(theta, squares, &mut self.variances);
        let h = &self.variances[..squares.len()];
        for ((ratio, x), h) in self.slopes.iter_mut().zip(squares).zip(h) {
            *ratio = x / h;
        }
        let cost = h.len() as f64 * TAU.ln() + kernel::sum_ln(h) + kernel::sum(&self.slopes);
        for (slope, h) in self.slopes.iter_mut().zip(h) {
            *slope = 0.5 * (1.0 - *slope) / h;
        }
        (self.filter).backpropagate(theta, [squares, h], &mut self.slopes, gradient);
        0.5 * cost
    }

    fn terms(&mut self, theta: &[f64]) -> Vec<f64> {
        (self.filter).run(theta, &self.hours.squares, &mut self.variances);
        (self.hours.squares.iter().zip(&self.variances))
            .map(|(x, h)| 0.5 * ((TAU * h).ln() + x / h))
            .collect()
    }

    fn report(&self, theta: &[f64]) -> Reported {
        self.filter.report(theta)
    }

    fn is_weakly_identified(&self, theta: &[f64]) -> bool {
        self.filter.is_weakly_identified(theta)
    }
}

/// Paths by the day, since paths by the hour would cost the square of a day's hours more. A day's
/// surprise is spread evenly over its hours, and moves the later forecasts about their exact means.
#[derive(Debug)]
struct DailyPaths {
    expected: Vec<f64>,
    /// The mean hourly variance of each day.
    levels: Lagged,
    expected_levels: Vec<f64>,
    /// The measure over its forecast, by day of the window, with mean 1.
    surprises: Vec<f64>,
}

impl Dynamics for DailyPaths {
    fn simulate(&self, steps: usize, draw: &mut dyn FnMut(f64) -> Draw) {
        let mut step = 0;
        self.levels.run(steps, |level| {
            let day = draw(self.expected[step] * level / self.expected_levels[step]);
            step += 1;
            level * self.surprises[day.past]
        });
    }

    fn expected(&self, steps: usize) -> Option<Vec<f64>> {
        Some(self.expected[..steps].to_vec())
    }
}
