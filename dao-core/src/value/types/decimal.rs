//! `rust_decimal::Decimal` as a field type.

use rust_decimal::Decimal;

use crate::value::decimal::{Digits, plain_digits, spell};
use crate::value::exact::DECIMAL_DIGITS;
use crate::value::{DaoValue, Value, ValueError, ValueKind};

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
        let digits = Digits::from_value(&value)?;
        Decimal::from_str_exact(&digits.to_text(0)).map_err(|_| value.does_not_fit("`Decimal`"))
    }

    #[inline]
    fn normalize(value: Value<'_>) -> Result<Value<'_>, ValueError> {
        let fits = |(whole, places)| whole + places <= DECIMAL_DIGITS as usize;
        match value {
            Value::Decimal(text) if plain_digits(&text).is_some_and(fits) => {
                Ok(Value::Decimal(text))
            }
            other => Ok(Self::from_value(other)?.to_value()?.into_owned()),
        }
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
            assert_eq!(<Decimal as DaoValue>::normalize(value.clone()), Ok(value));
        }
        for (text, kept) in [("-0.00", "0.00"), ("007", "7"), ("1e2", "100"), ("+.5", "0.5")] {
            let normal = <Decimal as DaoValue>::normalize(Value::Decimal(text.into()));
            assert_eq!(normal, Ok(Value::Decimal(kept.into())));
        }
    }
}
