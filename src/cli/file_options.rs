//! The flags that describe a price file and its instrument.

use clap::Args;
use serde_json::{Map, Value, json};

#[derive(Args)]
#[command(next_help_heading = "Reading the file")]
pub struct FileOptions {
    /// An option of the reader, such as `date_order=dmy`, `decimal=comma` or `column=SPY`. Repeatable
    #[arg(short = 'o', long = "option", value_name = "NAME=VALUE", value_parser = pair)]
    pub options: Vec<(String, String)>,
    /// The instrument's exchange, such as XNYS, which gives its zone, hours and holidays
    #[arg(long)]
    calendar: Option<String>,
    /// The instrument's zone, such as Asia/Kolkata
    #[arg(long)]
    timezone: Option<String>,
    /// The instrument's hours, such as 09:15-15:30
    #[arg(long, value_parser = hours)]
    session: Option<Value>,
    /// The currency of its prices
    #[arg(long)]
    currency: Option<String>,
    /// Take price differences, for prices that can reach zero
    #[arg(long)]
    absolute: bool,
}

pub fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.to_owned(), value.to_owned()))
        .ok_or("expected NAME=VALUE")
}

pub fn finite(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or("expected a number, such as 1000000")
}

fn hours(text: &str) -> Result<Value, &'static str> {
    text.split_once('-')
        .map(|(open, close)| json!({"open": open, "close": close}))
        .ok_or("expected hours such as 09:15-15:30")
}

impl FileOptions {
    /// The fields of the instrument that were given.
    pub fn instrument(&self) -> Map<String, Value> {
        given(json!({
            "calendar": self.calendar,
            "timezone": self.timezone,
            "session": self.session,
            "currency": self.currency,
            "price_changes": self.absolute.then_some("absolute"),
        }))
    }
}

/// An object without its nulls and empty lists.
pub fn given(object: Value) -> Map<String, Value> {
    let Value::Object(mut fields) = object else {
        return Map::new();
    };
    fields.retain(|_, value| !value.is_null() && *value != json!([]));
    fields
}
