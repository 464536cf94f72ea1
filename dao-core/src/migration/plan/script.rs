//! Puts the statements of one dialect in an order in which each can run.

use super::alter::{self, add_part, drop_part, drop_step, dropping, part_label};
use super::checks;
use super::matching::Changes;
use super::pieces::{Pieces, postgres_key_name};
use super::snapshot::{Table, TableSql};
use super::step::{Block, Risk};
use super::table_change::TableChange;
use crate::catalog::definitions::Named;
use crate::error::Result;
use crate::migration::renames::in_order;
use crate::migration::syntax::{Directive, Instruction, Part, PartKind};
use crate::sql::{Backend, Dialect};

struct Script<'a> {
    dialect: Dialect,
    backend: Backend,
    kept: Vec<TableChange<'a>>,
    created: Vec<(Named, &'a TableSql, Pieces)>,
    dropped: Vec<(Named, Pieces)>,
}

pub(super) fn blocks(
    dialect: Dialect,
    changes: &Changes<'_>,
    tables: &[Table],
) -> Result<Vec<Block>> {
    let script = Script::new(dialect, changes, tables)?;
    let (backend, kept) = (script.backend, &script.kept);
    let each = |phase: &dyn Fn(&TableChange<'_>) -> Vec<Block>| {
        Vec::from_iter(kept.iter().flat_map(phase))
    };
    let mut blocks = each(&|table| checks::before_all(backend, table));
    blocks.extend(script.drop_foreign_keys());
    blocks.extend(script.drop_tables(true));
    blocks.extend(each(&|table| script.clear_the_way(table)));
    blocks.extend(script.rename_tables());
    blocks.extend(each(&|table| script.rename_columns(table)));
    blocks.extend(each(&|table| script.rename_parts(table)));
    blocks.extend(each(&|table| alter::table(dialect, table)));
    blocks.extend(script.create_tables());
    blocks.extend(each(&|table| script.add_parts(table, false)));
    blocks.extend(each(&|table| script.add_parts(table, true)));
    blocks.extend(each(&|table| script.drop_columns(table)));
    blocks.extend(script.drop_tables(false));
    if let Some(first) = alter::preamble(backend, &blocks) {
        blocks.insert(0, first);
    }
    Ok(blocks)
}

impl<'a> Script<'a> {
    /// A table that has no SQL in this dialect so far is created.
    fn new(dialect: Dialect, changes: &Changes<'a>, tables: &'a [Table]) -> Result<Self> {
        let backend = dialect.backend();
        let (mut kept, mut created, mut dropped) = (Vec::new(), Vec::new(), Vec::new());
        for (&(old, new), fields) in changes.tables.kept.iter().zip(&changes.fields) {
            if let Some((before, after)) = old.sql_in(dialect).zip(new.sql_in(dialect)) {
                kept.push(TableChange::new(dialect, [(old, before), (new, after)], fields)?);
            }
        }
        for table in tables.iter().filter(|table| kept.iter().all(|it| it.new != table.named())) {
            if let Some(sql) = table.sql_in(dialect) {
                created.push((table.named(), sql, Pieces::of(backend, table, sql)?));
            }
        }
        for table in changes.tables.dropped.iter().rev() {
            if let Some(sql) = table.sql_in(dialect) {
                dropped.push((table.named(), Pieces::of(backend, table, sql)?));
            }
        }
        TableChange::compare_parts(
            &mut kept,
            &Vec::from_iter(dropped.iter().map(|it| it.0.clone())),
        );
        Ok(Self { dialect, backend, kept, created, dropped })
    }

    fn alter(&self, table: &Named, clause: impl std::fmt::Display) -> String {
        format!("ALTER TABLE {} {clause}", table.quoted(self.backend))
    }

    /// SQLite's go with a rebuild.
    fn drop_foreign_keys(&self) -> Vec<Block> {
        let of_kept = self.kept.iter().flat_map(|table| {
            table.dropped_parts.iter().map(|(part, is_replaced)| (&table.old, part, *is_replaced))
        });
        let of_dropped = self.dropped.iter().flat_map(|(name, pieces)| {
            pieces.parts.iter().map(move |(part, _)| (name, part, false))
        });
        let keys =
            of_kept.chain(of_dropped).filter(|(_, part, _)| part.kind == PartKind::ForeignKey);
        let keys = keys.filter(|_| self.backend != Backend::Sqlite);
        keys.map(|(table, part, is_replaced)| drop_part(table, part, is_replaced)).collect()
    }

