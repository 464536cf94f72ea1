//! `REBUILD TABLE`, which does for SQLite what its `ALTER TABLE` cannot.
//!
//! The table is made anew from its own statement, with only the named changes. So whatever the
//! structs do not know of stays: columns, defaults, collations, indexes and triggers.

use super::adapt::{Live, to_drop};
use crate::catalog::definitions::{Named, unprepared};
use crate::catalog::{Affinity, mentions};
use crate::db::Session;
use crate::error::{Error, ErrorKind, Result};
use crate::migration::syntax::{
    Column, Directive, Facet, Instruction, Item, Part, PartKind, Statement, Table, Words, lex,
};
use crate::sql::Backend;

const SQLITE: Backend = Backend::Sqlite;
const ASIDE: &str = "dao_before_rebuild";

pub(super) fn is_one(backend: Backend, statement: &Statement) -> bool {
    backend == SQLITE && statement.begins(&["rebuild table"])
}

/// The table as it is going to be.
struct Rebuild {
    live: Live,
    /// The columns that are copied, each with the expression that converts it, if any.
    copied: Vec<(Column, Option<String>)>,
}

/// It must run in a transaction, and without foreign keys.
pub(super) async fn run(session: &mut Session, statement: &Statement) -> Result<()> {
    let tokens = lex(SQLITE, &statement.bare);
    let (name, clauses) = Words(&tokens).from(2).table().ok_or_else(|| unknown(Words(&tokens)))?;
    let live = Live::read(session, &name).await?;
    let before = live.table.sql("");
    let copied = live.table.columns.iter().map(|(column, _)| (column.clone(), None)).collect();
    let mut rebuild = Rebuild { live, copied };
    let instructions = statement.directives.iter().filter_map(|directive| match directive {
        Directive::In(_, instruction) => Some(instruction),
        Directive::Skip => None,
    });
    let instructions = Vec::from_iter(instructions);
    for clause in clauses.list() {
        rebuild.change(clause, &instructions)?;
    }
    rebuild.carry_out(session, &name, &before).await
}

fn unknown(clause: Words<'_>) -> Error {
    Error::input(format!("`REBUILD TABLE` does not know `{}`", clause.text()))
}

impl Rebuild {
    fn change(&mut self, clause: Words<'_>, instructions: &[&Instruction]) -> Result<()> {
        let table = &mut self.live.table;
        if let Some(definition) = clause.after("add column") {
            let column = Column::read(SQLITE, definition).ok_or_else(|| unknown(clause))?;
            table.columns.push((column, Item::new(definition.text())));
        } else if let Some(definition) = clause.after("add") {
            let part = Part::read(SQLITE, definition, None).ok_or_else(|| unknown(clause))?;
            table.parts.push((part, Item::new(definition.text())));
        } else if let Some(definition) = clause.after("modify column") {
            return self.modify(definition, instructions);
        } else if let Some(names) = clause.after("rename constraint") {
            let (old, new) = names.name(0).zip(names.name(2)).ok_or_else(|| unknown(clause))?;
            // An adopted constraint keeps the name that it has.
            if let Some((part, item)) = table.parts.iter_mut().find(|(part, _)| part.name == old) {
                let tokens = lex(SQLITE, &item.sql);
                item.sql = Words(&tokens).text_with(|at| (at == 1).then(|| SQLITE.quote(&new)));
                part.name = new;
            }
        } else if clause.is(0, "drop") && clause.is(1, "constraint primary") {
            return self.drop_part(clause, instructions);
        } else {
            return Err(unknown(clause));
        }
        Ok(())
    }

