//! The date, time and timestamp types of chrono, time and jiff as field types.

use std::fmt::Display;

use crate::value::{DaoValue, Date, DateTime, Holds, Plain, Time, Value, ValueError, ValueKind};

#[cold]
fn out_of_range(value: &dyn Display) -> ValueError {
    ValueError::new(format_args!("{value} is outside the years 1 to 9999, or a leap second"))
}

/// Each line gives the way to our calendar type and the way back; either may find no counterpart.
macro_rules! dates {
    ($($type:ty: $kind:ident by $read:ident, $to:expr, $from:expr;)*) => {$(
        scalars!($type);

        impl DaoValue for $type {
            const KIND: ValueKind = ValueKind::$kind;

            #[inline]
            fn to_value(&self) -> Result<Value<'_>, ValueError> {
                Some(*self).and_then($to).map(Value::$kind).ok_or_else(|| out_of_range(self))
            }

            #[inline]
            fn from_value(value: Value<'_>) -> Result<Self, ValueError> {
                Some(value.$read()?).and_then($from).ok_or_else(|| value.does_not_fit("the field's type"))
            }

            #[inline]
            fn normalize(value: Value<'_>) -> Result<Value<'_>, ValueError> {
                let field = Self::from_value(value)?;
                Some(field).and_then($to).map(Value::$kind).ok_or_else(|| out_of_range(&field))
            }

            const HOLDS: Holds = Holds::$kind;

            #[inline]
            fn from_plain(cell: Plain<'_>) -> Option<Self> {
                let Plain::$kind(moment) = cell else { return None };
                Self::HOLDS.includes(cell).then_some(moment).and_then($from)
            }
        }
    )*};
}

#[cfg(feature = "chrono")]
dates! {
    chrono::NaiveDate: Date by to_date, Date::from_chrono, |date| Some(date.to_chrono());
    chrono::NaiveTime: Time by to_time, Time::from_chrono, |time| Some(time.to_chrono());
    chrono::NaiveDateTime: DateTime by to_date_time, DateTime::from_chrono, |at| Some(at.to_chrono());
    chrono::DateTime<chrono::Utc>: Instant by to_date_time,
        |at| DateTime::from_chrono(at.naive_utc()), |at| Some(at.to_chrono().and_utc());
}

#[cfg(feature = "time")]
mod of_time {
    use super::*;

    dates! {
        time::Date: Date by to_date, from_date, to_date;
        time::Time: Time by to_time, from_time, to_time;
        time::PrimitiveDateTime: DateTime by to_date_time,
            |at| Some(DateTime::new(from_date(at.date())?, from_time(at.time())?)), to_local;
        time::OffsetDateTime: Instant by to_date_time,
            |at| from_unix_nanos(at.unix_timestamp_nanos()), |at| Some(to_local(at)?.assume_utc());
        time::UtcDateTime: Instant by to_date_time,
            |at| from_unix_nanos(at.unix_timestamp_nanos()), |at| Some(to_local(at)?.as_utc());
    }

    fn from_date(date: time::Date) -> Option<Date> {
        Date::new(date.year(), u8::from(date.month()).into(), date.day().into())
    }

    fn to_date(date: Date) -> Option<time::Date> {
        let (year, month, day) = date.parts();
        time::Date::from_calendar_date(year, (month as u8).try_into().ok()?, day as u8).ok()
    }

    fn from_time(time: time::Time) -> Option<Time> {
        Time::new(
            time.hour().into(),
            time.minute().into(),
            time.second().into(),
            time.microsecond(),
        )
    }

    fn to_time(time: Time) -> Option<time::Time> {
        let (hour, minute, second, micros) = time.parts();
        time::Time::from_hms_micro(hour as u8, minute as u8, second as u8, micros).ok()
    }

    fn to_local(at: DateTime) -> Option<time::PrimitiveDateTime> {
        Some(to_date(at.date())?.with_time(to_time(at.time())?))
    }
}

#[cfg(feature = "jiff")]
mod of_jiff {
    use jiff::civil;

    use super::*;

    dates! {
        civil::Date: Date by to_date, from_date, to_date;
        civil::Time: Time by to_time, from_time, to_time;
        civil::DateTime: DateTime by to_date_time,
            |at| Some(DateTime::new(from_date(at.date())?, from_time(at.time())?)),
            |at| Some(to_date(at.date())?.to_datetime(to_time(at.time())?));
        jiff::Timestamp: Instant by to_date_time,
            |at| from_unix_nanos(at.as_nanosecond()), |at| jiff::Timestamp::from_microsecond(at.unix_micros()).ok();
    }

    fn from_date(date: civil::Date) -> Option<Date> {
        Date::new(date.year().into(), date.month() as u32, date.day() as u32)
    }

    fn to_date(date: Date) -> Option<civil::Date> {
        let (year, month, day) = date.parts();
        civil::Date::new(year as i16, month as i8, day as i8).ok()
    }

    fn from_time(time: civil::Time) -> Option<Time> {
        Time::new(
            time.hour() as u32,
            time.minute() as u32,
            time.second() as u32,
            time.subsec_nanosecond() as u32 / 1000,
        )
    }

    fn to_time(time: Time) -> Option<civil::Time> {
        let (hour, minute, second, micros) = time.parts();
        civil::Time::new(hour as i8, minute as i8, second as i8, micros as i32 * 1000).ok()
    }
}

/// Drops what is below a microsecond towards the past, before 1970 too.
#[cfg(any(feature = "time", feature = "jiff"))]
fn from_unix_nanos(nanos: i128) -> Option<DateTime> {
    DateTime::from_unix_micros(nanos.div_euclid(1000).try_into().ok()?)
}