    /// A table goes last, so that a statement added by hand can still read it, unless its name is needed.
    fn drop_tables(&self, is_early: bool) -> Vec<Block> {
        let mut blocks = Vec::new();
        for (table, _) in &self.dropped {
            let mut names =
                self.kept.iter().map(|it| &it.new).chain(self.created.iter().map(|it| &it.0));
            if names.any(|new| new.name.to_lowercase() == table.name.to_lowercase()) != is_early {
                continue;
            }
            if self.backend == Backend::Sqlite {
                let refers = |part: &Part| {
                    part.parent.as_ref().is_some_and(|it| it.table.name == table.name)
                };
                let children =
                    self.kept.iter().filter(|it| it.dropped_parts.iter().any(|it| refers(&it.0)));
                let known = children.map(|it| &it.old).chain(self.dropped.iter().map(|it| &it.0));
                blocks
                    .push(checks::unreferenced(table, &Vec::from_iter(known.map(|it| &*it.name))));
            }
            let step = Risk::DestroysData.of(format!("drop the table {}", table.name));
            blocks.push(Block::new(step, [format!("DROP TABLE {}", table.quoted(self.backend))]));
        }
        blocks
    }

    /// Drops what would stand in the way of a rename or a new type.
    fn clear_the_way(&self, table: &TableChange<'_>) -> Vec<Block> {
        let parts =
            table.dropped_parts.iter().filter(|(part, _)| alter::is_dropped_first(table, part));
        let mut blocks = Vec::from_iter(
            parts.map(|(part, is_replaced)| drop_part(&table.old, part, *is_replaced)),
        );
        for column in &table.cleared {
            let sql = self.alter(
                &table.old,
                format_args!("DROP COLUMN {}", self.backend.quote(&column.name)),
            );
            let block = match table.dropped.iter().find(|(name, _)| *name == column.name) {
                Some((name, _)) => Block::new(drop_step(table, name), [sql]),
                None => {
                    Block::serving(Risk::LocksTable, "drop a computed column that changes", [sql])
                }
            };
            blocks.push(block.with(dropping(&table.old, column)));
        }
        blocks
    }

