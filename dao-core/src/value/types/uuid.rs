//! `uuid::Uuid` as a field type.

use uuid::Uuid;

use crate::value::{DaoValue, Holds, Plain, Value, ValueError, ValueKind};

scalars!(Uuid);

impl DaoValue for Uuid {
    const KIND: ValueKind = ValueKind::Uuid;

    #[inline]
    fn to_value(&self) -> Result<Value<'_>, ValueError> {
        Ok(Value::Uuid(self.into_bytes()))
    }

    #[inline]
    fn from_value(value: Value<'_>) -> Result<Self, ValueError> {
        value.to_uuid().map(Uuid::from_bytes)
    }

    #[inline]
    fn normalize(value: Value<'_>) -> Result<Value<'_>, ValueError> {
        value.to_uuid().map(Value::Uuid)
    }

    const HOLDS: Holds = Holds::Uuid;

    #[inline]
    fn from_plain(cell: Plain<'_>) -> Option<Self> {
        if let Plain::Uuid(bytes) = cell { Some(Uuid::from_bytes(bytes)) } else { None }
    }
}