    fn modify(&mut self, words: Words<'_>, instructions: &[&Instruction]) -> Result<()> {
        let end = words.find("using").unwrap_or(words.len());
        let becomes = Column::read(SQLITE, words.within(0..end)).ok_or_else(|| unknown(words))?;
        let position = self.live.column(SQLITE, &becomes.name)?;
        let (column, item) = &mut self.live.table.columns[position];
        let was = instructions.iter().find_map(|instruction| match instruction {
            Instruction::Was(was) if was.name == becomes.name => Some(was.clone()),
            _ => None,
        });
        // Without a directive the definition is replaced, but keys and checks stay until dropped.
        let was = was.unwrap_or_else(|| column.without(&[Facet::Constraint]));
        *column = column.merged(Backend::Sqlite, &was, &becomes);
        item.sql = column.sql(SQLITE);
        if let Some((_, conversion)) = self.copied.get_mut(position) {
            *conversion = (end < words.len()).then(|| words.from(end + 1).text());
        }
        Ok(())
    }

    fn drop_part(&mut self, clause: Words<'_>, instructions: &[&Instruction]) -> Result<()> {
        let Live { table, others, .. } = &mut self.live;
        let inline = table.inline_parts(SQLITE);
        let indexes = others.iter().enumerate();
        let indexes =
            Vec::from_iter(indexes.filter_map(|(at, it)| Some((Part::parse(SQLITE, it)?, at))));
        let parts = table.parts.iter().map(|it| &it.0).chain(inline.iter().map(|it| &it.0));
        let parts = Vec::from_iter(parts.chain(indexes.iter().map(|it| &it.0)).cloned());

        let is_meant = |part: &Part| part.drop_clause() == clause.text();
        let described = instructions.iter().find_map(|instruction| match instruction {
            Instruction::Drops(part) if is_meant(part) => Some(to_drop(part, false, &parts)),
            Instruction::Replaces(part) if is_meant(part) => Some(to_drop(part, true, &parts)),
            _ => None,
        });
        let is_named = |part: &Part| match clause.is(1, "primary") {
            true => part.kind == PartKind::PrimaryKey,
            false => clause.name(2).is_some_and(|name| SQLITE.same_name(&name, &part.name)),
        };
        let found = described.unwrap_or_else(|| {
            let message = format!("the table has nothing for `{}`", clause.text());
            let missing = Error::message(ErrorKind::Schema, message);
            parts.iter().position(is_named).map(Some).ok_or(missing)
        });
        let Some(at) = found? else { return Ok(()) };
        let Some(at) = at.checked_sub(table.parts.len()) else {
            table.parts.remove(at);
            return Ok(());
        };
        match inline.get(at) {
            Some(&(_, position, clause)) => {
                let (column, item) = &mut table.columns[position];
                column.clauses.remove(clause);
                item.sql = column.sql(SQLITE);
            }
            None => _ = others.remove(indexes[at - inline.len()].1),
        }
        Ok(())
    }

    /// `before` is the table's statement as it was.
    async fn carry_out(&self, session: &mut Session, name: &Named, before: &str) -> Result<()> {
        let Live { table, others, .. } = &self.live;
        let (new, old) = (name.quoted(SQLITE), name.sibling(ASIDE).quoted(SQLITE));
        let create = table.sql(&new);
        let is_counted = |sql: &str| lex(SQLITE, sql).iter().any(|it| it.is("autoincrement"));
        let move_counter = |from: &str, to: &str| {
            let counters = name.sibling("sqlite_sequence").quoted(SQLITE);
            let (from, to) = (SQLITE.text_literal(from), SQLITE.text_literal(to));
            let sql =
                format!("UPDATE {counters} SET name = {to} WHERE name = {from} COLLATE NOCASE");
            (is_counted(before) && is_counted(&create)).then_some(sql)
        };
        // The rows wait in a copy. A rename would take along, or break, all that names the table.
        let number =
            hidden_row_number(table).map(|it| format!(", {it} AS {it}")).unwrap_or_default();
        let steps = [
            Some(format!("CREATE TABLE {old} AS SELECT *{number} FROM {new}")),
            move_counter(&name.name, ASIDE),
            Some(format!("DROP TABLE {new}")),
            Some(create.clone()),
            move_counter(ASIDE, &name.name),
        ];
        for sql in steps.iter().flatten() {
            session.run(sql).await?;
        }
        session.run(&self.copy(&old, &new)).await?;
        self.ensure_unchanged(session, &old, &new).await?;
        session.run(&format!("DROP TABLE {old}")).await?;
        for sql in others {
            session.run(&in_schema(name, sql)).await?;
        }
        Ok(())
    }

