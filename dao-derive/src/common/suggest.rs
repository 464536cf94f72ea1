//! Finds what a misspelt name was meant to be.

/// The candidate that `written` most likely stands for. Letter case and separators do not count.
pub fn nearest<'a>(
    written: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let written = letters(written);
    let tolerance = written.chars().count().max(3) / 3;
    candidates
        .into_iter()
        .map(|candidate| (strsim::damerau_levenshtein(&written, &letters(candidate)), candidate))
        .filter(|(distance, _)| *distance <= tolerance)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// The end of a message about an unknown name: the nearest candidate, or else the choice.
pub fn hint(written: &str, candidates: &[&str]) -> String {
    const MOST_LISTED: usize = 20;
    if let Some(meant) = nearest(written, candidates.iter().copied()) {
        return format!("did you mean `{meant}`?");
    }
    let listed: Vec<_> =
        candidates.iter().take(MOST_LISTED).map(|name| format!("`{name}`")).collect();
    match listed.as_slice() {
        [] => "remove it".to_owned(),
        [only] => format!("expected {only}"),
        _ if candidates.len() > MOST_LISTED => format!("expected one of {}, …", listed.join(", ")),
        _ => format!("expected one of {}", listed.join(", ")),
    }
}

fn letters(name: &str) -> String {
    name.to_lowercase().replace(['_', '-', ' '], "")
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn only_a_close_name_is_offered() {
        let names = ["table", "order_column", "id"];
        assert_eq!(nearest("orderColumn", names), Some("order_column"));
        assert_eq!(nearest("tabel", names), Some("table"));
        assert_eq!(nearest("ID", names), Some("id"));
        assert_eq!(nearest("cache", names), None);
    }
}
