//! Exact numbers as text, so that no digit depends on the range of a decimal library.

use std::borrow::Cow;

use super::{Plain, Short, Value, ValueError};

/// The digits that survive any trip through an `f64`.
pub(crate) const FLOAT_DIGITS: usize = 15;
/// No database stores more digits than PostgreSQL; the bound keeps `1e999999999` from being spelt out.
const MAX_EXPONENT: i32 = 131_072;

/// The powers of ten up to those digits. Each is exact, so dividing by one rounds only once.
const POWERS: [f64; FLOAT_DIGITS + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// A number taken apart. `whole` has no leading zeros and `fraction` no trailing ones, so equal
/// numbers are equal structs.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Digits<'a> {
    pub negative: bool,
    pub whole: Cow<'a, str>,
    pub fraction: Cow<'a, str>,
}

impl<'a> Digits<'a> {
    /// Reads plain and scientific notation.
    #[inline]
    pub fn parse(text: &'a str) -> Option<Self> {
        let digits =
            |text: &'a str| text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let (whole, rest) = digits(text.strip_prefix(['-', '+']).unwrap_or(text));
        let (fraction, rest) = rest.strip_prefix('.').map_or(("", rest), digits);
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let number = Self::new(text.starts_with('-'), whole, fraction);
        match rest {
            "" => Some(number),
            _ => number.shifted(rest.strip_prefix(['e', 'E'])?.parse().ok()?),
        }
    }

    #[inline]
    fn new(negative: bool, whole: &'a str, fraction: &'a str) -> Self {
        let whole = &whole[whole.bytes().take_while(|digit| *digit == b'0').count()..];
        let zeros = fraction.bytes().rev().take_while(|digit| *digit == b'0').count();
        let fraction = &fraction[..fraction.len() - zeros];
        let negative = negative && !(whole.is_empty() && fraction.is_empty());
        Self { negative, whole: whole.into(), fraction: fraction.into() }
    }

    /// Times ten to this power.
    fn shifted(&self, exponent: i32) -> Option<Digits<'static>> {
        (-MAX_EXPONENT..=MAX_EXPONENT).contains(&exponent).then_some(())?;
        let point = self.whole.len() as isize + exponent as isize;
        let leading = "0".repeat((-point).max(0) as usize);
        let trailing =
            "0".repeat((exponent as isize - self.fraction.len() as isize).max(0) as usize);
        let padded = [&*leading, &self.whole, &self.fraction, &trailing].concat();
        let (whole, fraction) = padded.split_at(point.max(0) as usize);
        Some(Digits::new(self.negative, whole, fraction).into_owned())
    }

    fn into_owned(self) -> Digits<'static> {
        let Self { negative, whole, fraction } = self;
        Digits {
            negative,
            whole: whole.into_owned().into(),
            fraction: fraction.into_owned().into(),
        }
    }

    /// The shortest digits that read back as this float.
    pub fn from_float(float: f64) -> Option<Digits<'static>> {
        Digits::parse(ryu::Buffer::new().format(float)).map(Digits::into_owned)
    }

    #[inline]
    pub fn from_value(value: &'a Value<'_>) -> Result<Self, ValueError> {
        let of_integer = |number: i128| {
            Digits::parse(itoa::Buffer::new().format(number)).map(Digits::into_owned)
        };
        match value {
            Value::Decimal(text) | Value::Text(text) => Self::parse(text),
            Value::Int(number) => of_integer((*number).into()),
            Value::UInt(number) => of_integer((*number).into()),
            Value::Float(float) => Self::from_float(*float),
            _ => None,
        }
        .ok_or_else(|| ValueError::mismatch("a decimal number", value))
    }

    /// Plain notation with at least `scale` digits after the point.
    pub fn to_text(&self, scale: usize) -> String {
        let sign = if self.negative { "-" } else { "" };
        let whole = if self.whole.is_empty() { "0" } else { &self.whole };
        let point = if self.fraction.is_empty() && scale == 0 { "" } else { "." };
        let zeros = "0".repeat(scale.saturating_sub(self.fraction.len()));
        [sign, whole, point, &self.fraction, &zeros].concat()
    }

    /// The float whose shortest digits are this number, if there is one.
    pub fn to_float(&self) -> Option<f64> {
        if let Some(units) = self.units() {
            return Some(units as f64 / POWERS[self.fraction.len()]);
        }
        let float = self.to_text(0).parse().ok()?;
        (Self::from_float(float)? == *self).then_some(float)
    }

    /// The number without its point, if a float has room for that.
    #[inline]
    fn units(&self) -> Option<i64> {
        (self.whole.len() + self.fraction.len() <= FLOAT_DIGITS).then_some(())?;
        let append = |sum, digit: u8| sum * 10 + i64::from(digit - b'0');
        let units = self.fraction.bytes().fold(self.whole.bytes().fold(0, append), append);
        Some(if self.negative { -units } else { units })
    }

    /// The integer or float that SQLite can keep in a numeric column without changing a digit.
    pub fn to_sqlite_number(&self) -> Option<Value<'static>> {
        if self.fraction.is_empty()
            && let Some(integer) = self.units().or_else(|| self.to_text(0).parse().ok())
        {
            return Some(Value::Int(integer));
        }
        if self.units().is_some() {
            return self.to_float().map(Value::Float);
        }
        let all = [&*self.whole, &self.fraction].concat();
        (all.trim_matches('0').len() <= FLOAT_DIGITS).then(|| self.to_float().map(Value::Float))?
    }
}

