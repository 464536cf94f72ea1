//! Dates and times to the microsecond, independent of the date library that a field uses.

use std::fmt;

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Timelike};

use super::Short;

/// A calendar day in the years 1 to 9999, the range that every database can store and order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(NaiveDate);

/// A time of day, to the microsecond.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(NaiveTime);

/// A [`Date`] with a [`Time`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DateTime(Date, Time);

impl Date {
    /// The day, if it exists and is in range.
    #[inline]
    pub fn new(year: i32, month: u32, day: u32) -> Option<Self> {
        Self::from_chrono(NaiveDate::from_ymd_opt(year, month, day)?)
    }

    /// Year, month and day.
    #[inline]
    pub fn parts(self) -> (i32, u32, u32) {
        (self.0.year(), self.0.month(), self.0.day())
    }

    #[inline]
    pub(crate) fn from_chrono(date: NaiveDate) -> Option<Self> {
        (1..=9999).contains(&date.year()).then_some(Self(date))
    }

    #[inline]
    pub(crate) fn to_chrono(self) -> NaiveDate {
        self.0
    }

    #[inline]
    pub(crate) fn midnight(self) -> DateTime {
        DateTime(self, Time::MIDNIGHT)
    }
}

impl Time {
    pub(crate) const MIDNIGHT: Self = Self(NaiveTime::MIN);

    /// The time, if it exists. A leap second does not.
    #[inline]
    pub fn new(hour: u32, minute: u32, second: u32, microsecond: u32) -> Option<Self> {
        let time = NaiveTime::from_hms_micro_opt(hour, minute, second, microsecond)?;
        (microsecond < 1_000_000).then_some(Self(time))
    }

    /// Hour, minute, second and microsecond.
    #[inline]
    pub fn parts(self) -> (u32, u32, u32, u32) {
        (self.0.hour(), self.0.minute(), self.0.second(), self.0.nanosecond() / 1000)
    }

    /// With no more than this many decimal places in its seconds.
    pub(crate) fn cut_to(self, places: u16) -> Self {
        let nanos = self.0.nanosecond();
        let unit = 10_u32.pow(9 - u32::from(places.min(6)));
        self.0.with_nanosecond(nanos - nanos % unit).map_or(self, Self)
    }

    /// Drops what is below a microsecond.
    #[inline]
    pub(crate) fn from_chrono(time: NaiveTime) -> Option<Self> {
        Self::new(time.hour(), time.minute(), time.second(), time.nanosecond() / 1000)
    }

    #[inline]
    pub(crate) fn to_chrono(self) -> NaiveTime {
        self.0
    }

    /// Reads `HH:MM`, `HH:MM:SS` and `HH:MM:SS.fraction`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut scanner = Scanner(text.as_bytes());
        scanner.time().filter(|_| scanner.0.is_empty())
    }
}

impl DateTime {
    /// This time on this day.
    #[inline]
    pub fn new(date: Date, time: Time) -> Self {
        Self(date, time)
    }

    /// The day.
    #[inline]
    pub fn date(self) -> Date {
        self.0
    }

    /// The time of day.
    #[inline]
    pub fn time(self) -> Time {
        self.1
    }

    /// The date and time in UTC that many microseconds after 1970 began, if it is in range.
    #[inline]
    pub fn from_unix_micros(micros: i64) -> Option<Self> {
        Self::from_chrono(chrono::DateTime::from_timestamp_micros(micros)?.naive_utc())
    }

    /// Microseconds since 1970 began, taking this as UTC.
    #[inline]
    pub fn unix_micros(self) -> i64 {
        self.to_chrono().and_utc().timestamp_micros()
    }

    #[inline]
    pub(crate) fn from_chrono(at: NaiveDateTime) -> Option<Self> {
        Some(Self(Date::from_chrono(at.date())?, Time::from_chrono(at.time())?))
    }

    #[inline]
    pub(crate) fn to_chrono(self) -> NaiveDateTime {
        self.0.0.and_time(self.1.0)
    }

