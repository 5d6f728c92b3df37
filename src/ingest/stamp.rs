//! Dates and times as people and programs spell them.

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime};
use std::ops::RangeInclusive;

use super::DateOrder;

const YEARS: RangeInclusive<i32> = 1800..=2099;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];
/// 1970-01-01 as a spreadsheet's serial number.
const SERIAL_OF_EPOCH: f64 = 25_569.0;

/// A date and time as written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stamp {
    pub date: NaiveDate,
    pub time: Option<NaiveTime>,
    /// Seconds east of UTC.
    pub offset: Option<i32>,
}

impl Stamp {
    pub fn written(&self) -> NaiveDateTime {
        self.date.and_time(self.time.unwrap_or(NaiveTime::MIN))
    }
}

/// The meaning of a stamp that is only a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Numeric {
    Compact,
    Serial,
    Epoch { per_second: i64 },
}

impl Numeric {
    /// The meaning that puts this number in a likely year.
    pub fn guess(text: &str) -> Option<Self> {
        let (whole, _) = split_numeric(text)?;
        if text.len() == 8 && whole.len() == 8
            || Self::Compact
                .parse(text)
                .is_some_and(|s| s.date.year() >= 1900)
        {
            return Some(Self::Compact);
        }
        let per_second = match whole.parse::<i64>().ok()?.unsigned_abs() {
            10_000..73_000 => return Some(Self::Serial),
            100_000_000..4_200_000_000 => 1,
            100_000_000_000..4_200_000_000_000 => 1_000,
            100_000_000_000_000..4_200_000_000_000_000 => 1_000_000,
            100_000_000_000_000_000..4_200_000_000_000_000_000 => 1_000_000_000,
            _ => return None,
        };
        Some(Self::Epoch { per_second })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Compact => "yyyymmdd",
            Self::Serial => "spreadsheet_serial",
            Self::Epoch { per_second: 1 } => "epoch_seconds",
            Self::Epoch { per_second: 1_000 } => "epoch_milliseconds",
            Self::Epoch {
                per_second: 1_000_000,
            } => "epoch_microseconds",
            Self::Epoch { .. } => "epoch_nanoseconds",
        }
    }

    fn parse(self, text: &str) -> Option<Stamp> {
        let (whole, fraction) = split_numeric(text)?;
        let (instant, offset) = match self {
            Self::Compact => {
                let (date, time) = whole.split_at_checked(8).filter(|_| fraction == 0.0)?;
                let time = if time.is_empty() {
                    None
                } else {
                    Some(parse_clock(time)?.0)
                };
                return Some(Stamp {
                    date: compact_date(date.parse().ok()?)?,
                    time,
                    offset: None,
                });
            }
            Self::Serial => {
                let days =
                    f64::from(whole.parse::<u32>().ok().filter(|&days| days >= 1_000)?) + fraction;
                (
                    DateTime::from_timestamp(
                        ((days - SERIAL_OF_EPOCH) * 86_400.0).round() as i64,
                        0,
                    )?,
                    None,
                )
            }
            Self::Epoch { per_second } => {
                let count: i64 = whole.parse().ok()?;
                // A number this near to 1970 is a stamp in a coarser unit, or no stamp at all.
                (count.unsigned_abs() / per_second as u64 >= 4_200_000
                    || per_second == 1 && count % 3_600 == 0 && count != 0)
                    .then_some(())?;
                let tick = 1_000_000_000 / per_second;
                let nanos = count.rem_euclid(per_second) * tick + (fraction * tick as f64) as i64;
                (
                    DateTime::from_timestamp(count.div_euclid(per_second), nanos as u32)?,
                    Some(0),
                )
            }
        };
        let instant = instant.naive_utc();
        Some(Stamp {
            date: instant.date(),
            time: Some(instant.time()),
            offset,
        })
    }
}

fn split_numeric(text: &str) -> Option<(&str, f64)> {
    let sign = usize::from(text.starts_with('-'));
    let (whole, rest) =
        text.split_at(sign + text[sign..].bytes().take_while(u8::is_ascii_digit).count());
    if rest.is_empty() {
        return (whole.len() > sign).then_some((whole, 0.0));
    }
    let fraction = rest
        .strip_prefix(['.', ','])
        .filter(|f| f.bytes().all(|b| b.is_ascii_digit()))?;
    Some((whole, format!("0.{fraction}").parse().ok()?))
}

/// A date whose text does not show the order of its parts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LooseDate {
    parts: [u32; 3],
    long_year: bool,
    pub dotted: bool,
}

impl LooseDate {
    pub fn of(text: &str) -> Option<Self> {
        match Scanner(text.as_bytes()).date()? {
            WrittenDate::Loose(date) => Some(date),
            WrittenDate::Plain(_) => None,
        }
    }

