//! Comparing a column with a value by what the value means, not by how it is spelt.

use chrono::Days;

use super::{Backend, Comparison, SqlWriter, storage};
use crate::error::Result;
use crate::value::decimal::Digits;
use crate::value::{Date, Value, ValueKind};

impl SqlWriter {
    pub fn compare(&mut self, column: usize, op: Comparison, value: &Value<'_>) -> Result<()> {
        let day = self.sqlite_day(column, value);
        if let Some(day) = day {
            let from =
                matches!(op, Comparison::Eq | Comparison::Gt | Comparison::Ge).then_some(day);
            let to = matches!(op, Comparison::Eq | Comparison::Lt | Comparison::Le).then_some(day);
            self.push("(").day_range(column, from, to).push(" AND ");
        }
        self.comparable(column).push(match op {
            Comparison::Eq => " = ",
            Comparison::Lt => " < ",
            Comparison::Le => " <= ",
            Comparison::Gt => " > ",
            Comparison::Ge => " >= ",
        });
        let operand = self.operand_value(column, value)?;
        self.operand(column, operand).push(if day.is_some() { ")" } else { "" });
        Ok(())
    }

    /// The column as the left side of a comparison. SQLite keeps dates in whatever spelling they
    /// came in, so these are brought to one, with all six digits of the fraction.
    pub fn comparable(&mut self, column: usize) -> &mut Self {
        let pattern = match (self.backend, self.entity.columns[column].kind()) {
            (Backend::Sqlite, ValueKind::Date) => "date(@, 'auto')",
            // SQLite's own functions round to the millisecond, so the fraction goes around them.
            (Backend::Sqlite, ValueKind::DateTime | ValueKind::Instant) => {
                "CASE typeof(@) WHEN 'text' \
                 THEN datetime(substr(@, 1, 19) || ltrim(substr(@, 20), '.0123456789')) || \
                 substr(printf('%.6f', iif(substr(@, 20, 1) = '.', substr(@, 20, 7), 0)), 2) \
                 ELSE strftime('%Y-%m-%d %H:%M:%f000', @, 'auto') END"
            }
            (Backend::Sqlite, ValueKind::Time) => {
                "time(substr(@, 1, 8)) || substr(printf('%.6f', substr(@, 9, 7)), 2)"
            }
            _ => return self.column(column),
        };
        let name = self.backend.quote(self.entity.columns[column].name);
        self.separated(&name, pattern.split('@'), |sql, part| {
            sql.push(part);
        })
    }

    /// A field's value in the form that [`Self::comparable`] is compared with.
    pub fn operand_value<'a>(&self, column: usize, value: &'a Value<'_>) -> Result<Value<'a>> {
        let with_fraction = |text: String| {
            Value::Text(if text.contains('.') { text } else { text + ".000000" }.into())
        };
        let converted = match (self.backend, value) {
            (Backend::Sqlite, Value::DateTime(at) | Value::Instant(at)) => {
                Ok(with_fraction(at.to_sql_text()))
            }
            (Backend::Sqlite, Value::Time(time)) => Ok(with_fraction(time.to_string())),
            // Larger than any integer there.
            (Backend::Sqlite, Value::UInt(number)) => Ok(Value::Float(*number as f64)),
            (Backend::Sqlite, Value::Decimal(_)) => {
                storage::portable(self.backend, value.borrowed())
            }
            (Backend::MySql, Value::Decimal(_)) => {
                Digits::from_value(value).map(|digits| Value::Decimal(digits.to_text(0).into()))
            }
            _ => storage::for_column(self.backend, &self.entity.columns[column], value.borrowed())
                .and_then(|value| storage::portable(self.backend, value)),
        };
        converted.map_err(|reason| self.entity.value_error(column, None, reason))
    }

    /// Binds a value from [`Self::operand_value`].
    pub fn operand(&mut self, column: usize, value: Value<'_>) -> &mut Self {
        let kind = self.entity.columns[column].kind();
        let (before, after) = match self.backend {
            // The widest type, so that a number beyond a narrow column's range is simply not found.
            Backend::Postgres if matches!(value, Value::UInt(_)) => ("", "::numeric"),
            Backend::Postgres if kind.is_integer() => ("", "::int8"),
            // The cast makes SQLite compare as numbers in a text column too.
            Backend::Sqlite if kind == ValueKind::Decimal => ("CAST(", " AS NUMERIC)"),
            // Against text, MySQL would compare a decimal as a float.
            Backend::MySql if kind == ValueKind::Decimal => ("CAST(", " AS DECIMAL(65, 30))"),
            _ => ("", ""),
        };
        self.push(before).stored(column, value).push(after)
    }

    /// The day of a value that SQLite must compare through [`Self::comparable`].
    pub fn sqlite_day(&self, column: usize, value: &Value<'_>) -> Option<Date> {
        let kind = self.entity.columns[column].kind();
        let is_date =
            self.backend == Backend::Sqlite && (kind == ValueKind::Date || kind.is_timestamp());
        is_date.then(|| value.to_date_time().ok().map(|at| at.date()))?
    }

    /// A condition that an index can serve, and that every spelling of a date from day `from` to
    /// day `to` meets. An offset can move the text by a day, and numbers sort before all text.
    pub fn day_range(&mut self, column: usize, from: Option<Date>, to: Option<Date>) -> &mut Self {
        // Neither limit may look like a number, or a numeric column would compare it as one.
        let text = |day: Option<chrono::NaiveDate>, limit: &str| {
            Value::Text(
                day.and_then(Date::from_chrono)
                    .map_or(limit.to_owned(), |day| day.to_string())
                    .into(),
            )
        };
        self.push("(");
        if let Some(from) = from {
            self.column(column).push(" < '' OR ").column(column).push(" >= ");
            self.bind(None, text(from.to_chrono().pred_opt(), "")).push(if to.is_some() {
                " AND "
            } else {
                ""
            });
        }
        if let Some(to) = to {
            self.column(column)
                .push(" < ")
                .bind(None, text(to.to_chrono().checked_add_days(Days::new(2)), "~"));
        }
        self.push(")")
    }
}
