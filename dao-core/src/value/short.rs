//! The text of a date, a time, a UUID or a small decimal, made without `fmt` and without allocating.
//!
//! Digits are put together eight at a time in a register. Bytes that are stored one by one stall
//! the processor when they are copied as a whole.

use super::{Date, DateTime, Time};

const ROOM: usize = 40;
const ZEROS: u64 = u64::from_le_bytes(*b"00000000");

#[derive(Clone, Copy)]
pub(crate) struct Short {
    bytes: [u8; ROOM],
    length: usize,
}

impl Default for Short {
    fn default() -> Self {
        Self { bytes: [0; ROOM], length: 0 }
    }
}

impl Short {
    /// The most digits of a [`decimal`](Self::decimal), with the zero of `0.5`.
    pub const DECIMAL_DIGITS: usize = 16;

    #[inline(always)]
    fn of_words(words: [u64; ROOM / 8], length: usize) -> Self {
        let mut bytes = [0; ROOM];
        for (place, word) in bytes.chunks_exact_mut(8).zip(words) {
            place.copy_from_slice(&word.to_le_bytes());
        }
        Self { bytes, length }
    }

    #[inline(always)]
    pub fn uuid(uuid: [u8; 16]) -> Self {
        const HYPHEN: u64 = b'-' as u64;
        let group = |at: usize| hexadecimal([uuid[at], uuid[at + 1], uuid[at + 2], uuid[at + 3]]);
        let (first, second, third, last) = (group(0), group(4), group(8), group(12));
        let words = [
            first,
            HYPHEN | (second & 0xffff_ffff) << 8 | HYPHEN << 40 | second >> 32 << 48,
            second >> 48 | HYPHEN << 16 | (third & 0xffff_ffff) << 24 | HYPHEN << 56,
            third >> 32 | last << 32,
            last >> 32,
        ];
        Self::of_words(words, 36)
    }

    #[inline(always)]
    pub fn date(date: Date) -> Self {
        let (year_and_month, day) = date_words(date);
        Self::of_words([year_and_month, day, 0, 0, 0], 10)
    }

    #[inline(always)]
    pub fn time(time: Time) -> Self {
        let (clock, fraction, length) = time_words(time, 0);
        Self::of_words([clock, fraction, 0, 0, 0], length)
    }

    #[inline(always)]
    pub fn date_time(at: DateTime, separator: u8) -> Self {
        Self::moment(at, separator, 0)
    }

    #[inline(always)]
    pub fn instant(at: DateTime) -> Self {
        Self::moment(at, b'T', b'Z')
    }

    #[inline(always)]
    fn moment(at: DateTime, separator: u8, zone: u8) -> Self {
        let (year_and_month, day) = date_words(at.date());
        let (clock, rest, length) = time_words(at.time(), zone);
        let middle = day | u64::from(separator) << 16 | clock << 24;
        Self::of_words(
            [year_and_month, middle, clock >> 40 | rest << 24, rest >> 40, 0],
            11 + length,
        )
    }

    /// `units` divided by ten to the power of `scale`, with that many digits after the point.
    #[inline(always)]
    pub fn decimal(units: i64, scale: usize) -> Option<Self> {
        const HALF: u64 = 100_000_000;
        let size = units.unsigned_abs();
        (size < HALF * HALF && scale < Self::DECIMAL_DIGITS).then_some(())?;
        let digits =
            u128::from(eight_digits(size / HALF)) | u128::from(eight_digits(size % HALF)) << 64;
        let zeros = (digits.trailing_zeros() as usize / 8).min(Self::DECIMAL_DIGITS - 1 - scale);
        let digits = digits | u128::from(ZEROS) | u128::from(ZEROS) << 64;
        let sign = usize::from(units < 0);
        let point = sign + Self::DECIMAL_DIGITS - zeros - scale;
        let mut text = Self { bytes: [b'-'; ROOM], length: point };
        text.bytes[sign..][..16].copy_from_slice(&(digits >> (8 * zeros)).to_le_bytes());
        if scale > 0 {
            let fraction = digits >> (8 * (Self::DECIMAL_DIGITS - scale));
            text.bytes[point] = b'.';
            text.bytes[point + 1..][..16].copy_from_slice(&fraction.to_le_bytes());
            text.length += 1 + scale;
        }
        Some(text)
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.bytes[..self.length]).expect("only ASCII is written")
    }

    /// Copying a fixed size takes no call.
    #[cfg(feature = "files")]
    #[inline(always)]
    pub fn append_to(&self, text: &mut Vec<u8>) {
        let end = text.len() + self.length;
        text.extend_from_slice(&self.bytes);
        text.truncate(end);
    }
}

