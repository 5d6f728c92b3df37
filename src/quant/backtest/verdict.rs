//! One word for a backtest. Only three checks decide it: among many, some reject a correct model.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::traffic_light::{REGULATORY_DAYS, TrafficLight, Zone};
use super::{SIGNIFICANCE, Sample, Statistic};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Pass,
    /// No test rejects, but the last 250 days are in the yellow zone.
    Warning,
    Fail,
    InsufficientData,
}

/// The verdict, and its reason in plain words.
pub fn decide(
    sample: &Sample,
    light: &TrafficLight,
    coverage: &Statistic,
    independence: Option<&Statistic>,
) -> (Verdict, String) {
    let days = sample.days();
    if days < REGULATORY_DAYS {
        let reason = format!("A verdict needs {REGULATORY_DAYS} days, and this series has {days}.");
        return (Verdict::InsufficientData, reason);
    }
    let [miscounted, dependent] = holm_rejects([
        coverage.best_p_value(),
        independence.map_or(1.0, Statistic::best_p_value),
    ]);
    let (exceptions, expected) = (sample.hits.len(), sample.expected_exceptions());
    let count = format!("{exceptions} in {days} days, against {expected:.1} expected");

    let mut findings = Vec::new();
    if miscounted && exceptions as f64 > expected {
        findings.push(format!("VaR is too low: exceptions number {count}."));
    } else if miscounted {
        findings.push(format!("VaR is too high: exceptions number {count}."));
    } else {
        findings.push(format!("The number of exceptions is plausible: {count}."));
    }
    if dependent {
        findings
            .push("The chance of an exception depends on whether the day before had one.".into());
    }
    let (zone, verdict) = match light.zone {
        Zone::Green => ("green", Verdict::Pass),
        Zone::Yellow => ("yellow", Verdict::Warning),
        Zone::Red => ("red", Verdict::Fail),
    };
    findings.push(format!(
        "The last {} days, with {}, are in the {zone} zone.",
        light.days,
        match light.exceptions {
            1 => "1 exception".into(),
            count => format!("{count} exceptions"),
        }
    ));
    let rejected = miscounted || dependent;
    let verdict = if rejected { Verdict::Fail } else { verdict };
    (verdict, findings.join(" "))
}

/// Holm (1979) for two tests: the smaller p-value faces half the level, and then the other all of it.
fn holm_rejects(p_values: [f64; 2]) -> [bool; 2] {
    let any = p_values[0].min(p_values[1]) <= SIGNIFICANCE / 2.0;
    p_values.map(|p| any && p <= SIGNIFICANCE)
}
