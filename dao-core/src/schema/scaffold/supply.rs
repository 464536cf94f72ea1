//! Who gives a column its value: the caller, the database or the library.

use super::model::Field;
use crate::catalog::{Source, Table};
use crate::entity::Role;
use crate::sql::Backend;
use crate::value::ValueKind;

/// Inserts leave a column to the database if it is a counter, a key with a default that is a
/// function call, or the current time. Any other default is the caller's to override. Updates leave
/// alone what the database keeps itself.
pub(super) fn role(table: &Table, field: &Field<'_>, key_fields: usize) -> Role {
    let column = field.column;
    let default = column.default.as_deref().unwrap_or_default().to_lowercase();
    let generated_if = |holds: bool| if holds { Role::Generated } else { Role::Plain };
    match column.source {
        // SQLite would number a key that is meant to come from the parent.
        Source::Identity if table.backend == Backend::Sqlite => {
            generated_if(!table.foreign_keys.iter().any(|key| key.columns.contains(&column.name)))
        }
        Source::IdentityAlways if !field.is_key => Role::Computed,
        Source::Identity | Source::IdentityAlways => Role::Generated,
        Source::Computed => Role::Computed,
        // Nothing would give a new row its time.
        Source::UpdateTime if !field.is_key && column.default.is_none() && !column.nullable => {
            Role::UpdatedAt
        }
        Source::UpdateTime if !field.is_key => Role::Computed,
        _ if field.ty.kind.is_timestamp() => generated_if(
            ["now", "current_timestamp", "utc_timestamp", "localtimestamp", "unixepoch()"]
                .iter()
                .any(|word| default.contains(word)),
        ),
        _ => generated_if(
            field.is_key && key_fields == 1 && default.contains('(') && !default.starts_with('\''),
        ),
    }
}

/// The column's type with the way it gets its value, where it must get one and its role alone does
/// not say how. On another database the column is then made without that.
pub(super) fn declaration(table: &Table, field: &Field<'_>) -> Option<String> {
    let (column, kind) = (field.column, field.ty.kind);
    let is_told = match field.role {
        Role::Generated | Role::Computed if kind.is_timestamp() || kind == ValueKind::Uuid => true,
        Role::Generated => kind.is_integer() && field.is_key,
        Role::Computed => false,
        _ => true,
    };
    if is_told || field.nullable {
        return None;
    }
    let declared = field.ty.own_type.as_deref().unwrap_or(&column.declared);
    // MySQL's catalog escapes the quotes of an expression.
    let expression = column.default.as_deref().map(|sql| match table.backend {
        Backend::MySql => sql.replace("\\'", "'"),
        _ => sql.to_owned(),
    });
    Some(match (column.source, table.backend, kind, expression) {
        (Source::Computed, _, _, expression) => {
            format!("{declared} GENERATED ALWAYS AS ({}) STORED", expression?)
        }
        (Source::IdentityAlways, ..) => format!("{declared} GENERATED ALWAYS AS IDENTITY"),
        (Source::Identity, Backend::Postgres, ValueKind::I16, _) => "smallserial".to_owned(),
        (Source::Identity, Backend::Postgres, ValueKind::I32, _) => "serial".to_owned(),
        (Source::Identity, Backend::Postgres, ValueKind::I64, _) => "bigserial".to_owned(),
        (_, _, _, Some(default)) => format!("{declared} DEFAULT ({default})"),
        (_, _, _, None) => format!("{declared} AUTO_INCREMENT"),
    })
}
