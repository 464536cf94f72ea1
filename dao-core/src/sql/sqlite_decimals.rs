//! Decimals on SQLite, which has none: a cell is an integer, a float or text of any length.
//!
//! Floats settle every comparison that is not close, through an index where there is one. The rest
//! is settled by a key: text that sorts as the exact number does.

use std::borrow::Cow;
use std::sync::LazyLock;

use super::{Comparison, SqlWriter};
use crate::entity::ColumnDef;
use crate::error::Result;
use crate::value::decimal::Digits;
use crate::value::{Value, ValueKind};

/// Added to an exponent so that it is positive and has six digits.
const BIAS: isize = 500_000;
/// More than the relative error of a float that was read from text or printed to 15 digits.
const CLOSE: f64 = 1e-13;

/// The SQL for [`key`].
static KEY: LazyLock<String> = LazyLock::new(|| {
    let mantissa = "ltrim(substr(@, 1, instr(lower(@) || 'e', 'e') - 1), '+-0')";
    let magnitude = format!(
        "({BIAS} + substr(@, instr(lower(@) || 'e', 'e') + 1) + instr({mantissa} || '.', '.') - 1 \
         - instr({mantissa}, substr(ltrim({mantissa}, '.0'), 1, 1)) \
         + iif({mantissa} GLOB '.*', 2, 1)) || trim(replace({mantissa}, '.', ''), '0')"
    );
    let mirrored = ('0'..='9').fold(magnitude.clone(), |sql, digit| {
        format!("replace({sql}, '{digit}', '{}')", mirror(digit))
    });
    format!(
        "CASE WHEN trim({mantissa}, '.0') = '' THEN '1' \
         WHEN @ GLOB '-*' THEN '0' || {mirrored} || '~' ELSE '2' || {magnitude} END"
    )
});

/// The same for a field, which reads only 15 digits of a float that is finer than its `scale`.
pub(super) fn key_of(field: &ColumnDef) -> Cow<'static, str> {
    static OF_NUMBER: LazyLock<String> = LazyLock::new(|| KEY.replace('@', "number"));
    let Some(scale) = field.scale else { return Cow::Borrowed(&KEY) };
    let is_noisy = format!("typeof(@) = 'real' AND round(@, {scale}) <> @");
    let number = format!("iif({is_noisy}, printf('%.15g', @), @)");
    format!("(SELECT {} FROM (SELECT {number} AS number))", *OF_NUMBER).into()
}

/// The sign, the exponent and the significant digits; mirrored for a negative number.
pub(super) fn key(number: &Digits) -> String {
    let all = [&*number.whole, &number.fraction].concat();
    let significant = all.trim_start_matches('0');
    let exponent = significant.len() as isize - number.fraction.len() as isize;
    let magnitude = format!("{}{}", BIAS + exponent, significant.trim_end_matches('0'));
    match (significant, number.negative) {
        ("", _) => "1".to_owned(),
        (_, true) => format!("0{}~", magnitude.chars().map(mirror).collect::<String>()),
        (_, false) => format!("2{magnitude}"),
    }
}

/// Letters, so that no replacement is replaced again.
fn mirror(digit: char) -> char {
    char::from(b'j' - (digit as u8 - b'0'))
}

impl SqlWriter {
    pub(super) fn compare_decimal(
        &mut self,
        column: usize,
        op: Comparison,
        value: &Value<'_>,
    ) -> Result<()> {
        let number = self.about(column, Digits::from_value(value))?;
        let near = number.to_text(0).parse().unwrap_or(0.0_f64).clamp(f64::MIN, f64::MAX);
        let (low, high) = (near - near.abs() * CLOSE, near + near.abs() * CLOSE);
        // The cast makes SQLite compare as numbers in a text column too.
        let bound = |sql: &mut Self, op: Comparison, limit: f64, then: &str| {
            sql.column(column).push(op.sql()).push("CAST(").bind(None, Value::Float(limit));
            sql.push(" AS REAL)").push(then);
        };
        self.push("(");
        match op {
            Comparison::Eq => {
                bound(self, Comparison::Ge, low, " AND ");
                bound(self, Comparison::Le, high, " AND (");
            }
            Comparison::Gt | Comparison::Ge => {
                bound(self, Comparison::Ge, low, " AND (");
                bound(self, Comparison::Gt, high, " OR ");
            }
            Comparison::Lt | Comparison::Le => {
                bound(self, Comparison::Le, high, " AND (");
                bound(self, Comparison::Lt, low, " OR ");
            }
        }
        self.expression(column, "coalesce(iif(typeof(@) = 'real', @").push(op.sql());
        let float = self.exact_float(column, &number);
        self.bind(None, float.map_or(Value::Null, Value::Float)).push(", NULL), ");
        self.comparable(column).push(op.sql()).bind(None, Value::Text(key(&number).into()));
        self.push(")))");
        Ok(())
    }

    /// A field without a `scale` reads all digits of a float, which SQLite may not print.
    fn exact_float(&self, column: usize, number: &Digits) -> Option<f64> {
        number.to_float().filter(|_| self.entity.columns[column].scale.is_none())
    }

    /// For a list of decimals, writes a comparison and `OR` for each float that its key would miss.
    pub(super) fn long_floats_or(&mut self, column: usize, values: &[Value<'_>]) {
        if self.entity.columns[column].kind() != ValueKind::Decimal {
            return;
        }
        let numbers = values.iter().filter_map(|value| Digits::from_value(value).ok());
        let floats: Vec<_> = numbers
            .filter(|number| number.to_sqlite_number().is_none())
            .filter_map(|number| self.exact_float(column, &number))
            .collect();
        if !floats.is_empty() {
            self.single_use();
            self.expression(column, "typeof(@) = 'real' AND @ IN (");
            self.separated(", ", floats, |sql, float| sql.literal(&Value::Float(float)));
            self.push(") OR ");
        }
    }

    /// The two terms that sort a column which may hold text, each followed by `direction`.
    pub(super) fn decimal_order(&mut self, column: usize, direction: &str) -> &mut Self {
        self.expression(column, "CAST(@ AS REAL)").push(direction);
        self.expression(column, ", iif(typeof(@) = 'text', ").comparable(column);
        self.expression(column, ", @)").push(direction)
    }

    /// Compares with a cell as [`Self::decimal_order`] does.
    pub(super) fn decimal_sorts(
        &mut self,
        column: usize,
        op: Comparison,
        cell: &Value<'_>,
    ) -> Result<()> {
        let exact = match cell {
            Value::Text(_) => self.operand_value(column, cell)?,
            number => number.borrowed(),
        };
        self.push("(").decimal_order(column, "").push(")").push(op.sql()).push("(CAST(");
        self.bind(Some(column), cell.borrowed()).push(" AS REAL), ");
        self.bind(Some(column), exact).push(")");
        Ok(())
    }
}
