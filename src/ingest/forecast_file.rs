//! A file of a user's own forecasts: a column of returns, and columns of VaR and ES.

use std::path::Path;

use chrono::NaiveDate;

use super::sheet::{Read, Sheet, Wanted};
use super::{ReadError, ReadOptions};

const RETURN: Wanted = (
    "return",
    &[
        "return",
        "returns",
        "ret",
        "dailyreturn",
        "logreturn",
        "pnl",
        "pl",
        "actual",
        "actualpnl",
        "hypothetical",
        "profit",
    ],
);
const REALIZED: Wanted = (
    "realized_variance",
    &["realizedvariance", "realisedvariance", "rv"],
);
const THEORETICAL: Wanted = ("risk_theoretical", &["risktheoretical", "rtpl"]);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    Var,
    Es,
    Variance,
}

/// A column such as `gjr_var_99`, `VaR 97.5%` or `es`.
#[derive(Debug, PartialEq)]
pub struct ForecastColumn {
    /// What is left of the header, or `var` if nothing is.
    pub model: String,
    pub quantity: Quantity,
    pub confidence: Option<f64>,
}

pub struct ForecastDay {
    pub date: Option<NaiveDate>,
    pub outcome: f64,
    pub realized_variance: Option<f64>,
    pub risk_theoretical: Option<f64>,
    /// One for each forecast column.
    pub forecasts: Vec<Option<f64>>,
}

/// The days come oldest first.
pub fn read_forecasts(
    path: &Path,
    options: &ReadOptions,
) -> Result<(Vec<ForecastColumn>, Read<ForecastDay>), ReadError> {
    let mut sheet = Sheet::open(path, options, &[RETURN])?;
    let (date, mut numbers) = (
        sheet.date_column(),
        vec![
            sheet.column(RETURN)?,
            sheet.column(REALIZED)?,
            sheet.column(THEORETICAL)?,
        ],
    );
    let mut columns = Vec::new();
    for (at, header) in sheet.names().to_vec().iter().enumerate() {
        if let Some(column) = describe(header).filter(|_| !numbers.contains(&Some(at))) {
            numbers.push(Some(sheet.claim(header, at)));
            columns.push(column);
        }
    }
    if numbers[0].is_none()
        || columns
            .iter()
            .all(|column| column.quantity != Quantity::Var)
    {
        return Err(ReadError::MissingColumn(format!(
            "a backtest needs a column `return` or `pnl`, and one with `var` in its name, such as `garch_var_99`; the file has {:?}",
            sheet.names()
        )));
    }
    let mut read = sheet.read(date, &[], &numbers, |cells| {
        Ok(ForecastDay {
            date: cells.date,
            outcome: cells.numbers[0].ok_or((
                numbers[0],
                "the return is missing; remove the row, or fill it in".to_owned(),
            ))?,
            realized_variance: cells.numbers[1],
            risk_theoretical: cells.numbers[2],
            forecasts: cells.numbers[3..].to_vec(),
        })
    })?;
    read.rows.sort_by_key(|day| day.date);
    Ok((columns, read))
}

fn describe(header: &str) -> Option<ForecastColumn> {
    let (mut quantity, mut confidence, mut rest) = (None, None, Vec::new());
    for word in header
        .split([' ', '_', '(', ')', '[', ']'])
        .filter(|word| !word.is_empty())
    {
        let lower = word.to_lowercase();
        let (letters, digits) = lower.split_at(
            lower
                .find(|c: char| c.is_ascii_digit())
                .unwrap_or(lower.len()),
        );
        let named = match letters {
            "var" => Some(Quantity::Var),
            "es" | "cvar" => Some(Quantity::Es),
            "variance" => Some(Quantity::Variance),
            _ => None,
        };
        let level = level_of(digits).filter(|_| named.is_some() || letters.is_empty());
        (quantity, confidence) = (quantity.or(named), confidence.or(level));
        if level.is_none() && (named.is_none() || !digits.is_empty()) {
            rest.push(word);
        }
    }
    let model = if rest.is_empty() {
        "var".to_owned()
    } else {
        rest.join("_")
    };
    Some(ForecastColumn {
        model,
        quantity: quantity?,
        confidence,
    })
}

/// `99`, `97.5%`, `975` and `0.99` are all levels. A lower number may be a tail, a horizon or a name.
fn level_of(digits: &str) -> Option<f64> {
    let written = digits.trim_end_matches('%').replace(['.', ','], "");
    let level: f64 = format!("0.{}", written.strip_prefix('0').unwrap_or(&written))
        .parse()
        .ok()?;
    (written.len() > 1 && level >= 0.9).then_some(level)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_give_the_model_and_the_level() {
        for (header, model, quantity, confidence) in [
            ("gjr_var_99", "gjr", Quantity::Var, Some(0.99)),
            ("VaR (97.5%)", "var", Quantity::Var, Some(0.975)),
            ("ES975 my model", "my_model", Quantity::Es, Some(0.975)),
            ("var_0.95", "var", Quantity::Var, Some(0.95)),
            ("var_250", "250", Quantity::Var, None),
        ] {
            assert_eq!(
                describe(header),
                Some(ForecastColumn {
                    model: model.into(),
                    quantity,
                    confidence
                })
            );
        }
        assert_eq!(describe("volume"), None);
    }
}
