//! Backtests as documents.

use std::io::Cursor;

use calamine::{Data as Cell, Reader, Xlsx};
use serde_json::{Value, json};

use crate::app::{App, number};
use crate::prices::{Data, simulate};

const FORMATS: [&str; 5] = ["json", "csv", "xlsx", "html", "pdf"];

async fn download(app: &App, report: &Value, format: &str) -> Vec<u8> {
    let id = report["id"].as_str().unwrap();
    let file = app
        .get(&format!("/v1/backtests/{id}?format={format}"))
        .await;
    assert_eq!(file.status, 200, "{}", file.text());
    file.body.into()
}

#[tokio::test]
async fn every_format_is_the_same_after_a_restart() {
    let app = App::working().await;
    app.desk_on("a", &simulate(700, 21), Data::DailyBars).await;
    let report = app
        .post("/v1/desks/a/backtests?wait=true", json!({}))
        .await
        .ok();
    let mut files = Vec::new();
    for format in FORMATS {
        files.push(download(&app, &report, format).await);
    }
    let lead = &report["results"][number(&report["lead"]) as usize];
    assert_eq!(
        (&lead["model"], &lead["confidence"]),
        (&json!("combined"), &json!(0.99))
    );
    let rows = csv::Reader::from_reader(&files[1][..])
        .into_records()
        .count();
    assert_eq!(rows, report["results"].as_array().unwrap().len());

    let mut workbook = Xlsx::new(Cursor::new(&files[2])).unwrap();
    let days = workbook.worksheet_range("Days").unwrap();
    assert_eq!(days.height() as f64, number(&lead["days"]) + 1.0);
    let Cell::DateTime(date) = days[(1, 0)] else {
        panic!("{:?} is no date", days[(1, 0)])
    };
    let (year, month, day, ..) = date.to_ymd_hms_milli();
    assert_eq!(lead["from"], format!("{year}-{month:02}-{day:02}"));
    assert_eq!(
        days[(1, 1)],
        Cell::Float(number(&report["series"][0]["pnl"]))
    );

    let html = String::from_utf8(files[3].clone()).unwrap();
    assert!(html.contains("<svg"));
    assert!(!html.contains("src=") && !html.contains("<link"));
    assert!(files[4].starts_with(b"%PDF-"));

    app.settle().await;
    let app = app.restart().await;
    app.set_time("2027-03-01T12:00:00Z");
    for (format, file) in FORMATS.into_iter().zip(files) {
        assert!(download(&app, &report, format).await == file, "{format}");
    }
    let listed = app.get("/v1/backtests?desk=a").await.items();
    assert!(listed.iter().any(|entry| entry["id"] == report["id"]));
}

#[tokio::test]
async fn names_stay_text() {
    let app = App::working().await;
    let returns: Vec<f64> = (0..300).map(|day| 0.01 * f64::from(day).sin()).collect();
    for name in ["=1+1", "<script>", "Zürich 東京"] {
        let var = json!({name: vec![0.00999; 300], "other": vec![0.02; 300]});
        let body = json!({"name": name, "confidence": 0.99, "returns": returns, "var": var});
        let report = app.post("/v1/backtests?wait=true", body).await.ok();

        let html = String::from_utf8(download(&app, &report, "html").await).unwrap();
        assert!(html.contains(&name.replace('<', "&lt;").replace('>', "&gt;")));
        assert!(!html.contains("<script"));
        let csv = download(&app, &report, "csv").await;
        for record in csv::Reader::from_reader(&csv[..]).records() {
            assert!(record.unwrap().iter().all(|cell| !cell.starts_with('=')));
        }
        let mut workbook = Xlsx::new(Cursor::new(download(&app, &report, "xlsx").await)).unwrap();
        let sheets = workbook.worksheets();
        let mut cells = sheets.iter().flat_map(|(_, sheet)| sheet.used_cells());
        assert!(cells.any(|(.., cell)| *cell == Cell::String(name.into())));
        for (sheet, _) in &sheets {
            assert!(workbook.worksheet_formula(sheet).unwrap().is_empty());
        }
        assert!(download(&app, &report, "pdf").await.starts_with(b"%PDF-"));
    }
}

#[tokio::test]
async fn the_smallest_reports_can_be_drawn() {
    let app = App::working().await;
    for returns in [vec![0.0], vec![-0.05], vec![-0.05; 300], vec![0.0; 300]] {
        let var = json!({"flat": vec![0.02; returns.len()]});
        let body = json!({"confidence": 0.99, "returns": returns, "var": var});
        let report = app.post("/v1/backtests?wait=true", body).await.ok();
        for format in FORMATS {
            let file = download(&app, &report, format).await;
            let is_text = !["xlsx", "pdf"].contains(&format);
            assert!(
                !(is_text && String::from_utf8_lossy(&file).contains("NaN")),
                "{format}"
            );
        }
    }
}

#[tokio::test]
async fn the_schedule_refreshes_the_standard_report() {
    let app = App::working().await;
    let days = simulate(602, 5);
    app.evening_of(&days[599]);
    app.desk_on("a", &days[..600], Data::DailyBars).await;
    let last_day = async || {
        app.settle().await;
        let report = app.get("/v1/desks/a/backtests/standard").await.ok();
        assert_eq!(report["standard"], true);
        report["results"][0]["to"].clone()
    };
    assert_eq!(last_day().await, json!(days[599].date));
    app.evening_of(&days[600]);
    app.load("a", &days[600..601], Data::DailyBars).await;
    app.settle().await;
    app.set_time(&format!("{}T12:00:00Z", days[601].date));
    app.service.queue_due_runs().await.unwrap();
    assert_eq!(last_day().await, json!(days[600].date));
    let viewer = app.as_role("desk", &["another"]).await;
    assert!(
        viewer
            .get("/v1/desks/a/backtests/standard")
            .await
            .status
            .is_client_error()
    );
}