/// Splits numbers below 100 into two digits each. `lanes` has a bit at the lowest byte of each.
#[inline(always)]
fn pairs(numbers: u64, lanes: u64) -> u64 {
    let tens = ((numbers * 103) >> 10) & (lanes * 15);
    tens | (numbers - tens * 10) << 8
}

/// The digits' values, with the first in the lowest byte.
#[inline(always)]
fn eight_digits(number: u64) -> u64 {
    let halves = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = ((halves * 10_486) >> 20) & 0x7f_0000_007f;
    pairs(hundreds | (halves - hundreds * 100) << 16, 0x0001_0001_0001_0001)
}

#[inline(always)]
fn hexadecimal(bytes: [u8; 4]) -> u64 {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let spread = u64::from(u32::from_le_bytes(bytes));
    let spread = (spread | spread << 16) & 0x0000_ffff_0000_ffff;
    let spread = (spread | spread << 8) & 0x00ff_00ff_00ff_00ff;
    let digits = (spread >> 4 | spread << 8) & (EACH * 15);
    let letters = ((digits + EACH * 6) >> 4) & EACH;
    digits + ZEROS + letters * u64::from(b'a' - b'0' - 10)
}

/// `YYYY-MM-` and `DD`.
#[inline(always)]
fn date_words(date: Date) -> (u64, u64) {
    let (year, month, day) = date.parts();
    let year = u64::from(year.unsigned_abs());
    let numbers = (year / 100) | (year % 100) << 16 | u64::from(month) << 40;
    let first = pairs(numbers, 1 | 1 << 16 | 1 << 40) | u64::from_le_bytes(*b"0000-00-");
    (first, pairs(day.into(), 1) | ZEROS >> 48)
}

/// `HH:MM:SS`, then any fraction and the zone's letter unless that is 0, and the length of it all.
#[inline(always)]
fn time_words(time: Time, zone: u8) -> (u64, u64, usize) {
    let (hour, minute, second, micros) = time.parts();
    let numbers = u64::from(hour) | u64::from(minute) << 24 | u64::from(second) << 48;
    let clock = pairs(numbers, 1 | 1 << 24 | 1 << 48) | u64::from_le_bytes(*b"00:00:00");
    let length = 8 + usize::from(zone != 0);
    if micros == 0 {
        return (clock, zone.into(), length);
    }
    let fraction = eight_digits(micros.into()) >> 8 | u64::from_le_bytes(*b".000000\0");
    (clock, fraction | u64::from(zone) << 56, length + 7)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::Value;

    #[test]
    fn agrees_with_fmt() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..20_000 {
            let micros = random.i64(-62_135_596_800_000_000..253_402_300_800_000_000);
            let at = DateTime::from_unix_micros(if round % 2 == 0 {
                micros
            } else {
                micros / 1_000_000 * 1_000_000
            })
            .unwrap();
            let clock = if at.time().parts().3 == 0 { "%H:%M:%S" } else { "%H:%M:%S%.6f" };
            let expected = |pattern: &str| at.to_chrono().format(pattern).to_string();
            assert_eq!(Short::date(at.date()).as_str(), expected("%Y-%m-%d"));
            assert_eq!(Short::time(at.time()).as_str(), expected(clock));
            assert_eq!(Short::instant(at).as_str(), expected(&format!("%Y-%m-%dT{clock}Z")));

            let (units, scale) = (random.i64(..) >> random.u32(0..64), random.usize(0..18));
            let spelt = crate::value::decimal::spell(units.into(), scale);
            let fits = spelt.bytes().filter(u8::is_ascii_digit).count() <= Short::DECIMAL_DIGITS;
            assert_eq!(
                Short::decimal(units, scale).as_ref().map(Short::as_str),
                fits.then_some(&*spelt)
            );

            let number = random.u128(..);
            let text = Short::uuid(number.to_be_bytes());
            assert_eq!(text.as_str().replace('-', ""), format!("{number:032x}"));
            assert_eq!(Vec::from_iter(text.as_str().split('-').map(str::len)), [8, 4, 4, 4, 12]);
            for spelling in [text.as_str().to_uppercase(), format!("{number:032x}")] {
                assert_eq!(Value::Text(spelling.into()).to_uuid(), Ok(number.to_be_bytes()));
            }
        }
    }
}
