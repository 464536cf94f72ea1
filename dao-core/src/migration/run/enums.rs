//! Keeps the native enum types of adopted tables in step with their variants.

use super::adapt::Live;
use crate::catalog::Ask;
use crate::catalog::definitions::{self, Named};
use crate::db::Session;
use crate::error::Result;
use crate::migration::renames;
use crate::migration::syntax::{Facet, Variants, Words, lex};
use crate::sql::Backend;

#[derive(Default)]
pub(super) struct NativeEnums {
    /// The PostgreSQL types whose labels were renamed. Several columns can have one type.
    renamed: Vec<String>,
}

impl NativeEnums {
    /// Gives a native type the new labels. It says whether that has changed the rows too.
    pub async fn follow(
        &mut self,
        session: &mut Session,
        table: &Named,
        variants: &Variants,
    ) -> Result<bool> {
        match session.backend() {
            Backend::Sqlite => Ok(false),
            Backend::Postgres => self.alter_type(session, table, variants).await,
            Backend::MySql => {
                let widen = |labels: &mut Vec<String>| {
                    let renamed = variants.renamed.iter().map(|(old, new)| (Some(old), new));
                    for (old, new) in renamed.chain(variants.added.iter().map(|new| (None, new))) {
                        // The order of the labels is that of the values.
                        let place = labels.iter().position(|label| Some(label) == old);
                        if !labels.contains(new) {
                            labels.insert(place.unwrap_or(labels.len()), new.clone());
                        }
                    }
                };
                relabel(session, table, variants, widen).await.map(|()| false)
            }
        }
    }

    /// Removes the labels that MySQL's rows no longer have.
    pub async fn retire(session: &mut Session, table: &Named, variants: &Variants) -> Result<()> {
        let Variants { renamed, added, .. } = variants;
        let is_retired = |label: &String| {
            renamed.iter().any(|(old, _)| old == label)
                && !renamed.iter().map(|(_, new)| new).chain(added).any(|new| new == label)
        };
        relabel(session, table, variants, |labels| labels.retain(|it| !is_retired(it))).await
    }

    async fn alter_type(
        &mut self,
        session: &mut Session,
        table: &Named,
        variants: &Variants,
    ) -> Result<bool> {
        let native = definitions::enum_type(session, table, &variants.column).await?;
        let Some((name, labels)) = native else { return Ok(false) };
        if !self.renamed.contains(&name) {
            let has =
                |old: &String| labels.iter().any(|it| Backend::Postgres.text_literal(it) == *old);
            let due = Vec::from_iter(variants.renamed.iter().filter(|it| has(&it.0)).cloned());
            let aside = |_: &String, number| format!("'dao_renamed_{number}'");
            for (old, new) in renames::in_order(&due, String::clone, aside) {
                session.run(&format!("ALTER TYPE {name} RENAME VALUE {old} TO {new}")).await?;
            }
            self.renamed.extend((!due.is_empty()).then(|| name.clone()));
        }
        for label in &variants.added {
            session.run(&format!("ALTER TYPE {name} ADD VALUE IF NOT EXISTS {label}")).await?;
        }
        Ok(true)
    }
}

/// Changes the list of a MySQL `ENUM` column, if it is one.
async fn relabel(
    session: &mut Session,
    table: &Named,
    variants: &Variants,
    change: impl FnOnce(&mut Vec<String>),
) -> Result<()> {
    let backend = Backend::MySql;
    let live = Live::read(session, table).await?;
    let mut column = live.table.columns[live.column(backend, &variants.column)?].0.clone();
    let tokens = lex(backend, &column.sql_type);
    let list = Words(&tokens).after("enum").and_then(Words::around_parentheses);
    let Some([_, list, _]) = list else { return Ok(()) };
    let before = Vec::from_iter(list.list().into_iter().map(Words::text));
    let mut labels = before.clone();
    change(&mut labels);
    if labels == before {
        return Ok(());
    }
    for (_, default) in column.clauses.iter_mut().filter(|(facet, _)| *facet == Facet::Default) {
        let is_gone = |old: &String| *default == format!("DEFAULT {old}") && !labels.contains(old);
        if let Some((_, new)) = variants.renamed.iter().find(|(old, _)| is_gone(old)) {
            *default = format!("DEFAULT {new}");
        }
    }
    column.sql_type = format!("ENUM({})", labels.join(", "));
    let (table, column) = (table.quoted(backend), column.sql(backend));
    session.run(&format!("ALTER TABLE {table} MODIFY COLUMN {column}")).await
}
