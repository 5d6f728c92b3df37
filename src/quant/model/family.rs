//! The model families. Each is defined beside its formulas, and listed here.

use super::{
    FitError, Input, ModelSpec, caviar, historical, intraday,
    mean::Mean,
    mem,
    realized::{self, MeasureModel},
    setting::Setting,
    variance::{self, Variance},
    window::Window,
};

pub type Built<T> = Result<Box<T>, FitError>;

/// How a family comes by tomorrow's variance.
#[derive(Debug, Clone, Copy)]
pub enum Method {
    /// It has no model of the variance.
    Historical,
    /// A recursion on the returns from a given day of the window, fitted with the mean.
    Recursion(for<'a> fn(&ModelSpec, &'a Window<'a>, usize) -> Built<dyn Variance + 'a>),
    /// A forecast of a measure, which a second step scales to the returns.
    TwoStep(for<'a> fn(&ModelSpec, &'a Window<'a>) -> Built<dyn MeasureModel + 'a>),
    /// Two steps for each of many submodels, which a strategy then weighs.
    Selection,
}

#[derive(Debug)]
pub struct Family {
    pub name: &'static str,
    pub description: &'static str,
    pub default_mean: Mean,
    /// The measure that the window checks, standardises and hands over.
    pub input: Option<Input>,
    pub settings: &'static [&'static Setting],
    pub method: Method,
}

impl PartialEq for Family {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

static GROUPS: &[&[Family]] = &[
    historical::FAMILIES,
    variance::riskmetrics::FAMILIES,
    variance::garch::FAMILIES,
    variance::garch_x::FAMILIES,
    variance::igarch::FAMILIES,
    variance::gjr::FAMILIES,
    variance::aparch::FAMILIES,
    variance::egarch::FAMILIES,
    variance::figarch::FAMILIES,
    variance::fiaparch::FAMILIES,
    variance::realized_garch::FAMILIES,
    realized::arfimax::FAMILIES,
    realized::arma::FAMILIES,
    realized::har::FAMILIES,
    caviar::FAMILIES,
    mem::FAMILIES,
    intraday::FAMILIES,
];

pub fn families() -> impl Iterator<Item = &'static Family> + Clone {
    GROUPS.iter().copied().flatten()
}
