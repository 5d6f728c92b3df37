//! Seeded price histories for tests that need a desk.

use chrono::{Datelike, NaiveDate};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use crate::app::App;

#[derive(Debug, Clone, Copy)]
pub struct Day {
    pub date: NaiveDate,
    pub open: f64,
    pub high: f64,
    pub low: f64,
    pub close: f64,
    pub realized_variance: f64,
}

/// Weekdays from Monday 2020-01-06, with a log variance that follows an AR(1).
pub fn simulate(days: usize, seed: u64) -> Vec<Day> {
    const STEPS: u32 = 26;
    let mut rng = StdRng::seed_from_u64(seed);
    let mut normal = || rng.sample::<f64, _>(StandardNormal);
    let (mut price, mut log_variance) = (100.0_f64, 0.0);
    let first = NaiveDate::from_ymd_opt(2020, 1, 6).unwrap();
    let weekdays = first
        .iter_days()
        .filter(|date| date.weekday().num_days_from_monday() < 5);
    let day = |date| {
        log_variance = 0.97 * log_variance + 0.2 * normal();
        let step = 0.01 * (log_variance / 2.0_f64).exp() / f64::from(STEPS).sqrt();
        price *= (2.0 * step * normal()).exp();
        let mut day = Day {
            date,
            open: price,
            high: price,
            low: price,
            close: price,
            realized_variance: 0.0,
        };
        for _ in 0..STEPS {
            let change = step * normal();
            price *= change.exp();
            day.realized_variance += change * change;
            (day.high, day.low, day.close) = (day.high.max(price), day.low.min(price), price);
        }
        day
    };
    weekdays.take(days).map(day).collect()
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Data {
    Closes,
    DailyBars,
    Realized,
}

impl App {
    /// Sends `days` to an instrument that exists. Measures go first, so that a run that the
    /// prices queue finds them.
    pub async fn load(&self, symbol: &str, days: &[Day], data: Data) {
        let send = async |route: &str, row: &dyn Fn(&Day) -> Value| {
            let rows = Value::from_iter(days.iter().map(row));
            self.post(&format!("/v1/instruments/{symbol}/{route}"), rows)
                .await
                .ok();
        };
        if data == Data::Realized {
            send(
                "realized",
                &|d| json!({"date": d.date, "realized_variance": d.realized_variance}),
            )
            .await;
        }
        send("prices/daily", &|d| match data {
            Data::Closes => json!({"date": d.date, "close": d.close}),
            _ => json!({"date": d.date, "open": d.open, "high": d.high, "low": d.low, "close": d.close}),
        })
        .await;
    }

    /// Creates a New York instrument and a desk of the same name that is long a million of it.
    pub async fn desk_on(&self, name: &str, days: &[Day], data: Data) {
        self.instrument_with(name, days, data).await;
        self.put_desk(
            name,
            json!({"positions": [{"symbol": name, "exposure": 1e6}]}),
        )
        .await;
    }

    pub async fn instrument_with(&self, symbol: &str, days: &[Day], data: Data) {
        let settings = json!({"currency": "USD", "timezone": "America/New_York",
                              "session": {"open": "09:30", "close": "16:00"}});
        self.put(&format!("/v1/instruments/{symbol}"), settings)
            .await
            .ok();
        self.load(symbol, days, data).await;
    }

    /// Puts a desk and waits for a run that must succeed.
    pub async fn put_desk(&self, desk: &str, body: Value) -> Value {
        let saved = self
            .put(&format!("/v1/desks/{desk}?wait=true"), body)
            .await
            .ok();
        assert_eq!(saved["warnings"], json!([]));
        saved
    }

    /// Sets the clock to the evening of `day`, after New York's close.
    pub fn evening_of(&self, day: &Day) {
        self.set_time(&format!("{}T23:00:00Z", day.date));
    }
}
