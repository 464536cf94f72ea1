//! The descriptors that the derive would emit for a model. No macro can run at this time.

use std::cell::Cell;

use generic_dao::__private::{
    CheckDef, ColumnDef, Constraints, DialectTypes, EntityDef, Exclusive, FieldType, IndexDef,
    OrderTerm, Record, Role, Row, SourceLocation, StatementCache, column,
};
use generic_dao::{DaoValue, Entities, Entity, NoKey, Registry, Value, ValueError};

use super::model::{Field, Model, SLOTS, Table, Type};
use crate::migrations::catalog::quote;

#[derive(DaoValue)]
enum First {
    Draft,
    Live,
}

#[derive(DaoValue)]
enum Renamed {
    #[dao(renamed_from = "Draft")]
    Planned,
    Live,
    #[dao(rename = "It's gone")]
    Gone,
}

#[derive(DaoValue)]
enum Swapped {
    #[dao(renamed_from = "Live")]
    Planned,
    #[dao(renamed_from = "Planned")]
    Live,
    #[dao(rename = "It's gone")]
    Gone,
}

#[derive(DaoValue)]
enum Fewer {
    #[dao(renamed_from = "Live")]
    Planned,
    #[dao(renamed_from = "Planned")]
    Live,
}

thread_local! {
    static CURRENT: Cell<[Option<&'static EntityDef>; SLOTS]> = const { Cell::new([None; SLOTS]) };
}

/// The table in that slot of the model that was last passed to [`of`].
struct Slot<const N: usize>;

impl<const N: usize> Record for Slot<N> {
    fn value(&self, _: usize) -> Result<Value<'_>, ValueError> {
        Err(ValueError::new("rows are written as SQL"))
    }
}

impl<const N: usize> Entity for Slot<N> {
    type Key = NoKey;

    fn def() -> &'static EntityDef {
        CURRENT.get()[N].unwrap()
    }

    fn read(_: &Row<'_>) -> generic_dao::Result<Self> {
        Ok(Self)
    }
}

pub fn of(model: &Model) -> Entities {
    CURRENT.set(std::array::from_fn(|slot| Some(descriptor(slot, model.slots[slot].as_ref()?))));
    let registered = model.tables().fold(Registry::builder(), |builder, (slot, _)| match slot {
        0 => builder.register::<Slot<0>>(),
        1 => builder.register::<Slot<1>>(),
        2 => builder.register::<Slot<2>>(),
        _ => builder.register::<Slot<3>>(),
    });
    registered.entities().unwrap()
}

/// SQL that names a column, for each dialect.
fn naming(column: &str, sql: impl Fn(String) -> String) -> DialectTypes {
    let text = |mark| Some(&*sql(quote(mark, column)).leak());
    DialectTypes { sqlite: text('`'), postgres: text('"'), mysql: text('`'), mariadb: None }
}

fn descriptor(slot: usize, table: &Table) -> &'static EntityDef {
    let position = |id: u32| table.fields.iter().position(|field| field.id == id).unwrap();
    let index = |&(ids, unique): &([u32; 2], bool)| {
        let term = |id| OrderTerm { column: position(id), descending: !unique && id % 2 == 0 };
        IndexDef { terms: ids.map(term).to_vec().leak(), unique, line: 0 }
    };
    let check = |field: &Field| CheckDef {
        name: format!("rule{}", field.id).leak(),
        sql: naming(field.name, |name| format!("{name} <> 999")),
    };
    let column = |field: &Field| {
        let (precision, scale) = match field.ty {
            Type::Decimal(precision, scale) => (Some(precision), Some(scale)),
            Type::DateTime(scale @ ..6) => (None, Some(scale)),
            _ => (None, None),
        };
        let expression = |base| {
            let sql = |name| format!("BIGINT GENERATED ALWAYS AS ({name} + 1) STORED");
            naming(table.fields[position(base)].name, sql)
        };
        let defs = [Slot::<0>::def, Slot::<1>::def, Slot::<2>::def, Slot::<3>::def];
        ColumnDef {
            renamed_from: field.renamed_from,
            role: match (field.is_generated, field.computed_from) {
                (true, _) => Role::Generated,
                (_, Some(_)) => Role::Computed,
                _ => Role::Plain,
            },
            dialect_types: field.computed_from.map_or(DialectTypes::NONE, expression),
            len: if let Type::Text(len) = field.ty { len } else { None },
            precision,
            scale,
            default: field.default.as_ref().map(|value| &*field.ty.literal(value).leak()),
            unique: field.is_unique,
            index: field.is_indexed,
            ignore_case: field.ignores_case,
            references: field.references.map(|(slot, _)| defs[slot]),
            on_delete: field.references.and_then(|(_, action)| action),
            exclusive: field.exclusive.map(|per| Exclusive {
                per: Vec::from_iter(per.map(position)).leak(),
                required: false,
            }),
            ..ColumnDef::new(field.name, field.name, field_type(field), 0)
        }
    };
    let name = format!("slot{slot}").leak();
    Box::leak(Box::new(EntityDef {
        type_name: name,
        name,
        schema: None,
        table: table.name,
        renamed_from: table.renamed_from,
        query: None,
        view: false,
        columns: Vec::from_iter(table.fields.iter().map(column)).leak(),
        key: Vec::from_iter(table.fields.iter().filter(|it| it.is_key).map(|it| position(it.id)))
            .leak(),
        order: &[],
        relations: &[],
        constraints: Constraints {
            indexes: Vec::from_iter(table.pairs.iter().map(index)).leak(),
            checks: Vec::from_iter(table.fields.iter().filter(|it| it.is_checked).map(check))
                .leak(),
            references: &[],
        },
        location: SourceLocation { module: module_path!(), file: file!(), line: line!() },
        statements: StatementCache::new(),
    }))
}

fn field_type(field: &Field) -> FieldType {
    fn of<T: DaoValue>() -> FieldType {
        *column::<(), T>(0).__type
    }
    let mut ty = match field.ty {
        Type::Bool => of::<bool>(),
        Type::U8 => of::<u8>(),
        Type::I16 => of::<i16>(),
        Type::I32 => of::<i32>(),
        Type::I64 => of::<i64>(),
        Type::F64 => of::<f64>(),
        Type::Decimal(..) => of::<rust_decimal::Decimal>(),
        Type::Text(_) => of::<String>(),
        Type::Status(0) => of::<First>(),
        Type::Status(1) => of::<Renamed>(),
        Type::Status(2) => of::<Swapped>(),
        Type::Status(_) => of::<Fewer>(),
        Type::Uuid => of::<uuid::Uuid>(),
        Type::Date => of::<chrono::NaiveDate>(),
        Type::DateTime(_) => of::<chrono::NaiveDateTime>(),
        Type::Instant => of::<chrono::DateTime<chrono::Utc>>(),
    };
    ty.nullable = field.is_optional;
    ty
}
