//! Models on hourly returns.

use serde_json::{Value, json};

use crate::app::{App, assert_relative, number};
use crate::prices::simulate;

#[tokio::test]
async fn a_desk_on_bars_matches_a_fit_to_their_hourly_returns() {
    let app = App::working().await;
    let settings = json!({"currency": "USD", "timezone": "UTC", "sampling_minutes": 30,
                          "session": {"open": "09:00", "close": "12:00"}});
    app.put("/v1/instruments/X", settings).await.ok();
    let steps = simulate(6 * 270, 41);
    let mut file = "timestamp,open,high,low,close\n".to_owned();
    let (mut closes, mut hours) = (Vec::new(), Vec::new());
    for (day, bars) in steps.iter().zip(steps.chunks(6)) {
        for (slot, bar) in bars.iter().enumerate() {
            let start = format!(
                "{}T{:02}:{:02}:00Z",
                day.date,
                9 + slot / 2,
                30 * (slot % 2)
            );
            file += &format!(
                "{start},{},{},{},{}\n",
                bar.open, bar.high, bar.low, bar.close
            );
        }
        let marks = [bars[0].open, bars[1].close, bars[3].close, bars[5].close];
        hours.push(Value::from_iter(
            marks.windows(2).map(|p| (p[1] / p[0]).ln()),
        ));
        closes.push(bars[5].close);
    }
    app.upload("/v1/instruments/X/prices/intraday", file)
        .await
        .ok();
    let model = "intraday-garch-normal";
    let desk = json!({"positions": [{"symbol": "X", "exposure": 1e6}], "headline": model});
    app.put_desk("a", desk).await;
    let served = app.get("/v1/desks/a/var?confidence=0.99").await.ok();

    let returns: Vec<f64> = closes.windows(2).map(|p| p[1] / p[0] - 1.0).collect();
    let body = json!({"model": model, "returns": returns, "hourly_returns": hours[1..], "confidences": [0.99]});
    let fit = app.post("/v1/fits", body).await.ok();
    assert_relative(
        number(&served["var"]),
        1e6 * number(&fit["forecasts"][0]["var"]),
        1e-5,
    );
}
