//! Turns the tree into text and parameters. The files here walk it and write standard SQL; each
//! database's folder implements the traits below with what it needs otherwise.

mod comparison;
mod condition;
mod expr;
mod group;
mod keys;
mod list;
mod mysql;
mod order;
mod pattern;
mod postgres;
mod relation;
mod scope;
mod select;
pub(crate) mod sequences;
mod spellings;
pub(super) mod sqlite;
mod write;
mod writer;

pub(crate) use order::CursorCell;
pub(crate) use writer::{Facts, Fixed, SqlWriter};

use self::keys::Tie;
use self::pattern::Pattern;
use self::scope::Term;
use self::spellings::Cells;
use super::{
    Aggregate, Arithmetic, Backend, Comparison, Condition, DatePart, Insert, JsonStep, Period,
    Related, RowLock, RowUpdate, Select, TextMatch,
};
use crate::catalog::{Quirk, TextColumn};
use crate::entity::ColumnDef;
use crate::value::{Value, ValueError, ValueKind};

type Converted<'a> = Result<Value<'a>, ValueError>;

/// All that one database does in its own way.
trait Renderer: Columns + Expressions + Statements + Sync {}

impl<T: Columns + Expressions + Statements + Sync> Renderer for T {}

fn renderer(backend: Backend) -> &'static dyn Renderer {
    match backend {
        Backend::Sqlite => &sqlite::Sqlite,
        Backend::Postgres => &postgres::Postgres,
        Backend::MySql => &mysql::MySql,
    }
}

/// A stored value as it is written to a column that has this quirk.
#[inline(always)]
pub(crate) fn fitted<'a>(
    backend: Backend,
    quirk: Option<&Quirk>,
    value: Value<'a>,
) -> Converted<'a> {
    match quirk {
        Some(Quirk::Holds(ty)) if backend == Backend::MySql => {
            mysql::conversions::written(ty, value)
        }
        _ => Ok(value),
    }
}

/// Reading a term, and comparing it with values by what they mean rather than how they are spelt.
trait Columns {
    /// Writes the term as it is read. `is_bulk` says that many rows may come.
    fn selected(&self, sql: &mut SqlWriter, term: Term<'_>, _is_bulk: bool) {
        sql.raw(term);
    }

    /// Binds a value in its stored form, with the type of the term's column.
    fn stored(&self, sql: &mut SqlWriter, term: Term<'_>, value: Value<'_>) {
        sql.bind_for(term, value);
    }

    /// Writes the term as the left side of a comparison with an [operand](Self::operand).
    fn comparable(&self, sql: &mut SqlWriter, term: Term<'_>);

    /// Writes text so that it compares and sorts without case, whatever its collation.
    fn without_case(&self, sql: &mut SqlWriter, text: Term<'_>);

    /// A field's value in the form that [`Self::comparable`] is compared with.
    fn operand_value<'a>(
        &self,
        sql: &SqlWriter,
        term: Term<'_>,
        value: &'a Value<'_>,
    ) -> Converted<'a>;

    /// The same, but what the column cannot hold is NULL, which equals nothing.
    fn equality_operand<'a>(
        &self,
        sql: &SqlWriter,
        term: Term<'_>,
        value: &'a Value<'_>,
    ) -> Converted<'a>;

    /// Binds a value from [`Self::operand_value`].
    fn operand(&self, sql: &mut SqlWriter, term: Term<'_>, value: Value<'_>) {
        sql.stored(term, value);
    }

    /// Compares a stored column with a value that is not NULL. The text depends on the value only
    /// if that is above `i64::MAX`.
    fn compare(&self, sql: &mut SqlWriter, term: Term<'_>, op: Comparison, value: &Value<'_>) {
        sql.compare_plainly(term, op, value);
    }

