//! The table of model families. A new family is a file of its own and a row here.

use super::{
    Input, ModelSpec,
    mean::Mean,
    realized::{self, MeasureModel},
    variance::{self, Variance},
    window::Window,
};

/// How a family comes by tomorrow's variance.
#[derive(Debug, Clone, Copy)]
pub enum Method {
    /// It has no model of the variance.
    Historical,
    /// A recursion on the returns from a given day of the window, fitted with the mean.
    Recursion(for<'a> fn(&ModelSpec, &'a Window, usize) -> Box<dyn Variance + 'a>),
    /// A forecast of a measure, which a second step scales to the returns.
    TwoStep(for<'a> fn(&'a Window) -> Box<dyn MeasureModel + 'a>),
}

#[derive(Debug)]
pub struct Family {
    pub name: &'static str,
    pub description: &'static str,
    pub default_mean: Mean,
    pub input: Option<Input>,
    /// The fields of a specification that the family reads.
    pub options: &'static [&'static str],
    pub method: Method,
}

impl PartialEq for Family {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

const USUAL: &[&str] = &["mean", "distribution"];

pub static FAMILIES: &[Family] = &[
    Family {
        name: "historical",
        description: "Historical simulation on the last 250 returns",
        default_mean: Mean::Zero,
        input: None,
        options: &[],
        method: Method::Historical,
    },
    Family {
        name: "riskmetrics",
        description: "Exponentially weighted variance, with a decay of 0.94 by default",
        default_mean: Mean::Constant,
        input: None,
        options: &["mean", "distribution", "decay"],
        method: Method::Recursion(variance::riskmetrics),
    },
    Family {
        name: "garch",
        description: "GARCH(1,1)",
        default_mean: Mean::Constant,
        input: None,
        options: USUAL,
        method: Method::Recursion(variance::garch),
    },
    Family {
        name: "garch-rv",
        description: "GARCH(1,1) with the last day's realized variance",
        default_mean: Mean::Constant,
        input: Some(Input::RealizedVariance),
        options: USUAL,
        method: Method::Recursion(variance::garch),
    },
    Family {
        name: "gjr",
        description: "GJR-GARCH(1,1), in which gains and losses move the variance differently",
        default_mean: Mean::Ar1,
        input: None,
        options: USUAL,
        method: Method::Recursion(variance::gjr),
    },
    Family {
        name: "gjr-range",
        description: "GJR-GARCH(1,1) with the last day's high-low range",
        default_mean: Mean::Constant,
        input: Some(Input::Parkinson),
        options: USUAL,
        method: Method::Recursion(variance::gjr),
    },
    Family {
        name: "gjr-rv",
        description: "GJR-GARCH(1,1) with the last day's realized variance",
        default_mean: Mean::Constant,
        input: Some(Input::RealizedVariance),
        options: USUAL,
        method: Method::Recursion(variance::gjr),
    },
    Family {
        name: "arfimax",
        description: "Long-memory ARFIMAX(0,d,1) on log realized variance, with leverage",
        default_mean: Mean::Ar1,
        input: Some(Input::RealizedVariance),
        options: USUAL,
        method: Method::TwoStep(realized::arfimax),
    },
    Family {
        name: "har",
        description: "Log realized variance on its daily, weekly and monthly means, with leverage",
        default_mean: Mean::Constant,
        input: Some(Input::RealizedVariance),
        options: USUAL,
        method: Method::TwoStep(realized::har),
    },
    Family {
        name: "har-range",
        description: "HAR on the high-low range, for data with no intraday prices",
        default_mean: Mean::Constant,
        input: Some(Input::Parkinson),
        options: USUAL,
        method: Method::TwoStep(realized::har),
    },
];
