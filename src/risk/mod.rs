//! Desks, positions, limits, the forecast run and the backtest run.

mod answer;
pub mod backtest;
mod basis;
mod desk;
mod desk_series;
pub mod encompassing;
mod error;
mod forecaster;
pub mod freshness;
mod limit;
mod pool;
mod position;
pub mod published;
mod rolling;
pub mod run;
mod schedule;

pub use answer::{Answer, Blend, Figure, MemberWeight};
pub use desk::{Desk, DeskSettings, DeskUpdate};
pub use error::RiskError;
pub use forecaster::Forecaster;
pub use limit::{Limit, LimitState};
pub use position::{Holding, Position};
pub use rolling::{Forecasts, Rolling, RollingIndex, Weights};
pub use schedule::Schedule;

/// Changes whenever a change of defaults changes a number.
pub const METHODOLOGY: &str = "1";
