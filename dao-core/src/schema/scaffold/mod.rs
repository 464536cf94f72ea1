//! Entities for the tables of an existing database, as Rust source.

mod candidate;
mod choice;
mod constraints;
mod gaps;
mod model;
mod mysql_limits;
mod names;
mod relations;
mod render;
mod sample;
mod supply;

use std::fmt::Display;

use clap::ValueEnum;

use self::choice::Choice;
use self::model::{Examined, Model};
use super::probe;
use crate::catalog::constraints::{DeleteRules, checks};
use crate::catalog::{Catalog, Table, VirtualTable};
use crate::db::Db;
use crate::error::{Error, ErrorKind, Result, nearest};

pub(crate) struct Options {
    /// Empty for the default schema.
    pub schemas: Vec<String>,
    /// Empty for all tables.
    pub only: Vec<String>,
    pub dates: Dates,
    /// How many rows of each table to look at; `None` for all.
    pub sample: Option<u64>,
    pub relations: bool,
    /// The struct of `owners` is `Owner`.
    pub singular: bool,
}

/// The library whose types stand for dates and times.
#[derive(Debug, Clone, Copy, ValueEnum)]
pub(crate) enum Dates {
    Chrono,
    Time,
    Jiff,
}

pub(crate) struct Scaffolded {
    pub source: String,
    /// The source has each of these as a comment too.
    pub warnings: Vec<String>,
}

#[derive(Default)]
struct Findings {
    /// What cannot be mapped, exported or restored as it is.
    warnings: Vec<String>,
    /// What to know before an export is taken for a backup.
    remarks: Vec<String>,
}

impl Findings {
    fn warn(&mut self, table: &Table, message: impl Display) {
        self.warnings.push(format!("{:?}: {message}", table.name));
    }

    fn remark(&mut self, table: &Table, message: impl Display) {
        self.remarks.push(format!("{:?}: {message}.", table.name));
    }
}

pub(crate) async fn scaffold(db: &Db, options: &Options) -> Result<Scaffolded> {
    let schemas: Vec<_> = options.schemas.iter().map(String::as_str).collect();
    let catalog = Catalog::read_schemas(&mut &*db, &schemas).await?;
    let (mut mapped, mut findings) = (Vec::new(), Findings::default());
    for table in chosen_tables(&catalog, options)? {
        match examine(db, &catalog, table, options.sample, &mut findings).await {
            Ok(choices) if table.is_view => {
                mapped.push(Examined { table, choices, checks: Vec::new() })
            }
            Ok(choices) => {
                let checks = checks(&mut &*db, &catalog, table).await?;
                mapped.push(Examined { table, choices, checks });
            }
            Err(error) if probe::is_about_the_read(&error) => {
                findings.warn(table, format_args!("left out, because it cannot be read: {error}"));
            }
            Err(error) => return Err(error),
        }
    }
    gaps::of_neighbours(
        &catalog,
        &Vec::from_iter(mapped.iter().map(|examined| examined.table)),
        &mut findings,
    );
    if options.only.is_empty() {
        gaps::of_database(db, &catalog, &schemas, &mut findings).await?;
    }
    let delete_rules = DeleteRules::read(&mut &*db, &catalog).await?;
    let mut model = Model::new(&catalog, options, mapped, &delete_rules, findings);
    if options.relations {
        relations::declare(&mut model.structs);
    }
    Ok(Scaffolded { source: render::file(&model), warnings: model.findings.warnings })
}

/// The types that suit each of the table's columns.
async fn examine<'c>(
    db: &Db,
    catalog: &'c Catalog,
    table: &'c Table,
    sample: Option<u64>,
    findings: &mut Findings,
) -> Result<Vec<Choice<'c>>> {
    if table.virtual_table == Some(VirtualTable::Contentless) {
        return Err(Error::message(ErrorKind::Schema, "it is a full-text table without content"));
    }
    sample::obstacle(db, table).await?.map_or(Ok(()), Err)?;
    let mut choices: Vec<_> =
        table.columns.iter().map(|c| Choice::new(catalog.dialect, c)).collect();
    for warning in sample::try_orders(db, table, &mut choices).await? {
        findings.warn(table, warning);
    }
    let is_loaded = !model::is_read_only(table);
    if is_loaded {
        gaps::of_inserts(db, table, findings).await?;
    }
    match sample {
        Some(0) => {}
        _ if !sample::narrow(db, table, &mut choices, sample).await? => findings.remark(
            table,
            "not all of its rows were looked at, and a later one may not fit; `--all-rows` looks at all",
        ),
        _ if is_loaded => {
            for member in [table].into_iter().chain(catalog.descendants(table, |t| !t.is_internal)) {
                if std::ptr::eq(member, table) || member.is_internal {
                    gaps::of_rows(db, member, findings).await?;
                }
            }
        }
        _ => {}
    }
    Ok(choices)
}

fn chosen_tables<'c>(catalog: &'c Catalog, options: &'c Options) -> Result<Vec<&'c Table>> {
    let mut schemas: Vec<_> = options.schemas.iter().map(|schema| Some(schema.as_str())).collect();
    if schemas.is_empty() {
        schemas.push(None);
    }
    let mut tables = Vec::new();
    for schema in schemas {
        let before = tables.len();
        // sqlx's record of migrations is no part of the model.
        let is_ordinary = |table: &Table| !table.is_internal && table.name != "_sqlx_migrations";
        let is_wanted = |table: &&Table| !options.only.is_empty() || is_ordinary(table);
        tables.extend(catalog.tables_in(schema).filter(is_wanted));
        if tables.len() == before {
            let place = schema.map_or("the default schema".to_owned(), |name| format!("`{name}`"));
            return Err(Error::message(ErrorKind::Schema, format!("{place} has no table or view")));
        }
    }
    tables.sort_by_key(|table| (!table.visible, &table.schema, &table.name));
    tables.dedup_by(|a, b| std::ptr::eq(*a, *b));
    let is_named = |table: &Table, name: &str| catalog.same_table_name(&table.name, name);
    if let Some(name) = options.only.iter().find(|name| !tables.iter().any(|t| is_named(t, name))) {
        let error =
            Error::message(ErrorKind::Schema, format!("there is no table or view `{name}`"));
        let near = nearest(name, tables.iter().map(|table| table.name.as_str()));
        return Err(near
            .map(|near| catalog.backend.did_you_mean(name, near))
            .into_iter()
            .fold(error, Error::hint));
    }
    tables.retain(|table| {
        options.only.is_empty() || options.only.iter().any(|name| is_named(table, name))
    });
    Ok(tables)
}