    /// Each column that takes the old one's values, as it was and as it is.
    fn stored(&self) -> impl Iterator<Item = (&(Column, Option<String>), &Column)> {
        let now = self.live.table.columns.iter().map(|(column, _)| column);
        self.copied.iter().zip(now).filter(|(_, now)| !now.has(Facet::Expression))
    }

    fn copy(&self, old: &str, new: &str) -> String {
        let value = |((_, conversion), now): (&(_, Option<String>), &Column)| {
            let name = SQLITE.quote(&now.name);
            (name.clone(), conversion.clone().unwrap_or(name))
        };
        // A full-text index, for one, finds the rows by their numbers.
        let number = hidden_row_number(&self.live.table).map(|it| (it.to_owned(), it.to_owned()));
        let (names, values): (Vec<_>, Vec<_>) = self.stored().map(value).chain(number).unzip();
        // A constraint's own `ON CONFLICT` would drop rows.
        let (names, values) = (names.join(", "), values.join(", "));
        format!("INSERT OR ABORT INTO {new} ({names}) SELECT {values} FROM {old}")
    }

    /// A column of another affinity converts what it can, such as `007` to 7, and does not say so.
    async fn ensure_unchanged(&self, session: &mut Session, old: &str, new: &str) -> Result<()> {
        for ((was, conversion), now) in self.stored() {
            if conversion.is_some() || Affinity::of(&was.sql_type) == Affinity::of(&now.sql_type) {
                continue;
            }
            let name = SQLITE.quote(&now.name);
            let sql = format!(
                "SELECT quote({name}) FROM {old} WHERE +{name} NOT IN (SELECT +{name} FROM {new} WHERE {name} NOT NULL) \
                 AND (typeof({name}) = 'real' OR {name} || '' NOT IN (SELECT {name} || '' FROM {new} WHERE {name} NOT NULL)) \
                 AND {name} NOT NULL LIMIT 1"
            );
            if let Some(value) = unprepared(sql).values::<String>(session).await?.pop() {
                let message = format!("as {}, `{}` would change {value}", now.sql_type, now.name);
                return Err(Error::message(ErrorKind::Value, message));
            }
        }
        Ok(())
    }
}

/// A name for the row's number, if the table has one that is not its key.
fn hidden_row_number(table: &Table) -> Option<&'static str> {
    let inline = table.inline_parts(SQLITE);
    let mut parts = table.parts.iter().map(|it| &it.0).chain(inline.iter().map(|it| &it.0));
    let key = parts.find(|part| part.kind == PartKind::PrimaryKey).map(Part::columns);
    let is_integer = |at: usize| table.columns[at].0.sql_type.eq_ignore_ascii_case("integer");
    let is_key = matches!(key.as_deref(), Some([(only, _)]) if table.position(SQLITE, only).is_some_and(is_integer));
    let mut names = ["rowid", "_rowid_", "oid"].into_iter();
    let free = names.find(|name| table.position(SQLITE, name).is_none());
    free.filter(|_| !is_key && !mentions(&table.options, &["rowid"]))
}

/// SQLite keeps the statement of an index or a trigger without its schema.
fn in_schema(table: &Named, sql: &str) -> String {
    let tokens = lex(SQLITE, sql);
    let name = Words(&tokens).find("index trigger").and_then(|at| tokens.get(at + 1));
    let (head, rest) = sql.split_at(name.map_or(0, |name| name.start));
    format!("{head}{}.{rest}", SQLITE.quote(table.schema.as_deref().unwrap_or("main")))
}
