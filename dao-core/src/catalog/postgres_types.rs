//! PostgreSQL's types, and what its domains and arrays are made of.

use std::collections::HashMap;

use super::column_type::size;
use super::reader::{Ask, Question};
use super::{Column, ColumnType, PostgresType};
use crate::error::Result;

/// Every type but the row types and their arrays, of which there is one for each table.
const TYPES: &str = "
    SELECT y.oid, y.typname, y.typtype::text, y.typnamespace = 'pg_catalog'::regnamespace,
        CASE WHEN y.typtype = 'd' THEN y.typbasetype WHEN e.typarray = y.oid THEN e.oid END,
        CASE WHEN y.typtype = 'd' THEN format_type(y.typbasetype, y.typtypmod) END, y.typnotnull, y.typdefault,
        ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = y.oid ORDER BY enumsortorder)
    FROM pg_type y LEFT JOIN pg_type e ON e.oid = y.typelem
    WHERE y.typtype <> 'c' AND e.typtype IS DISTINCT FROM 'c'";

struct Type {
    name: String,
    class: char,
    built_in: bool,
    /// A domain's base or an array's element.
    inner: Option<u32>,
    /// A domain's base, with its sizes.
    base_declared: Option<String>,
    not_null: bool,
    default: Option<String>,
    labels: Vec<String>,
}

pub(super) struct Types(HashMap<u32, Type>);

impl Types {
    pub async fn read(ask: &mut dyn Ask) -> Result<Self> {
        let mut types = HashMap::new();
        Question::new(TYPES)
            .for_each(ask, |cells| {
                let oid = cells.next()?;
                let ty = Type {
                    name: cells.next()?,
                    class: cells.next()?,
                    built_in: cells.next()?,
                    inner: cells.next()?,
                    base_declared: cells.next()?,
                    not_null: cells.next()?,
                    default: cells.next()?,
                    labels: cells.next()?,
                };
                types.insert(oid, ty);
                Ok(())
            })
            .await?;
        Ok(Self(types))
    }

    /// A column with all that follows from its type, a domain's default and `NOT NULL` included.
    pub fn column(&self, name: String, declared: String, oid: u32) -> Column {
        let domains = || {
            std::iter::successors(self.0.get(&oid), |ty| self.0.get(&ty.inner?))
                .take_while(|ty| ty.class == 'd')
        };
        let base = domains().last().and_then(|domain| domain.inner).unwrap_or(oid);
        let ty = self.column_type(oid, &declared);
        Column {
            postgres_type: PostgresType {
                oid,
                base,
                element: self.0.get(&base).and_then(|ty| ty.inner),
            },
            nullable: !domains().any(|domain| domain.not_null),
            default: domains().find_map(|domain| domain.default.clone()),
            ..Column::new(name, declared, ty)
        }
    }

    fn column_type(&self, oid: u32, declared: &str) -> ColumnType {
        let Some(ty) = self.0.get(&oid) else { return ColumnType::TextOnly };
        match (ty.inner, &ty.base_declared) {
            (Some(base), Some(declared)) => self.column_type(base, declared),
            (Some(element), None) => match self.column_type(element, declared) {
                ColumnType::TextOnly | ColumnType::Array(_) => ColumnType::TextOnly,
                element => ColumnType::Array(Box::new(element)),
            },
            _ if ty.class == 'e' => {
                ColumnType::Enum { name: Some(ty.name.clone()), labels: ty.labels.clone() }
            }
            _ if ty.name == "citext" => ColumnType::TEXT,
            _ if ty.built_in => built_in_type(&ty.name, declared),
            _ => ColumnType::TextOnly,
        }
    }
}

fn built_in_type(name: &str, declared: &str) -> ColumnType {
    let digits = size(declared).unwrap_or(6);
    match name {
        "bool" => ColumnType::Bool,
        "int2" => ColumnType::signed(16),
        "int4" => ColumnType::signed(32),
        "int8" => ColumnType::signed(64),
        "oid" => ColumnType::Integer { bits: 32, signed: false },
        "float4" | "float8" => ColumnType::Float { single: name == "float4" },
        "numeric" => ColumnType::decimal(declared),
        "text" | "name" | "xml" | "char" => ColumnType::TEXT,
        "varchar" | "bpchar" => ColumnType::Text { len: size(declared), padded: name == "bpchar" },
        "bytea" => ColumnType::BYTES,
        "uuid" => ColumnType::Uuid,
        "date" => ColumnType::Date,
        "time" => ColumnType::Time { digits },
        "timestamp" | "timestamptz" => {
            ColumnType::Timestamp { digits, zoned: name == "timestamptz" }
        }
        "json" | "jsonb" => ColumnType::Json,
        _ => ColumnType::TextOnly,
    }
}
