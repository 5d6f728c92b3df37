//! Several forecasts of VaR made into one, and tests of whether one of them would do alone.

mod coinciding;
mod encompassing;
mod gmm;
mod method;
mod pool;
mod regression;
mod rolling;
mod solver;
#[cfg(test)]
mod tests;

pub use coinciding::coinciding;
pub use encompassing::{Encompassing, encompassing, gmm_encompassing};
pub use method::Method;
pub use regression::{Constraint, Regression};
pub use rolling::roll;
pub use solver::Solver;
