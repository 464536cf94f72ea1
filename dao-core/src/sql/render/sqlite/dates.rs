//! Dates on SQLite, which keeps each in the spelling it came in.
//!
//! An expression brings every spelling to one, and decides. No index can serve it, so it is paired
//! with a range of whole days on the stored text, which an index can.

use std::borrow::Cow;
use std::sync::LazyLock;

use chrono::Days;

use crate::sql::render::{SqlWriter, Term};
use crate::sql::{Comparison, Condition, Expr};
use crate::value::convert::{JULIAN_DAYS, UNIX_SECONDS};
use crate::value::{Date, DateTime, Value, ValueKind};

/// `YYYY-MM-DD HH:MM:SS.ffffff` in UTC, for every spelling that a field reads; other text stays.
///
/// The first two cases are shortcuts for what this library writes. SQLite's own functions round to
/// the millisecond and know few forms of offset, so the seconds and the offset go around them.
/// A number that no field reads fails the statement, by a JSON path that SQLite repeats in its error.
pub(super) static KEY: LazyLock<String> =
    LazyLock::new(|| key(&format!("json_extract(0, '{NO_DATE}' || @)")));

/// The same, but NULL for such a number.
pub(super) static QUIET_KEY: LazyLock<String> = LazyLock::new(|| key("NULL"));

fn key(no_date: &str) -> String {
    let is_read = |seconds: &str| {
        let ranges =
            UNIX_SECONDS.map(|r| format!("{seconds} BETWEEN {} AND {}", r.start(), r.end()));
        format!("({})", ranges.join(" OR "))
    };
    format!(
        "CASE \
        WHEN @ GLOB '????-??-?? ??:??:??' THEN @ || '.000000' \
        WHEN @ GLOB '????-??-?? ??:??:??.[0-9][0-9][0-9][0-9][0-9][0-9]' THEN @ \
        WHEN typeof(@) = 'integer' AND {} AND @ NOT BETWEEN {} AND {} \
            THEN datetime(@, 'unixepoch') || '.000000' \
        WHEN typeof(@) = 'real' AND {} THEN strftime('%Y-%m-%d %H:%M:%f000', @) \
        WHEN typeof(@) IN ('integer', 'real') THEN {no_date} \
        ELSE coalesce(strftime('%Y-%m-%d %H:%M', substr(@, 1, 16), \
        (-60 * substr(ltrim(substr(@, 17), ' :.0123456789'), 1, 3) \
        - iif(instr(substr(@, 17), '-'), -1, 1) \
        * ltrim(substr(ltrim(substr(@, 17), ' :.0123456789'), 4), ':')) || ' minutes') \
        || printf(':%09.6f', iif(substr(@, 17, 1) = ':', substr(@, 18, 9), 0)), @) END",
        is_read("@"),
        JULIAN_DAYS.start(),
        JULIAN_DAYS.end(),
        is_read("unixepoch(@)"),
    )
}

/// Stands before the number in the error that [`KEY`] raises.
pub(crate) const NO_DATE: &str = "expected a date, found ";

/// `HH:MM:SS.ffffff`.
pub(super) const TIME_KEY: &str =
    "time(substr(@, 1, 8)) || substr(printf('%.6f', substr(@, 9, 7)), 2)";

/// Numbers sort before all text. SQLite takes the index for them only if it sees a narrow range.
const OR_NUMBER: &str = "likelihood(@ >= -9e999, 0.001) AND likelihood(@ < '', 0.001) OR ";

/// Limits below and above the text of every date. Neither may look like a number, or a numeric
/// column would compare it as one.
const FIRST: &str = "";
const LAST: &str = "~";
/// Also above text that is no date, which must be read to be reported.
const PAST_ALL_TEXT: Value<'static> = Value::Bytes(Cow::Borrowed(&[0xFF]));

fn text(text: impl Into<Cow<'static, str>>) -> Value<'static> {
    Value::Text(text.into())
}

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
    day.and_then(Date::from_chrono).map_or(text(limit), |day| text(day.to_string()))
}

pub(super) fn compare(sql: &mut SqlWriter, term: Term<'_>, op: Comparison, value: &Value<'_>) {
    let Some(day) = sql.checked(term, value.to_date_time()).map(DateTime::date) else { return };
    let (from, to) = (op.bounds_below().then_some(day), op.bounds_above().then_some(day));
    day_range(sql.push("("), term, from, to);
    sql.push(" AND ").compare_with_operand(term, op, value).push(")");
}

/// For a date column, writes a range that holds all the values, and `AND`.
pub(super) fn days_and<'v>(
    sql: &mut SqlWriter,
    term: Term<'_>,
    values: impl Iterator<Item = &'v Value<'static>> + Clone,
) {
    if term.is_stored() && is_date(term.kind()) {
        let days = values.filter_map(|value| Some(value.to_date_time().ok()?.date()));
        if let (from @ Some(_), to) = (days.clone().min(), days.max()) {
            day_range(sql, term, from, to);
            sql.push(" AND ");
        }
    }
}

