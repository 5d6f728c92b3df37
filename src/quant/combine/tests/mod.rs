mod encompassing;
mod gmm;
mod rolling;
mod solver;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::quant::Confidence;
use crate::testing::{shared_column, shared_json};

fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// Normal returns and forecasts of their volatility, with a day more for tomorrow. The first
/// forecast is the truth, and each later one is noisier.
fn market(seed: u64, days: usize, members: usize) -> (Vec<f64>, Vec<Vec<f64>>) {
    let mut rng = rng(seed);
    let mut normal = || rng.sample::<f64, _>(StandardNormal);
    let mut returns = Vec::new();
    let mut forecasts = vec![Vec::new(); members];
    let mut state = 0.0;
    for _ in 0..=days {
        state = 0.97 * state + 0.1 * normal();
        for (member, forecast) in forecasts.iter_mut().enumerate() {
            forecast.push(0.01 * (state + 0.15 * member as f64 * normal()).exp());
        }
        returns.push(0.01 * state.exp() * normal());
    }
    returns.pop();
    (returns, forecasts)
}

struct Reference {
    confidence: Confidence,
    returns: Vec<f64>,
    var: [Vec<f64>; 2],
    expected: serde_json::Value,
}

/// S&P 500 returns from September 2008 to May 2011, with the VaR of GJR and of ARFIMAX.
fn references() -> Vec<Reference> {
    let column = |name: &str| shared_column("reference/inputs/spx-forecasts.csv", name).unwrap();
    let file = shared_json("reference/combination.json");
    let case = |case: &serde_json::Value| {
        let confidence = case["confidence"].as_f64().unwrap();
        Reference {
            confidence: confidence.try_into().unwrap(),
            returns: column("return"),
            var: ["gjr", "arfimax"].map(|m| column(&format!("{m}_var_{:.0}", 100.0 * confidence))),
            expected: case.clone(),
        }
    };
    file["cases"].as_array().unwrap().iter().map(case).collect()
}
