//! The multiplicative error model of realized volatility, with the strategies by which Brownlees
//! and Gallo (2008) choose among its submodels or average them.

pub(super) mod blend;
mod focus;
mod history;
mod paths;
mod regressors;
mod report;
mod selector;
mod strategy;
mod submodel;
#[cfg(test)]
mod tests;

use super::{
    Input,
    family::{Family, Method},
    mean::Mean,
};
pub use history::SelectionHistory;
pub use report::Selection;
pub(super) use selector::Selector;

pub const FAMILIES: &[Family] = &[Family {
    name: "mem",
    description: "Multiplicative error model of realized volatility, whose regressors a strategy \
                  selects or averages over",
    default_mean: Mean::CONSTANT,
    input: Some(Input::RealizedVariance),
    settings: &[&strategy::STRATEGY],
    method: Method::Selection,
}];