/// A decimal with no more digits than a float keeps, which most are: `units` divided by ten to the
/// power of `places`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Small {
    units: i64,
    places: usize,
}

impl Small {
    /// Reads only what [`plain_digits`] accepts.
    #[inline(always)]
    pub fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix('-').unwrap_or(text).as_bytes();
        (unsigned.len() <= FLOAT_DIGITS + 1).then_some(())?;
        let (mut units, mut whole) = (0, unsigned.len());
        for (position, &byte) in unsigned.iter().enumerate() {
            match byte {
                b'0'..=b'9' => units = units * 10 + i64::from(byte - b'0'),
                b'.' if whole == unsigned.len() && position + 1 < whole => whole = position,
                _ => return None,
            }
        }
        let is_negative = unsigned.len() < text.len();
        let is_plain =
            (whole == 1 || whole > 1 && unsigned[0] != b'0') && !(is_negative && units == 0);
        let places = unsigned.len().saturating_sub(whole + 1);
        (is_plain && whole <= FLOAT_DIGITS)
            .then_some(Self { units: if is_negative { -units } else { units }, places })
    }

    /// A number that SQLite holds, as the count of the smallest units that gives it again.
    #[inline(always)]
    pub fn of_float(number: f64, places: usize) -> Option<Self> {
        let power = POWERS.get(places)?;
        let units = (number * power + 0.5_f64.copysign(number)) as i64;
        let is_exact =
            (units as f64).abs() < POWERS[FLOAT_DIGITS] && units as f64 / power == number;
        is_exact.then_some(Self { units, places })
    }

    /// The shortest digits that read back as this float, if they have few places.
    #[inline]
    pub fn shortest(number: f64) -> Option<Self> {
        (0..=6).find_map(|places| Self::of_float(number, places))
    }

    /// The number in a cell with exactly this many places, as [`with_scale`] gives it.
    #[inline(always)]
    pub fn of_cell(cell: Plain<'_>, places: usize) -> Option<Self> {
        match cell {
            Plain::Int(number) => Self::of_float(number as f64, places),
            Plain::Float(number) => Self::of_float(number, places),
            Plain::Text(text) | Plain::Decimal(text) => {
                let small = Self::parse(text)?;
                let power = *POWERS.get(places.checked_sub(small.places)?)? as i64;
                let units = small.units.checked_mul(power)?;
                (units.unsigned_abs() < POWERS[FLOAT_DIGITS] as u64)
                    .then_some(Self { units, places })
            }
            _ => None,
        }
    }

    #[cfg(any(feature = "rust_decimal", feature = "parquet"))]
    #[inline(always)]
    pub fn units(self) -> i64 {
        self.units
    }

    #[inline(always)]
    pub fn places(self) -> usize {
        self.places
    }

    /// Whether it has at most this many digits, with all its places and no leading zero.
    #[inline(always)]
    pub fn has_at_most(self, digits: usize) -> bool {
        self.places <= digits
            && POWERS.get(digits).is_none_or(|end| (self.units as f64).abs() < *end)
    }

    #[inline(always)]
    pub fn to_float(self) -> f64 {
        self.units as f64 / POWERS[self.places]
    }

    #[inline(always)]
    pub fn text(self) -> Option<Short> {
        Short::decimal(self.units, self.places)
    }
}

/// The number of digits before and after the point, if this is how [`Digits::to_text`] spells it.
#[inline]
pub(crate) fn plain_digits(text: &str) -> Option<(usize, usize)> {
    let unsigned = text.strip_prefix('-').unwrap_or(text).as_bytes();
    let whole = unsigned.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let places = match &unsigned[whole..] {
        [] => 0,
        [b'.', fraction @ ..]
            if !fraction.is_empty() && fraction.iter().all(u8::is_ascii_digit) =>
        {
            fraction.len()
        }
        _ => return None,
    };
    let is_plain = match unsigned.first()? {
        b'0' => {
            whole == 1 && (unsigned.len() == text.len() || unsigned.iter().any(|it| *it > b'0'))
        }
        _ => whole > 0,
    };
    is_plain.then_some((whole, places))
}

