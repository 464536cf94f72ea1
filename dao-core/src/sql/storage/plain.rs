//! The stored form of [plain](Plain) cells, with a column's attributes looked at once for all rows.

use super::{for_column, is_sqlite_text};
use crate::entity::ColumnDef;
use crate::sql::Backend;
use crate::value::decimal::Small;
use crate::value::{Plain, Short, Time, Value, ValueKind};

#[derive(Debug, Clone, Copy)]
pub(crate) struct PlainForm {
    backend: Backend,
    /// Text of more bytes has its characters counted.
    most_bytes: usize,
    precision: usize,
    /// Of a decimal.
    scale: Option<usize>,
    second_places: Option<u16>,
    keeps_floats: bool,
    has_usual_uuids: bool,
    is_sqlite_text: bool,
}

impl PlainForm {
    /// A field that is stored as a Unix time has none.
    pub fn of(backend: Backend, column: &ColumnDef) -> Option<Self> {
        let uuid = Value::Uuid([0; 16]);
        column.unix.is_none().then(|| Self {
            backend,
            most_bytes: column.len.map_or(usize::MAX, |len| len as usize),
            precision: column.precision.map_or(usize::MAX, usize::from),
            scale: column.scale.filter(|_| column.kind() == ValueKind::Decimal).map(usize::from),
            second_places: column.second_places(),
            keeps_floats: backend != Backend::MySql || column.kind() != ValueKind::F32,
            has_usual_uuids: for_column(backend, column, uuid.clone()) == Ok(uuid),
            is_sqlite_text: is_sqlite_text(column),
        })
    }

    /// What [`for_write`](super::for_write) gives, unless that takes a closer look. New text is spelt
    /// in `room`.
    #[inline(always)]
    pub fn stored<'a>(&self, cell: Plain<'a>, room: &'a mut Short) -> Option<Plain<'a>> {
        let fits = |time: Time| self.second_places.is_none_or(|places| time.cut_to(places) == time);
        *room = match cell {
            Plain::Null => return Some(cell),
            Plain::Decimal(_) if self.second_places.is_some() => return None,
            Plain::Decimal(text) => return self.decimal(text),
            _ if self.scale.is_some() => return None,
            Plain::Int(_) => return Some(cell),
            Plain::Float(float) => return (float.is_finite() && self.keeps_floats).then_some(cell),
            Plain::Text(text) => return (text.len() <= self.most_bytes).then_some(cell),
            Plain::Time(time) if !fits(time) => return None,
            Plain::DateTime(at) | Plain::Instant(at) if !fits(at.time()) => return None,
            Plain::Other => return None,
            _ if self.backend == Backend::Postgres => return Some(cell),
            Plain::Bool(flag) => return Some(Plain::Int(flag.into())),
            Plain::Uuid(_) if !self.has_usual_uuids => return None,
            Plain::Uuid(bytes) => Short::uuid(bytes),
            Plain::Date(date) => Short::date(date),
            Plain::Time(time) => Short::time(time),
            Plain::DateTime(at) | Plain::Instant(at) => Short::date_time(at, b' '),
        };
        Some(Plain::Text(room.as_str()))
    }

    #[inline(always)]
    fn decimal<'a>(&self, text: &'a str) -> Option<Plain<'a>> {
        let small = Small::parse(text)?;
        (self.scale.is_none_or(|scale| scale == small.places())
            && small.has_at_most(self.precision))
        .then_some(())?;
        Some(match (self.backend, small.to_float()) {
            (Backend::Postgres | Backend::MySql, _) => Plain::Decimal(text),
            (Backend::Sqlite, _) if self.is_sqlite_text => Plain::Text(text),
            (Backend::Sqlite, whole) if whole as i64 as f64 == whole => Plain::Int(whole as i64),
            (Backend::Sqlite, float) => Plain::Float(float),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entity::{Column, FieldType};
    use crate::sql::storage::for_write;
    use crate::value::decimal::spell;
    use crate::value::{DateTime, UnixUnit};

    #[test]
    fn agrees_with_the_general_way() {
        let (mut random, mut taken) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..100_000 {
            let kinds = [ValueKind::Decimal, ValueKind::F32, ValueKind::Instant, ValueKind::Text];
            let kind = random.choice(kinds).unwrap();
            let ty = FieldType { kind, ..*Column::<(), String>::__new(0).__type };
            let types = [None, None, Some("TEXT"), Some("BLOB"), Some("char(32)")];
            let column = ColumnDef {
                sql_type: random.choice(types).unwrap(),
                len: random.bool().then(|| random.u32(0..5)),
                precision: random.bool().then(|| random.u16(0..18)),
                scale: random.bool().then(|| random.u16(0..5)),
                unix: (random.u8(..20) == 0).then_some(UnixUnit::Seconds),
                ..ColumnDef::new("field", "field", ty, 1)
            };
            let number = random.i64(..) >> random.u32(0..64);
            let unit = 10_i64.pow(random.u32(0..7));
            let at = DateTime::from_unix_micros(random.i64(0..1 << 55) / unit * unit).unwrap();
            let decimal = Value::Decimal(spell(number.into(), random.usize(0..5)).into());
            let values = [
                Value::Null,
                Value::Int(number),
                Value::Float(f64::from_bits(random.u64(..))),
                Value::Text("ä".repeat(random.usize(0..5)).into()),
                Value::Bool(random.bool()),
                decimal.clone(),
                decimal,
                Value::Uuid(random.u128(..).to_be_bytes()),
                Value::Date(at.date()),
                Value::Time(at.time()),
                Value::DateTime(at),
                Value::Instant(at),
            ];
            let value = random.choice(values).unwrap();
            let backend =
                random.choice([Backend::Sqlite, Backend::Postgres, Backend::MySql]).unwrap();
            let mut room = Short::default();
            let form = PlainForm::of(backend, &column);
            if let Some(stored) = form.and_then(|form| form.stored(value.plain(), &mut room)) {
                let general = for_write(backend, &column, value.clone());
                assert_eq!(
                    general.as_ref().map(Value::plain),
                    Ok(stored),
                    "{value:?} in {column:?}"
                );
                taken += 1;
            }
        }
        assert!(taken > 50_000, "{taken}");
    }
}