    pub fn read(self, order: DateOrder) -> Option<NaiveDate> {
        let [a, b, c] = self.parts;
        let (year, month, day) = match order {
            DateOrder::Dmy => (c, b, a),
            DateOrder::Mdy => (c, a, b),
            DateOrder::Ymd if self.long_year => return None,
            DateOrder::Ymd => (a, b, c),
        };
        date(
            if self.long_year {
                year
            } else {
                with_century(year)
            },
            month,
            day,
        )
    }
}

enum WrittenDate {
    Plain(NaiveDate),
    Loose(LooseDate),
}

/// How one file spells its stamps.
#[derive(Debug, Clone, Copy, Default)]
pub struct Spelling {
    pub order: Option<DateOrder>,
    pub numeric: Option<Numeric>,
}

impl Spelling {
    /// The stamp under the first spelling that fits, which is enough to recognise a column.
    pub fn any(text: &str) -> Option<Stamp> {
        let numeric = Numeric::guess(text);
        let read = |order| {
            Self {
                order: Some(order),
                numeric,
            }
            .parse(text)
            .ok()
        };
        [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd]
            .into_iter()
            .find_map(read)
    }

    pub fn looks_like_stamp(text: &str) -> bool {
        Self::any(text).is_some()
    }

    pub fn parse(self, text: &str) -> Result<Stamp, &'static str> {
        let stamp = self
            .numeric
            .and_then(|numeric| numeric.parse(text))
            .or_else(|| self.parse_text(text));
        match stamp {
            Some(stamp) if YEARS.contains(&stamp.date.year()) => Ok(stamp),
            Some(_) => Err("the year is not between 1800 and 2099"),
            None if text.is_empty() => Err("the date is missing"),
            None => Err(match self.order {
                Some(DateOrder::Dmy) => "not a valid date or time in day-month-year order",
                Some(DateOrder::Mdy) => "not a valid date or time in month-day-year order",
                _ => "not a valid date or time; write it like 2024-01-31 or 2024-01-31T14:30:00Z",
            }),
        }
    }

    fn parse_text(self, text: &str) -> Option<Stamp> {
        let mut scanner = Scanner(text.as_bytes());
        let date = match scanner.date()? {
            WrittenDate::Plain(date) => date,
            WrittenDate::Loose(date) => date.read(self.order?)?,
        };
        if scanner.0.is_empty() {
            return Some(Stamp {
                date,
                time: None,
                offset: None,
            });
        }
        scanner.skip(b"Tt ,_").then_some(())?;
        let (time, offset) = scanner.clock()?;
        Some(Stamp {
            date,
            time: Some(time),
            offset,
        })
    }
}

/// A time of day, and its offset if it has one.
pub fn parse_clock(text: &str) -> Option<(NaiveTime, Option<i32>)> {
    Scanner(text.as_bytes()).clock()
}

/// `Z`, `+05:30`, `-0500`, `GMT+2` and the like, in seconds east of UTC.
pub fn parse_offset(text: &str) -> Option<i32> {
    Scanner(text.as_bytes()).offset()
}

fn date(year: u32, month: u32, day: u32) -> Option<NaiveDate> {
    NaiveDate::from_ymd_opt(year as i32, month, day)
}

fn compact_date(digits: u32) -> Option<NaiveDate> {
    date(digits / 10_000, digits / 100 % 100, digits % 100)
}

fn with_century(year: u32) -> u32 {
    year + if year < 50 { 2000 } else { 1900 }
}

struct Scanner<'a>(&'a [u8]);

