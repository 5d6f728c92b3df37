//! How long a desk on twenty years of the S&P 500 takes from its creation to a served forecast.

mod support;

use std::time::Instant;

use reqwest::Method;
use serde_json::json;
use support::{Server, daily_file, shared_path};

#[tokio::main]
async fn main() {
    let server = Server::start();
    server.call(Method::PUT, "/instruments/SPX", "{}").await;
    server
        .call(
            Method::POST,
            "/instruments/SPX/prices/daily",
            daily_file("SPX", "2000".."2020"),
        )
        .await;
    let measures = std::fs::read(shared_path("data/realized/SPX.csv")).unwrap();
    server
        .call(Method::POST, "/instruments/SPX/realized", measures)
        .await;

    let desk = json!({"positions": [{"symbol": "SPX", "exposure": 1e7}]});
    for round in 1..=3 {
        let started = Instant::now();
        server
            .call(
                Method::PUT,
                &format!("/desks/{round}?wait=true"),
                desk.to_string(),
            )
            .await;
        let forecast = server
            .call(Method::GET, &format!("/desks/{round}/var"), "")
            .await;
        println!(
            "ready in {:.2} s, with a VaR of {}",
            started.elapsed().as_secs_f64(),
            forecast["var"]
        );
    }
}
