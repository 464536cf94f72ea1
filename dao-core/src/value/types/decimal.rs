//! `rust_decimal::Decimal` as a field type.

use rust_decimal::Decimal;

use crate::value::decimal::{Digits, Small, spell};
use crate::value::{DaoValue, Holds, Plain, Value, ValueError, ValueKind};

scalars!(Decimal);

impl DaoValue for Decimal {
    const KIND: ValueKind = ValueKind::Decimal;

    fn to_value(&self) -> Result<Value<'_>, ValueError> {
        Ok(Value::Decimal(spell(self.mantissa(), self.scale() as usize).into()))
    }

    fn from_value(value: Value<'_>) -> Result<Self, ValueError> {
        // The column's trailing zeros are kept where they fit, and only they are ever dropped.
        if let Value::Decimal(text) = &value
            && let Ok(decimal) = Decimal::from_str_exact(text)
        {
            return Ok(decimal);
        }
        if let Value::Float(float) = value
            && let Some(small) = Small::shortest(float)
        {
            return Ok(Decimal::new(small.units(), small.places() as u32));
        }
        let digits = Digits::from_value(&value)?;
        Decimal::from_str_exact(&digits.to_text(0)).map_err(|_| value.does_not_fit("`Decimal`"))
    }

    #[inline]
    fn normalize(value: Value<'_>) -> Result<Value<'_>, ValueError> {
        match Self::HOLDS.includes(value.plain()) {
            true => Ok(value),
            false => Ok(Self::from_value(value)?.to_value()?.into_owned()),
        }
    }

    const HOLDS: Holds = Holds::Decimal;

    #[inline]
    fn from_plain(cell: Plain<'_>) -> Option<Self> {
        let Plain::Decimal(text) = cell else { return None };
        Self::HOLDS.includes(cell).then_some(())?;
        let (mut units, mut places) = (0, 0);
        for (position, byte) in text.bytes().enumerate() {
            match byte {
                b'.' => places = text.len() - position - 1,
                b'-' => {}
                digit => units = units * 10 + i128::from(digit - b'0'),
            }
        }
        let units = if text.starts_with('-') { -units } else { units };
        Decimal::try_from_i128_with_scale(units, places as u32).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_text_is_the_librarys_own_and_a_plain_one_is_kept() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let mantissa = random.i128(-(1 << 96) + 1..1 << 96) >> random.u32(0..97);
            let decimal = Decimal::from_i128_with_scale(mantissa, random.u32(0..=28));
            let value = decimal.to_value().unwrap();
            assert_eq!(value, Value::Decimal(decimal.to_string().into()));
            let short = Decimal::from_plain(value.plain()).unwrap_or(decimal);
            assert_eq!(short.serialize(), decimal.serialize());
            assert_eq!(<Decimal as DaoValue>::normalize(value.clone()), Ok(value));
        }
        for (text, kept) in [("-0.00", "0.00"), ("007", "7"), ("1e2", "100"), ("+.5", "0.5")] {
            let normal = <Decimal as DaoValue>::normalize(Value::Decimal(text.into()));
            assert_eq!(normal, Ok(Value::Decimal(kept.into())));
        }
    }
}
