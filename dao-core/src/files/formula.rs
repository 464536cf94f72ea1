//! The apostrophe that keeps a spreadsheet from running text as a formula.

/// Whether export puts an apostrophe in front of this text. Apostrophes that are there already are
/// looked past, so `'=1` gets a second one and [`unguard`] can always take exactly one away.
#[inline]
pub(super) fn needs_guard(text: &str) -> bool {
    if text.as_bytes().first().is_none_or(u8::is_ascii_alphanumeric) {
        return false;
    }
    let text = text.trim_start_matches(['\'', ' ']);
    let mut letters = text.chars();
    match letters.next() {
        Some('=' | '@' | '\t' | '\r' | '\n' | '＝' | '＠' | '＋' | '－') => true,
        Some('+' | '-') => !is_number_or_phone(letters.as_str()),
        _ => false,
    }
}

fn is_number_or_phone(unsigned: &str) -> bool {
    let is_scientific = || {
        unsigned.starts_with(|first: char| first.is_ascii_digit())
            && unsigned.parse::<f64>().is_ok()
    };
    unsigned.bytes().all(|byte| byte.is_ascii_digit() || b" ().,-/".contains(&byte))
        || is_scientific()
}

/// The text without the apostrophe that export gave it, if it has one.
pub(super) fn unguard(cell: &str) -> Option<&str> {
    cell.strip_prefix('\'').filter(|text| needs_guard(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn guards_formulas_and_leaves_numbers() {
        for text in ["=1+1", "@SUM(A1)", "+cmd", "-2+3", "\t=1", " =1", "'=1", "''@a", "＝1"] {
            assert!(needs_guard(text), "{text:?}");
        }
        for text in ["", "a=1", "-5", "-1.5e-3", "+55 (12) 3923-5555", "-", "'tis", "'", "'-5"] {
            assert!(!needs_guard(text), "{text:?}");
        }
    }

    #[test]
    fn every_short_text_comes_back() {
        let alphabet = ['\'', '=', '-', ' ', '1', 'a'];
        for number in 0..6_usize.pow(5) {
            let letters = (0..5).map(|place| alphabet[number / 6_usize.pow(place) % 6]);
            let longest: String = letters.collect();
            for text in (0..=5).map(|length| &longest[..length]) {
                let cell = if needs_guard(text) { format!("'{text}") } else { text.to_owned() };
                assert_eq!(unguard(&cell).unwrap_or(&cell), text);
            }
        }
    }
}
