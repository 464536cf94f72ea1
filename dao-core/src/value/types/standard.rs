//! Field types of the standard library.

use std::borrow::Cow;

use crate::value::convert::widen;
use crate::value::{
    ArrayElement, ByValue, DaoValue, Holds, Plain, TextValue, Value, ValueError, ValueKind, json,
};

type Converted<T> = Result<T, ValueError>;

scalars!(bool, i8, i16, i32, i64, u16, u32, u64, f32, f64, char);
impl ByValue for u8 {}
impl ByValue for Vec<u8> {}
impl<T: ArrayElement> ByValue for Vec<T> {}
impl ArrayElement for Vec<u8> {}
impl ArrayElement for String {}
impl TextValue for String {}

macro_rules! copied {
    ($($type:ty: $kind:ident, |$this:ident| $to:expr, |$value:ident| $from:expr $(, $plain:ident)?;)*) => {$(
        impl DaoValue for $type {
            const KIND: ValueKind = ValueKind::$kind;

            #[inline]
            fn to_value(&self) -> Converted<Value<'_>> {
                let $this = *self;
                Ok($to)
            }

            #[inline]
            fn from_value($value: Value<'_>) -> Converted<Self> {
                $from
            }

            #[inline]
            fn normalize($value: Value<'_>) -> Converted<Value<'_>> {
                let $this: $type = $from?;
                Ok($to)
            }

            $($plain!();)?
        }
    )*};
}

macro_rules! integers {
    () => {
        const HOLDS: Holds = match Self::MAX as i64 {
            // Only `u64` goes past `i64`.
            ..0 => Holds::Integers(0, i64::MAX),
            most => Holds::Integers(Self::MIN as i64, most),
        };

        #[inline]
        fn from_plain(cell: Plain<'_>) -> Option<Self> {
            if let Plain::Int(number) = cell { Self::try_from(number).ok() } else { None }
        }
    };
}

macro_rules! floats {
    () => {
        const HOLDS: Holds = Holds::Floats;

        #[inline]
        fn from_plain(cell: Plain<'_>) -> Option<Self> {
            if let Plain::Float(float) = cell { Some(float) } else { None }
        }
    };
}

macro_rules! short_floats {
    () => {
        const HOLDS: Holds = Holds::ShortFloats;

        #[inline]
        fn from_plain(cell: Plain<'_>) -> Option<Self> {
            let Plain::Float(float) = cell else { return None };
            Self::HOLDS.includes(cell).then_some(float as f32)
        }
    };
}

macro_rules! booleans {
    () => {
        const HOLDS: Holds = Holds::Bool;

        #[inline]
        fn from_plain(cell: Plain<'_>) -> Option<Self> {
            if let Plain::Bool(flag) = cell { Some(flag) } else { None }
        }
    };
}

copied! {
    bool: Bool, |flag| Value::Bool(flag), |value| value.to_bool(), booleans;
    i8: I8, |number| Value::Int(number.into()), |value| value.to_integer("`i8`"), integers;
    i16: I16, |number| Value::Int(number.into()), |value| value.to_integer("`i16`"), integers;
    i32: I32, |number| Value::Int(number.into()), |value| value.to_integer("`i32`"), integers;
    i64: I64, |number| Value::Int(number), |value| value.to_integer("`i64`"), integers;
    u8: U8, |number| Value::Int(number.into()), |value| value.to_integer("`u8`"), integers;
    u16: U16, |number| Value::Int(number.into()), |value| value.to_integer("`u16`"), integers;
    u32: U32, |number| Value::Int(number.into()), |value| value.to_integer("`u32`"), integers;
    u64: U64, |number| Value::unsigned(number), |value| value.to_integer("`u64`"), integers;
    f32: F32, |float| Value::Float(widen(float)), |value| value.to_f32(), short_floats;
    f64: F64, |float| Value::Float(float), |value| value.to_f64(), floats;
    char: Char, |letter| Value::Text(letter.to_string().into()), |value| one_char(value);
}

fn one_char(value: Value<'_>) -> Converted<char> {
    let text = value.into_text()?;
    let mut letters = text.chars();
    match letters.next() {
        // PostgreSQL pads a wider `CHAR` column with spaces.
        Some(letter) if letters.all(|padding| padding == ' ') => Ok(letter),
        _ => Err(ValueError::mismatch("one character", &Value::Text(text))),
    }
}

impl DaoValue for String {
    const KIND: ValueKind = ValueKind::Text;

    #[inline]
    fn to_value(&self) -> Converted<Value<'_>> {
        Ok(Value::Text(self.into()))
    }

    #[inline]
    fn from_value(value: Value<'_>) -> Converted<Self> {
        value.into_text().map(Into::into)
    }

    #[inline]
    fn normalize(value: Value<'_>) -> Converted<Value<'_>> {
        value.into_text().map(Value::Text)
    }

    const HOLDS: Holds = Holds::Text;

    #[inline]
    fn from_plain(cell: Plain<'_>) -> Option<Self> {
        if let Plain::Text(text) = cell { Some(text.into()) } else { None }
    }
}

impl DaoValue for Vec<u8> {
    const KIND: ValueKind = ValueKind::Bytes;

    fn to_value(&self) -> Converted<Value<'_>> {
        Ok(Value::Bytes(self.into()))
    }

    fn from_value(value: Value<'_>) -> Converted<Self> {
        value.into_bytes().map(Into::into)
    }

    fn normalize(value: Value<'_>) -> Converted<Value<'_>> {
        value.into_bytes().map(Value::Bytes)
    }
}

#[diagnostic::do_not_recommend]
impl<T: ArrayElement> DaoValue for Vec<T> {
    const KIND: ValueKind = ValueKind::Array(&T::Inner::KIND);

    fn to_value(&self) -> Converted<Value<'_>> {
        self.iter().map(T::encode).collect::<Converted<_>>().map(Value::Array)
    }

    fn from_value(value: Value<'_>) -> Converted<Self> {
        elements::<T>(value)?.into_iter().map(T::decode).collect()
    }

    fn normalize(value: Value<'_>) -> Converted<Value<'_>> {
        let mut items = elements::<T>(value)?;
        for item in &mut items {
            if !(T::NULLABLE && item.is_null() || T::Inner::HOLDS.includes(item.plain())) {
                *item = T::Inner::normalize(std::mem::replace(item, Value::Null))?;
            }
        }
        Ok(Value::Array(items))
    }
}

fn elements<T: ArrayElement>(value: Value<'_>) -> Converted<Vec<Value<'_>>> {
    match value {
        Value::Array(items) => Ok(items),
        Value::Null => Err(ValueError::mismatch("an array", &value)),
        other => match other.into_text()? {
            Cow::Borrowed(text) => json::parse_array(text, T::Inner::KIND),
            Cow::Owned(text) => {
                let items = json::parse_array(&text, T::Inner::KIND)?;
                Ok(items.into_iter().map(Value::into_owned).collect())
            }
        },
    }
}