/// `units` divided by ten to the power of `scale`, with that many digits after the point.
#[inline]
pub(crate) fn spell(units: i128, scale: usize) -> String {
    let mut buffer = itoa::Buffer::new();
    let digits = match u64::try_from(units.unsigned_abs()) {
        Ok(small) => buffer.format(small),
        Err(_) => buffer.format(units.unsigned_abs()),
    };
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
    let mut text = String::with_capacity(digits.len().max(scale) + 3);
    text.extend((units < 0).then_some('-'));
    text.push_str(if whole.is_empty() { "0" } else { whole });
    text.extend((scale > 0).then_some('.'));
    text.extend(std::iter::repeat_n('0', scale - fraction.len()));
    text.push_str(fraction);
    text
}

/// A decimal with exactly `scale` digits after the point; more of them is an error.
#[inline]
pub(crate) fn with_scale(value: Value<'_>, scale: u16) -> Result<Value<'_>, ValueError> {
    let scale = usize::from(scale);
    let of_number = |number: f64| {
        let small = Small::of_float(number, scale)?;
        Some(Value::Decimal(small.text()?.as_str().to_owned().into()))
    };
    match value {
        Value::Decimal(text) | Value::Text(text) if has_scale(&text, scale) => {
            Ok(Value::Decimal(text))
        }
        Value::Int(number) => of_number(number as f64).map_or_else(|| rescaled(&value, scale), Ok),
        Value::Float(number) => of_number(number).map_or_else(|| rescaled(&value, scale), Ok),
        other => rescaled(&other, scale),
    }
}

#[inline]
pub(crate) fn has_scale(text: &str, scale: usize) -> bool {
    plain_digits(text).is_some_and(|(_, places)| places == scale)
}

fn rescaled(value: &Value<'_>, scale: usize) -> Result<Value<'static>, ValueError> {
    let fits = |digits: &Digits<'_>| digits.fraction.len() <= scale;
    let exact = Some(Digits::from_value(value)?).filter(fits);
    // SQLite adds decimals as floats, which leaves binary noise past the fifteenth digit.
    let without_noise = || match value {
        Value::Float(float) => Digits::parse(&format!("{float:.*e}", FLOAT_DIGITS - 1))
            .map(Digits::into_owned)
            .filter(fits),
        _ => None,
    };
    match exact.or_else(without_noise) {
        Some(digits) => Ok(Value::Decimal(digits.to_text(scale).into())),
        None => Err(ValueError::new(format_args!(
            "{} has more than the {scale} decimal places of the field's `scale`",
            value.describe()
        ))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spells_numbers_out() {
        for (text, plain) in [
            ("1.50", "1.5"),
            ("-0.0", "0"),
            ("007", "7"),
            ("1e3", "1000"),
            ("-1.5E-3", "-0.0015"),
            (".5", "0.5"),
            ("12.345e2", "1234.5"),
        ] {
            assert_eq!(Digits::parse(text).unwrap().to_text(0), plain);
        }
        for text in ["", ".", "-", "1e", "1,5", "NaN", "inf", "1e999999999", "--1", " 1"] {
            assert_eq!(Digits::parse(text), None, "{text}");
        }
    }

    #[test]
    fn the_quick_ways_agree_with_the_general_ones() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let (units, places) = (random.i64(..) >> random.u32(0..64), random.usize(0..18));
            let (text, scale) = (spell(units.into(), places), random.u16(0..18));
            let (digits, float) = (Digits::parse(&text).unwrap(), text.parse::<f64>().unwrap());
            assert_eq!(Digits::parse(&format!("{units}e-{places}")).as_ref(), Some(&digits));
            assert_eq!(
                (digits.to_text(places), plain_digits(&text).unwrap().1),
                (text.clone(), places)
            );
            let small = Small::parse(&text);
            assert_eq!(small.is_some(), text.bytes().filter(u8::is_ascii_digit).count() <= 15);
            assert!(
                small
                    .is_none_or(|it| it.text().unwrap().as_str() == text && it.to_float() == float)
            );
            if let Some(shortest) = Small::shortest(float) {
                assert_eq!(
                    shortest.text().unwrap().as_str(),
                    Digits::from_float(float).unwrap().to_text(0)
                );
            }
            let is_shortest = Digits::from_float(float).as_ref() == Some(&digits);
            assert_eq!(digits.to_float(), is_shortest.then_some(float), "{text}");
            for value in [Value::Text(text.as_str().into()), Value::Float(float), Value::Int(units)]
            {
                assert_eq!(with_scale(value.clone(), scale), rescaled(&value, scale.into()));
            }
        }
        for odd in ["", "-", "-0", "-0.0", "01", "1.", ".5", "+1", "1e1", "1.2.3"] {
            assert_eq!(plain_digits(odd), None, "{odd}");
            assert!(Small::parse(odd).is_none(), "{odd}");
        }
    }

    #[test]
    fn a_scale_pads_and_never_rounds() {
        assert_eq!(with_scale(Value::Int(14), 2), Ok(Value::Decimal("14.00".into())));
        assert_eq!(with_scale(Value::Float(0.1 + 0.2), 2), Ok(Value::Decimal("0.30".into())));
        assert!(with_scale(Value::Float(1.239), 2).is_err());
        assert!(with_scale(Value::Decimal("0.30000000000000004".into()), 2).is_err());
    }
}
