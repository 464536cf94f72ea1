//! Comparing a column with a value by what the value means, not by how it is spelt.

use super::spellings::SQLITE_FLOAT;
use super::writer::OWN_TEXT;
use super::{
    Backend, Comparison, SqlWriter, mysql_columns, sqlite_dates, sqlite_decimals, storage,
};
use crate::catalog::mysql::ENUM_LIST;
use crate::catalog::{ColumnType, Quirk};
use crate::error::Result;
use crate::value::decimal::Digits;
use crate::value::{Value, ValueError, ValueKind};

/// A text column's value if it is a number. MySQL takes any other text for 0.
const MYSQL_NUMBER: &str =
    "IF(CONVERT(@ USING utf8mb4) REGEXP '^[-+]?[.0-9]+([eE][-+]?[0-9]+)?$', @, NULL)";

impl SqlWriter {
    /// The text depends on the value only if that is NULL or above `i64::MAX`.
    pub fn compare(&mut self, column: usize, op: Comparison, value: &Value<'_>) -> Result<()> {
        match (self.backend, self.entity.columns[column].stored_kind()) {
            _ if value.is_null() => self.push("1 = 0"),
            _ if op != Comparison::Eq && self.entity.columns[column].unix.is_some() => {
                return self.compare_unix_time(column, op, value);
            }
            (Backend::Sqlite, ValueKind::Decimal) => {
                return self.compare_decimal(column, op, value);
            }
            (Backend::Sqlite, kind) if sqlite_dates::is_date(kind) => {
                return self.compare_date(column, op, value);
            }
            (Backend::MySql, ValueKind::Enum(_)) if op != Comparison::Eq => {
                self.compare_mysql_enum(column, op, value)
            }
            _ if op == Comparison::Eq => return self.equals(column, value),
            _ => {
                let operand = self.operand_value(column, value)?;
                self.comparable(column).push(op.sql()).operand(column, operand)
            }
        };
        Ok(())
    }

    /// The column as the left side of a comparison. SQLite keeps dates and decimals in whatever
    /// spelling they came in, so these are brought to one.
    pub fn comparable(&mut self, column: usize) -> &mut Self {
        let template = match (self.backend, self.entity.columns[column].stored_kind()) {
            (Backend::Sqlite, ValueKind::Decimal) => {
                return self
                    .expression(column, &sqlite_decimals::key_of(&self.entity.columns[column]));
            }
            (Backend::Sqlite, ValueKind::Time) => sqlite_dates::TIME_KEY,
            (Backend::Sqlite, kind) if sqlite_dates::is_date(kind) => &sqlite_dates::KEY,
            _ if storage::compares_as_text(self.backend, &self.entity.columns[column]) => OWN_TEXT,
            (backend, kind) if self.quirk(column).is_some() => {
                let is_float = matches!(kind, ValueKind::F32 | ValueKind::F64);
                match self.quirk(column) {
                    Some(Quirk::Converts(_)) if is_float => SQLITE_FLOAT,
                    _ if backend != Backend::MySql => "@",
                    Some(Quirk::Holds(ColumnType::Json)) => "CONCAT(@)",
                    Some(Quirk::Holds(ColumnType::Text { .. })) if is_float => MYSQL_NUMBER,
                    Some(Quirk::Holds(ColumnType::Text { .. })) if kind == ValueKind::Decimal => {
                        return self
                            .push("CAST(")
                            .expression(column, MYSQL_NUMBER)
                            .push(" AS DECIMAL(65, 30))");
                    }
                    _ => "@",
                }
            }
            _ => return self.column(column),
        };
        self.expression(column, template)
    }

    /// A field's value in the form that [`Self::comparable`] is compared with.
    pub fn operand_value<'a>(&self, column: usize, value: &'a Value<'_>) -> Result<Value<'a>> {
        let text = |text: String| Value::Text(text.into());
        let converted = match (self.backend, self.entity.columns[column].stored_kind(), value) {
            (_, _, Value::Null) => Ok(Value::Null),
            (Backend::Sqlite, ValueKind::Decimal, _) => {
                Digits::from_value(value).map(|digits| text(sqlite_decimals::key(&digits)))
            }
            (Backend::Sqlite, ValueKind::Time, _) => {
                value.to_time().map(|time| text(sqlite_dates::with_fraction(time.to_string())))
            }
            (Backend::Sqlite, kind, _) if sqlite_dates::is_date(kind) => {
                value.to_date_time().map(|at| text(sqlite_dates::with_fraction(at.to_sql_text())))
            }
            // Larger than any integer there.
            (Backend::Sqlite, _, Value::UInt(number)) => Ok(Value::Float(*number as f64)),
            (Backend::MySql, _, Value::Decimal(_)) => {
                Digits::from_value(value).map(|digits| Value::Decimal(digits.to_text(0).into()))
            }
            _ => storage::for_column(self.backend, &self.entity.columns[column], value.borrowed())
                .and_then(|value| storage::portable(self.backend, value))
                .and_then(|value| match self.mysql_type(column) {
                    Some(ty) => mysql_columns::compared(ty, value),
                    None => Ok(value),
                }),
        };
        self.about(column, converted)
    }

