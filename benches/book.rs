//! A book of 100 positions and one of 1,000, on ten years of simulated daily bars: how long a
//! what-if and a change of positions take, and the server's peak memory.

mod support;

use std::fmt::Write;
use std::time::Instant;

use chrono::{Datelike, NaiveDate};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use reqwest::Method;
use serde_json::{Value, json};
use support::Server;

const DAYS: usize = 2520;
const ROUNDS: u32 = 5;

fn normals(seed: u64) -> impl FnMut() -> f64 {
    let mut rng = StdRng::seed_from_u64(seed);
    move || rng.sample(StandardNormal)
}

/// A stock that follows one market, whose volatility clusters.
fn daily_bars(stock: u64) -> String {
    let (mut market, mut own) = (normals(0), normals(stock + 1));
    let (mut log_variance, mut close) = (0.0_f64, 100.0_f64);
    let days = NaiveDate::from_ymd_opt(2010, 1, 4).unwrap().iter_days();
    let mut file = "date,open,high,low,close\n".to_owned();
    for date in days
        .filter(|date| date.weekday().num_days_from_monday() < 5)
        .take(DAYS)
    {
        log_variance = 0.98 * log_variance + 0.15 * market();
        let (open, sd) = (close, 0.01 * (log_variance / 2.0).exp());
        close *= (sd * (market() + own())).exp();
        let (high, low) = (
            open.max(close) * (1.0 + sd * own().abs()),
            open.min(close) * (1.0 - sd * own().abs()),
        );
        writeln!(file, "{date},{open:.4},{high:.4},{low:.4},{close:.4}").unwrap();
    }
    file
}

/// The median seconds of a what-if and of a change of positions, and the peak megabytes.
async fn measure(size: u64) -> [f64; 3] {
    let server = Server::start();
    for stock in 0..size {
        server
            .call(Method::PUT, &format!("/instruments/S{stock}"), "{}")
            .await;
        server
            .call(
                Method::POST,
                &format!("/instruments/S{stock}/prices/daily"),
                daily_bars(stock),
            )
            .await;
    }
    let book = |round: u32| {
        let exposure = |stock| {
            if stock % 4 == 3 {
                -5e4
            } else {
                1e5 + f64::from(round) * 1e3
            }
        };
        let positions: Value = (0..size)
            .map(|stock| json!({"symbol": format!("S{stock}"), "exposure": exposure(stock)}))
            .collect();
        json!({"positions": positions}).to_string()
    };
    server
        .call(Method::PUT, "/desks/book?wait=true", book(0))
        .await;
    let (mut what_ifs, mut changes) = (Vec::new(), Vec::new());
    for round in 1..=ROUNDS {
        let started = Instant::now();
        let trade = json!({"trades": [{"symbol": "S1", "exposure": f64::from(round) * 1e5}]});
        server
            .call(Method::POST, "/desks/book/what-if", trade.to_string())
            .await;
        what_ifs.push(started.elapsed().as_secs_f64());

        let started = Instant::now();
        server
            .call(Method::PUT, "/desks/book/positions?wait=true", book(round))
            .await;
        assert_eq!(
            server.call(Method::GET, "/desks/book/var", "").await["revision"],
            round + 1
        );
        changes.push(started.elapsed().as_secs_f64());
    }
    let median = |mut seconds: Vec<f64>| {
        seconds.sort_by(f64::total_cmp);
        seconds[seconds.len() / 2]
    };
    [median(what_ifs), median(changes), server.peak_megabytes()]
}

#[tokio::main]
async fn main() {
    let (small, large) = (measure(100).await, measure(1000).await);
    println!("{:<24}{:>10}{:>10}{:>8}", "Positions", 100, 1000, "Ratio");
    for (row, name) in ["What-if, s", "Change of positions, s", "Peak memory, MB"]
        .iter()
        .enumerate()
    {
        println!(
            "{name:<24}{:>10.2}{:>10.2}{:>8.1}",
            small[row],
            large[row],
            large[row] / small[row]
        );
    }
}
