//! Fits a statement to the table as it is, by its directives.
//!
//! A migration is planned from the structs alone. A table that was adopted has other names for its
//! constraints, and more in its columns than the structs say.

use super::enums::NativeEnums;
use crate::catalog::definitions::{self, Named};
use crate::catalog::{Ask, mentions};
use crate::db::Session;
use crate::error::{Error, ErrorKind, Result};
use crate::migration::syntax::{
    Column, Directive, Facet, Instruction, Part, PartKind, Statement, Table, Words, lex,
};
use crate::sql::Backend;

/// A table with the indexes and triggers that are not part of its statement.
pub(super) struct Live {
    pub table: Table,
    pub others: Vec<String>,
    /// The columns whose type is a domain.
    domains: Vec<String>,
}

impl Live {
    pub async fn read(session: &mut Session, name: &Named) -> Result<Self> {
        let mut statements = definitions::statements(session, name).await?.into_iter();
        let table = statements.next().and_then(|sql| Table::parse(session.backend(), &sql));
        let table =
            table.ok_or_else(|| refused(format!("there is no plain table `{}`", name.name)))?;
        let domains = definitions::domain_columns(session, name).await?;
        Ok(Self { table, others: statements.collect(), domains })
    }

    pub fn column(&self, backend: Backend, name: &str) -> Result<usize> {
        let missing = || refused(format!("the table has no column `{name}`"));
        self.table.position(backend, name).ok_or_else(missing)
    }

    fn parts(&self, backend: Backend) -> Vec<Part> {
        let indexes = self.others.iter().filter_map(|sql| Part::parse(backend, sql));
        self.table.parts.iter().map(|(part, _)| part.clone()).chain(indexes).collect()
    }
}

fn refused(message: String) -> Error {
    Error::message(ErrorKind::Schema, message)
}

/// The position in `live` of the part that the instruction is about, if the table has it at all.
pub(super) fn to_drop(wanted: &Part, is_replaced: bool, live: &[Part]) -> Result<Option<usize>> {
    let found = wanted.find_in(live);
    let is_foreign_check = |it: &Part| it.kind == PartKind::Check && !it.name.contains("__check");
    let lost = found.filter(|_| is_replaced).and_then(|at| lost_rule(&live[at], wanted));
    match (found, lost) {
        (Some(at), Some((rule, hint))) => {
            let message = format!("the foreign key on {} has {rule}", live[at].terms);
            Err(refused(message).hint(hint))
        }
        (None, _) if wanted.kind == PartKind::Check && live.iter().any(is_foreign_check) => {
            let message = format!("cannot tell which of the table's checks is `{}`", wanted.terms);
            Err(refused(message).hint(format_args!("give it the name `{}`", wanted.name)))
        }
        _ => Ok(found),
    }
}

/// What a foreign key would lose if it were made anew from the structs, and how to keep it.
fn lost_rule(live: &Part, wanted: &Part) -> Option<(&'static str, &'static str)> {
    const BY_HAND: &str = "to keep it, write this change by hand";
    let has = |rules| mentions(&live.tail, rules);
    let is_said = |word| mentions(&wanted.tail, &[word]);
    Some(match () {
        _ if has(&["update cascade", "update set"]) => {
            ("an `ON UPDATE` rule, which the structs cannot say", BY_HAND)
        }
        _ if has(&["deferrable"]) && !has(&["not deferrable"]) && !is_said("deferrable") => {
            ("a `DEFERRABLE` rule, which the structs cannot say", BY_HAND)
        }
        _ if has(&["delete cascade", "delete set"]) && !is_said("on delete") => (
            "an `ON DELETE` rule, which its field does not have",
            "give the field an `on_delete`, and plan the migration again",
        ),
        _ => return None,
    })
}

/// It lasts for one file.
#[derive(Default)]
pub(super) struct Adapter {
    enums: NativeEnums,
}

impl Adapter {
    /// `None` if nothing is left to do.
    pub async fn sql_for(
        &mut self,
        session: &mut Session,
        statement: &Statement,
    ) -> Result<Option<String>> {
        let (mut table, mut instructions) = (None, Vec::new());
        for directive in &statement.directives {
            match directive {
                Directive::Skip => return Ok(None),
                Directive::In(name, Instruction::Variants(variants)) => {
                    if self.enums.follow(session, name, variants).await? {
                        return Ok(None);
                    }
                }
                Directive::In(name, Instruction::Retire(variants)) => {
                    NativeEnums::retire(session, name, variants).await?;
                }
                Directive::In(name, instruction) => {
                    table = Some(name);
                    instructions.push(instruction);
                }
            }
        }
        match table {
            _ if statement.sql.is_empty() => Ok(None),
            None => Ok(Some(statement.sql.clone())),
            Some(name) => {
                let live = Live::read(session, name).await?;
                fitted(session.backend(), statement, name, &live, &instructions)
            }
        }
    }
}

