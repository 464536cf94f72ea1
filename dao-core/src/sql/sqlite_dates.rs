//! Dates on SQLite, which keeps each in the spelling it came in.
//!
//! An expression brings every spelling to one, and decides. No index can serve it, so it is paired
//! with a range of whole days on the stored text, which an index can.

use chrono::Days;

use super::{Comparison, Condition, Select, SqlWriter};
use crate::entity::OrderTerm;
use crate::error::Result;
use crate::value::{Date, DateTime, Value, ValueKind};

/// `YYYY-MM-DD HH:MM:SS.ffffff` in UTC, for every spelling that a field reads; other text stays.
///
/// The first two cases are shortcuts for what this library writes. SQLite's own functions round to
/// the millisecond and know few forms of offset, so the seconds and the offset go around them.
pub(super) const KEY: &str = "CASE \
    WHEN @ GLOB '????-??-?? ??:??:??' THEN @ || '.000000' \
    WHEN @ GLOB '????-??-?? ??:??:??.[0-9][0-9][0-9][0-9][0-9][0-9]' THEN @ \
    WHEN typeof(@) = 'integer' THEN datetime(@, 'unixepoch') || '.000000' \
    WHEN typeof(@) = 'real' THEN strftime('%Y-%m-%d %H:%M:%f000', @) \
    ELSE coalesce(strftime('%Y-%m-%d %H:%M', substr(@, 1, 16), \
    (-60 * substr(ltrim(substr(@, 17), ' :.0123456789'), 1, 3) \
    - iif(instr(substr(@, 17), '-'), -1, 1) \
    * ltrim(substr(ltrim(substr(@, 17), ' :.0123456789'), 4), ':')) || ' minutes') \
    || printf(':%09.6f', iif(substr(@, 17, 1) = ':', substr(@, 18, 9), 0)), @) END";

/// `HH:MM:SS.ffffff`.
pub(super) const TIME_KEY: &str =
    "time(substr(@, 1, 8)) || substr(printf('%.6f', substr(@, 9, 7)), 2)";

/// Limits below and above the text of every date. Neither may look like a number, or a numeric
/// column would compare it as one.
const FIRST: &str = "";
const LAST: &str = "~";

pub(super) fn is_date(kind: ValueKind) -> bool {
    kind == ValueKind::Date || kind.is_timestamp()
}

pub(super) fn with_fraction(text: String) -> String {
    if text.contains('.') { text } else { text + ".000000" }
}

/// At or below every spelling of this day. An offset can move the text by a day.
fn below(day: Date) -> Value<'static> {
    day_text(day.to_chrono().pred_opt(), FIRST)
}

/// Above every spelling of this day.
fn above(day: Date) -> Value<'static> {
    day_text(day.to_chrono().checked_add_days(Days::new(2)), LAST)
}

fn day_text(day: Option<chrono::NaiveDate>, limit: &'static str) -> Value<'static> {
    Value::Text(day.and_then(Date::from_chrono).map_or(limit.into(), |day| day.to_string().into()))
}

impl SqlWriter {
    pub(super) fn compare_date(
        &mut self,
        column: usize,
        op: Comparison,
        value: &Value<'_>,
    ) -> Result<()> {
        let day = self.about(column, value.to_date_time())?.date();
        let operand = self.operand_value(column, value)?;
        let (from, to) = (op.bounds_below().then_some(day), op.bounds_above().then_some(day));
        self.push("(").day_range(column, from, to).push(" AND ");
        self.comparable(column).push(op.sql()).operand(column, operand).push(")");
        Ok(())
    }

    /// For a date column, writes a range that holds all the values, and `AND`.
    pub(super) fn days_and<'v>(
        &mut self,
        column: usize,
        values: impl Iterator<Item = &'v Value<'static>> + Clone,
    ) {
        if is_date(self.entity.columns[column].kind()) {
            let days = values.filter_map(|value| Some(value.to_date_time().ok()?.date()));
            if let (from @ Some(_), to) = (days.clone().min(), days.max()) {
                self.day_range(column, from, to).push(" AND ");
            }
        }
    }

    /// Holds for every spelling of a date from day `from` to day `to`. Numbers sort before all text.
    fn day_range(&mut self, column: usize, from: Option<Date>, to: Option<Date>) -> &mut Self {
        self.push("(");
        if let Some(from) = from {
            self.expression(column, "unlikely(@ < '') OR @ >= ").bind(None, below(from));
            self.push(if to.is_some() { " AND " } else { "" });
        }
        if let Some(to) = to {
            self.expression(column, "@ < ").bind(None, above(to));
        }
        self.push(")")
    }

    /// A range of days that holds the first `rows` rows of a query ordered by a date, so that only
    /// these days are sorted. Any `rows` matching rows will do to find it, because the first ones
    /// end no later than those; an index gives some that are close.
    pub(super) fn leading_days(&mut self, select: &Select, by: OrderTerm, rows: u64) -> Result<()> {
        let OrderTerm { column, descending } = by;
        let start = start_of(&select.condition, by);
        self.push("(");
        if self.entity.columns[column].ty.nullable {
            self.expression(column, "unlikely(@ IS NULL) OR ");
        }
        self.expression(column, "unlikely(@ < '') OR ");
        if descending {
            self.expression(column, "@ < ");
            match start {
                Some(at) => self.bind(None, above(at.date())),
                None => self.push("X'FF'"),
            };
            self.expression(column, " AND @ >= coalesce((SELECT date(min(k), '-1 day')");
        } else {
            self.expression(column, "@ >= ");
            self.bind(None, start.map_or(Value::Text(FIRST.into()), |at| below(at.date())));
            self.expression(column, " AND @ < coalesce((SELECT date(max(k), '+2 days')");
        }
        self.push(" FROM (SELECT ").comparable(column).push(" AS k FROM ").table().push(" WHERE ");
        self.condition(&select.condition)?;
        let near = start.map(DateTime::to_sql_text);
        if descending {
            self.expression(column, " AND @ >= '' AND @ < ");
            self.bind(None, Value::Text((near.unwrap_or_default() + LAST).into()));
        } else {
            self.expression(column, " AND @ >= ");
            self.bind(None, Value::Text(near.unwrap_or_default().into()));
        }
        self.expression(column, if descending { " ORDER BY @ DESC" } else { " ORDER BY @" });
        self.push(" LIMIT ").row_count(rows).push(") HAVING count(*) = ").row_count(rows);
        self.push(if descending { "), ''))" } else { "), X'FF'))" });
        Ok(())
    }
}

/// The date at which a condition makes an order start, if it plainly does.
fn start_of(condition: &Condition, by: OrderTerm) -> Option<DateTime> {
    match condition {
        Condition::All(parts) => {
            let starts = parts.iter().filter_map(|part| start_of(part, by));
            if by.descending { starts.min() } else { starts.max() }
        }
        Condition::Compare { column, op, value: cell } | Condition::Sorts { column, op, cell } => {
            let starts = if by.descending { op.bounds_above() } else { op.bounds_below() };
            cell.to_date_time().ok().filter(|_| starts && *column == by.column)
        }
        _ => None,
    }
}
