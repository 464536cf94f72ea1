//! The traits that make a Rust type a field type.

use super::{Holds, Plain, Value, ValueError, ValueKind};

/// A type that is stored in one column. `Option` of it is a nullable column.
///
/// Derive it for a newtype or a fieldless enum. By hand, go through a built-in type:
///
/// ```
/// use generic_dao::{DaoValue, Value, ValueError, ValueKind};
///
/// struct Percent(u8);
///
/// impl DaoValue for Percent {
///     const KIND: ValueKind = ValueKind::U8;
///
///     fn to_value(&self) -> Result<Value<'_>, ValueError> {
///         self.0.to_value()
///     }
///
///     fn from_value(value: Value<'_>) -> Result<Self, ValueError> {
///         match u8::from_value(value)? {
///             percent @ 0..=100 => Ok(Percent(percent)),
///             other => Err(ValueError::new(format!("{other} is above 100"))),
///         }
///     }
/// }
///
/// assert!(Percent::from_value(Value::Int(101)).is_err());
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be stored in a column",
    label = "not a field type",
    note = "use `#[derive(DaoValue)]` on a newtype or an enum, `Json<T>` for a struct, or `#[dao(skip)]` on the field",
    note = "types of chrono, time, jiff, uuid, rust_decimal and serde_json each need their feature of generic-dao"
)]
pub trait DaoValue: Sized + Send + Sync + 'static {
    /// What this type holds. [`to_value`](Self::to_value) must return a value of this kind.
    const KIND: ValueKind;

    /// The value to store.
    fn to_value(&self) -> Result<Value<'_>, ValueError>;

    /// Converts a stored value exactly, or fails.
    fn from_value(value: Value<'_>) -> Result<Self, ValueError>;

    /// The value as it would be after a trip through this type. Overridden only to save the copy.
    #[doc(hidden)]
    #[inline]
    fn normalize(value: Value<'_>) -> Result<Value<'_>, ValueError> {
        if Self::HOLDS.includes(value.plain()) {
            return Ok(value);
        }
        Ok(Self::from_value(value)?.to_value()?.into_owned())
    }

    /// The cells that `normalize` leaves as they are.
    #[doc(hidden)]
    const HOLDS: Holds = Holds::Unknown;

    /// The earlier and the present stored name of each variant that has `renamed_from`.
    #[doc(hidden)]
    const RENAMED_VARIANTS: &'static [(&'static str, &'static str)] = &[];

    /// What `from_value` would give, where that takes no conversion.
    #[doc(hidden)]
    #[inline]
    fn from_plain(_: Plain<'_>) -> Option<Self> {
        None
    }
}

mod sealed {
    pub trait Sealed {}
    impl<T: super::DaoValue> Sealed for T {}
    impl<T: super::DaoValue> Sealed for Option<T> {}
}

/// The type of a field: a [`DaoValue`], or an `Option` of one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be stored in a column",
    label = "not a field type",
    note = "use `#[derive(DaoValue)]` on a newtype or an enum, `Json<T>` for a struct, or `#[dao(skip)]` on the field",
    note = "types of chrono, time, jiff, uuid, rust_decimal and serde_json each need their feature of generic-dao"
)]
pub trait Field: sealed::Sealed + Sized + Send + Sync + 'static {
    /// The type without its `Option`.
    type Inner: DaoValue;

    /// `F`, or an `Option` of it if this field can be NULL.
    type Or<F: Field>: Field<Inner = F::Inner>;

    /// Whether the field can be NULL.
    const NULLABLE: bool;

    #[doc(hidden)]
    fn encode(&self) -> Result<Value<'_>, ValueError>;

    #[doc(hidden)]
    fn decode(value: Value<'_>) -> Result<Self, ValueError>;

    #[doc(hidden)]
    fn decode_plain(cell: Plain<'_>) -> Option<Self>;
}

#[diagnostic::do_not_recommend]
impl<T: DaoValue> Field for T {
    type Inner = T;
    type Or<F: Field> = F;
    const NULLABLE: bool = false;

    #[inline]
    fn encode(&self) -> Result<Value<'_>, ValueError> {
        self.to_value()
    }

    #[inline]
    fn decode(value: Value<'_>) -> Result<Self, ValueError> {
        T::from_value(value)
    }

    #[inline]
    fn decode_plain(cell: Plain<'_>) -> Option<Self> {
        T::from_plain(cell)
    }
}

#[diagnostic::do_not_recommend]
impl<T: DaoValue> Field for Option<T> {
    type Inner = T;
    type Or<F: Field> = Option<F::Inner>;
    const NULLABLE: bool = true;

    #[inline]
    fn encode(&self) -> Result<Value<'_>, ValueError> {
        self.as_ref().map_or(Ok(Value::Null), T::to_value)
    }

    #[inline]
    fn decode(value: Value<'_>) -> Result<Self, ValueError> {
        if value.is_null() { Ok(None) } else { T::from_value(value).map(Some) }
    }

    #[inline]
    fn decode_plain(cell: Plain<'_>) -> Option<Self> {
        if let Plain::Null = cell { Some(None) } else { T::from_plain(cell).map(Some) }
    }
}

/// A scalar that can be an element of a `Vec` field. `u8` is not one: `Vec<u8>` is bytes.
///
/// `#[derive(DaoValue)]` implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an element of an array column",
    note = "store the list as `Json<Vec<{Self}>>`"
)]
pub trait ArrayElement: Field {}

impl<T: DaoValue + ArrayElement> ArrayElement for Option<T> {}

/// A type whose column takes the text operators, such as `contains`.
///
/// `#[derive(DaoValue)]` implements it for a newtype around text.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not text",
    label = "this operator needs a text column"
)]
pub trait TextValue: DaoValue {}
