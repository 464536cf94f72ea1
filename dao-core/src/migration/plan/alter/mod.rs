//! The statements that change a table's columns, once everything has its new name.

mod mysql;
mod postgres;
mod sqlite;

use super::column_change::ColumnChange;
use super::step::{Block, Risk, Step};
use super::table_change::TableChange;
use crate::catalog::definitions::Named;
use crate::migration::syntax::{Column, Directive, Facet, Instruction, Part, PartKind, Variants};
use crate::sql::{Backend, Dialect};

pub(super) fn table(dialect: Dialect, table: &TableChange<'_>) -> Vec<Block> {
    let backend = dialect.backend();
    let altered = match backend {
        Backend::Sqlite => return sqlite::blocks(table),
        Backend::Postgres => postgres::blocks(table),
        Backend::MySql => mysql::blocks(dialect, table),
    };
    // The old and the new names must both fit the column while its rows are updated.
    let updates = |is_first: bool| {
        let goes_first = |it: &ColumnChange<'_>| !it.is_retyped() || it.gets_shorter();
        let columns = table.kept.iter().filter(move |column| goes_first(column) == is_first);
        columns.filter_map(move |column| variants(backend, table, column))
    };
    updates(true).chain(altered).chain(updates(false)).collect()
}

/// What a file with these blocks must begin with.
pub(super) fn preamble(backend: Backend, blocks: &[Block]) -> Option<Block> {
    let has =
        |words: &str| blocks.iter().flat_map(|it| &it.statements).any(|sql| sql.contains(words));
    match backend {
        Backend::Sqlite => has(sqlite::REBUILD).then(sqlite::only_for_migrate),
        Backend::MySql => has("MODIFY COLUMN").then(mysql::strict),
        Backend::Postgres => None,
    }
}

/// Whether it goes before the renames, in a statement of its own. A foreign key goes earlier still.
pub(super) fn is_dropped_first(table: &TableChange<'_>, part: &Part) -> bool {
    match (part.backend, part.kind) {
        (Backend::Sqlite, _) => part.is_statement,
        (_, PartKind::ForeignKey) => false,
        (Backend::Postgres, _) | (Backend::MySql, PartKind::Check) => true,
        // A counter and a foreign key need an index at every moment.
        (Backend::MySql, _) => table.is_cleared(part),
    }
}

/// Whether it is added after all tables are altered, in a statement of its own.
pub(super) fn is_added_last(part: &Part) -> bool {
    match part.backend {
        Backend::Sqlite => part.is_statement,
        Backend::Postgres => true,
        Backend::MySql => matches!(part.kind, PartKind::ForeignKey | PartKind::Check),
    }
}

pub(super) fn part_label(table: &Named, part: &Part) -> String {
    let kind = match part.kind {
        PartKind::PrimaryKey => return format!("the key of {}", table.name),
        PartKind::Unique => "unique constraint",
        PartKind::Index => "index",
        PartKind::ForeignKey => "foreign key",
        PartKind::Check => "check",
    };
    format!("the {kind} {}", part.name)
}

pub(super) fn add_part(table: &Named, part: &Part) -> Step {
    let risk = if part.kind == PartKind::Index { Risk::LocksTable } else { Risk::DependsOnRows };
    risk.of(format!("add {}", part_label(table, part)))
}

fn finding(table: &Named, part: &Part, is_replaced: bool) -> Directive {
    let keeps_rules = is_replaced && part.kind == PartKind::ForeignKey;
    let instruction = if keeps_rules { Instruction::Replaces } else { Instruction::Drops };
    Directive::In(table.clone(), instruction(part.clone()))
}

pub(super) fn drop_part(table: &Named, part: &Part, is_replaced: bool) -> Block {
    let step = Risk::Safe.of(format!("drop {}", part_label(table, part)));
    Block::new(step, [part.drop_statement(table)]).with(finding(table, part, is_replaced))
}

pub(super) fn rename_step(risk: Risk, old: &str, part: &Part) -> Step {
    risk.of(format!("rename {old} to {}", part.name))
}

pub(super) fn rename_clause(backend: Backend, what: &str, old: &str, new: &str) -> String {
    format!("RENAME {what} {} TO {}", backend.quote(old), backend.quote(new))
}

