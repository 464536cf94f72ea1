//! A migration whose SQL the user writes.

use super::matching::Changes;
use super::snapshot::Table;
use super::{Folder, Plan, Risk, script};
use crate::error::Result;
use crate::registry::Entities;
use crate::schema::one_line;
use crate::sql::Dialect;

impl Plan {
    pub(super) fn empty(entities: &Entities, folder: Folder, dialects: &[Dialect]) -> Result<Self> {
        let (mut plan, old) = Self::blank(entities, folder, dialects)?;
        plan.is_wanted = true;
        let changes = Changes::between(&old, &plan.snapshot)?;
        let dialects = plan.snapshot.dialects();
        if dialects.iter().all(|&it| script::blocks(it, &changes, &plan.snapshot.tables).is_ok()) {
            return Ok(Self { snapshot: old.for_dialects(&dialects), ..plan });
        }
        let tables = &changes.tables;
        let changed = tables.kept.iter().filter(|(old, new)| !is_same(old, new));
        let changed = changed.map(|&(old, new)| ("change", old, Some(new)));
        let added = tables.added.iter().map(|&new| ("create", new, Some(new)));
        let dropped = tables.dropped.iter().map(|&old| ("drop", old, None));
        for (verb, Table { name, .. }, target) in changed.chain(added).chain(dropped) {
            let step =
                Risk::DependsOnRows.of(format!("{verb} the table {name} with SQL of your own"));
            for (dialect, text) in &mut plan.scripts {
                let target = target.map(|table| as_comments(table, *dialect)).unwrap_or_default();
                *text += &format!("\n-- {step}\n{target}");
            }
            plan.steps.push(step);
        }
        Ok(plan)
    }
}

fn is_same(old: &Table, new: &Table) -> bool {
    let contents = [old, new].map(|table| table.fields.iter().map(|field| &field.content));
    let [before, after] = contents;
    (old.named(), &old.sql) == (new.named(), &new.sql) && before.eq(after)
}

/// The statements that would create the table.
fn as_comments(table: &Table, dialect: Dialect) -> String {
    let statements = table.sql_in(dialect).map(|sql| sql.create(dialect, &table.named(), &[]));
    let lines = statements.iter().flatten().flat_map(|sql| sql.lines());
    lines.map(|line| format!("--   {}\n", one_line(line))).collect()
}
