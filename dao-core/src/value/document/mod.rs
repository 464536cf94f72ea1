//! The one spelling of a JSON document, with every digit of its numbers.

mod rewrite;

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::decimal::Digits;

/// A document as compact text with sorted keys. No number changes its value.
pub(crate) fn sorted(text: &str) -> serde_json::Result<String> {
    sorted_in_one_pass(text).map_or_else(|| sorted_as_a_tree(text), Ok)
}

/// What [`sorted`] gives, unless the document is faulty or has a number that takes care.
pub(crate) fn sorted_in_one_pass(text: &str) -> Option<String> {
    let (sorted, has_floats) = rewrite::sorted(text)?;
    (!has_floats || numbers(text).all(survives_parsing)).then_some(sorted)
}

fn sorted_as_a_tree(text: &str) -> serde_json::Result<String> {
    if numbers(text).all(survives_parsing) {
        let mut document: serde_json::Value = serde_json::from_str(text)?;
        // Another crate may have turned on serde_json's `preserve_order`.
        document.sort_all_objects();
        return Ok(document.to_string());
    }
    sorted_with_digits(serde_json::from_str(text)?, MOST_DEPTH)
}

/// As deep as serde_json goes.
const MOST_DEPTH: usize = 128;

fn sorted_with_digits(raw: &RawValue, depth: usize) -> serde_json::Result<String> {
    let text = raw.get();
    let inner = |raw| sorted_with_digits(raw, depth - 1);
    Ok(match text.as_bytes()[0] {
        b'[' if depth > 0 => {
            let items = serde_json::from_str::<Vec<&RawValue>>(text)?.into_iter().map(inner);
            format!("[{}]", items.collect::<Result<Vec<_>, _>>()?.join(","))
        }
        b'{' if depth > 0 => {
            let members = serde_json::from_str::<BTreeMap<String, &RawValue>>(text)?.into_iter();
            let members = members.map(|(key, raw)| {
                Ok(format!("{}:{}", serde_json::Value::String(key), inner(raw)?))
            });
            format!("{{{}}}", members.collect::<serde_json::Result<Vec<_>>>()?.join(","))
        }
        b'[' | b'{' => {
            return Err(serde_json::Error::io(std::io::Error::other("it is nested too deeply")));
        }
        b'-' | b'0'..=b'9' if !survives_parsing(text) => text.to_owned(),
        _ => serde_json::from_str::<serde_json::Value>(text)?.to_string(),
    })
}

/// The numbers of a valid document, as they are spelt.
pub(crate) fn numbers(text: &str) -> impl Iterator<Item = &str> {
    let (bytes, mut at) = (text.as_bytes(), 0);
    std::iter::from_fn(move || {
        loop {
            let start = at;
            at += 1;
            match bytes.get(start)? {
                b'"' => {
                    while *bytes.get(at)? != b'"' {
                        at += 1 + usize::from(bytes[at] == b'\\');
                    }
                    at += 1;
                }
                b'-' | b'0'..=b'9' => {
                    while let Some(b'0'..=b'9' | b'-' | b'+' | b'.' | b'e' | b'E') = bytes.get(at) {
                        at += 1;
                    }
                    return Some(&text[start..at]);
                }
                _ => {}
            }
        }
    })
}

/// Whether a `serde_json::Value` holds this number exactly.
pub(crate) fn survives_parsing(number: &str) -> bool {
    let is_short = number.len() <= super::decimal::FLOAT_DIGITS && !number.contains(['e', 'E']);
    is_short
        || number
            .parse::<serde_json::Number>()
            .is_ok_and(|parsed| Digits::parse(&parsed.to_string()) == Digits::parse(number))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn document(random: &mut fastrand::Rng, depth: u32) -> String {
        const TEXTS: [&str; 9] = [
            r#""""#,
            r#""a""#,
            r#""\u0061""#,
            r#""a b""#,
            r#""a\"1e999\\""#,
            r#""é\/\n""#,
            r#""\ud83d\ude00""#,
            r#""Z""#,
            r#""12""#,
        ];
        const BARE: &str = "null true false 0 -0 -0.0 7 -12 1.50 1e2 1E-7 0.1 18446744073709551615 \
            18446744073709551616 -9223372036854775809 0.12345678901234567890123 1e999 01 nul \"\\x\"";
        let (count, is_object) = (random.usize(..4), random.bool());
        let member = |random: &mut fastrand::Rng| match is_object {
            true => format!("{} : {}", random.choice(TEXTS).unwrap(), document(random, depth - 1)),
            false => document(random, depth - 1),
        };
        match random.u32(..depth + 2) {
            0 => random.choice(TEXTS).unwrap().into(),
            1 => random.choice(Vec::from_iter(BARE.split(' '))).unwrap().into(),
            _ => {
                let members = Vec::from_iter((0..count).map(|_| member(random))).join(",\n");
                if is_object { format!("{{{members}}}") } else { format!("[ {members}]") }
            }
        }
    }

    #[test]
    fn one_pass_agrees_with_the_tree() {
        let (mut random, mut taken) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..10_000 {
            let text = document(&mut random, 4);
            if let Some(sorted) = sorted_in_one_pass(&text) {
                assert_eq!(sorted, sorted_as_a_tree(&text).unwrap(), "{text}");
                taken += 1;
            }
        }
        assert!(taken > 5_000, "{taken}");
    }

    #[test]
    fn numbers_are_those_outside_of_text() {
        let text = r#"{"1\"2": [-3.5e+2, true, "\\", 4], "é5": false}"#;
        assert_eq!(Vec::from_iter(numbers(text)), ["-3.5e+2", "4"]);
    }
}
