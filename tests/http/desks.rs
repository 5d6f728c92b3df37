//! Desks, limits, schedules and who may see them.

use serde_json::json;

use crate::app::{App, assert_relative, number};
use crate::prices::{Data, simulate};

#[tokio::test]
async fn limits_report_their_use_whatever_the_query() {
    let app = App::working().await;
    let days = simulate(301, 11);
    app.evening_of(&days[299]);
    app.desk_on("a", &days[..300], Data::Closes).await;
    let var = number(&app.get("/v1/desks/a/var").await.ok()["var"]);

    for (headroom, status) in [(0.9, "breach"), (2.0, "ok"), (1.1, "warning")] {
        app.put(
            "/v1/desks/a/limits/daily?wait=true",
            json!({"amount": var * headroom}),
        )
        .await
        .ok();
        let forecast = app
            .get("/v1/desks/a/var?confidence=0.95&model=equal")
            .await
            .ok();
        assert_eq!(forecast["limit_status"], status);
        assert_relative(
            number(&forecast["limits"][0]["utilisation"]),
            1.0 / headroom,
            1e-5,
        );
    }
    app.evening_of(&days[300]);
    assert_eq!(
        app.get("/v1/desks/a/var").await.ok()["limit_status"],
        "unknown"
    );

    let tail = json!({"measure": "es", "confidence": 0.995, "amount": var});
    app.put("/v1/desks/a/limits/tail?wait=true", tail)
        .await
        .ok();
    let forecast = app.get("/v1/desks/a/var?confidence=0.995").await.ok();
    assert_eq!(forecast["limits"][1]["value"], forecast["es"]);
    assert_eq!(forecast["limit_status"], "breach");

    let renamed = app.put_desk("a", json!({"name": "Zürich 東京"})).await;
    assert_eq!(renamed["limits"].as_array().unwrap().len(), 2);
    app.delete("/v1/desks/a/limits/tail").await.ok();
    app.delete("/v1/desks/a/limits/tail")
        .await
        .problem(404, "unknown_limit");
}

#[tokio::test]
async fn a_bad_desk_is_refused_and_not_stored() {
    let app = App::new().await;
    app.put("/v1/instruments/X", json!({})).await.ok();
    app.put("/v1/instruments/OIL", json!({"price_changes": "absolute"}))
        .await
        .ok();
    let held = json!([{"symbol": "X", "exposure": 1}]);
    for (body, code) in [
        (json!({}), "invalid_desk"),
        (
            json!({"positions": [{"symbol": "Y", "exposure": 1}]}),
            "unknown_instrument",
        ),
        (json!({"positions": [{"symbol": "X"}]}), "invalid_position"),
        (
            json!({"positions": [{"symbol": "OIL", "exposure": 1}]}),
            "invalid_position",
        ),
        (json!({"positions": held, "window": 40}), "invalid_desk"),
        (
            json!({"positions": held, "confidences": [99]}),
            "invalid_body",
        ),
        (
            json!({"positions": held, "models": ["garch-cauchy"]}),
            "invalid_body",
        ),
        (
            json!({"positions": held, "limits": [{"id": "x", "amount": 0}]}),
            "invalid_limit",
        ),
        (
            json!({"positions": held, "schedule": {"at": "25:00"}}),
            "invalid_body",
        ),
    ] {
        app.put("/v1/desks/a", body).await.problem(422, code);
    }
    app.get("/v1/desks/a").await.problem(404, "unknown_desk");
}

