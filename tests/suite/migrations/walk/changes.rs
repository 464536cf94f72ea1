//! Random changes to a model.

use std::collections::BTreeSet;

use generic_dao::__private::OnDelete;

use super::model::{Field, Model, Outcome, SLOTS, Table, Type};

const TABLES: [&str; 6] = ["shop", "order", "Mixed Case", "it's", "a`b\"c", "id"];
const COLUMNS: [&str; 10] =
    ["a", "b", "c", "d", "shop", "group", "Two Words", "é'", "x`y\"z", "id"];
const TYPES: [Type; 17] = [
    Type::Bool,
    Type::U8,
    Type::I16,
    Type::I32,
    Type::I64,
    Type::F64,
    Type::Decimal(6, 1),
    Type::Decimal(12, 3),
    Type::Decimal(24, 4),
    Type::Text(None),
    Type::Text(Some(4)),
    Type::Text(Some(40)),
    Type::Uuid,
    Type::Date,
    Type::DateTime(0),
    Type::DateTime(6),
    Type::Instant,
];

/// The same numbers for the same seed.
pub struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % end
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

/// The model after up to six changes that the structs could say, and what must come of them.
pub fn next(old: &Model, dice: &mut Dice) -> (Model, Outcome) {
    loop {
        let mut model = old.clone();
        for _ in 0..=dice.below(6) {
            loop {
                let mut changed = model.clone();
                change(&mut changed, dice);
                if changed != model && can_be_declared(&changed) && can_follow(&changed, old) {
                    model = changed;
                    break;
                }
            }
        }
        if name_earlier_names(&mut model, old)
            && let Some(outcome) = model.carry_over(old)
        {
            return (model, outcome);
        }
    }
}

fn change(model: &mut Model, dice: &mut Dice) {
    model.last_id += 1;
    let (id, slot, other) = (model.last_id, dice.below(SLOTS), dice.below(SLOTS));
    let parent_key = model.slots[other].as_ref().map(|parent| parent.fields[0].ty);
    let Some(table) = &mut model.slots[slot] else {
        let ty =
            dice.pick(&[Type::I32, Type::I64, Type::Text(Some(40)), Type::Status(0), Type::Uuid]);
        let key = Field { id, name: "id", ty, is_key: true, ..Field::default() };
        let name = dice.pick(&TABLES);
        model.slots[slot] = Some(Table {
            id,
            name,
            renamed_from: None,
            fields: vec![key],
            pairs: vec![],
            rows: vec![],
        });
        return;
    };
    let (at, second) = (dice.below(table.fields.len()), dice.below(table.fields.len()));
    let (second_id, second_name) = (table.fields[second].id, table.fields[second].name);
    let on_delete = dice.pick(&[None, Some(OnDelete::Cascade), Some(OnDelete::SetNull)]);
    let mut added = Field { id, name: dice.pick(&COLUMNS), is_optional: true, ..Field::default() };
    let field = &mut table.fields[at];
    match dice.below(32) {
        0 if dice.below(3) == 0 => {
            model.slots[slot] = None;
            for field in model.slots.iter_mut().flatten().flat_map(|table| &mut table.fields) {
                field.references.take_if(|(parent, _)| *parent == slot);
            }
        }
        0 | 1 => {
            let (name, before) = (dice.pick(&TABLES), table.name);
            model
                .slots
                .iter_mut()
                .flatten()
                .filter(|it| it.name == name)
                .for_each(|it| it.name = before);
            model.slots[slot].as_mut().unwrap().name = name;
        }
        2..=6 => {
            added.ty = if dice.below(6) == 0 { Type::Status(0) } else { dice.pick(&TYPES) };
            added.default = (dice.below(2) == 0).then(|| added.ty.sample(dice));
            added.is_optional = added.default.is_none() || dice.below(3) == 0;
            table.fields.push(added);
        }
        7 | 8 => table.fields.push(Field {
            ty: parent_key.unwrap_or_default(),
            references: Some((other, on_delete)),
            ..added
        }),
        9 => table.fields.push(Field { computed_from: Some(second_id), ..added }),
        10 if at > 0 => _ = table.fields.remove(at),
        10 | 11 => field.name = dice.pick(&COLUMNS),
        12 => table.fields[second].name = std::mem::replace(&mut field.name, second_name),
        13..=18 => {
            field.ty = match field.ty {
                Type::Status(number @ ..3) => Type::Status(number + 1),
                _ => dice.pick(&TYPES),
            };
            field.default = field.default.take().map(|_| field.ty.sample(dice));
            let ty = field.ty;
            for child in model.slots.iter_mut().flatten().flat_map(|table| &mut table.fields) {
                if at == 0 && child.references.is_some_and(|(parent, _)| parent == slot) {
                    child.ty = ty;
                }
            }
        }
        19 | 20 => field.is_optional ^= true,
        21 => field.default = (dice.below(3) > 0).then(|| field.ty.sample(dice)),
        22 => field.is_unique ^= true,
        23 => field.is_indexed ^= true,
        24 => field.is_checked ^= true,
        25 => field.ignores_case ^= true,
        26 => field.is_generated ^= true,
        27 => field.is_key ^= true,
        28 => field.references = (dice.below(3) > 0).then_some((other, on_delete)),
        29 => field.exclusive = dice.pick(&[None, Some(None), Some(Some(second_id))]),
        30 if !table.pairs.is_empty() => _ = table.pairs.remove(0),
        _ => table.pairs.push(([field.id, second_id], dice.below(2) == 0)),
    }
    // A number that nothing took is no change.
    let is_unused = model.tables().all(|(_, table)| table.field(id).is_none());
    model.last_id -= u32::from(is_unused);
}

