//! Dated positions, posted P&L, breaches and the record of it all.

use axum::body::Body;
use axum::http::Request;
use http_body_util::BodyExt;
use serde_json::{Value, json};
use tower::ServiceExt;

use crate::app::{ADMIN_KEY, App, assert_relative, codes, number};
use crate::books::{correlated, held};
use crate::prices::{Data, simulate};

#[tokio::test]
async fn sixty_days_replayed_leave_sixty_official_forecasts_that_corrections_do_not_touch() {
    let app = App::working().await;
    let mut a = simulate(320, 61);
    let b = correlated(&a, &simulate(320, 62));
    app.instrument_with("A", &a[..260], Data::Closes).await;
    app.instrument_with("B", &b[..260], Data::Closes).await;
    app.var_of("d", held(&[("A", 1e6)])).await;
    let feed = app.as_role("feed", &[]).await;
    let exposure_on = |day: usize| -1e4 * (day - 255) as f64;
    let mut served = Vec::new();
    for day in 260..320 {
        app.evening_of(&a[day]);
        let book =
            json!({"date": a[day].date, "positions": held(&[("A", 1e6), ("B", exposure_on(day))])});
        // Positions come before the prices on some days, and after them on others.
        if day % 2 == 0 {
            assert_eq!(
                codes(
                    &feed
                        .put("/v1/desks/d/positions?wait=true", book.clone())
                        .await
                        .ok()
                ),
                ["positions_pending"]
            );
        }
        app.load("A", &a[day..=day], Data::Closes).await;
        app.load("B", &b[day..=day], Data::Closes).await;
        if day % 2 == 1 {
            feed.put("/v1/desks/d/positions", book).await.ok();
        }
        app.settle().await;
        let forecast = app.get("/v1/desks/d/var").await.ok();
        assert_eq!(
            (&forecast["as_of"], &forecast["stale"]),
            (&json!(a[day].date), &json!(false))
        );
        assert_eq!(forecast["gross_exposure"], 1e6 - exposure_on(day));
        served.push(forecast);
    }
    a[280].close *= 1.03;
    app.load("A", &a[280..281], Data::Closes).await;
    app.settle().await;

    let last = served.pop().unwrap();
    let published = app
        .get(&format!(
            "/v1/desks/d/var/history?source=published&from={}",
            a[261].date
        ))
        .await
        .items();
    assert_eq!(published.len(), 60);
    for (forecast, row) in served.iter().zip(&published) {
        let official = app
            .get(&format!(
                "/v1/desks/d/var?date={}",
                forecast["date"].as_str().unwrap()
            ))
            .await
            .ok();
        assert_eq!([&official["var"], &row["var"]], [&forecast["var"]; 2]);
        assert_eq!([&official["official"], &official["on_time"]], [true, true]);
    }
    let pnl = 1e6 * (a[261].close / a[260].close - 1.0)
        + exposure_on(260) * (b[261].close / b[260].close - 1.0);
    assert_relative(number(&published[0]["pnl"]), pnl, 1e-9);
    let revisions = app.get("/v1/desks/d/revisions").await.items();
    let corrected = revisions.last().unwrap();
    assert_eq!(
        corrected["changes"],
        json!([{"kind": "prices", "symbols": ["A"]}])
    );
    assert_eq!(revisions[revisions.len() - 2]["var"], last["var"]);
    let then = app
        .get(&format!("/v1/desks/d/positions?date={}", a[270].date))
        .await
        .ok();
    assert_eq!(then["positions"][1]["exposure"], exposure_on(270));
}

#[tokio::test]
async fn positions_come_as_people_save_them() {
    let app = App::new().await;
    app.pair(5).await;
    app.put("/v1/desks/d", json!({"positions": []})).await.ok();
    let expected =
        json!([{"symbol": "A", "exposure": 1_200_000.5}, {"symbol": "B", "exposure": -3000.0}]);
    for file in [
        "symbol,exposure\nA,1200000.5\nB,-3000\n",
        "\u{feff}Book at the close\r\n\r\nTicker;Market Value (USD)\r\nA;1.200.000,50\r\nB;(3.000,00)\r\nTotal;1.197.000,50\r\n",
        "Symbol\tSide\tExposure\nA\tLong\t$1,200,000.50\nB\tShort\t$3,000.00\n",
        r#"[{"symbol": "A", "exposure": 1200000.5}, {"symbol": "B", "exposure": -3000}]"#,
    ] {
        assert_eq!(
            app.send("PUT", "/v1/desks/d/positions", &[], file)
                .await
                .ok()["positions"],
            expected,
            "{file}"
        );
    }
    let bad = app
        .send(
            "PUT",
            "/v1/desks/d/positions",
            &[],
            "symbol,quantity\nA,10\nB,ten\n",
        )
        .await
        .problem(422, "bad_rows");
    assert_eq!(
        [&bad["errors"][0]["line"], &bad["errors"][0]["text"]],
        [&json!(3), &json!("ten")]
    );
    let many: String = (0..5001).map(|_| "A,1\n").collect();
    app.send(
        "PUT",
        "/v1/desks/d/positions",
        &[],
        format!("symbol,exposure\n{many}"),
    )
    .await
    .problem(422, "too_many_positions");
    assert_eq!(
        app.get("/v1/desks/d/positions").await.ok()["positions"],
        expected
    );
}

