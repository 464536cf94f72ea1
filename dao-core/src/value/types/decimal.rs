//! `rust_decimal::Decimal` as a field type.

use rust_decimal::Decimal;

use crate::value::decimal::Digits;
use crate::value::{DaoValue, Value, ValueError, ValueKind};

scalars!(Decimal);

impl DaoValue for Decimal {
    const KIND: ValueKind = ValueKind::Decimal;

    fn to_value(&self) -> Result<Value<'_>, ValueError> {
        Ok(Value::Decimal(self.to_string().into()))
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
}
