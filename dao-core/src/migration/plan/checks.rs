//! The statements that stop a migration before it changes anything, if a row would not survive it.

use super::column_change::ColumnChange;
use super::step::{Block, Risk};
use super::table_change::TableChange;
use crate::catalog::definitions::Named;
use crate::error::ErrorKind;
use crate::migration::stop;
use crate::migration::syntax::{Facet, Part, PartKind};
use crate::sql::Backend;

/// A table and its key, by the names that they have when a check runs.
pub(super) struct Rows<'a> {
    pub backend: Backend,
    pub table: &'a Named,
    pub key: Vec<String>,
}

impl Rows<'_> {
    /// The checks that the values of a column, which is called `name`, fit its new type.
    pub fn fit(&self, column: &ColumnChange<'_>, name: &str) -> Vec<Block> {
        let check = |(room, misfit): (String, String)| {
            let (label, quoted) = (&column.label, self.backend.quote(name));
            let condition = format!("{quoted} IS NOT NULL AND ({misfit})");
            let purpose = format!("stop if a value of {label} does not fit ({room})");
            // MySQL shows only the start of a long message.
            let room = String::from_iter(room.chars().take(60));
            let reason = format!("a value of {label} does not fit ({room})");
            let sql = self.stop(ErrorKind::Value, &reason, &quoted, &condition);
            Block::serving(Risk::DependsOnRows, &purpose, [sql])
        };
        column.misfits(name).into_iter().map(check).collect()
    }

    fn required(&self, column: &ColumnChange<'_>) -> Block {
        let (label, quoted) = (&column.label, self.backend.quote(&column.old_name));
        let (reason, condition) =
            (format!("{label} becomes required, and is NULL"), format!("{quoted} IS NULL"));
        let sql = self.stop(ErrorKind::NotNullViolation, &reason, &quoted, &condition);
        Block::serving(Risk::DependsOnRows, &format!("stop if {label} is NULL in a row"), [sql])
    }

    /// The message shows the row's key, or else the value.
    fn stop(&self, kind: ErrorKind, reason: &str, value: &str, condition: &str) -> String {
        let (reason, shown) = match &self.key[..] {
            [] => (format!("{reason}:"), vec![value.to_owned()]),
            key => (
                format!("{reason} in the row with {} =", key.join(", ")),
                key.iter().map(|name| self.backend.quote(name)).collect(),
            ),
        };
        let rows = format!("FROM {} WHERE {condition}", self.table.quoted(self.backend));
        stop::statement(self.backend, kind, &reason, &shown, &rows)
    }

    /// `None` where only the database can tell, when it makes the index.
    fn distinct(&self, table: &TableChange<'_>, part: &Part) -> Option<Block> {
        (matches!(part.kind, PartKind::Unique | PartKind::PrimaryKey) && part.tail.is_empty())
            .then_some(())?;
        let (mut terms, mut labels) = (Vec::new(), Vec::new());
        for (name, is_lowered) in part.columns() {
            let column = table.kept.iter().find(|it| it.new.name == name)?;
            let is_stricter = column.old.has(Facet::Collation) && column.differs(Facet::Collation);
            (!is_stricter && !column.differs(Facet::Expression)).then_some(())?;
            let quoted = self.backend.quote(&column.old_name);
            terms.push(if is_lowered { format!("lower({quoted}::text)") } else { quoted });
            labels.push(column.label.as_str());
        }
        let (labels, present) = (labels.join(", "), terms.join(" IS NOT NULL AND "));
        let rows = format!(
            "FROM {} WHERE {present} IS NOT NULL GROUP BY {} HAVING count(*) > 1",
            self.table.quoted(self.backend),
            terms.join(", ")
        );
        let reason = format!("{labels} must be unique, and several rows have");
        let sql = stop::statement(self.backend, ErrorKind::UniqueViolation, &reason, &terms, &rows);
        Some(Block::serving(
            Risk::DependsOnRows,
            &format!("stop if two rows agree in {labels}"),
            [sql],
        ))
    }
}

/// They come first, so that MySQL has committed nothing when one fails.
pub(super) fn before_all(backend: Backend, table: &TableChange<'_>) -> Vec<Block> {
    let rows = Rows { backend, table: &table.old, key: table.old_key() };
    let mut blocks = Vec::from_iter(table.kept.iter().flat_map(|it| rows.fit(it, &it.old_name)));
    if backend == Backend::Postgres && !blocks.is_empty() {
        let lock = format!("LOCK TABLE {}", table.old.quoted(backend));
        blocks.insert(
            0,
            Block::serving(Risk::LocksTable, "keep the rows as they were checked", [lock]),
        );
    }
    let required =
        table.kept.iter().filter(|it| it.becomes_required() && !it.new.has(Facet::Expression));
    blocks.extend(required.map(|column| rows.required(column)));
    blocks.extend(table.added_parts.iter().filter_map(|(part, _)| rows.distinct(table, part)));
    blocks
}

/// SQLite would drop a table that others refer to, and delete their rows if they cascade. `known` are
/// the tables whose keys to it go in this migration.
pub(super) fn unreferenced(table: &Named, known: &[&str]) -> Block {
    let literal = |name: &str| Backend::Sqlite.text_literal(name);
    let rows = format!(
        "FROM pragma_table_list AS child, pragma_foreign_key_list(child.name, child.schema) AS fk\n\
         WHERE child.type = 'table' AND child.schema = {} AND fk.`table` = {} COLLATE NOCASE \
         AND child.name COLLATE NOCASE NOT IN ({})",
        literal(table.schema.as_deref().unwrap_or("main")),
        literal(&table.name),
        Vec::from_iter(known.iter().copied().map(literal)).join(", ")
    );
    let reason = format!("{} is to be dropped, and there is a foreign key to it in", table.name);
    let kind = ErrorKind::ForeignKeyViolation;
    let sql = stop::statement(Backend::Sqlite, kind, &reason, &["child.name".into()], &rows);
    Block::serving(Risk::Safe, &format!("stop if another table refers to {}", table.name), [sql])
}
