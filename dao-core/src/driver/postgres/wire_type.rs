//! PostgreSQL's types, grouped by their binary form.

use sqlx::TypeInfo;
use sqlx::postgres::{PgTypeInfo, PgTypeKind};

#[derive(Debug, Clone, PartialEq)]
pub(super) enum WireType {
    Bool,
    Int2,
    Int4,
    Int8,
    Oid,
    Float4,
    Float8,
    Numeric,
    /// Also enums, and every other type that is sent as its text.
    Text,
    Bytea,
    Uuid,
    Date,
    Time,
    Timestamp,
    Timestamptz,
    Json,
    Jsonb,
    Void,
    Array {
        element: Box<WireType>,
        element_oid: u32,
    },
    Unsupported(String),
}

impl WireType {
    pub fn of(type_info: &PgTypeInfo) -> Self {
        let oid = type_info.oid().map_or(0, |oid| oid.0);
        Self::built_in(oid).unwrap_or_else(|| match type_info.name() {
            // `kind` panics on a type that sqlx could not look up.
            "?" => Self::Unsupported(oid.to_string()),
            _ => Self::of_defined(type_info),
        })
    }

    pub fn built_in(oid: u32) -> Option<Self> {
        // These numbers are fixed in the catalog of every release.
        Some(match oid {
            16 => Self::Bool,
            17 => Self::Bytea,
            18 | 19 | 25 | 142 | 705 | 1042 | 1043 => Self::Text,
            20 => Self::Int8,
            21 => Self::Int2,
            23 => Self::Int4,
            26 => Self::Oid,
            114 => Self::Json,
            700 => Self::Float4,
            701 => Self::Float8,
            1082 => Self::Date,
            1083 => Self::Time,
            1114 => Self::Timestamp,
            1184 => Self::Timestamptz,
            1700 => Self::Numeric,
            2278 => Self::Void,
            2950 => Self::Uuid,
            3802 => Self::Jsonb,
            _ => return None,
        })
    }

    fn of_defined(type_info: &PgTypeInfo) -> Self {
        let name = type_info.name();
        match type_info.kind() {
            PgTypeKind::Domain(base) => Self::of(base),
            PgTypeKind::Enum(_) => Self::Text,
            PgTypeKind::Array(element) => Self::Array {
                element: Box::new(Self::of(element)),
                element_oid: element.oid().map_or(0, |oid| oid.0),
            },
            _ if name == "citext" || name.ends_with(".citext") => Self::Text,
            _ => Self::Unsupported(name.to_lowercase()),
        }
    }
}

#[cold]
pub(super) fn unsupported(name: &str) -> crate::value::ValueError {
    crate::value::ValueError::new(format_args!(
        "the type `{name}` travels only as text: use a `String` field with `#[dao(sql_type = \"{name}\")]`, or cast it in SQL"
    ))
}
