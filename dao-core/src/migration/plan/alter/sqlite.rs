//! SQLite can add a simple column. Any other change takes a rebuild of the table.

use super::{
    Clauses, add_step, has_computed_default, rename_clause, rename_step, unaltered, variants,
};
use crate::migration::plan::column_change::ColumnChange;
use crate::migration::plan::step::{Block, Risk};
use crate::migration::plan::table_change::TableChange;
use crate::migration::syntax::{Column, Directive, Facet, Part, PartKind};
use crate::sql::Backend;

const SQLITE: Backend = Backend::Sqlite;
pub(super) const REBUILD: &str = "REBUILD TABLE";

pub(super) fn only_for_migrate() -> Block {
    let sql =
        "SELECT json_extract('0', 'this migration rebuilds a table; apply it with generic-dao')";
    Block::serving(Risk::Safe, "stop any other runner", [sql.to_owned()]).with(Directive::Skip)
}

pub(super) fn blocks(table: &TableChange<'_>) -> Vec<Block> {
    let name = table.new.quoted(SQLITE);
    let mut rebuild = Clauses::default();
    rebuild.drop_parts(table);
    for (old, part, _) in table.renamed_parts.iter().filter(|(_, part, _)| !part.is_statement) {
        let clause = rename_clause(SQLITE, "CONSTRAINT", old, &part.name);
        rebuild.push([rename_step(Risk::LocksTable, old, part)], clause);
    }
    let is_needed = !rebuild.clauses.is_empty()
        || table.added_parts.iter().any(|(part, _)| !part.is_statement)
        || !table.added.iter().all(is_simple)
        || table.kept.iter().any(|column| column.is_redefined() || renames_a_key(table, column));

    let mut blocks = Vec::new();
    for column in &table.kept {
        let renamed = column.with_renamed_variants().filter(|_| is_needed);
        match renamed {
            Some(_) => rebuild.block.steps.extend(column.variant_step()),
            None => blocks.extend(variants(SQLITE, table, column)),
        }
        match renamed.or_else(|| column.conversion()).filter(|_| !column.new.has(Facet::Expression))
        {
            Some(value) => {
                rebuild.modify(table, column, format!("{} USING {value}", column.new.sql(SQLITE)))
            }
            None if column.is_redefined() => rebuild.modify(table, column, column.new.sql(SQLITE)),
            None => blocks.extend(unaltered(column)),
        }
    }
    for column in &table.added {
        let (mut step, clause) =
            (add_step(table, column), format!("ADD COLUMN {}", column.sql(SQLITE)));
        if is_needed {
            step.risk = Risk::LocksTable;
            rebuild.push([step], clause);
        } else {
            blocks.push(Block::new(step, [format!("ALTER TABLE {name} {clause}")]));
        }
    }
    rebuild.add_parts(table);
    blocks.extend(rebuild.into_block(format!("{REBUILD} {name}")));
    blocks
}

fn is_simple(column: &Column) -> bool {
    !has_computed_default(column)
        && !column.has(Facet::Expression)
        && !column.has(Facet::Constraint)
}

/// Parents and children can only be updated one after the other while foreign keys are off.
fn renames_a_key(table: &TableChange<'_>, column: &ColumnChange<'_>) -> bool {
    let is_key = |part: &Part| matches!(part.kind, PartKind::PrimaryKey | PartKind::ForeignKey);
    !column.variants.renamed.is_empty()
        && table
            .before
            .parts
            .iter()
            .any(|(part, _)| is_key(part) && part.mentions(&column.old_name))
}
