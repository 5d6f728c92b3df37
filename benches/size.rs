//! The table of each test's size and power in `docs/backtests.md`.

use varcast::internals::quant::{Confidence, Forecaster, rejection_rates};

const SAMPLES: u64 = 1_000;
const CASES: [(Forecaster, usize, Confidence); 6] = [
    (Forecaster::True, 250, Confidence::P99),
    (Forecaster::True, 1_000, Confidence::P99),
    (Forecaster::True, 250, Confidence::P95),
    (Forecaster::True, 1_000, Confidence::P95),
    (Forecaster::TooLow, 1_000, Confidence::P99),
    (Forecaster::Static, 1_000, Confidence::P99),
];

fn main() {
    let headers = CASES.map(|(model, days, level)| format!("{model:?}, {days} days, {level}"));
    println!("| Test | {} |\n{}|", headers.join(" | "), "|---".repeat(7));
    let rates = CASES.map(|(model, days, level)| rejection_rates(model, days, level, SAMPLES));
    for test in rates[0].keys() {
        let cells = rates
            .each_ref()
            .map(|rates| format!("{:.1}", 100.0 * rates[test]));
        println!("| `{test}` | {} |", cells.join(" | "));
    }
}
