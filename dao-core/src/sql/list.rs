//! `IN` for lists of any length, without one cached statement for each length.

use super::{Backend, Param, SqlWriter, storage};
use crate::error::Result;
use crate::value::decimal::Digits;
use crate::value::{Value, ValueKind};

/// Lists up to this many rows are padded to a power of two and stay prepared.
pub(super) const LONGEST_CACHED: usize = 512;

impl SqlWriter {
    pub fn in_list(&mut self, columns: &[usize], values: &[Value<'static>]) -> Result<()> {
        if values.is_empty() {
            self.push("1 = 0");
            return Ok(());
        }
        self.push("(");
        if self.backend == Backend::Sqlite {
            if let [column] = *columns {
                self.long_floats_or(column, values);
            }
            for (position, &column) in columns.iter().enumerate() {
                self.days_and(column, values.iter().skip(position).step_by(columns.len()));
            }
        }
        let operands = self.spelt_rows(columns, values)?;
        match self.backend {
            Backend::Postgres if self.fit_arrays(columns) => self.in_arrays(columns, &operands),
            _ => self.in_rows(columns, &operands),
        }
        self.push(")");
        Ok(())
    }

    /// PostgreSQL has no array of arrays.
    pub(super) fn fit_arrays(&self, columns: &[usize]) -> bool {
        columns.iter().map(|&column| &self.entity.columns[column]).all(|column| {
            !matches!(column.kind(), ValueKind::Array(_))
                && storage::text_cast(self.backend, column).is_none_or(|name| !name.ends_with(']'))
        })
    }

    /// One array for each column. `= ANY` also gives each array the type that `unnest` needs.
    fn in_arrays(&mut self, columns: &[usize], operands: &[Value<'_>]) {
        let first = self.param_count() + 1;
        let cast = |sql: &mut Self, column: usize| {
            let column = &sql.entity.columns[column];
            if let Some(sql_type) = storage::text_cast(sql.backend, column)
                && !storage::compares_as_text(sql.backend, column)
            {
                sql.push("::text[]::").push(&sql_type).push("[]");
            }
        };
        self.separated(" AND ", columns.iter().enumerate(), |sql, (position, &column)| {
            let items = operands.iter().skip(position).step_by(columns.len());
            let value = Value::Array(items.map(|item| item.clone().into_owned()).collect());
            sql.comparable(column).push(" = ANY(").param(Param {
                value,
                column: Some(column),
                is_search_list: true,
            });
            cast(sql, column);
            sql.push(")");
        });
        if columns.len() > 1 {
            self.push(" AND (").separated(", ", columns, |sql, &column| {
                sql.comparable(column);
            });
            self.push(") IN (SELECT * FROM unnest(");
            self.separated(", ", columns.iter().enumerate(), |sql, (position, &column)| {
                cast(sql.placeholder(first + position), column);
            });
            self.push("))");
        }
    }

    fn in_rows(&mut self, columns: &[usize], operands: &[Value<'_>]) {
        let rows = operands.chunks(columns.len());
        let padded =
            if rows.len() <= LONGEST_CACHED { rows.len().next_power_of_two() } else { rows.len() };
        // MariaDB compares the rows of a list without bringing text into its column's character set.
        let is_wide = |value: &Value<'_>| value.as_text().is_some_and(|text| !text.is_ascii());
        let spelt_out =
            self.backend == Backend::MySql && columns.len() > 1 && operands.iter().any(is_wide);
        let values = padded * columns.len() * (1 + usize::from(spelt_out));
        // Half of the parameters are left for the rest of the statement.
        let fits = self.param_count() + values <= self.backend.max_params() / 2;
        let inline = !fits && self.backend != Backend::Postgres;
        if padded > LONGEST_CACHED || inline {
            self.single_use();
        }
        let (open, close) = if columns.len() > 1 { ("(", ")") } else { ("", "") };
        self.push(open).separated(", ", columns, |sql, &column| {
            sql.comparable(column);
        });
        let from_values = self.backend == Backend::Sqlite && columns.len() > 1;
        self.push(close).push(if from_values { " IN (SELECT * FROM (VALUES " } else { " IN (" });
        let operand = |sql: &mut Self, column: usize, value: &Value<'_>| match inline {
            true => sql.literal(value),
            false => _ = sql.operand(column, value.borrowed()),
        };
        let rows = rows.cycle().take(padded);
        self.separated(", ", rows.clone(), |sql, row| {
            sql.push(open).separated(", ", columns.iter().zip(row), |sql, (&column, value)| {
                operand(sql, column, value);
            });
            sql.push(close);
        });
        self.push(if from_values { "))" } else { ")" });
        if spelt_out {
            self.push(" OR (").separated(" OR ", columns, |sql, &column| {
                sql.expression(column, "CHARSET(@) NOT IN ('utf8mb4', 'binary')");
            });
            self.push(") AND (").separated(" OR ", rows, |sql, row| {
                sql.separated(" AND ", columns.iter().zip(row), |sql, (&column, value)| {
                    operand(sql.comparable(column).push(" = "), column, value);
                });
            });
            self.push(")");
        }
    }

    pub(super) fn literal(&mut self, value: &Value<'_>) {
        self.stop_logging();
        self.push(&self.backend.literal(value));
    }
}

impl Backend {
    /// For a list with more values than a statement can have parameters. Only digits, hyphens
    /// and letters of it reach the text: numbers in decimal, any other character in hexadecimal.
    pub(crate) fn literal(self, value: &Value<'_>) -> String {
        let hex = |bytes: &[u8]| -> String {
            let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
            digits.map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])).collect()
        };
        match (self, value) {
            (_, Value::Null) => "NULL".to_owned(),
            (_, Value::Int(_) | Value::UInt(_)) => value.to_string(),
            (_, Value::Float(float)) if float.is_infinite() => format!("{}e999", float.signum()),
            (_, Value::Float(float)) => format!("{float:e}"),
            (_, Value::Decimal(text)) if Digits::parse(text).is_some() => text.to_string(),
            (_, Value::Bytes(bytes)) => format!("X'{}'", hex(bytes)),
            (Backend::Sqlite, Value::Text(text))
                if text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-') =>
            {
                format!("'{text}'")
            }
            // Bytes would be read in the file's encoding, which may be UTF-16.
            (Backend::Sqlite, text) => {
                let escaped = |unit: u16| match u8::try_from(unit) {
                    Ok(plain) if plain.is_ascii_alphanumeric() => char::from(plain).to_string(),
                    _ => format!("\\u{unit:04x}"),
                };
                let escaped: String = text.to_string().encode_utf16().map(escaped).collect();
                format!("json_extract('\"{escaped}\"', '$')")
            }
            (_, text) => format!("_utf8mb4 X'{}'", hex(text.to_string().as_bytes())),
        }
    }
}
