//! A workbook with a sheet for each section, and dates and numbers as such.

use rust_xlsxwriter::{
    Chart, ChartFormat, ChartLine, ChartType, DocProperties, ExcelDateTime, Format, FormatAlign,
    Workbook, Worksheet, XlsxError,
};

use super::document::{Block, Cell, Style, Table};
use super::outline;
use crate::risk::backtest::Backtest;
use chrono::Datelike;

const WIDEST_COLUMN: usize = 70;

pub fn render(backtest: &Backtest) -> anyhow::Result<Vec<u8>> {
    let (document, findings) = (outline::of(backtest), &backtest.findings);
    let mut sheets = vec![Sheet::named("Summary")?];
    sheets[0].line(&document.title, &Format::new().set_bold().set_font_size(14))?;
    sheets[0].line(&document.subtitle, &Format::new())?;
    for (at, block) in document.blocks.iter().enumerate() {
        // Charts are drawn from the sheets of data below, so their sections need no sheet.
        let mut section = document.blocks[at + 1..]
            .iter()
            .take_while(|block| !matches!(block, Block::Heading(_)))
            .peekable();
        let is_drawn = section
            .clone()
            .any(|block| matches!(block, Block::Chart(_)))
            && !section.any(|block| matches!(block, Block::Facts(_)));
        match block {
            Block::Heading(_) if is_drawn => {}
            Block::Heading(name) => sheets.push(Sheet::named(
                name.split([','])
                    .next()
                    .unwrap_or(name)
                    .trim_end_matches(" figures"),
            )?),
            Block::Paragraph(_) if is_drawn => {}
            block => sheets
                .last_mut()
                .map_or(Ok(()), |sheet| sheet.block(block))?,
        }
    }
    let mut data = vec![("Figures", outline::results(findings))];
    if !findings.series.is_empty() {
        data.push(("Days", outline::series(findings)));
        let (chart, row) = (chart_of_days(findings.series.len() as u32), sheets[0].row);
        sheets[0].worksheet.insert_chart(row, 0, &chart)?;
    }
    data.extend(
        Some(("Weights", outline::weights_table(findings)))
            .filter(|(_, table)| !table.rows.is_empty()),
    );
    for (name, table) in data {
        let mut sheet = Sheet::named(name)?;
        sheet.table(&table)?;
        sheet.worksheet.set_freeze_panes(1, 0)?;
        sheets.push(sheet);
    }
    let mut workbook = Workbook::new();
    let created = ExcelDateTime::from_timestamp(backtest.created_at.timestamp())?;
    workbook.set_properties(
        &DocProperties::new()
            .set_title(&document.title)
            .set_creation_datetime(&created),
    );
    for Sheet {
        mut worksheet,
        widths,
        ..
    } in sheets
    {
        for (column, width) in (0..).zip(widths) {
            worksheet.set_column_width(column, width.clamp(9, WIDEST_COLUMN) as f64 + 2.0)?;
        }
        workbook.push_worksheet(worksheet);
    }
    Ok(workbook.save_to_buffer()?)
}

fn chart_of_days(days: u32) -> Chart {
    let mut chart = Chart::new(ChartType::Line);
    for (column, colour) in [(1, "#9AA5B3"), (3, "#0072B2")] {
        let mut line = ChartFormat::new();
        line.set_line(ChartLine::new().set_color(colour).set_width(0.75));
        chart
            .add_series()
            .set_name(("Days", 0, column))
            .set_categories(("Days", 1, 0, days, 0))
            .set_values(("Days", 1, column, days, column))
            .set_format(&mut line);
    }
    chart
        .x_axis()
        .set_label_position(rust_xlsxwriter::ChartAxisLabelPosition::Low);
    chart.set_width(900).set_height(380);
    chart
}

struct Sheet {
    worksheet: Worksheet,
    /// The next free row.
    row: u32,
    /// In characters.
    widths: Vec<usize>,
}

impl Sheet {
    fn named(name: &str) -> Result<Self, XlsxError> {
        let mut worksheet = Worksheet::new();
        worksheet.set_name(name)?;
        Ok(Self {
            worksheet,
            row: 0,
            widths: Vec::new(),
        })
    }

    fn block(&mut self, block: &Block) -> Result<(), XlsxError> {
        let bold = Format::new().set_bold();
        match block {
            Block::Verdict { word, text, .. } => {
                self.row += 1;
                self.line(word, &bold)?;
                self.line(text, &Format::new())?;
            }
            Block::Paragraph(text) => return self.line(text, &Format::new()),
            Block::Facts(facts) => {
                for (label, value) in facts {
                    self.cell(
                        0,
                        &Cell::from(*label),
                        bold.clone().set_align(FormatAlign::Top),
                    )?;
                    self.cell(
                        1,
                        value,
                        Format::new().set_align(FormatAlign::Left).set_text_wrap(),
                    )?;
                    self.row += 1;
                }
            }
            Block::Table(table) => self.table(table)?,
            Block::Heading(_) | Block::Chart(_) | Block::PageBreak => return Ok(()),
        }
        self.row += 1;
        Ok(())
    }

    fn line(&mut self, text: &str, format: &Format) -> Result<(), XlsxError> {
        self.worksheet
            .write_string_with_format(self.row, 0, text, format)?;
        self.row += 1;
        Ok(())
    }

    fn table(&mut self, table: &Table) -> Result<(), XlsxError> {
        for (column, name) in table.columns.iter().enumerate() {
            let align = if table.is_numeric(column) {
                FormatAlign::Right
            } else {
                FormatAlign::Left
            };
            self.cell(
                column,
                &name.as_str().into(),
                Format::new().set_bold().set_align(align),
            )?;
        }
        for row in &table.rows {
            self.row += 1;
            row.iter()
                .enumerate()
                .try_for_each(|(column, cell)| self.cell(column, cell, Format::new()))?;
        }
        self.row += 1;
        Ok(())
    }

    /// Text is always written as a string, so that none of it can become a formula.
    fn cell(&mut self, column: usize, cell: &Cell, format: Format) -> Result<(), XlsxError> {
        self.widths.resize(self.widths.len().max(column + 1), 0);
        self.widths[column] = self.widths[column].max(cell.shown().chars().count());
        let (sheet, row, column) = (&mut self.worksheet, self.row, column as u16);
        let in_excel = |date: &chrono::NaiveDate| {
            ExcelDateTime::from_ymd(
                u16::try_from(date.year()).ok()?,
                date.month() as u8,
                date.day() as u8,
            )
            .ok()
        };
        match cell {
            Cell::Empty => return Ok(()),
            Cell::Date(date) if let Some(date) = in_excel(date) => sheet
                .write_datetime_with_format(
                    row,
                    column,
                    date,
                    &format.set_num_format("yyyy-mm-dd"),
                )?,
            Cell::Text(_) | Cell::Date(_) => {
                sheet.write_string_with_format(row, column, cell.shown(), &format)?
            }
            Cell::Number(value, style) => {
                let pattern = match style {
                    Style::Fixed(0) => "#,##0".to_owned(),
                    Style::Fixed(decimals) => format!("#,##0.{}", "0".repeat(*decimals)),
                    Style::Percent => "0.00%".into(),
                    Style::Probability => "0.000".into(),
                    Style::Significant => "General".into(),
                };
                sheet.write_number_with_format(
                    row,
                    column,
                    *value,
                    &format.set_num_format(pattern),
                )?
            }
        };
        Ok(())
    }
}
