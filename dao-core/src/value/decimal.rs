//! Exact numbers as text, so that no digit depends on the range of a decimal library.

use super::{Value, ValueError};

/// The digits that survive any trip through an `f64`.
pub(crate) const FLOAT_DIGITS: usize = 15;
/// No database stores more digits than PostgreSQL; the bound keeps `1e999999999` from being spelt out.
const MAX_EXPONENT: i32 = 131_072;

/// A number taken apart. `whole` has no leading zeros and `fraction` no trailing ones, so equal
/// numbers are equal structs.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Digits {
    pub negative: bool,
    pub whole: String,
    pub fraction: String,
}

impl Digits {
    /// Reads plain and scientific notation.
    pub fn parse(text: &str) -> Option<Self> {
        let (mantissa, exponent) = match text.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().ok()?),
            None => (text, 0),
        };
        let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = [whole, fraction].concat();
        let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        if !is_number || !(-MAX_EXPONENT..=MAX_EXPONENT).contains(&exponent) {
            return None;
        }
        let point = whole.len() as isize + exponent as isize;
        let leading = "0".repeat((-point).max(0) as usize);
        let trailing = "0".repeat((point - digits.len() as isize).max(0) as usize);
        let padded = [leading, digits, trailing].concat();
        let (whole, fraction) = padded.split_at(point.max(0) as usize);
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        Some(Self {
            negative: mantissa.starts_with('-') && !(whole.is_empty() && fraction.is_empty()),
            whole: whole.to_owned(),
            fraction: fraction.to_owned(),
        })
    }

    /// The shortest digits that read back as this float.
    pub fn from_float(float: f64) -> Option<Self> {
        Self::parse(ryu::Buffer::new().format(float))
    }

    pub fn from_value(value: &Value<'_>) -> Result<Self, ValueError> {
        match value {
            Value::Int(number) => Self::parse(itoa::Buffer::new().format(*number)),
            Value::UInt(number) => Self::parse(itoa::Buffer::new().format(*number)),
            Value::Float(float) => Self::from_float(*float),
            Value::Decimal(text) | Value::Text(text) => Self::parse(text),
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
        let float = self.to_text(0).parse().ok()?;
        (Self::from_float(float)? == *self).then_some(float)
    }

    /// The integer or float that SQLite can keep in a numeric column without changing a digit.
    pub fn to_sqlite_number(&self) -> Option<Value<'static>> {
        if let Ok(integer) = self.to_text(0).parse() {
            return Some(Value::Int(integer));
        }
        let all = [self.whole.as_str(), &self.fraction].concat();
        (all.trim_matches('0').len() <= FLOAT_DIGITS).then(|| self.to_float().map(Value::Float))?
    }
}

/// A decimal with exactly `scale` digits after the point; more of them is an error.
pub(crate) fn with_scale(value: &Value<'_>, scale: u16) -> Result<Value<'static>, ValueError> {
    let scale = usize::from(scale);
    let fits = |digits: &Digits| digits.fraction.len() <= scale;
    let exact = Some(Digits::from_value(value)?).filter(fits);
    // SQLite adds decimals as floats, which leaves binary noise past the fifteenth digit.
    let without_noise = || match value {
        Value::Float(float) => {
            Digits::parse(&format!("{float:.*e}", FLOAT_DIGITS - 1)).filter(fits)
        }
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
    fn a_scale_pads_and_never_rounds() {
        assert_eq!(with_scale(&Value::Int(14), 2), Ok(Value::Decimal("14.00".into())));
        assert_eq!(with_scale(&Value::Float(0.1 + 0.2), 2), Ok(Value::Decimal("0.30".into())));
        assert!(with_scale(&Value::Float(1.239), 2).is_err());
        assert!(with_scale(&Value::Decimal("0.30000000000000004".into()), 2).is_err());
    }
}