#[tokio::test]
async fn posted_pnl_is_what_a_published_backtest_tests() {
    let app = App::working().await;
    let days = simulate(303, 63);
    app.desk_on("d", &days[..300], Data::Closes).await;
    for day in 300..303 {
        app.load("d", &days[day..=day], Data::Closes).await;
        app.settle().await;
    }
    let post = async |rows: Value| app.post("/v1/desks/d/pnl", rows).await.ok();
    assert_eq!(
        post(
            json!([{"date": days[300].date, "actual": -9e5}, {"date": days[302].date, "actual": 5}])
        )
        .await["inserted"],
        2
    );
    assert_eq!(
        post(json!([{"date": days[300].date, "hypothetical": 7}])).await["updated"],
        1
    );
    assert_eq!(
        app.get("/v1/desks/d/pnl").await.items()[0],
        json!({"date": days[300].date, "actual": -9e5, "hypothetical": 7.0})
    );

    let backtest = async |mut request: Value| {
        (request["source"], request["models"], request["confidences"]) =
            ("published".into(), json!(["combined"]), json!([0.99]));
        app.post("/v1/desks/d/backtests?wait=true", request)
            .await
            .ok()
    };
    let actual = backtest(json!({})).await;
    assert_eq!(
        [
            &actual["pnl"],
            &actual["results"][0]["days"],
            &actual["results"][0]["exceptions"]
        ],
        [&json!("actual"), &json!(2), &json!(1)]
    );
    assert!(codes(&actual).contains(&"missing_pnl"));
    assert_eq!(
        backtest(json!({"pnl": "positions"})).await["results"][0]["days"],
        3
    );
}

#[tokio::test]
async fn a_breach_is_recorded_pushed_and_acknowledged() {
    let app = App::working().await;
    app.pair(300).await;
    let var = app.var_of("d", held(&[("A", 1e6)])).await;
    let request = Request::get("/v1/events").header("authorization", format!("Bearer {ADMIN_KEY}"));
    let mut stream = app
        .router
        .clone()
        .oneshot(request.body(Body::empty()).unwrap())
        .await
        .unwrap()
        .into_body();

    let risk = app.as_role("risk", &[]).await;
    risk.put(
        "/v1/desks/d/limits/daily?wait=true",
        json!({"amount": 2.0 * var}),
    )
    .await
    .ok();
    risk.put(
        "/v1/desks/d/limits/daily?wait=true",
        json!({"amount": 0.5 * var}),
    )
    .await
    .ok();
    app.post("/v1/desks/d/runs?wait=true", json!({})).await.ok();
    let open = app.get("/v1/breaches?acknowledged=false").await.items();
    assert_eq!(open.len(), 1);
    assert_relative(number(&open[0]["utilisation"]), 2.0, 1e-9);
    let mut text = String::new();
    while !text.contains("event: breach") {
        text +=
            &String::from_utf8_lossy(&stream.frame().await.unwrap().unwrap().into_data().unwrap());
    }
    assert_eq!(text.matches("event: forecast").count(), 2);

    let route = format!(
        "/v1/breaches/{}/acknowledge",
        open[0]["id"].as_str().unwrap()
    );
    let comment = json!({"comment": "Reducing by noon"});
    app.as_role("desk", &["d"])
        .await
        .post(&route, comment.clone())
        .await
        .problem(403, "forbidden");
    assert_eq!(
        risk.post(&route, comment.clone()).await.ok()["acknowledged_by"],
        "a risk key"
    );
    risk.post(&route, comment)
        .await
        .problem(409, "already_acknowledged");
    app.var_of("d", held(&[("A", 3e6)])).await;
    assert_eq!(app.get("/v1/breaches").await.items().len(), 2);
    assert!(
        app.as_role("desk", &["other"])
            .await
            .get("/v1/breaches")
            .await
            .items()
            .is_empty()
    );

    let history = app.get("/v1/desks/d/audit?limit_id=daily").await.items();
    assert_eq!(
        [&history[1]["author"], &history[1]["action"]],
        ["a risk key", "changed"]
    );
    assert_eq!(
        [
            &history[1]["before"]["amount"],
            &history[1]["after"]["amount"]
        ],
        [2.0 * var, 0.5 * var]
    );
    let subjects: Vec<_> = app
        .get("/v1/desks/d/audit")
        .await
        .items()
        .iter()
        .map(|entry| entry["subject"].clone())
        .collect();
    assert_eq!(
        subjects,
        ["desk", "positions", "limit", "limit", "positions"]
    );
}
