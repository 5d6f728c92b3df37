//! Tests of a series of VaR forecasts against the returns that followed.

mod christoffersen;
pub mod distance_losses;
mod dynamic_quantile;
mod evaluation;
mod kupiec;
mod monte_carlo;
mod outcome;
mod plausibility;
mod sample;
#[cfg(test)]
mod tests;
mod tick_loss;
mod traffic_light;
mod verdict;

pub use evaluation::{Evaluation, evaluate};
pub(super) use monte_carlo::Redraws;
pub(super) use outcome::SIGNIFICANCE;
pub use outcome::{NotComputable, Statistic, TestOutcome};
pub use sample::{Sample, SampleError, is_exception};
pub(super) use tick_loss::tick_loss;
pub use traffic_light::Zone;