    /// Writes which of two terms is the greater if a sign cannot tell, or else says `false`.
    fn compare_by_type(
        &self,
        _sql: &mut SqlWriter,
        _terms: [Term<'_>; 2],
        _op: Comparison,
    ) -> bool {
        false
    }

    /// Whether the column of a text field, with this quirk, can be compared with one that holds text.
    fn compares_with_text(&self, _quirk: Option<&Quirk>) -> bool {
        true
    }

    /// Ties two text columns that differ in what they take for equal.
    fn as_the_key_compares(&self, sql: &mut SqlWriter, tie: Tie<'_>);

    /// Whether that cannot be done in the collation of the first, which is the key.
    fn blurs_keys(&self, _columns: [&TextColumn; 2]) -> bool {
        false
    }

    /// Writes what lets the index of `far` serve although both are converted, and `AND`.
    fn before_converted_tie(&self, _sql: &mut SqlWriter, _far: Term<'_>, _near: Term<'_>) {}

    /// The entity's key is our own spelling of a value or one of the others.
    fn is_key(&self, sql: &mut SqlWriter, term: Term<'_>, own: Value<'_>, others: Cells) {
        sql.is_spelt(term, own, others);
    }

    /// The cells of a stored column that read as a value, other than the one that we write. Without
    /// a quirk, their number depends only on the field, so a value that lacks a spelling has NULL.
    fn other_spellings(&self, term: Term<'_>, quirk: Option<&Quirk>, value: &Value<'_>) -> Cells;

    /// Writes `CASE WHEN` and a test that the cell reads as this stored value, or else says `false`.
    fn when_held(&self, sql: &mut SqlWriter, term: Term<'_>, value: &Value<'_>) -> bool {
        sql.when_spelt(term, value)
    }

    fn null_test(&self, sql: &mut SqlWriter, term: Term<'_>, is_null: bool) {
        sql.raw(term).push(if is_null { " IS NULL" } else { " IS NOT NULL" });
    }

    /// The terms equal one of the rows of values, of which there is at least one.
    fn list(&self, sql: &mut SqlWriter, terms: &[Term<'_>], values: &[Value<'static>]);

    fn text_match(&self, sql: &mut SqlWriter, term: Term<'_>, pattern: &Pattern<'_>);

    /// Writes one or more terms of `ORDER BY`, which put NULL below every value.
    fn sort_key(&self, sql: &mut SqlWriter, term: Term<'_>, descending: bool) {
        sql.raw(term).push(order::direction(descending));
    }

    /// Compares with a cell that was read, exactly as [`Self::sort_key`] sorts.
    fn sorts(&self, sql: &mut SqlWriter, term: Term<'_>, op: Comparison, cell: &Value<'_>);

    fn cursor_cell(&self, _field: &ColumnDef) -> CursorCell {
        CursorCell::Stored
    }

    /// Whether a cursor's cell, which anyone can write, is one that the database takes.
    fn takes_cell(&self, _field: &ColumnDef, _cell: &Value<'_>) -> bool {
        true
    }
}

/// Computing with terms. What each method writes can stand as an operand without parentheses.
trait Expressions {
    /// Whether the cells of this column are equal exactly if their values are.
    fn has_one_spelling(&self, field: &ColumnDef, quirk: Option<&Quirk>) -> bool;

    /// Whether the database knows the column's text as text, rather than as a type of its own.
    fn is_plain(&self, _field: &ColumnDef) -> bool {
        true
    }

    /// Whether a text field's column may have a type that sorts otherwise than its text.
    fn sorts_by_type(&self, _sql: &SqlWriter, _term: Term<'_>) -> bool {
        false
    }

    /// Whether only a column has a collation, and not a query that gives its value.
    fn collates_only_columns(&self) -> bool {
        false
    }

    /// Writes the term in the one form that computed values of its kind have.
    fn typed(&self, sql: &mut SqlWriter, term: Term<'_>);

    /// Binds a value in that form.
    fn value(&self, sql: &mut SqlWriter, term: Term<'_>, value: &Value<'_>);

    /// What makes a value of that form compare and sort as its kind does.
    fn collation(&self, _kind: ValueKind) -> &'static str {
        ""
    }

    /// Writes a number as an `I64`, an `F64` or a `Decimal`. One that does not fit is an error.
    fn number(&self, sql: &mut SqlWriter, term: Term<'_>, kind: ValueKind);

    /// `kind` is one of those three.
    fn arithmetic(
        &self,
        sql: &mut SqlWriter,
        op: Arithmetic,
        terms: [Term<'_>; 2],
        kind: ValueKind,
    );

    /// The operator for which two NULLs are equal.
    fn is_same(&self) -> &'static str;

    fn concat(&self, sql: &mut SqlWriter, [left, right]: [Term<'_>; 2]) {
        sql.push("(").typed(left).push(" || ").typed(right).push(")");
    }

    fn char_count(&self, sql: &mut SqlWriter, text: Term<'_>) {
        sql.push("char_length(").typed(text).push(")");
    }

    /// `first` counts from 1.
    fn substring(&self, sql: &mut SqlWriter, text: Term<'_>, first: i64, length: i64) {
        sql.push("substr(").typed(text).push(", ").bind(Value::Int(first));
        sql.push(", ").bind(Value::Int(length)).push(")");
    }

    /// Whether a text contains another, starts with it or ends with it.
    fn text_of(&self, sql: &mut SqlWriter, how: TextMatch, text: Term<'_>, part: Term<'_>);

    fn date_part(&self, sql: &mut SqlWriter, part: DatePart, date: Term<'_>);

    fn start_of(&self, sql: &mut SqlWriter, period: Period, date: Term<'_>);

    fn has(&self, sql: &mut SqlWriter, list: Term<'_>, element: &Value<'_>, kind: ValueKind);

    fn json_at(&self, sql: &mut SqlWriter, document: Term<'_>, path: &[JsonStep], kind: ValueKind);

    /// Writes the user's SQL, which gives a value of this kind in any form.
    fn fragment(
        &self,
        sql: &mut SqlWriter,
        _kind: ValueKind,
        text: &mut dyn FnMut(&mut SqlWriter),
    ) {
        text(sql.push("("));
        sql.push(")");
    }

    /// Writes a term for the user's SQL to work with.
    fn in_fragment(&self, sql: &mut SqlWriter, term: Term<'_>) {
        sql.raw(term);
    }

    /// Whether an aggregate takes `FILTER (WHERE …)`.
    fn filters_aggregates(&self) -> bool {
        true
    }

    /// The sum, as a number of this kind, which is zero without values.
    fn sum(&self, sql: &mut SqlWriter, aggregate: &Aggregate, of: Term<'_>, _kind: ValueKind) {
        sql.plain_sum(aggregate, of);
    }

    /// The least or the greatest value.
    fn extreme(&self, sql: &mut SqlWriter, aggregate: &Aggregate, of: Term<'_>) {
        sql.plain_extreme(aggregate, of);
    }

    /// Whether groups by this key are better made by its stored cells first, and then merged. Equal
    /// cells must mean the same.
    fn groups_cells_first(&self, _sql: &SqlWriter, _key: Term<'_>) -> bool {
        false
    }

    /// Adds to `GROUP BY` what keeps keys apart that a sort would take for equal.
    fn tell_long_keys_apart(&self, _sql: &mut SqlWriter, _key: Term<'_>) {}

    /// An integer that fails the statement with `marker` in its message. It depends on `anchor`, a
    /// column, or the database could work it out, and fail, ahead of time.
    fn raise(&self, sql: &mut SqlWriter, marker: &str, anchor: Term<'_>);
}

/// The shape of whole statements.
trait Statements {
    /// `number` counts from 1.
    fn placeholder(&self, sql: &mut SqlWriter, _number: usize) {
        sql.push("?");
    }

    fn limit(&self, sql: &mut SqlWriter, rows: u64) {
        sql.row_count(rows);
    }

    fn lock(&self, lock: RowLock) -> &'static str {
        match lock {
            RowLock::Wait => " FOR UPDATE",
            RowLock::Skip => " FOR UPDATE SKIP LOCKED",
            RowLock::SkipAndShare => " FOR SHARE SKIP LOCKED",
        }
    }

    /// Writes ` WHERE …` for the rows of a select.
    fn where_of(&self, sql: &mut SqlWriter, select: &Select) {
        sql.where_clause(&select.condition);
    }

    /// Writes what helps the planner with several conditions that must all hold, and `AND`.
    fn before_all(&self, _sql: &mut SqlWriter, _all: &Condition) {}

    /// The condition on related rows from which the search should start, if the planner cannot tell.
    fn leading<'c>(&self, _condition: &'c Condition, _is_limited: bool) -> Option<&'c Condition> {
        None
    }

    /// Whether the column of a foreign key must be searched for other spellings of the key.
    fn respells_keys(&self, _field: &ColumnDef) -> bool {
        false
    }

    /// Writes a list of those spellings.
    fn key_spellings(&self, sql: &mut SqlWriter, key: Term<'_>) {
        sql.raw(key);
    }

    /// How the first few related rows of each row are found.
    fn slicing(&self, related: &Related) -> relation::Slicing;

    /// Whether a write can read its own table only through a copy.
    fn reads_copies(&self) -> bool {
        false
    }

    /// Writes all of an insert that comes between its table and its rows, or says `false` if that
    /// is all of it.
    fn insert_head(&self, sql: &mut SqlWriter, insert: &Insert<'_>) -> bool {
        sql.plain_insert_head(insert, "")
    }

    /// What an update needs before its `WHERE`, if its values read other rows of its table.
    fn before_old_rows(&self) -> &'static str {
        ""
    }

    /// Writes one statement that updates all the rows.
    fn update_rows(
        &self,
        sql: &mut SqlWriter,
        columns: &[usize],
        rows: &[RowUpdate<'_>],
        has_rules: bool,
    ) {
        sql.update_by_case(columns, rows, has_rules);
    }

    /// Writes the statement that loads these columns in bulk, if there is one.
    fn copy_in(&self, _sql: &mut SqlWriter, _columns: &[usize]) -> bool {
        false
    }

    /// What a number must be converted to before it is added up in double precision.
    fn float_cast(&self) -> &'static str {
        ""
    }
}