impl Scanner<'_> {
    /// The value of up to nine digits, and how many there were.
    #[inline]
    fn digits(&mut self) -> Option<(u32, usize)> {
        let (mut value, mut count) = (0, 0);
        while let [digit @ b'0'..=b'9', rest @ ..] = self.0
            && count < 9
        {
            (value, count, self.0) = (value * 10 + u32::from(digit - b'0'), count + 1, rest);
        }
        (count > 0).then_some((value, count))
    }

    fn up_to_two_digits(&mut self) -> Option<u32> {
        self.digits()
            .filter(|&(_, count)| count <= 2)
            .map(|(value, _)| value)
    }

    #[inline]
    fn take(&mut self, any_of: &[u8]) -> Option<u8> {
        let (&first, rest) = self
            .0
            .split_first()
            .filter(|(first, _)| any_of.iter().any(|b| b == *first))?;
        self.0 = rest;
        Some(first)
    }

    #[inline]
    fn skip(&mut self, any_of: &[u8]) -> bool {
        let before = self.0.len();
        while self.take(any_of).is_some() {}
        self.0.len() < before
    }

    /// Takes the next word if it is one of `names`, or the first three or more letters of one.
    fn word(&mut self, names: &[&str]) -> Option<u32> {
        let (word, rest) = self.0.split_at(
            self.0
                .iter()
                .take_while(|b| b.is_ascii_alphabetic())
                .count(),
        );
        if word.is_empty() {
            return None;
        }
        let matches = |name: &&str| {
            word.len() >= name.len().min(3)
                && name
                    .as_bytes()
                    .get(..word.len())
                    .is_some_and(|n| n.eq_ignore_ascii_case(word))
        };
        let index = names.iter().position(matches)?;
        self.0 = rest;
        Some(index as u32)
    }

    fn year_after_name(&mut self) -> Option<u32> {
        self.skip(b" -/.,");
        match self.digits()? {
            (year, 4) => Some(year),
            (year, 2) => Some(with_century(year)),
            _ => None,
        }
    }

    fn date(&mut self) -> Option<WrittenDate> {
        if self.word(&WEEKDAYS).is_some() {
            self.skip(b" ,.");
        }
        if let Some(month) = self.word(&MONTHS) {
            self.skip(b" -/.");
            let day = self.up_to_two_digits()?;
            return date(self.year_after_name()?, month + 1, day).map(WrittenDate::Plain);
        }
        let (first, length) = self.digits()?;
        if length == 8 {
            return compact_date(first).map(WrittenDate::Plain);
        }
        let mark = self.take(b"-/. ");
        self.skip(b" ");
        let plain = match (length, self.word(&MONTHS)) {
            (1 | 2, Some(month)) => date(self.year_after_name()?, month + 1, first),
            (4, named) => {
                let month = named
                    .map(|month| month + 1)
                    .or_else(|| self.up_to_two_digits())?;
                self.take(&[mark?])?;
                date(first, month, self.up_to_two_digits()?)
            }
            (1 | 2, None) => {
                let second = self.up_to_two_digits()?;
                self.take(&[mark?])?;
                self.skip(b" ");
                let (third, length) = self
                    .digits()
                    .filter(|(_, length)| matches!(length, 2 | 4))?;
                return Some(WrittenDate::Loose(LooseDate {
                    parts: [first, second, third],
                    long_year: length == 4,
                    dotted: mark == Some(b'.'),
                }));
            }
            _ => None,
        };
        plain.map(WrittenDate::Plain)
    }

    /// Reads to the end of the text.
    fn clock(&mut self) -> Option<(NaiveTime, Option<i32>)> {
        let (mut hour, minute, second, mut nanos) = match self.digits()? {
            (hour, 1 | 2) => {
                self.take(b":")?;
                let minute = self.up_to_two_digits()?;
                let second = if self.take(b":").is_some() {
                    self.up_to_two_digits()?
                } else {
                    0
                };
                (hour, minute, second, 0)
            }
            (n, 4) => (n / 100, n % 100, 0, 0),
            (n, 6) => (n / 10_000, n / 100 % 100, n % 100, 0),
            (n, 9) => (
                n / 10_000_000,
                n / 100_000 % 100,
                n / 1_000 % 100,
                n % 1_000 * 1_000_000,
            ),
            _ => return None,
        };
        if self.take(b".,").is_some() {
            let (fraction, length) = self.digits()?;
            nanos = fraction * 10_u32.pow(9 - length as u32);
        }
        self.skip(b" ");
        if let Some(half) = self.word(&["am", "pm"]) {
            hour = (1..=12).contains(&hour).then_some(hour % 12 + 12 * half)?;
            self.skip(b" ");
        }
        let offset = if self.0.is_empty() {
            None
        } else {
            Some(self.offset()?)
        };
        Some((
            NaiveTime::from_hms_nano_opt(hour, minute, second, nanos)
                .filter(|_| nanos < 1_000_000_000)?,
            offset,
        ))
    }

    /// Reads to the end of the text.
    fn offset(&mut self) -> Option<i32> {
        if matches!(self.0, b"Z" | b"z")
            || (self.word(&["utc", "gmt"]).is_some() && self.0.is_empty())
        {
            return Some(0);
        }
        let sign = if self.take(b"+-")? == b'-' { -1 } else { 1 };
        let (hours, minutes) = match self.digits()? {
            (n, 4) => (n / 100, n % 100),
            (hours, 1 | 2) if self.take(b":").is_some() => (hours, self.up_to_two_digits()?),
            (hours, 1 | 2) => (hours, 0),
            _ => return None,
        };
        (self.0.is_empty() && hours <= 14 && minutes < 60)
            .then(|| sign * (hours * 3_600 + minutes * 60) as i32)
    }
}