    fn rename_tables(&self) -> Vec<Block> {
        let renamed = Vec::from_iter(self.kept.iter().filter(|table| table.old != table.new));
        let pair = |table: &&TableChange<'_>| {
            let has_key = table.keeps_key();
            ((table.old.clone(), has_key), (table.new.clone(), has_key))
        };
        let ordered = in_order(
            &Vec::from_iter(renamed.iter().map(pair)),
            |(name, _)| name.quoted(self.backend).to_lowercase(),
            |(name, has_key), number| (name.sibling(&format!("dao_renamed_{number}")), *has_key),
        );
        let mut blocks = Vec::new();
        for ((old, has_key), (new, _)) in ordered {
            let target = if self.backend == Backend::MySql {
                new.quoted(self.backend)
            } else {
                self.backend.quote(&new.name)
            };
            let step = Risk::Safe.of(format!("rename the table {} to {}", old.name, new.name));
            blocks.push(Block::new(step, [self.alter(&old, format_args!("RENAME TO {target}"))]));
            let [from, to] = [&old, &new].map(|table| postgres_key_name(&table.name));
            if self.backend == Backend::Postgres && has_key && from != to {
                let sql =
                    self.alter(&new, alter::rename_clause(self.backend, "CONSTRAINT", &from, &to));
                let block = Block::serving(Risk::Safe, "rename its key", [sql]);
                blocks.push(block.with(Directive::In(new, Instruction::OnlyIf(from))));
            }
        }
        blocks
    }

    fn rename_columns(&self, table: &TableChange<'_>) -> Vec<Block> {
        let ordered = in_order(
            &table.renamed,
            |name| name.to_lowercase(),
            |_, number| format!("dao_renamed_{number}"),
        );
        let rename = |(old, new): (String, String)| {
            let step = Risk::Safe.of(format!("rename {}.{old} to {new}", table.new.name));
            Block::new(
                step,
                [self.alter(&table.new, alter::rename_clause(self.backend, "COLUMN", &old, &new))],
            )
        };
        ordered.into_iter().map(rename).collect()
    }

    /// The names of indexes and constraints follow those of their tables and columns.
    fn rename_parts(&self, table: &TableChange<'_>) -> Vec<Block> {
        let backend = self.backend;
        let rename = |(old, part, sql): &(String, Part, String)| {
            let index = table.new.sibling(old).quoted(backend);
            let renaming =
                |what| self.alter(&table.new, alter::rename_clause(backend, what, old, &part.name));
            let (risk, statement) = match (backend, part.kind, part.is_statement) {
                (Backend::Sqlite, _, false) => return None,
                (Backend::Sqlite, _, true) => {
                    let step = alter::rename_step(Risk::LocksTable, old, part);
                    return Some(Block::new(
                        step,
                        [format!("DROP INDEX IF EXISTS {index}"), sql.clone()],
                    ));
                }
                (Backend::Postgres, _, true) => (
                    Risk::Safe,
                    format!("ALTER INDEX {index} RENAME TO {}", backend.quote(&part.name)),
                ),
                (Backend::Postgres, _, false) => (Risk::Safe, renaming("CONSTRAINT")),
                (Backend::MySql, PartKind::Unique | PartKind::Index, _) => {
                    (Risk::Safe, renaming("INDEX"))
                }
                (Backend::MySql, ..) => {
                    let drop = Part { name: old.clone(), ..part.clone() }.drop_clause();
                    (Risk::LocksTable, self.alter(&table.new, format_args!("{drop}, ADD {sql}")))
                }
            };
            let only_if = Directive::In(table.new.clone(), Instruction::OnlyIf(old.clone()));
            Some(Block::new(alter::rename_step(risk, old, part), [statement]).with(only_if))
        };
        table.renamed_parts.iter().filter_map(rename).collect()
    }

    fn create_tables(&self) -> Vec<Block> {
        let (mut blocks, mut closing_cycles, mut schemas) =
            (Vec::new(), Vec::new(), vec!["public"]);
        schemas.extend(self.kept.iter().filter_map(|table| table.old.schema.as_deref()));
        for (position, (table, sql, pieces)) in self.created.iter().enumerate() {
            if let Some(schema) = table
                .schema
                .as_deref()
                .filter(|it| self.backend == Backend::Postgres && !schemas.contains(it))
            {
                schemas.push(schema);
                let sql = format!("CREATE SCHEMA IF NOT EXISTS {}", self.backend.quote(schema));
                blocks
                    .push(Block::new(Risk::Safe.of(format!("create the schema {schema}")), [sql]));
            }
            // Only SQLite takes a key to a table that does not exist yet.
            let must_wait = |(part, _): &&(Part, String)| {
                let is_later =
                    |parent: &Named| self.created[position + 1..].iter().any(|it| it.0 == *parent);
                self.backend != Backend::Sqlite
                    && part.parent.as_ref().is_some_and(|it| is_later(&it.table))
            };
            let waiting = Vec::from_iter(pieces.parts.iter().filter(must_wait));
            let statements =
                sql.create(self.dialect, table, &Vec::from_iter(waiting.iter().map(|it| &*it.1)));
            blocks.push(Block::new(
                Risk::Safe.of(format!("create the table {}", table.name)),
                statements,
            ));
            closing_cycles.extend(waiting.into_iter().map(|(part, sql)| {
                let purpose = format!("add {}", part_label(table, part));
                Block::serving(Risk::Safe, &purpose, [self.alter(table, format_args!("ADD {sql}"))])
            }));
        }
        blocks.extend(closing_cycles);
        blocks
    }

    /// Foreign keys come after every table has its key.
    fn add_parts(&self, table: &TableChange<'_>, are_foreign_keys: bool) -> Vec<Block> {
        let is_due = |(part, _): &&(Part, String)| {
            alter::is_added_last(part) && (part.kind == PartKind::ForeignKey) == are_foreign_keys
        };
        let add = |(part, sql): &(Part, String)| {
            let sql = if part.is_statement {
                sql.clone()
            } else {
                self.alter(&table.new, format_args!("ADD {sql}"))
            };
            Block::new(add_part(&table.new, part), [sql])
        };
        table.added_parts.iter().filter(is_due).map(add).collect()
    }

    /// MySQL's go with the other changes of their table.
    fn drop_columns(&self, table: &TableChange<'_>) -> Vec<Block> {
        let dropped = table.dropped.iter().rev().filter(|_| self.backend != Backend::MySql);
        let drop = |(name, column): &(String, Option<_>)| {
            let (step, column) = (drop_step(table, name), column.as_ref()?);
            let directive = dropping(&table.new, column);
            let sql = self.alter(
                &table.new,
                format_args!("DROP COLUMN {}", self.backend.quote(&column.name)),
            );
            let block = Block::new(step, [sql]);
            // SQLite itself refuses to drop a column that something needs.
            Some(if self.backend == Backend::Sqlite { block } else { block.with(directive) })
        };
        dropped.filter_map(drop).collect()
    }
}