/// Whether the derive, and `create_tables` on every database, would take it.
fn can_be_declared(model: &Model) -> bool {
    let is_distinct = |names: Vec<&str>| BTreeSet::from_iter(&names).len() == names.len();
    let is_sound = |table: &Table, field: &Field| {
        let is_plain = |id: u32| {
            table.field(id).is_some_and(|it| {
                it.computed_from.is_none() && it.references.is_none() && !it.is_generated
            })
        };
        let keys = table.fields.iter().filter(|it| it.is_key).count();
        let fits_parent = |(slot, on_delete): (usize, _)| {
            let parent = model.slots[slot].as_ref();
            parent.is_some_and(|it| {
                it.fields[0].ty == field.ty && !it.fields[1..].iter().any(|it| it.is_key)
            }) && (field.is_optional || on_delete != Some(OnDelete::SetNull))
                && !(field.is_key || field.ignores_case || field.default.is_some())
        };
        (!field.is_key || !field.is_optional && field.ty != Type::F64)
            && (!field.is_generated
                || field.is_key
                    && keys == 1
                    && field.default.is_none()
                    && matches!(field.ty, Type::I32 | Type::I64))
            && (!field.is_checked || field.ty.is_integer() && is_plain(field.id))
            && (!field.ignores_case || matches!(field.ty, Type::Text(_)) && !field.is_key)
            && field.references.is_none_or(fits_parent)
            && field.exclusive.is_none_or(|per| {
                let is_scope = |per: u32| per != field.id && is_plain(per);
                field.ty == Type::Bool
                    && !field.is_optional
                    && !field.is_key
                    && per.is_none_or(is_scope)
            })
            && field.computed_from.is_none_or(|base| {
                is_plain(base)
                    && table.field(base).is_some_and(|it| matches!(it.ty, Type::I32 | Type::I64))
                    && field.ty == Type::I64
                    && field.is_optional
                    && field.default.is_none()
                    && field.references.is_none()
            })
    };
    model.tables().count() > 0
        && is_distinct(model.tables().map(|(_, table)| table.name).collect())
        && model.tables().all(|(_, table)| {
            table.fields[0].is_key
                && table.fields.iter().filter(|it| it.is_key).count() <= 2
                && is_distinct(table.fields.iter().map(|field| field.name).collect())
                && table.fields.iter().all(|field| is_sound(table, field))
                && table
                    .pairs
                    .iter()
                    .all(|([a, b], _)| a != b && table.field(*a).and(table.field(*b)).is_some())
        })
}