    /// Like [`Self::operand_value`], but what the database cannot store is NULL, which equals nothing.
    pub fn equality_operand<'a>(&self, column: usize, value: &'a Value<'_>) -> Result<Value<'a>> {
        match (self.backend, value) {
            (Backend::Postgres, Value::Text(text)) if text.contains('\0') => Ok(Value::Null),
            (Backend::Sqlite, Value::Float(float)) if float.is_nan() => Ok(Value::Null),
            (Backend::MySql, Value::Float(float)) if !float.is_finite() => Ok(Value::Null),
            _ if self.quirks.is_empty() => self.operand_value(column, value),
            (_, Value::Text(text)) if self.is_taken_for_another(column, text) => Ok(Value::Null),
            _ => match (self.mysql_type(column), self.operand_value(column, value)) {
                (Some(_), Err(_)) if matches!(value, Value::Text(_)) => Ok(Value::Null),
                (Some(ty), Ok(operand)) => Ok(mysql_columns::spelt(ty, operand)),
                (_, operand) => operand,
            },
        }
    }

    /// The type of a MySQL column that holds another kind of value than its field.
    #[inline]
    fn mysql_type(&self, column: usize) -> Option<&ColumnType> {
        mysql_columns::other_type(self.backend, self.quirk(column))
    }

    /// Names the column in the error of a conversion.
    pub(super) fn about<T>(&self, column: usize, converted: Result<T, ValueError>) -> Result<T> {
        converted.map_err(|reason| self.entity.value_error(column, None, reason))
    }

    /// Binds a value from [`Self::operand_value`].
    pub fn operand(&mut self, column: usize, value: Value<'_>) -> &mut Self {
        let kind = self.entity.columns[column].stored_kind();
        if storage::compares_as_text(self.backend, &self.entity.columns[column]) {
            return self.bind(Some(column), value).push("::text");
        }
        if let (Value::Decimal(text), Some(ColumnType::Decimal { .. })) =
            (&value, self.mysql_type(column))
        {
            let places = text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
            return self
                .push("CAST(")
                .stored(column, value)
                .push(&format!(" AS DECIMAL(65, {places}))"));
        }
        let (before, after) = match self.backend {
            // The widest type, so that a number beyond a narrow column's range is simply not found.
            Backend::Postgres if matches!(value, Value::UInt(_)) => ("", "::numeric"),
            Backend::Postgres if kind.is_integer() => ("", "::int8"),
            // Against text, MySQL would compare a decimal as a float.
            Backend::MySql if kind == ValueKind::Decimal => ("CAST(", " AS DECIMAL(65, 30))"),
            _ => ("", ""),
        };
        self.push(before).stored(column, value).push(after)
    }

    /// A time between two numbers is above the earlier one and all before it.
    fn compare_unix_time(&mut self, column: usize, op: Comparison, at: &Value<'_>) -> Result<()> {
        let at = self.about(column, at.to_date_time())?;
        let (number, is_exact) =
            self.entity.columns[column].unix.map_or((0, true), |unit| unit.floor(at));
        let op = match op {
            Comparison::Lt if !is_exact => Comparison::Le,
            Comparison::Ge if !is_exact => Comparison::Gt,
            op => op,
        };
        self.column(column).push(op.sql()).operand(column, Value::Int(number));
        Ok(())
    }

    /// MySQL sorts a native enum by its list but compares it as text. So the places in the list are
    /// compared, and the text only if the column has no list.
    fn compare_mysql_enum(
        &mut self,
        column: usize,
        op: Comparison,
        value: &Value<'_>,
    ) -> &mut Self {
        let listed = format!("'{}'", value.to_string().replace('\'', "''"));
        self.expression(column, "coalesce(locate(concat('''', replace(@, '''', ''''''), ''''), ");
        self.mysql_enum_list(column).push(") - locate(").bind(None, Value::Text(listed.into()));
        self.push(", ").mysql_enum_list(column).expression(column, "), strcmp(@, ");
        self.bind(Some(column), value.borrowed()).push("))").push(op.sql()).push("0")
    }

    fn mysql_enum_list(&mut self, column: usize) -> &mut Self {
        let names =
            [self.entity.schema, Some(self.entity.table), Some(self.entity.columns[column].name)];
        for (sql, name) in ENUM_LIST.into_iter().zip(names) {
            self.push(sql).bind(None, name.map_or(Value::Null, |name| Value::Text(name.into())));
        }
        self.push(ENUM_LIST[names.len()])
    }
}
