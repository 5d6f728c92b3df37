//! The full report on ten models, three levels and 2,500 stored days of the S&P 500.

mod support;

use std::time::Instant;

use reqwest::Method;
use serde_json::json;
use support::{Server, daily_file};

const DAYS: usize = 2_500;
const MODELS: [&str; 10] = [
    "combined",
    "qr",
    "simplex",
    "equal",
    "historical",
    "riskmetrics",
    "garch-normal",
    "garch-t",
    "gjr-t",
    "gjr-range-t",
];

#[tokio::main]
async fn main() {
    let server = Server::start();
    let prices = daily_file("SPX", "2005".."2020");
    let first_day = prices.lines().nth_back(DAYS - 1).unwrap()[..10].to_owned();
    server.call(Method::PUT, "/instruments/SPX", "{}").await;
    server
        .call(Method::POST, "/instruments/SPX/prices/daily", prices)
        .await;
    let desk = json!({"positions": [{"symbol": "SPX", "exposure": 1e7}], "models": MODELS});
    server
        .call(Method::PUT, "/desks/spx?wait=true", desk.to_string())
        .await;

    let request = json!({"from": first_day, "models": MODELS});
    for round in 1..=3 {
        let started = Instant::now();
        let report = server
            .call(
                Method::POST,
                "/desks/spx/backtests?wait=true",
                request.to_string(),
            )
            .await;
        print!("round {round}: json {:.2?}", started.elapsed());
        let results = report["results"].as_array().unwrap();
        assert!(results.len() == 30 && results.iter().all(|result| result["days"] == DAYS));
        for format in ["csv", "xlsx", "html", "pdf"] {
            let started = Instant::now();
            let path = format!(
                "/backtests/{}?format={format}",
                report["id"].as_str().unwrap()
            );
            server.send(Method::GET, &path, "").await;
            print!(", {format} {:.2?}", started.elapsed());
        }
        println!();
    }
}
