//! The types that a table from another database needs on MySQL, whose indexes and decimals are
//! smaller. The fields' own limits still hold there.

use super::candidate::Shape;
use super::model::{Field, Struct};
use crate::schema::ddl::{MYSQL_KEY_CHARACTERS, MYSQL_OTHER_PART, MYSQL_USUAL_LEN};
use crate::value::ValueKind;

const MYSQL_DIGITS: u16 = 65;

pub(super) fn fit(entity: &mut Struct<'_>) {
    let fields = &mut entity.fields;
    for field in fields.iter_mut() {
        field.mysql_type = on_its_own(field);
    }
    // An index would shorten a column without a `len`, though it can do with a part of a long one.
    for together in &entity.indexed {
        let taken = together.iter().map(|&at| fields[at].ty.len.unwrap_or(MYSQL_OTHER_PART));
        let share = taken.fold(MYSQL_KEY_CHARACTERS, u32::saturating_sub) / together.len() as u32;
        for &at in together {
            let field = &mut fields[at];
            let refers = field.references.is_some() || entity.composite_keys.concat().contains(&at);
            let is_open = is_sized(field) && field.ty.len.is_none() && !field.is_key && !refers;
            if is_open && field.longest > share.min(MYSQL_USUAL_LEN) {
                field.mysql_type = Some(long(field));
            }
        }
    }
    let key: Vec<_> = fields.iter_mut().filter(|field| field.is_key).collect();
    let (mut sized, others): (Vec<_>, Vec<_>) = key.into_iter().partition(|field| is_sized(field));
    let room = MYSQL_KEY_CHARACTERS.saturating_sub(MYSQL_OTHER_PART * others.len() as u32);
    let wishes: u64 = sized.iter().map(|field| u64::from(wish(field))).sum();
    if wishes <= room.into() && sized.iter().all(|field| field.longest <= wish(field)) {
        return;
    }
    // Each part gets its longest value, and a share of the rest.
    let taken = sized.iter().map(|field| field.longest).fold(0, u32::saturating_add);
    let share = room.saturating_sub(taken) / sized.len() as u32;
    let even = room / sized.len() as u32;
    for field in &mut sized {
        let len = if taken <= room { field.longest + share } else { even };
        field.mysql_type = Some(varying(field, len.min(field.ty.len.unwrap_or(len)).max(1)));
    }
}

fn is_sized(field: &Field<'_>) -> bool {
    field.ty.shape == Shape::Scalar && matches!(field.ty.kind, ValueKind::Text | ValueKind::Bytes)
}

/// The size that an indexed column would get.
fn wish(field: &Field<'_>) -> u32 {
    field.ty.len.unwrap_or(MYSQL_USUAL_LEN)
}

fn varying(field: &Field<'_>, len: u32) -> String {
    format!("{}({len})", if field.ty.kind == ValueKind::Bytes { "VARBINARY" } else { "VARCHAR" })
}

fn long(field: &Field<'_>) -> String {
    let is_bytes = field.ty.kind == ValueKind::Bytes && field.ty.shape == Shape::Scalar;
    if is_bytes { "LONGBLOB" } else { "LONGTEXT" }.to_owned()
}

fn on_its_own(field: &Field<'_>) -> Option<String> {
    let is_too_long =
        is_sized(field) && (wish(field) > MYSQL_KEY_CHARACTERS || field.longest > wish(field));
    let is_document = field.ty.shape != Shape::Scalar || field.ty.kind == ValueKind::Json;
    match (field.ty.precision, field.ty.scale) {
        (Some(precision), Some(scale)) if precision > MYSQL_DIGITS => {
            Some(format!("DECIMAL({MYSQL_DIGITS}, {scale})"))
        }
        _ if field.is_key => None,
        // Without a `len`, it has the type of the key that it refers to.
        _ if field.references.is_some() => {
            (is_too_long && field.ty.len.is_some()).then(|| varying(field, MYSQL_KEY_CHARACTERS))
        }
        _ if field.is_unique && (is_too_long || is_document) => Some(long(field)),
        _ => None,
    }
}
