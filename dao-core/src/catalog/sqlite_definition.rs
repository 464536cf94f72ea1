//! What SQLite says only in the statement that created a thing.

use super::{TableName, Trigger, VirtualTable};
use crate::backend::Backend;
use crate::lexer::{Token, tokens};

pub(super) fn trigger(name: String, table: TableName, sql: String) -> Trigger {
    // `CREATE TRIGGER name` comes first, and then the time and the event.
    let head = Vec::from_iter(tokens(Backend::Sqlite, &sql).skip(3).take(3));
    let event = head.iter().find(|word| word.is("insert update delete"));
    Trigger {
        name,
        table,
        before_row: !head.first().is_some_and(|word| word.is("after")),
        on_insert: event.is_some_and(|event| event.is("insert")),
        on_update: event.is_some_and(|event| event.is("update")),
        always: false,
        waits_for_commit: false,
        source: sql,
    }
}

pub(super) fn virtual_table(sql: &str) -> Option<VirtualTable> {
    let all = Vec::from_iter(tokens(Backend::Sqlite, sql));
    all.get(1).filter(|word| word.is("virtual"))?;
    let module = all.iter().skip_while(|word| !word.is("using")).nth(1)?.name()?.to_lowercase();
    let content = all.windows(4).find_map(|words| {
        let is_option = words[0].is("( ,") && words[1].is("content") && words[2].is("=");
        is_option.then(|| words[3].name().unwrap_or_default())
    });
    Some(match (module.as_str(), content.as_deref()) {
        ("fts4" | "fts5", Some("")) => VirtualTable::Contentless,
        ("fts4" | "fts5", Some(table)) => VirtualTable::TextIndexOf(table.to_owned()),
        ("fts3" | "fts4" | "fts5", _) => VirtualTable::Text,
        ("rtree" | "rtree_i32", _) => VirtualTable::Spatial,
        _ => VirtualTable::Other,
    })
}

/// What stands in the parentheses after `AS` in the definition of a table's column.
pub(super) fn expression<'s>(sql: &'s str, column: &str) -> Option<&'s str> {
    let all = Vec::from_iter(tokens(Backend::Sqlite, sql));
    let (mut depth, mut is_its, mut start) = (0, false, None);
    for (before, token) in all.iter().zip(all.get(1..)?) {
        match depth {
            1 if is_its && before.is("as") && token.is("(") => start = Some(token.end()),
            2 if start.is_some() && token.is(")") => return Some(&sql[start?..token.start]),
            1 if before.is("( ,") => {
                is_its = token.name().is_some_and(|name| name.eq_ignore_ascii_case(column))
            }
            _ => {}
        }
        depth += nesting(token);
    }
    None
}

/// The conditions of a table's `CHECK` clauses, without the comments at their ends.
#[cfg(feature = "scaffold")]
pub(super) fn checks(sql: &str) -> Vec<super::constraints::Check> {
    let all = Vec::from_iter(tokens(Backend::Sqlite, sql));
    let check = |at: usize| {
        let mut depth = 0;
        let length = all[at + 1..].iter().position(|token| {
            depth += nesting(token);
            depth == 0
        })?;
        let [first, last] = [all.get(at + 2).filter(|_| length > 1)?, &all[at + length]];
        let name = all[at - 1].name().filter(|_| all[at - 2].is("constraint"));
        Some(super::constraints::Check {
            name: name.unwrap_or_default(),
            sql: sql[first.start..last.end()].to_owned(),
            stands_alone: true,
        })
    };
    (2..all.len()).filter(|&at| all[at].is("check")).filter_map(check).collect()
}

fn nesting(token: &Token<'_>) -> i32 {
    i32::from(token.is("(")) - i32::from(token.is(")"))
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
