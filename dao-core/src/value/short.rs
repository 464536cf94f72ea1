//! The text of a date, a time or a UUID, made without `fmt` and without allocating.

use super::{Date, DateTime, Time};

const HEX: &[u8; 16] = b"0123456789abcdef";
/// Where each byte of a UUID stands in its text.
pub(super) const UUID_PLACES: [usize; 16] =
    [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34];

#[derive(Clone, Copy)]
pub(crate) struct Short {
    bytes: [u8; 36],
    length: u8,
}

impl Default for Short {
    fn default() -> Self {
        Self { bytes: [b'-'; 36], length: 0 }
    }
}

impl Short {
    #[inline]
    pub fn uuid(uuid: [u8; 16]) -> Self {
        let mut text = Self { length: 36, ..Self::default() };
        for (byte, place) in uuid.into_iter().zip(UUID_PLACES) {
            text.bytes[place] = HEX[usize::from(byte >> 4)];
            text.bytes[place + 1] = HEX[usize::from(byte & 15)];
        }
        text
    }

    #[inline]
    pub fn date(date: Date) -> Self {
        let (mut text, (year, month, day)) = (Self { length: 10, ..Self::default() }, date.parts());
        text.pairs([
            (0, year.unsigned_abs() / 100),
            (2, year.unsigned_abs() % 100),
            (5, month),
            (8, day),
        ]);
        text
    }

    #[inline]
    pub fn time(time: Time) -> Self {
        Self::default().with_time::<0>(time)
    }

    #[inline]
    pub fn date_time(at: DateTime, separator: u8) -> Self {
        let mut text = Self::date(at.date());
        text.bytes[10] = separator;
        text.with_time::<11>(at.time())
    }

    #[inline]
    pub fn instant(at: DateTime) -> Self {
        let mut text = Self::date_time(at, b'T');
        text.bytes[usize::from(text.length)] = b'Z';
        Self { length: text.length + 1, ..text }
    }

    #[inline(always)]
    fn with_time<const AT: usize>(mut self, time: Time) -> Self {
        let (hour, minute, second, micros) = time.parts();
        (self.bytes[AT + 2], self.bytes[AT + 5], self.bytes[AT + 8]) = (b':', b':', b'.');
        self.pairs([(AT, hour), (AT + 3, minute), (AT + 6, second)]);
        self.pairs([
            (AT + 9, micros / 10_000),
            (AT + 11, micros / 100 % 100),
            (AT + 13, micros % 100),
        ]);
        Self { length: AT as u8 + if micros == 0 { 8 } else { 15 }, ..self }
    }

    /// Writes two digits at each place.
    #[inline(always)]
    fn pairs<const COUNT: usize>(&mut self, pairs: [(usize, u32); COUNT]) {
        for (place, number) in pairs {
            self.bytes[place] = b'0' + (number / 10) as u8;
            self.bytes[place + 1] = b'0' + (number % 10) as u8;
        }
    }

    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..usize::from(self.length)]
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        str::from_utf8(self.as_bytes()).expect("only ASCII is written")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::Value;

    #[test]
    fn agrees_with_fmt() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..2000 {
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