/// Whether a plan can lead to it.
fn can_follow(model: &Model, old: &Model) -> bool {
    use Type::{Bool, Date, DateTime, Decimal, F64, Instant, Status, Text, Uuid};
    let converts = |from: Type, to: Type| match (from, to) {
        _ if from == to => true,
        (Status(old), Status(new)) => new == old + 1,
        (Date | DateTime(_) | Instant, Date | DateTime(_) | Instant) => true,
        (F64 | Decimal(..), Decimal(..))
        | (Text(_) | Status(_) | Uuid, Text(_))
        | (Text(_), Uuid) => true,
        (Bool | Decimal(..) | Text(_), _) => to.is_integer(),
        (_, Bool | F64 | Decimal(..) | Text(_)) => from.is_integer(),
        _ => from.is_integer() && to.is_integer(),
    };
    model.tables().all(|(_, table)| {
        let Some((_, before)) = old.tables().find(|(_, it)| it.id == table.id) else { return true };
        table.fields.iter().all(|field| match before.field(field.id) {
            Some(was) => converts(was.ty, field.ty),
            None => field.is_optional || field.default.is_some(),
        })
    })
}

/// Sets `renamed_from`, and leaves it as a user may. It says `false` if nothing would be planned, or
/// if the names alone would tell another story.
fn name_earlier_names(model: &mut Model, old: &Model) -> bool {
    type Named = (u32, &'static str, Option<&'static str>);
    fn earlier(
        old: &[Named],
        new: &[Named],
        (id, name, stale): Named,
    ) -> Option<Option<&'static str>> {
        let namesake = old.iter().find(|it| it.1 == name);
        match old.iter().find(|it| it.0 == id) {
            None => namesake.is_none_or(|it| new.iter().any(|own| own.0 == it.0)).then_some(None),
            Some(was) if was.1 == name => Some(stale),
            Some(was) => namesake.is_none_or(|it| it.2 != Some(was.1)).then_some(Some(was.1)),
        }
    }
    let tables = |model: &Model| {
        Vec::from_iter(model.tables().map(|(_, it)| (it.id, it.name, it.renamed_from)))
    };
    let fields = |table: &Table| {
        Vec::from_iter(table.fields.iter().map(|it| (it.id, it.name, it.renamed_from)))
    };
    let (old_tables, new_tables) = (tables(old), tables(model));
    for table in model.slots.iter_mut().flatten() {
        let Some(name) =
            earlier(&old_tables, &new_tables, (table.id, table.name, table.renamed_from))
        else {
            return false;
        };
        table.renamed_from = name;
        let Some((_, before)) = old.tables().find(|(_, it)| it.id == table.id) else { continue };
        let (old_fields, new_fields) = (fields(before), fields(table));
        for field in &mut table.fields {
            let Some(name) =
                earlier(&old_fields, &new_fields, (field.id, field.name, field.renamed_from))
            else {
                return false;
            };
            field.renamed_from = name;
        }
    }
    let ddl = |model: &Model| {
        (model.tables().count() > 0)
            .then(|| super::entities::of(model).ddl(generic_dao::Dialect::MariaDb).unwrap())
    };
    let variants = |model: &Model| {
        let types = model.tables().flat_map(|(_, table)| &table.fields).map(|field| field.ty);
        Vec::from_iter(types.filter(|ty| matches!(ty, Type::Status(_))))
    };
    ddl(model) != ddl(old) || variants(model) != variants(old)
}
