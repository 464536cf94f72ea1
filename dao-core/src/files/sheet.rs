//! What export and import must agree on about the cells of a sheet.

use crate::value::{Date, DateTime, Time};

/// The digits that a spreadsheet keeps of a number.
pub(super) const DIGITS: usize = 15;
/// The least whole number that has more.
pub(super) const TOO_LARGE: f64 = 1e15;

/// The number format that makes a blank cell the empty string. It shows what `@` shows.
pub(super) const EMPTY_TEXT: &str = "@\"\"";
/// The number format that makes a blank cell part of a row in which all is NULL.
pub(super) const EMPTY_ROW: &str = "General\"\"";

const MILLIS_IN_DAY: i64 = 86_400_000;
/// The number of 1 January 1970 in each date system.
const UNIX_EPOCH_1900: i64 = 25_569;
const UNIX_EPOCH_1904: i64 = 24_107;
/// The number of 1 March 1900. Excel has a 29 February before it, and other programs do not.
const FIRST_AGREED_DAY: i64 = 61;

/// A date or a time as a sheet holds it: a number of days.
#[derive(Debug, Clone, Copy)]
pub(super) struct Serial {
    pub days: f64,
    pub is_from_1904: bool,
}

impl Serial {
    /// The days in the usual date system, unless some program would show another moment for them.
    pub fn days_of(at: DateTime) -> Option<f64> {
        let micros = at.unix_micros() + UNIX_EPOCH_1900 * MILLIS_IN_DAY * 1000;
        days(micros).filter(|days| *days >= FIRST_AGREED_DAY as f64)
    }

    pub fn days_of_time(time: Time) -> Option<f64> {
        days(DateTime::new(Date::new(1970, 1, 1)?, time).unix_micros())
    }

    fn millis(self) -> Option<i64> {
        (0.0..3e6).contains(&self.days).then(|| (self.days * MILLIS_IN_DAY as f64).round() as i64)
    }

    /// To the millisecond, which is what a spreadsheet keeps.
    pub fn moment(self) -> Option<DateTime> {
        let millis = self.millis()?;
        let epoch = match millis / MILLIS_IN_DAY {
            _ if self.is_from_1904 => UNIX_EPOCH_1904,
            FIRST_AGREED_DAY.. => UNIX_EPOCH_1900,
            1..=59 => UNIX_EPOCH_1900 - 1,
            _ => return None,
        };
        DateTime::from_unix_micros((millis - epoch * MILLIS_IN_DAY) * 1000)
    }

    /// `None` for a day or more.
    pub fn time(self) -> Option<Time> {
        let millis = self.millis().filter(|millis| *millis < MILLIS_IN_DAY)?;
        DateTime::from_unix_micros(millis * 1000).map(DateTime::time)
    }
}

/// `None` if that is finer than a millisecond.
pub(super) fn days(micros: i64) -> Option<f64> {
    (micros % 1000 == 0).then(|| (micros / 1000) as f64 / MILLIS_IN_DAY as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_count_as_in_excel() {
        let read = |days, is_from_1904| {
            Serial { days, is_from_1904 }.moment().map(|at| at.to_string()).unwrap_or_default()
        };
        assert_eq!(read(45_351.75, false), "2024-02-29T18:00:00");
        assert_eq!(read(43_889.75, true), "2024-02-29T18:00:00");
        assert_eq!(read(0.0, true), "1904-01-01T00:00:00");
        assert_eq!(read(59.0, false), "1900-02-28T00:00:00");
        assert_eq!(read(61.0, false), "1900-03-01T00:00:00");
        for days in [-1.0, 0.5, 60.0, 2_958_466.0, f64::NAN, f64::INFINITY] {
            assert_eq!(read(days, false), "", "{days}");
        }
    }

    #[test]
    fn every_millisecond_comes_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let millis = random.i64(-2_203_891_200_000..253_402_300_800_000);
            let at = DateTime::from_unix_micros(millis * 1000).unwrap();
            let serial = |days: Option<f64>| Serial { days: days.unwrap(), is_from_1904: false };
            assert_eq!(serial(Serial::days_of(at)).moment(), Some(at));
            assert_eq!(serial(Serial::days_of_time(at.time())).time(), Some(at.time()));
        }
    }
}