fn fitted(
    backend: Backend,
    statement: &Statement,
    name: &Named,
    live: &Live,
    instructions: &[&Instruction],
) -> Result<Option<String>> {
    let tokens = lex(backend, &statement.bare);
    let altered = Words(&tokens).after("alter table").and_then(Words::table);
    let list = altered.as_ref().map(|(_, clauses)| clauses.list()).unwrap_or_default();
    let mut clauses = Vec::from_iter(list.iter().map(|clause| Some(clause.text())));
    let mut parts = live.parts(backend);
    for instruction in instructions {
        let (wanted, is_replaced) = match instruction {
            Instruction::OnlyIf(part) if parts.iter().all(|it| it.name != *part) => {
                return Ok(None);
            }
            Instruction::Drops(part) => (part, false),
            Instruction::Replaces(part) => (part, true),
            _ => continue,
        };
        let found = to_drop(wanted, is_replaced, &parts)?.map(|at| parts.remove(at));
        if backend != Backend::MySql {
            // What stands in for a constraint can be an index, which takes another statement.
            return Ok(found.map(|part| part.drop_statement(name)));
        }
        let own = Some(wanted.drop_clause());
        if let Some(at) = list.iter().position(|clause| Some(clause.text()) == own) {
            clauses[at] = found.map(|part| part.drop_clause());
        }
    }
    for instruction in instructions {
        let Instruction::Was(was) = instruction else { continue };
        let (column, _) = &live.table.columns[live.column(backend, &was.name)?];
        for (words, clause) in list.iter().zip(&mut clauses) {
            if words.is(1, "column") && words.name(2).as_ref() == Some(&was.name) {
                if let Some(ty) = new_type(backend, *words, was) {
                    ensure_converts(
                        backend,
                        was,
                        column,
                        live.domains.contains(&column.name),
                        &ty,
                    )?;
                }
                let is_spared = words.is(4, "default")
                    && words.is(0, "alter")
                    && column.has_own_default(backend);
                *clause = (!is_spared)
                    .then(|| column_clause(backend, *words, was, column, &parts))
                    .transpose()?;
            }
        }
    }
    let clauses = Vec::from_iter(clauses.into_iter().flatten()).join(", ");
    Ok(match altered {
        None => Some(statement.sql.clone()),
        Some(_) if clauses.is_empty() => None,
        Some((table, _)) => Some(format!("ALTER TABLE {} {clauses}", table.quoted(backend))),
    })
}

/// The type that a clause gives to the column, if it is another.
fn new_type(backend: Backend, clause: Words<'_>, was: &Column) -> Option<String> {
    match clause.after("modify column") {
        Some(column) => {
            Some(Column::read(backend, column)?.sql_type).filter(|it| *it != was.sql_type)
        }
        None => (clause.is(0, "alter") && clause.is(3, "type"))
            .then(|| clause.within(4..clause.find("using collate").unwrap_or(clause.len())).text()),
    }
}

/// The plan checks only for what a column of the type that `was` has can hold.
fn ensure_converts(
    backend: Backend,
    was: &Column,
    live: &Column,
    is_domain: bool,
    ty: &str,
) -> Result<()> {
    let begins = |ty: &str, names: &[&str]| {
        let ty = ty.to_ascii_lowercase();
        names.iter().any(|name| ty.starts_with(name))
    };
    let (exact, floats) = (["numeric", "decimal"], ["real", "double", "float"]);
    let wholes = ["tinyint", "smallint", "mediumint", "int", "bigint", "bool"];
    let may_round = |old: &str| {
        let is_exact = begins(old, &exact);
        let is_whole = is_exact && (old.contains(",0)") || old.contains('(') && !old.contains(','));
        begins(ty, &wholes) && (is_exact && !is_whole || begins(old, &floats))
            || begins(ty, &floats) && is_exact
    };
    let own_name = live.sql_type.rsplit('.').next().unwrap_or_default().trim_matches('"');
    let loss = match () {
        _ if is_domain && !was.sql_type.to_lowercase().contains(&own_name.to_lowercase()) => {
            "lose the rules of that domain"
        }
        _ if may_round(&live.sql_type) && !may_round(&was.sql_type) => "round its values",
        _ => return Ok(()),
    };
    let (name, old) = (backend.quote(&live.name), &live.sql_type);
    let message = format!("the column {name} is of the type {old}, and as {ty} it could {loss}");
    Err(refused(message).hint("write this change by hand, with `migration new --empty`"))
}

/// A clause about the column that `was` describes and that is really `live`.
fn column_clause(
    backend: Backend,
    clause: Words<'_>,
    was: &Column,
    live: &Column,
    parts: &[Part],
) -> Result<String> {
    // A server would drop such an index with the column, or shorten it.
    if clause.is(0, "drop")
        && let Some(part) = parts.iter().find(|part| part.mentions(&was.name))
    {
        let message = format!(
            "the column `{}` is in the index or constraint `{}`, which no migration made",
            was.name, part.name
        );
        return Err(refused(message).hint("drop that first"));
    }
    if let Some(becomes) = clause.after("modify column").and_then(|it| Column::read(backend, it)) {
        return Ok(format!("MODIFY COLUMN {}", live.merged(backend, was, &becomes).sql(backend)));
    }
    // PostgreSQL gives a column the collation of its new type.
    let end = clause.find("using").unwrap_or(clause.len());
    let (head, using) = (clause.within(0..end), clause.from(end));
    let keeps_collation = clause.is(3, "type")
        && !was.has(Facet::Collation)
        && head.find("collate").is_none()
        && mentions(&head.from(4).text(), &["char", "text"]);
    let collation = if keeps_collation { live.clause(Facet::Collation) } else { String::new() };
    Ok(format!("{} {collation} {}", head.text(), using.text()))
}
