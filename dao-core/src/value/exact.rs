//! Decimal arithmetic that is exact or fails, for the sums that a database would make in floats.

use super::decimal::Digits;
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
    ValueError::new("the sum has more than 38 digits")
}

impl Exact {
    pub fn new(value: &Value<'_>) -> Result<Self, ValueError> {
        if let Value::Int(integer) = value {
            return Ok(Self { units: (*integer).into(), scale: 0 });
        }
        let digits = Digits::from_value(value)?;
        let units = digits.to_text(0).replace('.', "").parse().map_err(|_| too_many_digits())?;
        Ok(Self { units, scale: digits.fraction.len() as u32 })
    }

    pub fn plus(self, other: Self) -> Result<Self, ValueError> {
        let scale = self.scale.max(other.scale);
        let units = |n: Self| n.units.checked_mul(10_i128.checked_pow(scale - n.scale)?);
        let sum = units(self).zip(units(other)).and_then(|(a, b)| a.checked_add(b));
        Ok(Self { units: sum.ok_or_else(too_many_digits)?, scale })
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
