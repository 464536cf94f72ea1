//! `uuid::Uuid` as a field type.

use uuid::Uuid;

use crate::value::{DaoValue, Value, ValueError, ValueKind};

scalars!(Uuid);

impl DaoValue for Uuid {
    const KIND: ValueKind = ValueKind::Uuid;

    fn to_value(&self) -> Result<Value<'_>, ValueError> {
        Ok(Value::Uuid(self.into_bytes()))
    }

    fn from_value(value: Value<'_>) -> Result<Self, ValueError> {
        value.to_uuid().map(Uuid::from_bytes)
    }
}
