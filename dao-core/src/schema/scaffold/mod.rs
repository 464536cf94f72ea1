//! Entities for the tables of an existing database, as Rust source.

mod candidates;
mod model;
mod names;
mod render;
mod sample;

pub(crate) use candidates::Dates;

use self::model::Model;
use crate::catalog::{Catalog, Table};
use crate::db::Db;
use crate::error::{Error, ErrorKind, Result, nearest};

pub(crate) struct Options {
    /// Empty for the default schema.
    pub schemas: Vec<String>,
    /// Empty for all tables.
    pub only: Vec<String>,
    pub dates: Dates,
    pub no_sample: bool,
}

pub(crate) struct Scaffolded {
    pub source: String,
    /// What could not be mapped as it is. The source has each of these as a comment.
    pub warnings: Vec<String>,
}

pub(crate) async fn scaffold(db: &Db, options: &Options) -> Result<Scaffolded> {
    let schemas: Vec<_> = options.schemas.iter().map(String::as_str).collect();
    let catalog = Catalog::read_schemas(&mut &*db, &schemas).await?;
    let mut model = Model::new(&catalog, options.dates);
    let mut mapped = Vec::new();
    for table in chosen_tables(&catalog, options)? {
        let mut choices: Vec<_> =
            table.columns.iter().map(|column| candidates::of(catalog.dialect, column)).collect();
        if !options.no_sample {
            match sample::narrow(db, table, &mut choices).await {
                Err(error) if error.kind() == ErrorKind::Connection => return Err(error),
                Err(error) => model.warn(table, format_args!("its rows cannot be read: {error}")),
                Ok(()) => {}
            }
        }
        mapped.push((table, choices));
    }
    model.add_tables(mapped);
    Ok(Scaffolded { source: render::file(&model), warnings: model.warnings })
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
