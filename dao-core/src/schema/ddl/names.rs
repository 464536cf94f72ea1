//! Names for indexes, constraints and helper columns.

/// PostgreSQL's limit in bytes, which is also within MySQL's 64 characters.
pub(super) const LONGEST: usize = 63;

/// `orders__customer_id__fk`. A name depends on nothing but its parts, so tables that are created
/// at different times cannot collide. Parts that are too long, that could run together or that
/// could differ only in case get a hash.
pub(super) fn derived(table: &str, columns: &[&str], suffix: &str) -> String {
    let is_plain = |part: &&str| {
        let is_word = |word: &str| {
            !word.is_empty() && word.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9'))
        };
        part.split('_').all(is_word)
    };
    let parts = [&[table], columns].concat();
    let stem = parts.join("__");
    let name = format!("{stem}__{suffix}");
    if name.len() <= LONGEST && parts.iter().all(is_plain) {
        return name;
    }
    let end = format!("__{suffix}_{:010x}", fnv1a(&parts.join("\0")) >> 24);
    [&stem[..stem.floor_char_boundary(LONGEST.saturating_sub(end.len()))], &end].concat()
}

/// The standard hasher may change between releases of Rust. The last round spreads the final byte
/// into the high bits.
fn fnv1a(text: &str) -> u64 {
    text.bytes().chain([0]).fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    })
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn names_fit_and_differ() {
        assert_eq!(derived("orders", &["customer_id"], "fk"), "orders__customer_id__fk");
        let long = "é".repeat(31);
        let (first, second) = (format!("{long}1"), format!("{long}2"));
        let parts = ["a", "A", "b", "a_b", "a_", "_b", "a__b", "b__a", &first, &second];
        let mut seen = HashSet::new();
        for (table, column) in parts.iter().flat_map(|table| parts.map(|column| (table, column))) {
            let name = derived(table, &[column], "idx");
            assert!(name.len() <= LONGEST, "{name}");
            assert!(seen.insert(name.to_lowercase()), "{name}");
        }
    }
}
