//! Decimals on SQLite, which has none: a cell is an integer, a float or text of any length.
//!
//! Floats settle every comparison that is not close, through an index where there is one. The rest
//! is settled by a key: text that sorts as the exact number does.

use std::borrow::Cow;
use std::sync::LazyLock;

use crate::entity::ColumnDef;
use crate::sql::Comparison;
use crate::sql::render::{SqlWriter, Term};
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

pub(super) fn compare(sql: &mut SqlWriter, term: Term<'_>, op: Comparison, value: &Value<'_>) {
    let Some(number) = sql.checked(term, Digits::from_value(value)) else { return };
    let near = number.to_text(0).parse().unwrap_or(0.0_f64).clamp(f64::MIN, f64::MAX);
    let (low, high) = (near - near.abs() * CLOSE, near + near.abs() * CLOSE);
    // The cast makes SQLite compare as numbers in a text column too.
    let bound = |sql: &mut SqlWriter, op: Comparison, limit: f64, then: &str| {
        sql.raw(term).push(op.sign()).push("CAST(").bind(Value::Float(limit));
        sql.push(" AS REAL)").push(then);
    };
    sql.push("(");
    match op {
        Comparison::Eq => {
            bound(sql, Comparison::Ge, low, " AND ");
            bound(sql, Comparison::Le, high, " AND (");
        }
        Comparison::Gt | Comparison::Ge => {
            bound(sql, Comparison::Ge, low, " AND (");
            bound(sql, Comparison::Gt, high, " OR ");
        }
        Comparison::Lt | Comparison::Le => {
            bound(sql, Comparison::Le, high, " AND (");
            bound(sql, Comparison::Lt, low, " OR ");
        }
    }
    sql.template(term, "coalesce(iif(typeof(@) = 'real', @").push(op.sign());
    sql.bind(exact_float(term, &number).map_or(Value::Null, Value::Float)).push(", NULL), ");
    sql.comparable(term).push(op.sign()).bind(Value::Text(key(&number).into())).push(")))");
}

/// A field without a `scale` reads all digits of a float, which SQLite may not print.
fn exact_float(term: Term<'_>, number: &Digits) -> Option<f64> {
    number.to_float().filter(|_| term.field.scale.is_none())
}

/// For a list of decimals, writes a comparison and `OR` for each float that its key would miss.
pub(super) fn long_floats_or(sql: &mut SqlWriter, term: Term<'_>, values: &[Value<'_>]) {
    if !term.is_stored() || term.kind() != ValueKind::Decimal {
        return;
    }
    let numbers = values.iter().filter_map(|value| Digits::from_value(value).ok());
    let floats: Vec<_> = numbers
        .filter(|number| number.to_sqlite_number().is_none())
        .filter_map(|number| exact_float(term, &number))
        .collect();
    if !floats.is_empty() {
        sql.single_use().template(term, "typeof(@) = 'real' AND @ IN (");
        sql.separated(", ", floats, |sql, float| sql.literal(&Value::Float(float)));
        sql.push(") OR ");
    }
}

/// The two terms that sort a column which may hold text, each followed by `direction`.
pub(super) fn order(sql: &mut SqlWriter, term: Term<'_>, direction: &str) {
    sql.template(term, "CAST(@ AS REAL)").push(direction);
    sql.template(term, ", iif(typeof(@) = 'text', ").comparable(term);
    sql.template(term, ", @)").push(direction);
}

/// Compares with a cell as [`order`] does.
pub(super) fn sorts(sql: &mut SqlWriter, term: Term<'_>, op: Comparison, cell: &Value<'_>) {
    let exact = match cell {
        Value::Text(_) => sql.operand_value(term, cell),
        number => number.borrowed(),
    };
    order(sql.push("("), term, "");
    sql.push(")").push(op.sign()).push("(CAST(").bind_for(term, cell.borrowed());
    sql.push(" AS REAL), ").bind_for(term, exact).push(")");
}