pub(super) fn drop_step(table: &TableChange<'_>, column: &str) -> Step {
    Risk::DestroysData.of(format!("drop the column {}.{column}", table.new.name))
}

pub(super) fn dropping(table: &Named, column: &Column) -> Directive {
    Directive::In(table.clone(), Instruction::Was(column.clone()))
}

/// A value that differs between rows must be written to each.
fn add_step(table: &TableChange<'_>, column: &Column) -> Step {
    let is_filled =
        column.has(Facet::Expression) || column.has(Facet::Counter) || has_computed_default(column);
    let risk = if is_filled { Risk::LocksTable } else { Risk::Safe };
    risk.of(format!("add the column {}.{}", table.new.name, column.name))
}

fn has_computed_default(column: &Column) -> bool {
    column.clause(Facet::Default).ends_with(')')
}

/// The step for a column whose field changes and whose definition does not.
fn unaltered(column: &ColumnChange<'_>) -> Option<Block> {
    column.type_step(Risk::Safe).map(|step| Block::new(step, []))
}

fn variants(backend: Backend, table: &TableChange<'_>, column: &ColumnChange<'_>) -> Option<Block> {
    let (name, literal) = (backend.quote(&column.new.name), |it: &String| backend.text_literal(it));
    let renamed = Vec::from_iter(
        column.variants.renamed.iter().map(|(old, new)| (literal(old), literal(new))),
    );
    let update = column.with_renamed_variants().map(|value| {
        let old = Vec::from_iter(renamed.iter().map(|(old, _)| old.as_str())).join(", ");
        format!("UPDATE {} SET {name} = {value} WHERE {name} IN ({old})", table.new.quoted(backend))
    });
    // PostgreSQL alters no table whose rows still wait for a check.
    let is_deferred = table.before.parts.iter().any(|(part, _)| part.tail.contains("DEFERRED"));
    let check = (backend == Backend::Postgres && is_deferred && update.is_some())
        .then(|| "SET CONSTRAINTS ALL IMMEDIATE".into());
    let block = Block::new(column.variant_step()?, update.into_iter().chain(check));
    let added = column.variants.added.iter().map(literal).collect();
    let variants = Variants { column: column.new.name.clone(), renamed, added };
    Some(match backend {
        Backend::Sqlite => block,
        _ => block.with(Directive::In(table.new.clone(), Instruction::Variants(variants))),
    })
}

/// One statement with a clause for each change.
#[derive(Default)]
struct Clauses {
    block: Block,
    clauses: Vec<String>,
}

impl Clauses {
    fn push(&mut self, steps: impl IntoIterator<Item = Step>, clause: String) {
        self.block.steps.extend(steps);
        self.clauses.push(clause);
    }

    /// The parts that were not dropped first.
    fn drop_parts(&mut self, table: &TableChange<'_>) {
        for (part, is_replaced) in &table.dropped_parts {
            let is_gone = part.backend == Backend::MySql && part.kind == PartKind::ForeignKey;
            if !is_gone && !is_dropped_first(table, part) {
                let part = part.with_columns(&table.renamed);
                let step = Risk::LocksTable.of(format!("drop {}", part_label(&table.old, &part)));
                self.block.directives.push(finding(&table.new, &part, *is_replaced));
                self.push([step], part.drop_clause());
            }
        }
    }

    fn modify(&mut self, table: &TableChange<'_>, column: &ColumnChange<'_>, definition: String) {
        self.block
            .directives
            .push(Directive::In(table.new.clone(), Instruction::Was(column.old.clone())));
        self.push(column.definition_steps(), format!("MODIFY COLUMN {definition}"));
    }

    fn add_parts(&mut self, table: &TableChange<'_>) {
        for (part, sql) in table.added_parts.iter().filter(|(part, _)| !is_added_last(part)) {
            self.push([add_part(&table.new, part)], format!("ADD {sql}"));
        }
    }

    fn into_block(mut self, head: String) -> Option<Block> {
        self.block.statements.push(format!("{head}\n    {}", self.clauses.join(",\n    ")));
        (!self.clauses.is_empty()).then_some(self.block)
    }
}
