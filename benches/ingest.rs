//! Importing bars beside `psql \copy` into the same table, and the server's memory on ten million.

mod support;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use reqwest::Method;
use support::Server;

/// One-minute bars round the clock, each line after `prefix`.
fn write_bars(path: &Path, bars: i64, header: &str, prefix: &str) {
    let mut out = BufWriter::new(File::create(path).unwrap());
    writeln!(out, "{header}").unwrap();
    for bar in 0..bars {
        let start = chrono::DateTime::from_timestamp(946_684_800 + 60 * bar, 0).unwrap();
        let cents = 500_000 + bar * 7_919 % 1_000;
        let [open, high, low, close] = [0, 9, -9, 3].map(|offset| (cents + offset) as f64 / 100.0);
        writeln!(
            out,
            "{prefix}{start:?},{open},{high},{low},{close},{}",
            bar % 5_000
        )
        .unwrap();
    }
}

#[tokio::main]
async fn main() {
    let (server, folder) = (Server::start(), tempfile::tempdir().unwrap());
    let file = folder.path().join("bars.csv");
    let import = async |symbol: &str, bars: i64| {
        write_bars(&file, bars, "timestamp,open,high,low,close,volume", "");
        server
            .call(
                Method::PUT,
                &format!("/instruments/{symbol}"),
                r#"{"weekdays": [1, 2, 3, 4, 5, 6, 7]}"#,
            )
            .await;
        let (body, started) = (fs::read(&file).unwrap(), Instant::now());
        let answer = server
            .call(
                Method::POST,
                &format!("/instruments/{symbol}/prices/intraday"),
                body,
            )
            .await;
        assert_eq!(answer["inserted"], bars);
        started.elapsed().as_secs_f64()
    };
    for round in 1..=3 {
        write_bars(&file, 1_000_000, "", &format!("{round}-COPIED,60,"));
        let (copy, started) = (
            format!("\\copy bars from '{}' csv header", file.display()),
            Instant::now(),
        );
        assert!(
            Command::new("psql")
                .args(["-qc", &copy, &server.database_url()])
                .status()
                .unwrap()
                .success()
        );
        let (theirs, ours) = (
            started.elapsed().as_secs_f64(),
            import(&format!("{round}-IMPORTED"), 1_000_000).await,
        );
        println!(
            "a million bars: {ours:.2} s, psql {theirs:.2} s, {:.2} of its speed (target 0.5)",
            theirs / ours
        );
    }
    let seconds = import("LARGE", 10_000_000).await;
    println!(
        "ten million: {seconds:.1} s, {:.0} MB at the peak (target 300)",
        server.peak_megabytes()
    );
}
