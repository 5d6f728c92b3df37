//! Answers as tables for people.

use std::io::Write;

use comfy_table::{CellAlignment, Table, presets};
use serde_json::Value;

/// Users' text must not steer the terminal.
pub fn clean(text: &str) -> String {
    text.replace(char::is_control, " ")
}

pub fn text(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::String(text) => clean(text),
        other => other.to_string(),
    }
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn amount(amount: f64) -> String {
    if amount != 0.0 && amount.abs() < 1_000.0 {
        return format!("{amount:.*}", if amount.abs() < 1.0 { 4 } else { 2 });
    }
    let sign = if amount < 0.0 { "-" } else { "" };
    format!(
        "{sign}{}",
        indicatif::HumanCount(amount.abs().round() as u64)
    )
}

pub fn money(value: &Value) -> String {
    value.as_f64().map_or("-".into(), amount)
}

pub fn percent(value: &Value) -> String {
    value
        .as_f64()
        .map_or("-".into(), |share| format!("{:.1}%", 100.0 * share))
}

/// A header that starts with `>` is aligned to the right.
pub fn table<const N: usize>(
    headers: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let mut table = Table::new();
    table
        .load_style(presets::NOTHING)
        .set_header(headers.map(|header| header.trim_start_matches('>')))
        .add_rows(rows);
    for (column, header) in table.column_iter_mut().zip(headers) {
        column.set_padding((0, 2));
        if header.starts_with('>') {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    if table.row_count() == 0 {
        "There are none.".into()
    } else {
        table.trim_fmt()
    }
}

/// A row for each model and level of a backtest.
pub fn results(results: &Value) -> String {
    let p_value = |test: &Value| {
        let best = ["exact_p_value", "monte_carlo_p_value", "p_value"]
            .iter()
            .find_map(|key| test[key].as_f64());
        best.map_or("-".into(), |p| format!("{p:.3}"))
    };
    let row = |result: &Value| {
        [
            text(&result["model"]),
            percent(&result["confidence"]),
            text(&result["days"]),
            text(&result["exceptions"]),
            format!(
                "{:.1}",
                result["expected_exceptions"].as_f64().unwrap_or_default()
            ),
            p_value(&result["tests"]["kupiec"]),
            p_value(&result["tests"]["independence"]),
            text(&result["traffic_light"]["zone"]),
            text(&result["verdict"]),
        ]
    };
    table(
        [
            "Model",
            ">Level",
            ">Days",
            ">Exceptions",
            ">Expected",
            ">Coverage p",
            ">Independence p",
            "Zone",
            "Verdict",
        ],
        list(results).iter().map(row),
    )
}

/// A reader that has stopped, as `head` does, is no failure.
pub fn print_line(text: &str) {
    writeln!(std::io::stdout(), "{text}").ok();
}

pub fn print(json: bool, answer: &Value, for_people: impl FnOnce(&Value) -> String) {
    print_line(&match json {
        true => format!("{answer:#}"),
        false => for_people(answer),
    });
    if json {
        return;
    }
    let (left_out, others): (Vec<_>, Vec<_>) = list(&answer["warnings"])
        .iter()
        .partition(|warning| warning["code"] == "model_left_out");
    for warning in others {
        let about = warning["symbol"]
            .as_str()
            .map_or(String::new(), |symbol| format!("{}: ", clean(symbol)));
        eprintln!("warning: {about}{}", text(&warning["detail"]));
    }
    if !left_out.is_empty() {
        let models: Vec<_> = left_out
            .iter()
            .map(|warning| text(&warning["model"]))
            .collect();
        eprintln!(
            "note: left out, for reasons that --json gives: {}",
            models.join(", ")
        );
    }
}
