//! What SQLite says only in the statement that created a thing.

use super::{TableName, Trigger, VirtualTable};

pub(super) fn trigger(name: String, table: TableName, sql: String) -> Trigger {
    // `CREATE TRIGGER name` comes first, and then the time and the event.
    let is_event = |word: &&str| ["insert", "update", "delete"].iter().any(|e| is(word, e));
    let head: Vec<_> = tokens(&sql).skip(3).take(3).collect();
    let event = head.iter().copied().find(is_event).unwrap_or_default();
    Trigger {
        name,
        table,
        before_row: !head.first().is_some_and(|word| is(word, "after")),
        on_insert: is(event, "insert"),
        on_update: is(event, "update"),
        always: false,
        waits_for_commit: false,
        source: sql,
    }
}

pub(super) fn virtual_table(sql: &str) -> Option<VirtualTable> {
    let mut words = tokens(sql);
    is(words.nth(1)?, "virtual").then_some(())?;
    let module = unquoted(words.skip_while(|word| !is(word, "using")).nth(1)?).to_lowercase();
    let all: Vec<_> = tokens(sql).collect();
    let content = all.windows(4).find_map(|words| match words {
        ["(" | ",", option, "=", value] if is(option, "content") => Some(unquoted(value)),
        _ => None,
    });
    Some(match (module.as_str(), content.as_deref()) {
        ("fts4" | "fts5", Some("" | "," | ")")) => VirtualTable::Contentless,
        ("fts4" | "fts5", Some(table)) => VirtualTable::TextIndexOf(table.to_owned()),
        ("fts3" | "fts4" | "fts5", _) => VirtualTable::Text,
        ("rtree" | "rtree_i32", _) => VirtualTable::Spatial,
        _ => VirtualTable::Other,
    })
}

/// What stands in the parentheses after `AS` in the definition of a table's column.
pub(super) fn expression<'s>(sql: &'s str, column: &str) -> Option<&'s str> {
    let offset = |token: &str| token.as_ptr().addr() - sql.as_ptr().addr();
    let (mut depth, mut before, mut is_its, mut start) = (0, "", false, None);
    for token in tokens(sql) {
        match token {
            "(" if depth == 1 && is_its && is(before, "as") => start = Some(offset(token) + 1),
            ")" if depth == 2 && start.is_some() => return Some(&sql[start?..offset(token)]),
            name if depth == 1 && matches!(before, "(" | ",") => {
                is_its = is(&unquoted(name), column)
            }
            _ => {}
        }
        depth += i32::from(token == "(") - i32::from(token == ")");
        before = token;
    }
    None
}

/// The conditions of a table's `CHECK` clauses, without the comments at their ends.
#[cfg(feature = "scaffold")]
pub(super) fn checks(sql: &str) -> Vec<super::constraints::Check> {
    let offset = |token: &str| token.as_ptr().addr() - sql.as_ptr().addr();
    let all = Vec::from_iter(tokens(sql));
    let check = |at: usize| {
        let mut depth = 0;
        let length = all[at + 1..].iter().position(|&token| {
            depth += i32::from(token == "(") - i32::from(token == ")");
            depth == 0
        })?;
        let [first, last] = [all.get(at + 2).filter(|_| length > 1)?, &all[at + length]];
        Some(super::constraints::Check {
            name: if is(all[at - 2], "constraint") { unquoted(all[at - 1]) } else { String::new() },
            sql: sql[offset(first)..offset(last) + last.len()].to_owned(),
            stands_alone: true,
        })
    };
    (2..all.len()).filter(|&at| is(all[at], "check")).filter_map(check).collect()
}

fn is(word: &str, keyword: &str) -> bool {
    word.eq_ignore_ascii_case(keyword)
}

/// Words, quoted names and strings with their quotes, and single signs. Comments are left out.
fn tokens(mut sql: &str) -> impl Iterator<Item = &str> {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_' || !letter.is_ascii();
    std::iter::from_fn(move || {
        loop {
            sql = sql.trim_start();
            let end = match sql.get(..2) {
                Some("--") => "\n",
                Some("/*") => "*/",
                _ => break,
            };
            sql = sql[2..].split_once(end).map_or("", |(_, rest)| rest);
        }
        let length = match sql.chars().next()? {
            '[' => sql.find(']').map(|end| end + 1),
            quote @ ('\'' | '"' | '`') => {
                let mut quotes = sql.match_indices(quote).map(|(at, _)| at + 1).skip(1).step_by(2);
                quotes.find(|&end| !sql[end..].starts_with(quote))
            }
            first if is_word(first) => sql.find(|letter| !is_word(letter)),
            _ => Some(1),
        };
        let token;
        (token, sql) = sql.split_at(length.unwrap_or(sql.len()));
        Some(token)
    })
}

fn unquoted(token: &str) -> String {
    let inside = token.get(1..token.len().saturating_sub(1)).unwrap_or_default();
    match token.get(..1) {
        Some("[") => inside.to_owned(),
        Some(quote @ ("'" | "\"" | "`")) => inside.replace(&quote.repeat(2), quote),
        _ => token.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tells_where_a_virtual_table_has_its_rows() {
        let index_of = |name: &str| Some(VirtualTable::TextIndexOf(name.into()));
        for (rest, expected) in [
            ("t USING fts5(content, b)", Some(VirtualTable::Text)),
            (
                "\"using\" /* x */ USING FTS5(a, content = 'it''s', content_rowid=id)",
                index_of("it's"),
            ),
            ("t using fts4(content=[a b], a)", index_of("a b")),
            (
                "t USING fts5(a, tokenize = 'x, content=y', -- ,content=z\n b)",
                Some(VirtualTable::Text),
            ),
            ("t USING fts5(a, content='')", Some(VirtualTable::Contentless)),
            ("t USING fts4(content=, a)", Some(VirtualTable::Contentless)),
            ("t USING rtree(id, a, b)", Some(VirtualTable::Spatial)),
            ("t USING fts5vocab(a, row)", Some(VirtualTable::Other)),
        ] {
            assert_eq!(virtual_table(&format!("CREATE VIRTUAL TABLE {rest}")), expected, "{rest}");
        }
        assert_eq!(virtual_table("CREATE TABLE virtual (a)"), None);
    }

    #[test]
    fn finds_the_expression_of_a_column() {
        let sql = "CREATE TABLE t (a DECIMAL(9, 2), \"b,\" AS (max(a, ')')), c INT NOT NULL AS (CAST(a AS INT)) STORED)";
        let found = ["a", "b,", "C"].map(|column| expression(sql, column));
        assert_eq!(found, [None, Some("max(a, ')')"), Some("CAST(a AS INT)")]);
    }

    #[test]
    fn tells_when_a_trigger_fires() {
        let fires = |rest: &str| {
            let sql = format!("CREATE TRIGGER {rest} BEGIN INSERT INTO log VALUES (1); END");
            let found = trigger(String::new(), TableName::default(), sql);
            (found.before_row, found.on_insert, found.on_update)
        };
        assert_eq!(fires("\"after\" INSERT ON t"), (true, true, false));
        assert_eq!(fires("[insert] AFTER UPDATE OF a ON t"), (false, false, true));
        assert_eq!(fires("x INSTEAD OF DELETE ON t"), (true, false, false));
    }
}
