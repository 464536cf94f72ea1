//! What SQLite's planner needs to be told.

use super::columns::SortKey;
use super::{Sqlite, dates};
use crate::entity::ColumnDef;
use crate::sql::render::relation::Slicing;
use crate::sql::render::{SqlWriter, Statements, Term};
use crate::sql::{Comparison, Condition, Expr, Node, Related, RowLock, Select, SortTerm};
use crate::value::{Value, ValueKind};

impl Statements for Sqlite {
    /// With a bare parameter, SQLite compiles the statement anew each time that it is bound.
    fn limit(&self, sql: &mut SqlWriter, rows: u64) {
        sql.push("+").row_count(rows);
    }

    /// A transaction that can write has all of SQLite to itself.
    fn lock(&self, _: RowLock) -> &'static str {
        ""
    }

    fn where_of(&self, sql: &mut SqlWriter, select: &Select) {
        match (select.order.first(), select.limit) {
            (Some(&SortTerm { by: Expr::Column(column), descending }), Some(limit))
                if SortKey::of(sql.own(column)) == SortKey::Date
                    && select.source.is_none()
                    && !sql.reads_windows
                    && may_repeat(Node::Condition(&select.condition), &mut 400) =>
            {
                let rows = limit.saturating_add(select.offset);
                dates::where_leading_days(sql, &select.condition, (column, descending), rows);
            }
            _ => _ = sql.where_clause(&select.condition),
        }
    }

    fn before_all(&self, sql: &mut SqlWriter, all: &Condition) {
        dates::spans_and(sql, all);
    }

    /// SQLite goes through the rows and looks for related ones, however few of those match. That is
    /// right only if something else narrows the rows, or if the first few are likely to do.
    fn leading<'c>(&self, condition: &'c Condition, is_limited: bool) -> Option<&'c Condition> {
        let is_narrow = |part: &&Condition| {
            Node::Condition(part).any(&mut |node| match node {
                Node::Condition(Condition::Compare { op, .. }) => {
                    *op == Comparison::Eq || !is_limited
                }
                Node::Condition(Condition::In { .. }) => true,
                _ => false,
            })
        };
        let is_related = |part: &&Condition| {
            matches!(part, Condition::Exists(..)) || part.beyond_its_hop().is_some()
        };
        let mut parts = condition.conjuncts();
        parts.retain(|part| !matches!(part, Condition::Not(_)) && is_narrow(part));
        let is_flag =
            |part: &&Condition| matches!(part, Condition::Compare { value: Value::Bool(_), .. });
        parts.retain(|part| is_related(part) || !is_flag(part));
        parts.iter().all(is_related).then(|| parts.first().copied())?
    }

    fn respells_keys(&self, field: &ColumnDef) -> bool {
        field.kind() == ValueKind::Uuid
    }

    fn key_spellings(&self, sql: &mut SqlWriter, key: Term<'_>) {
        sql.separated(", ", 0..super::functions::UUID_SPELLINGS, |sql, number| {
            sql.push_call("dao_uuid_spelling(").raw(key).push(", ").push_number(number).push(")");
        });
    }

    fn slicing(&self, related: &Related) -> Slicing {
        let target = related.target();
        if target.key.is_empty() || target.view { Slicing::RankedInBulk } else { Slicing::ByKey }
    }

    /// With a `FROM`, SQLite works out all new values before it writes one.
    fn before_old_rows(&self) -> &'static str {
        " FROM (SELECT 1 AS dao_one)"
    }
}

/// Whether a condition is small enough to be written twice, with room for this many nodes.
fn may_repeat(node: Node<'_>, room: &mut usize) -> bool {
    !node.any(&mut |node| match node {
        // One with a limit may repeat its own condition, and so on at each level.
        Node::Select(select) => select.limit.is_some(),
        Node::Condition(Condition::All(_) | Condition::Any(_) | Condition::Not(_)) => false,
        _ => room.checked_sub(1).map(|left| *room = left).is_none(),
    })
}
