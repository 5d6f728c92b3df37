use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::outcome::TestOutcome;
use super::traffic_light::{self, TrafficLight};
use super::verdict::{self, Verdict};
use super::{Sample, christoffersen, dynamic_quantile, kupiec, tick_loss};

/// The backtest of one series of forecasts at one confidence.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Evaluation {
    pub days: usize,
    pub exceptions: usize,
    pub expected_exceptions: f64,
    pub exception_rate: f64,
    /// By key: `kupiec`, `independence`, `conditional_coverage` and `dynamic_quantile`.
    pub tests: BTreeMap<String, TestOutcome>,
    /// Mean daily losses by key, in the units of the returns: `tick`. Lower is better.
    pub losses: BTreeMap<String, f64>,
    pub traffic_light: TrafficLight,
    pub verdict: Verdict,
    /// The grounds for the verdict, in plain words.
    pub reason: String,
}

pub fn evaluate(sample: &Sample) -> Evaluation {
    let coverage = kupiec::test(sample);
    let independence = christoffersen::independence(sample);
    let traffic_light = traffic_light::latest(sample);
    let (verdict, reason) = verdict::decide(
        sample,
        &traffic_light,
        &coverage,
        independence.as_ref().ok(),
    );
    let conditional_coverage = christoffersen::conditional_coverage(sample);
    let tests = [
        ("kupiec", Ok(coverage)),
        ("independence", independence),
        ("conditional_coverage", Ok(conditional_coverage)),
        ("dynamic_quantile", dynamic_quantile::test(sample)),
    ];
    Evaluation {
        days: sample.days(),
        exceptions: sample.hits.len(),
        expected_exceptions: sample.expected_exceptions(),
        exception_rate: sample.hits.len() as f64 / sample.days() as f64,
        tests: tests
            .map(|(key, result)| (key.into(), result.into()))
            .into(),
        losses: [("tick".into(), tick_loss::mean(sample))].into(),
        traffic_light,
        verdict,
        reason,
    }
}