#[tokio::test]
async fn writes_honour_if_match_and_delete_archives() {
    let app = App::new().await;
    app.put("/v1/instruments/X", json!({})).await.ok();
    let created = app
        .put(
            "/v1/desks/a",
            json!({"positions": [{"symbol": "X", "exposure": 1}]}),
        )
        .await;
    assert_eq!(created.status, 201);
    app.get("/v1/desks/a/var").await.problem(409, "not_ready");
    let read = app.get("/v1/desks/a").await;
    let condition = [("if-match", read.header("etag"))];
    app.send("PUT", "/v1/desks/a", &condition, r#"{"window": 500}"#)
        .await
        .ok();
    app.send("PUT", "/v1/desks/a", &condition, r#"{"window": 600}"#)
        .await
        .problem(412, "precondition_failed");

    assert_eq!(app.delete("/v1/instruments/X").await.status, 409);
    app.delete("/v1/desks/a").await.ok();
    assert!(app.get("/v1/desks").await.items().is_empty());
    assert_eq!(app.get("/v1/desks/a").await.ok()["archived"], true);
    app.post("/v1/desks/a/runs", json!({}))
        .await
        .problem(409, "desk_archived");
}

#[tokio::test]
async fn a_run_fires_at_the_desks_local_time_across_a_clock_change() {
    let app = App::at("2024-03-08T12:00:00Z").await;
    app.instrument_with("X", &simulate(5, 1), Data::Closes)
        .await;
    let positions = json!([{"symbol": "X", "exposure": 1}]);
    let schedule = json!({"at": "18:00", "timezone": "America/New_York"});
    app.put(
        "/v1/desks/timed",
        json!({"positions": positions, "schedule": schedule}),
    )
    .await
    .ok();
    app.put("/v1/desks/default", json!({"positions": positions}))
        .await
        .ok();

    // New York is five hours behind UTC until Sunday 10 March, and then four.
    for (now, due) in [
        ("2024-03-08T21:29:00Z", vec![]),
        ("2024-03-08T21:30:00Z", vec!["default"]),
        ("2024-03-08T22:59:00Z", vec![]),
        ("2024-03-08T23:00:00Z", vec!["timed"]),
        ("2024-03-08T23:01:00Z", vec![]),
        ("2024-03-09T23:00:00Z", vec!["timed"]),
        ("2024-03-10T21:59:00Z", vec![]),
        ("2024-03-10T22:00:00Z", vec!["timed"]),
        ("2024-03-11T20:29:00Z", vec![]),
        ("2024-03-11T20:30:00Z", vec!["default"]),
        ("2024-03-11T22:00:00Z", vec!["timed"]),
    ] {
        app.set_time(now);
        assert_eq!(app.service.queue_due_runs().await.unwrap(), due, "{now}");
    }
    assert_eq!(
        app.get("/v1/jobs?desk=timed").await.items()[0]["reasons"],
        json!(["desk", "schedule"])
    );
}

#[tokio::test]
async fn the_scheduled_run_takes_in_a_session_that_has_since_finished() {
    let app = App::working().await;
    let days = simulate(301, 12);
    app.set_time(&format!("{}T15:00:00Z", days[300].date));
    app.desk_on("a", &days, Data::Closes).await;
    assert_eq!(
        app.get("/v1/desks/a/var").await.ok()["as_of"],
        json!(days[299].date)
    );

    app.evening_of(&days[300]);
    app.service.queue_due_runs().await.unwrap();
    app.settle().await;
    assert_eq!(
        app.get("/v1/desks/a/var").await.ok()["as_of"],
        json!(days[300].date)
    );
}

#[tokio::test]
async fn roles_see_and_do_only_what_is_theirs() {
    let app = App::working().await;
    let days = simulate(300, 13);
    app.desk_on("mine", &days, Data::Closes).await;
    app.desk_on("theirs", &days, Data::Closes).await;
    let their_report = app
        .post("/v1/desks/theirs/backtests?wait=true", json!({}))
        .await
        .ok();
    let their_id = their_report["id"].as_str().unwrap();

    let trader = app.as_role("desk", &["mine"]).await;
    trader.get("/v1/desks/mine/var").await.ok();
    let own = trader
        .post("/v1/desks/mine/backtests?wait=true", json!({}))
        .await
        .ok();
    for route in ["", "/var", "/var/history", "/weights", "/fits"] {
        trader
            .get(&format!("/v1/desks/theirs{route}"))
            .await
            .problem(404, "unknown_desk");
    }
    trader
        .get(&format!("/v1/backtests/{their_id}"))
        .await
        .problem(404, "unknown_backtest");
    trader
        .get(&format!("/v1/jobs/{their_id}"))
        .await
        .problem(404, "unknown_job");
    assert_eq!(trader.get("/v1/instruments/theirs").await.status, 404);
    for list in [
        "/v1/var",
        "/v1/desks",
        "/v1/jobs",
        "/v1/backtests",
        "/v1/instruments",
    ] {
        let listed = trader.get(list).await;
        assert!(
            !listed.items().is_empty() && !listed.text().contains("theirs"),
            "{list}"
        );
    }
    trader
        .put("/v1/desks/mine", json!({}))
        .await
        .problem(403, "forbidden");

    let feed = app.as_role("feed", &[]).await;
    feed.get("/v1/desks/mine/var")
        .await
        .problem(403, "forbidden");
    let job = feed
        .get(&format!("/v1/jobs/{}", own["id"].as_str().unwrap()))
        .await
        .ok();
    assert!(job["result"].get("results").is_none());
    let viewer = app.as_role("viewer", &[]).await;
    viewer.get("/v1/desks/theirs/var").await.ok();
    viewer
        .post("/v1/desks/mine/runs", json!({}))
        .await
        .problem(403, "forbidden");
}
