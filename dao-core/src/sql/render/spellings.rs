//! A field reads one value from several cells: a UUID in either case or as bytes, `true` as 1 or as
//! `t`. Whatever was read must be found again, and writing it back must not change its cell.

use super::scope::{Alias, Place};
use super::{SqlWriter, Term};
use crate::catalog::{ColumnType, Quirk};
use crate::entity::Role;
use crate::value::{Value, ValueKind};

const TRUE: [&str; 5] = ["1", "t", "true", "True", "TRUE"];
const FALSE: [&str; 5] = ["0", "f", "false", "False", "FALSE"];

pub(super) type Cells = Vec<Value<'static>>;

pub(super) fn or_null(cell: Option<Value<'static>>) -> Value<'static> {
    cell.unwrap_or(Value::Null)
}

/// The words for a boolean.
pub(super) fn words(value: &Value<'_>) -> Cells {
    let words = value.to_bool().ok().map(|flag| if flag { TRUE } else { FALSE });
    (0..TRUE.len()).map(|at| or_null(words.map(|it| Value::Text(it[at].into())))).collect()
}

/// An `f32` has two spellings, its digits and its binary value. `other` gives the one not written.
pub(super) fn other_f32(value: &Value<'_>, other: fn(f32) -> f64) -> Cells {
    let float = value.to_f32().ok().filter(|float| float.is_finite());
    vec![or_null(float.map(other).map(Value::Float))]
}

/// What a column for UUIDs can hold beside its own kind of cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AlsoHolds {
    Nothing,
    Bytes,
    Anything,
}

/// `own` is any UUID in the form that we write.
pub(super) fn other_uuids(value: &Value<'_>, own: Option<Value<'_>>, holds: AlsoHolds) -> Cells {
    let uuid = value.to_uuid().ok();
    let text = Value::Uuid(uuid.unwrap_or_default()).to_string();
    let [bytes, text_as_bytes] = [&uuid.unwrap_or_default(), text.as_bytes()]
        .map(|bytes| Value::Bytes(bytes.to_vec().into()));
    let bare = text.replace('-', "");
    let [upper, upper_digits, hyphenated, digits] =
        [text.to_ascii_uppercase(), bare.to_ascii_uppercase(), text, bare]
            .map(|text| Value::Text(text.into()));
    let bytes = (holds != AlsoHolds::Nothing).then_some(bytes);
    let mut others = vec![upper, upper_digits];
    match own {
        Some(Value::Bytes(_)) if holds == AlsoHolds::Anything => {
            others.extend([hyphenated, digits])
        }
        Some(Value::Bytes(_)) => others.clear(),
        Some(Value::Text(_)) => others.extend([hyphenated].into_iter().chain(bytes)),
        _ => others.extend([digits].into_iter().chain(bytes)),
    }
    others.extend((holds == AlsoHolds::Anything).then_some(text_as_bytes));
    if uuid.is_none() {
        others.fill(Value::Null);
    }
    others
}

impl SqlWriter {
    pub(super) fn all_other_spellings(&self, term: Term<'_>, value: &Value<'_>) -> Cells {
        let quirk = self.quirk(term).filter(|quirk| **quirk != Quirk::HasOneSpelling);
        self.renderer.other_spellings(term, quirk, value)
    }

    /// Those of them that a search looks for.
    fn other_spellings(&self, term: Term<'_>, value: &Value<'_>) -> Cells {
        match term.is_stored() && self.quirk(term) != Some(&Quirk::HasOneSpelling) {
            true => self.all_other_spellings(term, value),
            false => Vec::new(),
        }
    }

    /// The term holds the value, in any spelling.
    pub(super) fn equals(&mut self, term: Term<'_>, value: &Value<'_>) {
        let (own, others) = (self.equality_operand(term, value), self.other_spellings(term, value));
        let is_key = |(_, column)| self.root.key == [column] && !self.root.view;
        match matches!(term.place, Place::Column(Alias::Root)) && term.origin.is_some_and(is_key) {
            true => self.renderer.is_key(self, term, own, others),
            false => self.is_spelt(term, own, others),
        }
    }

    pub(super) fn is_spelt(&mut self, term: Term<'_>, own: Value<'_>, others: Cells) {
        match others.is_empty() {
            true => self.comparable(term).push(" = ").operand(term, own),
            false => self.is_among(term, [own].into_iter().chain(others)),
        };
    }

    pub(super) fn is_among<'v>(
        &mut self,
        term: Term<'_>,
        cells: impl IntoIterator<Item = Value<'v>>,
    ) -> &mut Self {
        self.comparable(term).push(" IN (");
        self.separated(", ", cells, |sql, cell| _ = sql.operand(term, cell)).push(")")
    }

    /// The operands for rows of values, with a row for each way to spell each.
    pub(super) fn spelt_rows<'v>(
        &mut self,
        terms: &[Term<'_>],
        values: &'v [Value<'static>],
    ) -> Vec<Value<'v>> {
        let mut operands = Vec::with_capacity(values.len());
        for row in values.chunks(terms.len()) {
            let start = operands.len();
            for (&term, value) in terms.iter().zip(row) {
                operands.push(self.equality_operand(term, value));
            }
            for (position, (&term, value)) in terms.iter().zip(row).enumerate() {
                let so_far = start..operands.len();
                for other in self.other_spellings(term, value).iter().filter(|it| !it.is_null()) {
                    let copies = operands.len();
                    operands.extend_from_within(so_far.clone());
                    for cell in operands[copies + position..].iter_mut().step_by(terms.len()) {
                        cell.clone_from(other);
                    }
                }
            }
        }
        operands
    }

    /// The right side of an assignment of a stored value. A cell that reads as that stays as it is.
    pub(super) fn unless_held(&mut self, term: Term<'_>, value: Value<'_>) -> &mut Self {
        let is_ours = !matches!(term.field.role, Role::Plain | Role::Generated | Role::UuidV7);
        match !is_ours && self.renderer.when_held(self, term, &value) {
            true => self.template(term, " THEN @ ELSE ").stored(term, value).push(" END"),
            false => self.stored(term, value),
        }
    }

    pub(super) fn when_spelt(&mut self, term: Term<'_>, value: &Value<'_>) -> bool {
        let may_be_text = match self.quirk(term) {
            Some(Quirk::Holds(ty)) => matches!(ty, ColumnType::Text { .. }),
            quirk => quirk.is_some(),
        };
        if may_be_text
            && matches!(term.kind(), ValueKind::F32 | ValueKind::F64 | ValueKind::Decimal)
        {
            self.push("CASE WHEN ").compare_with_operand(term, crate::sql::Comparison::Eq, value);
            return true;
        }
        let others = self.all_other_spellings(term, value);
        if others.is_empty() {
            return false;
        }
        self.push("CASE WHEN ").is_among(term, others);
        true
    }
}
