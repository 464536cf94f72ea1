//! Decimal arithmetic that is exact or fails, for what a database would make in floats.

use super::decimal::{Digits, FLOAT_DIGITS, with_scale};
use super::{Value, ValueError};

/// The digits that a `Decimal` always holds.
pub(crate) const DECIMAL_DIGITS: u32 = 28;

/// `units` divided by ten to the power of `scale`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Exact {
    units: i128,
    scale: u32,
}

fn too_many_digits() -> ValueError {
    ValueError::new("the result has more than 38 digits")
}

impl From<i64> for Exact {
    #[inline]
    fn from(integer: i64) -> Self {
        Self { units: integer.into(), scale: 0 }
    }
}

impl Exact {
    pub fn new(value: &Value<'_>) -> Result<Self, ValueError> {
        if let Value::Int(integer) = value {
            return Ok(Self::from(*integer));
        }
        let digits = Digits::from_value(value)?;
        let units = digits.to_text(0).replace('.', "").parse().map_err(|_| too_many_digits())?;
        Ok(Self { units, scale: digits.fraction.len() as u32 })
    }

    #[inline]
    pub fn plus(self, other: Self) -> Result<Self, ValueError> {
        if self.scale == other.scale {
            let units = self.units.checked_add(other.units).ok_or_else(too_many_digits)?;
            return Ok(Self { units, ..self });
        }
        let scale = self.scale.max(other.scale);
        let units = |n: Self| n.units.checked_mul(10_i128.checked_pow(scale - n.scale)?);
        let sum = units(self).zip(units(other)).and_then(|(a, b)| a.checked_add(b));
        Ok(Self { units: sum.ok_or_else(too_many_digits)?, scale })
    }

    /// A cell of a field that has this `scale`.
    #[inline]
    pub fn with_scale(value: &Value<'_>, scale: u16) -> Result<Self, ValueError> {
        if let (Value::Float(float), 0..=8) = (value, scale) {
            let power = f64::from(10_u32.pow(scale.into()));
            let units = (float * power + 0.5_f64.copysign(*float)) as i64;
            if units.unsigned_abs() < 10_u64.pow(FLOAT_DIGITS as u32)
                && units as f64 / power == *float
            {
                return Ok(Self { units: units.into(), scale: scale.into() });
            }
        }
        match value {
            Value::Int(_) => Self::new(value),
            _ => Self::new(&with_scale(value.borrowed(), scale)?),
        }
    }

    pub fn minus(self, other: Self) -> Result<Self, ValueError> {
        self.plus(Self { units: other.units.checked_neg().ok_or_else(too_many_digits)?, ..other })
    }

    pub fn times(self, other: Self) -> Result<Self, ValueError> {
        let units = self.units.checked_mul(other.units).ok_or_else(too_many_digits)?;
        Ok(Self { units, scale: self.scale + other.scale })
    }

    /// Rounded half away from zero to this many places; `None` for a zero divisor.
    pub fn quotient(self, divisor: Self, places: u32) -> Result<Option<Self>, ValueError> {
        let (dividend, by) = (self.units.unsigned_abs(), divisor.units.unsigned_abs());
        let Some(mut units) = dividend.checked_div(by) else { return Ok(None) };
        // The digits of the quotient, cut off after one more place than is kept.
        let shift = i64::from(places + 1 + divisor.scale) - i64::from(self.scale);
        let mut rest = dividend % by;
        for _ in 0..shift {
            let next = rest.checked_mul(10).ok_or_else(too_many_digits)?;
            let longer = units.checked_mul(10).and_then(|units| units.checked_add(next / by));
            (units, rest) = (longer.ok_or_else(too_many_digits)?, next % by);
        }
        units = (shift..0).fold(units, |units, _| units / 10);
        let rounded = (units / 10 + u128::from(units % 10 >= 5)) as i128;
        let is_negative = (self.units < 0) != (divisor.units < 0);
        Ok(Some(Self { units: if is_negative { -rounded } else { rounded }, scale: places }))
    }

    /// Long division, rounded half away from zero.
    pub fn divided_by(self, count: u64) -> Self {
        let count = i128::from(count);
        let (mut units, mut rest, mut scale) = (self.units / count, self.units % count, self.scale);
        while rest != 0 && scale < DECIMAL_DIGITS && units.abs() < 10_i128.pow(DECIMAL_DIGITS - 1) {
            (units, rest, scale) = (units * 10 + rest * 10 / count, rest * 10 % count, scale + 1);
        }
        Self { units: units + rest * 2 / count, scale }
    }

    pub fn to_text(self) -> String {
        let scientific = format!("{}e-{}", self.units, self.scale);
        Digits::parse(&scientific).map(|digits| digits.to_text(0)).unwrap_or(scientific)
    }
}
