//! Numbers as people write them.

use super::convention::Readings;
use crate::value::decimal::plain_digits;

/// The decimal marks, in the order of [`Readings`].
pub(super) const MARKS: [char; 2] = ['.', ','];
/// What separates thousands under either mark.
const SEPARATORS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// Whether the text is digits, with at most a minus in front.
pub(super) fn is_plain_integer(text: &str) -> bool {
    is_digits(text.strip_prefix('-').unwrap_or(text))
}

/// Whether the text is digits around a point that cannot separate thousands.
#[inline]
pub(super) fn shows_a_point(text: &str) -> bool {
    let is_fraction = || text.trim_start_matches('-').starts_with('0');
    plain_digits(text)
        .is_some_and(|(whole, places)| places > 0 && (places != 3 || whole > 3 || is_fraction()))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The number with a point and without separators, if the point is its mark and if the comma is.
pub(super) fn readings(text: &str) -> Readings<String> {
    let in_brackets = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    let negated =
        in_brackets.or_else(|| text.strip_prefix(['-', '−'])).or_else(|| text.strip_suffix('-'));
    let (sign, unsigned) = match negated {
        Some(unsigned) => ("-", unsigned),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let (mantissa, exponent) =
        unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    if !exponent.is_empty() && exponent[1..].parse::<i32>().is_err() {
        return [None, None];
    }
    MARKS.map(|mark| {
        let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
        let whole =
            if whole.is_empty() && !fraction.is_empty() { "0".into() } else { ungrouped(whole)? };
        let point = if fraction.is_empty() { "" } else { "." };
        (fraction.is_empty() || is_digits(fraction))
            .then(|| [sign, &whole, point, fraction, exponent].concat())
    })
}

/// The digits, if they are in proper groups: of three, or of two before the last as in India.
fn ungrouped(whole: &str) -> Option<String> {
    let Some(separator) = whole.chars().find(|letter| !letter.is_ascii_digit()) else {
        return is_digits(whole).then(|| whole.into());
    };
    let groups: Vec<_> = whole.split(separator).collect();
    let [first, middle @ .., last] = &groups[..] else { return None };
    let all_have = |length| middle.iter().all(|group| group.len() == length);
    let is_proper = (MARKS.contains(&separator) || SEPARATORS.contains(&separator))
        && groups.iter().all(|group| is_digits(group))
        && !first.starts_with('0')
        && last.len() == 3
        && (first.len() <= 3 && all_have(3) || first.len() <= 2 && separator == ',' && all_have(2));
    is_proper.then(|| groups.concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_that_shows_is_the_only_reading() {
        for text in [
            "1.5", "-0.25", "-0.250", "1234.567", "12.3456", "1.234", "100.000", "1,5", "7", "01.5",
        ] {
            let is_only = readings(text) == [Some(text.to_owned()), None];
            assert_eq!(shows_a_point(text), is_only && text != "01.5", "{text}");
            if plain_digits(text).is_some() && !is_only {
                assert!(readings(text).iter().all(Option::is_some), "{text}");
            }
        }
    }

    #[test]
    fn reads_a_number_under_each_mark() {
        for (text, point, comma) in [
            ("1,234", "1234", "1.234"),
            ("1.234", "1.234", "1234"),
            ("0,234", "", "0.234"),
            ("1234,567", "", "1234.567"),
            ("1,234.5", "1234.5", ""),
            ("1.234.567", "", "1234567"),
            ("12,34,567.8", "1234567.8", ""),
            ("−1\u{a0}234,5", "", "-1234.5"),
            ("1'000", "1000", "1000"),
            ("(12.50)", "-12.50", ""),
            ("5-", "-5", "-5"),
            ("+.5", "0.5", ""),
            ("1,5E-3", "", "1.5E-3"),
        ] {
            assert_eq!(readings(text).map(Option::unwrap_or_default), [point, comma], "{text}");
        }
        for text in
            ["", ".", "-", "1,2,3", "1.2.3", "12 34", "1e", "$5", "5%", "--5", "1,234.5,6", "e5"]
        {
            assert_eq!(readings(text), [None, None], "{text}");
        }
    }
}
