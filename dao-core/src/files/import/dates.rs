//! Dates and times as people write them.

use chrono::format::{Fixed, Item, Parsed};
use chrono::{Month, NaiveTime, Weekday};

use super::convention::Readings;
use crate::value::{Date, DateTime, Time, Value, ValueKind};

/// The moment in UTC, if the day comes first and if the month does.
pub(super) fn readings(text: &str) -> Readings<DateTime> {
    if let Some(at) = DateTime::parse(text) {
        return [Some(at); 2];
    }
    let (date, time) = split(text);
    let time = if time.is_empty() { Some("00:00".into()) } else { iso_time(time) };
    days(date).map(|date| DateTime::parse(&format!("{}T{}", date?, time.as_ref()?)))
}

/// Whether the date is written with points, as is done only with the day first.
pub(super) fn is_dotted(text: &str) -> bool {
    split(text).0.contains('.')
}

/// Whether the time has an offset other than zero.
pub(super) fn has_offset(text: &str) -> bool {
    let offset = split(text).1.split_once(['+', '-']);
    offset.is_some_and(|(_, offset)| offset.contains(|digit| matches!(digit, '1'..='9')))
}

pub(super) fn time(text: &str) -> Option<Time> {
    Time::parse(text).or_else(|| Time::parse(&iso_time(text)?))
}

/// The date, and the time from its hour on.
fn split(text: &str) -> (&str, &str) {
    let Some(colon) = text.find(':') else { return (text, "") };
    let hour = text[..colon].trim_end_matches(|digit: char| digit.is_ascii_digit()).len();
    (text[..hour].trim_end_matches('T'), &text[hour..])
}

/// `9:05 pm` as `21:05`; an offset stays behind it.
fn iso_time(text: &str) -> Option<String> {
    let text = text.to_ascii_uppercase().replace(',', ".").replace("GMT", "UTC");
    let text = text.replace("A.M.", "AM").replace("P.M.", "PM");
    let (hour, rest) = text.split_once(':')?;
    let hour = number(hour, 1..=2)?;
    let twelve_hour = [("AM", 0), ("PM", 12)].into_iter().find_map(|(half, added)| {
        let (before, offset) = rest.split_once(half)?;
        Some((before.trim_end(), offset, added))
    });
    match twelve_hour {
        Some((rest, offset, added)) => {
            (1..=12).contains(&hour).then(|| format!("{:02}:{rest}{offset}", hour % 12 + added))
        }
        None => Some(format!("{hour:02}:{rest}")),
    }
}

fn number(text: &str, digits: std::ops::RangeInclusive<usize>) -> Option<u32> {
    text.parse().ok().filter(|_| digits.contains(&text.len()) && !text.starts_with('+'))
}

/// A year needs its four digits: two could mean any century.
fn days(text: &str) -> Readings<Date> {
    let words = text.split(|letter: char| letter.is_whitespace() || "/.-,年月日".contains(letter));
    let words: Vec<_> =
        words.filter(|word| !word.is_empty() && word.parse::<Weekday>().is_err()).take(4).collect();
    let named = |month: &str| {
        let month = if month.eq_ignore_ascii_case("sept") { "sep" } else { month };
        Some(month.parse::<Month>().ok()?.number_from_month())
    };
    let date = |year: &str, month: &str, day: &str| {
        let day =
            ["st", "nd", "rd", "th"].iter().find_map(|end| day.strip_suffix(end)).unwrap_or(day);
        let month = number(month, 1..=2).or_else(|| named(month))?;
        Date::new(number(year, 4..=4)?.try_into().ok()?, month, number(day, 1..=2)?)
    };
    match words[..] {
        [packed] if number(packed, 8..=8).is_some() => {
            [date(&packed[..4], &packed[4..6], &packed[6..]); 2]
        }
        [year, month, day] if number(year, 4..=4).is_some() => [date(year, month, day); 2],
        [day, month, year] | [month, day, year] if named(month).is_some() => {
            [date(year, month, day); 2]
        }
        [first, second, year] => [date(year, second, first), date(year, first, second)],
        _ => [None, None],
    }
}

/// Reads a field's own `format`. A time that the pattern lacks is midnight.
pub(super) fn by_pattern(
    text: &str,
    pattern: &[Item<'_>],
    kind: ValueKind,
) -> Option<Value<'static>> {
    let mut parsed = Parsed::new();
    chrono::format::parse(&mut parsed, text, pattern.iter()).ok()?;
    // chrono passes over the name of a zone, whichever it is.
    let mut words = text.split(|letter: char| !letter.is_alphanumeric() && !"+-".contains(letter));
    if pattern.contains(&Item::Fixed(Fixed::TimezoneName))
        && parsed.offset().is_none()
        && !words.any(|word| matches!(word, "UTC" | "GMT" | "Z"))
    {
        return None;
    }
    if parsed.hour_mod_12().is_some() && parsed.minute().is_none() {
        parsed.set_minute(0).ok()?;
    }
    if kind == ValueKind::Time {
        return Time::from_chrono(parsed.to_naive_time().ok()?).map(Value::Time);
    }
    let offset = parsed.offset().unwrap_or(0);
    let local = match (parsed.hour_mod_12(), parsed.timestamp()) {
        (None, None) => parsed.to_naive_date().ok()?.and_time(NaiveTime::MIN),
        _ => parsed.to_naive_datetime_with_offset(offset).ok()?,
    };
    let utc = local.checked_sub_signed(chrono::TimeDelta::seconds(offset.into()))?;
    DateTime::from_chrono(utc).map(Value::DateTime)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_named_zone_must_be_utc() {
        let pattern = chrono::format::StrftimeItems::new("%F %R %Z").parse().unwrap();
        let read = |zone| {
            let at = by_pattern(&format!("2024-01-02 10:00 {zone}"), &pattern, ValueKind::Instant);
            at.map(|at| at.to_string())
        };
        assert_eq!(read("UTC").as_deref(), Some("2024-01-02T10:00:00"));
        assert_eq!([read("CET"), read("UTC+2")], [None, None]);
    }

    #[test]
    fn reads_a_date_in_each_order() {
        let second_of_january = "2024-01-02T00:00:00";
        for (text, day_first, month_first) in [
            ("01/02/2024", "2024-02-01T00:00:00", second_of_january),
            ("13.2.2024 9:05", "2024-02-13T09:05:00", ""),
            ("2/13/2024, 12:05:07 AM", "", "2024-02-13T00:05:07"),
            ("2-13-2024 1:00 p.m. +01:00", "", "2024-02-13T12:00:00"),
        ] {
            let read = readings(text).map(|at| at.map(|at| at.to_string()).unwrap_or_default());
            assert_eq!(read, [day_first, month_first], "{text}");
        }
        for text in
            ["2024/1/2", "20240102", "2 Jan 2024", "02-JAN-2024", "Tuesday, January 2nd, 2024"]
        {
            assert_eq!(readings(text), [DateTime::parse(second_of_january); 2], "{text}");
        }
        for text in
            ["1/2/24", "45292", "30.2.2024", "1/2/2024 13:00 PM", "1/2/2024 noon", "1/2", "é:"]
        {
            assert_eq!(readings(text), [None, None], "{text}");
        }
    }
}
