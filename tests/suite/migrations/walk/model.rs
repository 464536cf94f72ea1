//! Tables and their rows in plain Rust, and what a change must make of them.

use std::collections::{BTreeMap, BTreeSet};

use generic_dao::__private::OnDelete;
use generic_dao::{ErrorKind, Value};
use rust_decimal::Decimal;

use super::changes::Dice;
use crate::support::TestDb;

pub const SLOTS: usize = 4;

/// Values as text, by the number of their field.
pub type Row = BTreeMap<u32, Option<String>>;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Model {
    pub slots: [Option<Table>; SLOTS],
    /// The last number that a table or a field got.
    pub last_id: u32,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    pub id: u32,
    pub name: &'static str,
    pub renamed_from: Option<&'static str>,
    /// The first is the key, or its first part.
    pub fields: Vec<Field>,
    /// Each with whether it is unique.
    pub pairs: Vec<([u32; 2], bool)>,
    pub rows: Vec<Row>,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct Field {
    pub id: u32,
    pub name: &'static str,
    pub renamed_from: Option<&'static str>,
    pub ty: Type,
    pub is_optional: bool,
    pub is_key: bool,
    pub is_generated: bool,
    pub is_unique: bool,
    pub is_indexed: bool,
    pub is_checked: bool,
    pub ignores_case: bool,
    pub default: Option<String>,
    /// The parent's slot.
    pub references: Option<(usize, Option<OnDelete>)>,
    /// With the field of `per`, if any.
    pub exclusive: Option<Option<u32>>,
    /// It is one more than that field.
    pub computed_from: Option<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub enum Type {
    Bool,
    U8,
    I16,
    I32,
    #[default]
    I64,
    F64,
    Decimal(u16, u16),
    Text(Option<u32>),
    /// One of the enums in `entities`.
    Status(u8),
    Uuid,
    Date,
    DateTime(u16),
    Instant,
}

pub enum Outcome {
    Applies,
    /// With any of these errors.
    Stops(Vec<ErrorKind>),
}

pub fn canonical(value: &Value<'_>) -> Option<String> {
    Some(match value {
        Value::Null => return None,
        Value::Bool(flag) => u8::from(*flag).to_string(),
        Value::Float(float) => float.to_string(),
        Value::Decimal(text) => text.parse::<Decimal>().unwrap().normalize().to_string(),
        Value::DateTime(at) | Value::Instant(at) => at.to_string().replace('T', " "),
        other => other.to_string(),
    })
}

impl Type {
    pub fn is_integer(self) -> bool {
        matches!(self, Self::U8 | Self::I16 | Self::I32 | Self::I64)
    }

    fn variants(self) -> &'static [&'static str] {
        match self {
            Self::Status(0) => &["Draft", "Live"],
            Self::Status(1 | 2) => &["Planned", "Live", "It's gone"],
            _ => &["Planned", "Live"],
        }
    }

    /// Most fit the narrower types too, so that a change to one can go either way.
    pub fn sample(self, dice: &mut Dice) -> String {
        let small = dice.below(250).to_string();
        let usual = match self {
            Self::Bool => "0".to_owned(),
            Self::Status(_) => dice.pick(self.variants()).to_owned(),
            Self::Uuid => format!("0192d3a8-7c5e-7abc-8def-{:012x}", dice.below(1 << 30)),
            Self::Date => format!("2024-02-{:02}", 1 + dice.below(29)),
            Self::DateTime(_) | Self::Instant => {
                format!("2024-02-{:02} 00:00:00", 1 + dice.below(29))
            }
            _ => small,
        };
        let edges: &[&str] = match self {
            Self::I16 | Self::I32 | Self::I64 => &["-7", "300", "70000", "9007199254740993"],
            Self::F64 | Self::Decimal(..) => &["0.5", "-12.25", "3.125", "123456.5"],
            Self::Text(_) => &["", "007", "a ", "Ünï😀", "it's", "abcdefghijk  "],
            Self::DateTime(_) | Self::Instant => {
                &["2024-03-01 10:20:30", "2024-03-01 23:59:59.999999"]
            }
            _ => return usual,
        };
        let edge = dice.pick(edges);
        self.takes(self, edge).filter(|_| dice.below(4) == 0).unwrap_or(usual)
    }

    /// What a value of `old` is in this type, if it fits.
    fn takes(self, old: Self, value: &str) -> Option<String> {
        let integer = |least: i64, greatest: i64| {
            value
                .parse::<i64>()
                .is_ok_and(|it| it.to_string() == value && (least..=greatest).contains(&it))
        };
        let fits = match self {
            Self::Bool => integer(0, 1),
            Self::U8 => integer(0, 255),
            Self::I16 => integer(i16::MIN.into(), i16::MAX.into()),
            Self::I32 => integer(i32::MIN.into(), i32::MAX.into()),
            Self::I64 => integer(i64::MIN, i64::MAX),
            Self::F64 => old == self || integer(-(1 << 53), 1 << 53),
            Self::Decimal(precision, scale) => {
                let (whole, fraction) = value.split_once('.').unwrap_or((value, ""));
                whole.trim_start_matches(['-', '0']).len() <= (precision - scale).into()
                    && fraction.len() <= scale.into()
            }
            Self::Text(len) => len.is_none_or(|len| value.chars().count() <= len as usize),
            Self::Status(new) => {
                let renamed = match (old, new, value) {
                    (Self::Status(0), 1, "Draft") | (Self::Status(1), 2, "Live") => "Planned",
                    (Self::Status(1), 2, "Planned") => "Live",
                    _ => value,
                };
                return self.variants().contains(&renamed).then(|| renamed.to_owned());
            }
            Self::Uuid => value.len() == 36,
            Self::Date if old != self => return value.strip_suffix(" 00:00:00").map(String::from),
            Self::DateTime(_) | Self::Instant if old == Self::Date => {
                return Some(format!("{value} 00:00:00"));
            }
            Self::DateTime(scale) => {
                value.split_once('.').is_none_or(|it| it.1.len() <= scale.into())
            }
            Self::Date | Self::Instant => true,
        };
        fits.then(|| value.to_owned())
    }

    pub fn literal(self, value: &str) -> String {
        match self {
            Self::Bool => (value == "1").to_string(),
            _ if self.is_integer() || self == Self::F64 => value.to_owned(),
            _ => format!("'{}'", value.replace('\'', "''")),
        }
    }
}

impl Table {
    pub fn field(&self, id: u32) -> Option<&Field> {
        self.fields.iter().find(|field| field.id == id)
    }

    fn compute(&mut self) {
        for field in &self.fields {
            let Some(base) = field.computed_from else { continue };
            for row in &mut self.rows {
                let next =
                    row[&base].as_ref().map(|it| (it.parse::<i64>().unwrap() + 1).to_string());
                row.insert(field.id, next);
            }
        }
    }

    /// The sets of fields in which two rows agree although they must not.
    fn repeated(&self) -> Vec<Vec<&Field>> {
        let singles = self.fields.iter().filter(|it| it.is_unique).map(|it| vec![it.id]);
        let pairs = self.pairs.iter().filter(|it| it.1).map(|it| it.0.to_vec());
        let key = self.fields.iter().filter(|it| it.is_key).map(|it| it.id).collect();
        let repeats = |ids: &Vec<u32>| {
            let mut seen = BTreeSet::new();
            let mut values = self.rows.iter().filter_map(|row| {
                Option::<Vec<_>>::from_iter(ids.iter().map(|id| row[id].as_ref()))
            });
            values.any(|values| !seen.insert(values))
        };
        let fields = |ids: Vec<u32>| ids.iter().map(|&id| self.field(id).unwrap()).collect();
        singles.chain(pairs).chain([key]).filter(repeats).map(fields).collect()
    }
}

impl Model {
    pub fn tables(&self) -> impl Iterator<Item = (usize, &Table)> {
        self.slots.iter().enumerate().filter_map(|(slot, table)| Some((slot, table.as_ref()?)))
    }

    /// Whether every reference has its row, and at most one row has each `exclusive` flag.
    fn is_consistent(&self) -> bool {
        self.tables().all(|(_, table)| {
            table.fields.iter().all(|field| {
                let mut values = table.rows.iter().filter_map(|row| row[&field.id].as_ref());
                match field.references.and_then(|(slot, _)| self.slots[slot].as_ref()) {
                    Some(parent) => values.all(|it| {
                        parent.rows.iter().any(|row| row[&parent.fields[0].id].as_ref() == Some(it))
                    }),
                    None => {
                        field.exclusive.is_none() || values.filter(|it| *it == "1").count() <= 1
                    }
                }
            })
        })
    }

    /// Gives this model the rows of `old`. `None` where only the database would find the fault.
    pub fn carry_over(&mut self, old: &Self) -> Option<Outcome> {
        let mut faults = Vec::new();
        for table in self.slots.iter_mut().flatten() {
            let Some((_, before)) = old.tables().find(|(_, it)| it.id == table.id) else {
                continue;
            };
            let mut cell = |row: &Row, field: &Field| {
                let Some(was) = before.field(field.id) else { return field.default.clone() };
                let value = row[&field.id].as_ref().filter(|_| field.computed_from.is_none());
                let converted = value.map(|value| field.ty.takes(was.ty, value));
                match converted {
                    Some(None) => faults.push(ErrorKind::Value),
                    None if !field.is_optional => faults.push(ErrorKind::NotNullViolation),
                    _ => {}
                }
                converted.flatten()
            };
            let rows = before
                .rows
                .iter()
                .map(|row| table.fields.iter().map(|it| (it.id, cell(row, it))).collect());
            table.rows = rows.collect();
            table.compute();
            for fields in table.repeated() {
                let is_plain = |it: &&Field| {
                    before.field(it.id).is_some_and(|was| !was.ignores_case)
                        && it.computed_from.is_none()
                        && !it.is_generated
                };
                fields.iter().all(is_plain).then_some(())?;
                faults.push(ErrorKind::UniqueViolation);
            }
        }
        if faults.is_empty() {
            self.is_consistent().then_some(Outcome::Applies)
        } else {
            Some(Outcome::Stops(faults))
        }
    }

    /// Adds some rows to each table, and gives their statements.
    pub fn add_rows(&mut self, db: &TestDb, dice: &mut Dice) -> Vec<String> {
        let quote = |name: &str| crate::migrations::catalog::quote(db.pick('`', '"', '`'), name);
        let mut statements = Vec::new();
        for slot in (0..SLOTS).cycle().take(2 * SLOTS) {
            let Some(table) = self.slots[slot].as_ref().filter(|it| it.rows.len() < 6) else {
                continue;
            };
            let cell = |field: &Field| {
                let parent = field.references.and_then(|(slot, _)| self.slots[slot].as_ref());
                let value = match parent {
                    _ if field.is_optional && dice.below(5) == 0 => None,
                    Some(parent) => parent
                        .rows
                        .get(dice.below(6))
                        .and_then(|row| row[&parent.fields[0].id].clone()),
                    None if field.ty == Type::Bool => {
                        Some(u8::from(dice.below(3) == 0).to_string())
                    }
                    None => Some(field.ty.sample(dice)),
                };
                (field.id, value)
            };
            let row = Row::from_iter(table.fields.iter().map(cell));
            let written = table.fields.iter().filter(|field| field.computed_from.is_none());
            let value = |field: &Field| {
                row[&field.id].as_ref().map_or("NULL".into(), |it| field.ty.literal(it))
            };
            let (names, values): (Vec<_>, Vec<_>) =
                written.map(|it| (quote(it.name), value(it))).unzip();
            let sql = format!(
                "INSERT INTO {} ({}) VALUES ({})",
                quote(table.name),
                names.join(", "),
                values.join(", ")
            );
            let is_whole =
                table.fields.iter().all(|field| field.is_optional || row[&field.id].is_some());

            let mut grown = self.clone();
            let table = grown.slots[slot].as_mut().unwrap();
            table.rows.push(row);
            table.compute();
            if is_whole && table.repeated().is_empty() && grown.is_consistent() {
                statements.push(sql);
                *self = grown;
            }
        }
        statements
    }
}