    /// Reads `YYYY-MM-DD`, optionally followed by a space or `T`, a time and an offset.
    /// With an offset, the result is in UTC.
    #[inline]
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut scanner = Scanner(text.as_bytes());
        let date = scanner.date()?;
        if scanner.0.is_empty() {
            return Some(date.midnight());
        }
        (scanner.eat(b' ') || scanner.eat(b'T')).then_some(())?;
        let local = Self(date, scanner.time()?);
        match scanner.offset_minutes().filter(|_| scanner.0.is_empty())? {
            0 => Some(local),
            minutes => Self::from_chrono(local.to_chrono() - TimeDelta::minutes(minutes)),
        }
    }

    /// `YYYY-MM-DD HH:MM:SS[.ffffff]`, the form in which SQLite and MySQL are sent a timestamp.
    pub(crate) fn to_sql_text(self) -> String {
        Short::date_time(self, b' ').as_str().into()
    }
}

/// `YYYY-MM-DD`.
impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Short::date(*self).as_str())
    }
}

/// `HH:MM:SS`, and six more digits if there is a fraction.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Short::time(*self).as_str())
    }
}

/// ISO 8601, with a `T` between date and time.
impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Short::date_time(*self, b'T').as_str())
    }
}

/// One pass over the spellings that SQLite's date functions accept; trying a list of `strftime`
/// patterns on each cell would cost more than reading the row.
struct Scanner<'a>(&'a [u8]);

impl Scanner<'_> {
    #[inline(always)]
    fn eat(&mut self, byte: u8) -> bool {
        self.0.strip_prefix(&[byte]).map(|rest| self.0 = rest).is_some()
    }

    #[inline(always)]
    fn digits(&mut self, count: usize) -> Option<u32> {
        let (digits, rest) = self.0.split_at_checked(count)?;
        self.0 = rest;
        digits.iter().try_fold(0, |sum, &byte| Some(sum * 10 + char::from(byte).to_digit(10)?))
    }

    #[inline(always)]
    fn digits_after(&mut self, separator: u8) -> Option<u32> {
        self.eat(separator).then_some(())?;
        self.digits(2)
    }

    #[inline(always)]
    fn date(&mut self) -> Option<Date> {
        let year = i32::try_from(self.digits(4)?).ok()?;
        Date::new(year, self.digits_after(b'-')?, self.digits_after(b'-')?)
    }

    #[inline(always)]
    fn time(&mut self) -> Option<Time> {
        let (hour, minute) = (self.digits(2)?, self.digits_after(b':')?);
        if !self.eat(b':') {
            return Time::new(hour, minute, 0, 0);
        }
        let second = self.digits(2)?;
        if !self.eat(b'.') {
            return Time::new(hour, minute, second, 0);
        }
        let length = self.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let kept = length.clamp(1, 6);
        let micros = self.digits(kept)? * 10_u32.pow(6 - kept as u32);
        self.0 = &self.0[length - kept..];
        Time::new(hour, minute, second, micros)
    }

    #[inline(always)]
    fn offset_minutes(&mut self) -> Option<i64> {
        if self.0.is_empty() {
            return Some(0);
        }
        self.eat(b' ');
        if matches!(self.0, b"Z" | b"z" | b"UTC") {
            self.0 = &[];
            return Some(0);
        }
        let sign = if self.eat(b'-') { -1 } else { self.eat(b'+').then_some(1)? };
        let hours = self.digits(2).filter(|hours| *hours < 24)?;
        let minutes = if self.eat(b':') || !self.0.is_empty() { self.digits(2)? } else { 0 };
        (minutes < 60).then(|| sign * i64::from(hours * 60 + minutes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_usual_spellings() {
        for (text, expected) in [
            ("1996-07-08", "1996-07-08T00:00:00"),
            ("1996-07-08 00:00:00.000", "1996-07-08T00:00:00"),
            ("1996-07-08T09:30", "1996-07-08T09:30:00"),
            ("1996-07-08 09:30:01.5Z", "1996-07-08T09:30:01.500000"),
            ("1996-07-08T09:30:01.123456789+00:00", "1996-07-08T09:30:01.123456"),
            ("1996-07-08 01:00:00+02", "1996-07-07T23:00:00"),
            ("1996-07-08 23:00:00 -0130", "1996-07-09T00:30:00"),
        ] {
            assert_eq!(DateTime::parse(text).unwrap().to_string(), expected, "{text}");
        }
    }

    #[test]
    fn refuses_what_is_not_a_date() {
        for text in [
            "",
            "1996-02-30",
            "0000-00-00",
            "1996-07-08 24:00",
            "1996-07-08 09:30:01.",
            "1996-07-08 ",
            "1996-07-08 09:30:60",
            "1996-07-08 09:30x",
            "07/08/1996",
        ] {
            assert_eq!(DateTime::parse(text), None, "{text}");
        }
    }
}