/// For each date column that the conditions bound on both sides, writes one range and `AND`.
/// SQLite would not join the two open ones, and rates each too wide for an index.
pub(super) fn spans_and(sql: &mut SqlWriter, all: &Condition) {
    let columns = if sql.is_about_groups() { &[] } else { sql.entity().columns };
    for column in (0..columns.len()).filter(|&at| is_date(columns[at].stored_kind())) {
        let mut parts = Parts::default();
        parts.add(all, column);
        if let ([_, _, ..], Some(from), Some(to)) = (&*parts.bounds, parts.from(), parts.to()) {
            day_range(sql, sql.own(column), Some(from.date()), Some(to.date()));
            sql.push(" AND ");
        }
    }
}

/// Holds for every spelling of a date from day `from` to day `to`.
fn day_range(sql: &mut SqlWriter, term: Term<'_>, from: Option<Date>, to: Option<Date>) {
    sql.push("(");
    if let Some(from) = from {
        sql.template(term, OR_NUMBER).template(term, "@ >= ").bind(below(from));
        sql.push(if to.is_some() { " AND " } else { "" });
    }
    if let Some(to) = to {
        sql.template(term, "@ < ").bind(above(to));
    }
    sql.push(")");
}

/// Writes ` WHERE …` for the first `rows` rows by a date, so that only their days are sorted.
/// Any `rows` matching rows show which days those are, because the first ones end no later;
/// an index gives some that are close.
pub(super) fn where_leading_days(
    sql: &mut SqlWriter,
    condition: &Condition,
    (column, descending): (usize, bool),
    rows: u64,
) {
    let (term, mut parts) = (sql.own(column), Parts::default());
    parts.add(condition, column);
    let (from, to) = (parts.from(), parts.to());
    // One moment has a short range already.
    if from.is_some() && from == to {
        sql.where_clause(condition);
        return;
    }
    let low = from.map_or(text(FIRST), |at| below(at.date()));
    let high = to.map_or(PAST_ALL_TEXT, |at| above(at.date()));

    sql.push(" WHERE (");
    if term.field.ty.nullable && parts.bounds.is_empty() {
        sql.template(term, "likelihood(@ IS NULL, 0.000001) OR ");
    }
    sql.template(term, OR_NUMBER);
    // The sample starts at the bound itself, without the margin for offsets.
    let (sample_low, sample_high);
    if descending {
        sql.template(term, "@ < ").bind(high.clone());
        sql.template(term, " AND @ >= max(").bind(low.clone());
        sql.push(", coalesce((SELECT date(min(k), '-1 day')");
        (sample_low, sample_high) = (low, to.map_or(high, |at| text(at.to_sql_text() + LAST)));
    } else {
        sql.template(term, "@ >= ").bind(low.clone());
        sql.template(term, " AND @ < min(").bind(high.clone());
        sql.push(", coalesce((SELECT date(max(k), '+2 days')");
        (sample_low, sample_high) = (from.map_or(low, |at| text(at.to_sql_text())), high);
    }
    let entity = sql.entity();
    sql.push(" FROM (SELECT ").subquery(entity, |sql| {
        let term = sql.own(column);
        sql.comparable(term).push(" AS k FROM ").source().joins();
        sql.template(term, " WHERE @ >= ").bind(sample_low);
        parts.write(sql.template(term, " AND @ < ").bind(sample_high), term);
        sql.template(term, if descending { " ORDER BY @ DESC" } else { " ORDER BY @" });
    });
    sql.push(" LIMIT ").row_count(rows).push(") HAVING count(*) = ").row_count(rows);
    parts.write(sql.push(if descending { "), '')))" } else { "), X'FF')))" }), term);
}

/// The conditions that must all hold, with the plain bounds on one date column apart.
#[derive(Default)]
struct Parts<'a> {
    bounds: Vec<(Comparison, DateTime)>,
    others: Vec<&'a Condition>,
}

impl<'a> Parts<'a> {
    fn add(&mut self, condition: &'a Condition, date: usize) {
        let bound = match condition {
            Condition::All(parts) => return parts.iter().for_each(|part| self.add(part, date)),
            Condition::Compare { subject: Expr::Column(column), op, value: cell }
            | Condition::Sorts { subject: Expr::Column(column), op, cell }
                if *column == date =>
            {
                cell.to_date_time().ok().map(|at| (*op, at))
            }
            _ => None,
        };
        match bound {
            Some(bound) => self.bounds.push(bound),
            None => self.others.push(condition),
        }
    }

    /// Leaves out the bounds' own ranges of days, or SQLite might choose one of those wider ones.
    fn write(&self, sql: &mut SqlWriter, date: Term<'_>) {
        for &(op, at) in &self.bounds {
            sql.push(" AND ").comparable(date).push(op.sign());
            sql.bind_for(date, text(with_fraction(at.to_sql_text())));
        }
        self.others.iter().for_each(|other| _ = sql.push(" AND ").condition(other));
    }

    fn from(&self) -> Option<DateTime> {
        self.bounds.iter().filter(|(op, _)| op.bounds_below()).map(|&(_, at)| at).max()
    }

    fn to(&self) -> Option<DateTime> {
        self.bounds.iter().filter(|(op, _)| op.bounds_above()).map(|&(_, at)| at).min()
    }
}
