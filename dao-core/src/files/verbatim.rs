//! The cells of `file(verbatim)` fields, which keep what the database holds: a date's spelling, a
//! document's spacing, a decimal's zeros and, on SQLite, whether it is a number, text or bytes.

use std::borrow::Cow;

use crate::value::Value;

/// How SQLite, too, writes it.
const INFINITY: &str = "9e999";

/// Appends the text of a cell that is not NULL.
pub(super) fn spell(cell: &Value<'_>, text: &mut String) {
    match cell {
        Value::Float(float) if float.is_infinite() => {
            text.extend([if *float < 0.0 { "-" } else { "" }, INFINITY]);
        }
        Value::Float(float) => text.push_str(ryu::Buffer::new().format(*float)),
        Value::Bytes(bytes) => {
            text.push_str("x'");
            let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
            text.extend(digits.filter_map(|digit| char::from_digit(digit.into(), 16)));
            text.push('\'');
        }
        Value::Text(own) | Value::Json(own) if is_marked(own) || number(own).is_some() => {
            text.extend(["'", &own.replace('\'', "''"), "'"]);
        }
        other => text.push_str(&other.to_string()),
    }
}

/// A number with a fraction comes as a decimal, with the digits as they stand.
pub(super) fn read(text: &str) -> Value<'_> {
    quoted(text)
        .map(Value::Text)
        .or_else(|| bytes(text))
        .or_else(|| number(text))
        .unwrap_or(Value::Text(text.into()))
}

/// Whether the text has the form of quoted text or of bytes.
pub(super) fn is_marked(text: &str) -> bool {
    quoted(text).is_some() || bytes(text).is_some()
}

/// The float that is spelt just so, if there is one.
pub(super) fn float(text: &str) -> Option<f64> {
    text.parse().ok().filter(|float| ryu::Buffer::new().format(*float) == text)
}

fn quoted(text: &str) -> Option<Cow<'_, str>> {
    let inside = text.strip_prefix('\'')?.strip_suffix('\'')?;
    (!inside.replace("''", "").contains('\'')).then(|| inside.replace("''", "'").into())
}

fn bytes(text: &str) -> Option<Value<'static>> {
    let digits = text.strip_prefix("x'")?.strip_suffix('\'')?;
    super::hexadecimal(digits).map(|bytes| Value::Bytes(bytes.into()))
}

fn number(text: &str) -> Option<Value<'_>> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
    let is_plain = is_digits(whole) && is_digits(fraction) && (whole == "0" || &whole[..1] != "0");
    Some(match text.parse() {
        Ok(integer) if is_plain && text != "-0" => Value::Int(integer),
        _ if unsigned == INFINITY || text == "NaN" => Value::Float(text.parse().ok()?),
        _ if is_plain => Value::Decimal(text.into()),
        _ => Value::Float(float(text).filter(|float| float.is_finite())?),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cell_reads_back_as_what_it_was() {
        let texts = [
            "",
            "1",
            "-0",
            "007",
            "1.0",
            "1.50",
            "1e300",
            "9e999",
            "NaN",
            "inf",
            "'",
            "''",
            "'a'",
            "'a'b'",
            "x'ff'",
            "x'f'",
            "it's",
            "2024-01-01",
            "-",
            "é",
        ];
        let floats = [1.0, -0.0, 0.1 + 0.2, 1e300, 5e-324, f64::INFINITY, f64::NEG_INFINITY];
        let cells = texts.into_iter().map(|text| Value::Text(text.into()));
        let cells = cells.chain(floats.map(Value::Float)).chain([i64::MIN, 0].map(Value::Int));
        for cell in cells.chain([&[][..], b"1", b"\0\xff"].map(|bytes| Value::Bytes(bytes.into())))
        {
            let mut text = String::new();
            spell(&cell, &mut text);
            let back = match read(&text) {
                Value::Decimal(digits) => Value::Float(float(&digits).unwrap()),
                other => other,
            };
            assert_eq!(back, cell, "{text}");
        }
    }
}
