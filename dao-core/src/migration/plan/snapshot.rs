//! `schema.json`: the tables as the migrations so far have made them.
//!
//! It has the SQL of each piece rather than the attributes behind it, so that it stays true when a
//! later release would write that SQL otherwise.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::content::Content;
use crate::catalog::definitions::Named;
use crate::entity::{ColumnDef, EntityDef};
use crate::error::{Error, Result};
use crate::registry::Entities;
use crate::schema::{DdlPlan, Definition};
use crate::sql::Dialect;

const FORMAT: u32 = 1;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(in crate::migration) struct Snapshot {
    format: u32,
    /// Those that the library wrote. Two branches that each add one conflict here.
    pub(super) migrations: Vec<String>,
    dialects: Vec<String>,
    /// Parents before their children, as far as cycles allow.
    pub(super) tables: Vec<Table>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Table {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub schema: Option<String>,
    pub name: String,
    /// Kept so that an attribute which has had its effect has no second one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub renamed_from: Option<String>,
    pub fields: Vec<Field>,
    /// By dialect.
    pub sql: BTreeMap<String, TableSql>,
    /// The struct and where it is, for messages.
    #[serde(skip)]
    pub origin: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Field {
    pub column: String,
    #[serde(flatten)]
    pub content: Content,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub renamed_from: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub renamed_variants: Vec<(String, String)>,
    /// The dialects in which it has an `sql_type`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub own_type_in: Vec<String>,
    #[serde(skip)]
    pub origin: String,
    #[serde(skip)]
    pub is_embedded: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct TableSql {
    pub columns: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub constraints: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub indexes: Vec<String>,
}

impl Snapshot {
    pub(super) fn empty() -> Self {
        Self { format: FORMAT, migrations: Vec::new(), dialects: Vec::new(), tables: Vec::new() }
    }

    /// What follows this one, if the structs are as they are now.
    pub(super) fn next(&self, entities: &Entities, dialects: &[Dialect]) -> Result<Self> {
        let mut tables: Vec<Table> = Vec::new();
        for &dialect in dialects {
            let ddl = DdlPlan::new(dialect, entities.defs(), None)?;
            if tables.is_empty() {
                tables.extend(ddl.tables.iter().map(|entity| Table::of(entity, dialects)));
            }
            for (table, entity) in tables.iter_mut().zip(&ddl.tables) {
                let (Definition { columns, constraints, indexes }, _) =
                    ddl.definition(entity, |_| false).map_err(|error| not_for(dialect, error))?;
                table.sql.insert(dialect.name().into(), TableSql { columns, constraints, indexes });
            }
        }
        // A table that is now only read is still needed.
        let is_read = |table: &&Table| {
            let is_on_it = |entity: &&&EntityDef| {
                entity.query.is_none()
                    && (entity.schema, entity.table) == (table.schema.as_deref(), &*table.name)
            };
            let mut readers = entities.defs().iter().filter(is_on_it).peekable();
            readers.peek().is_some() && readers.all(|entity| entity.view)
        };
        tables.splice(..0, self.tables.iter().filter(is_read).cloned());
        Ok(Self { tables, ..self.for_dialects(dialects) })
    }

    pub(super) fn for_dialects(&self, dialects: &[Dialect]) -> Self {
        Self { dialects: dialects.iter().map(|it| it.name().into()).collect(), ..self.clone() }
    }

    pub(super) fn dialects(&self) -> Vec<Dialect> {
        let is_named = |dialect: &Dialect| self.dialects.iter().any(|it| it == dialect.name());
        Dialect::ALL.into_iter().filter(is_named).collect()
    }

    pub(super) fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Head {
            format: u32,
        }
        if text.lines().any(|line| line.starts_with("<<<<<<<")) {
            return Err(Error::input("it has a merge conflict").hint(super::folder::AFTER_A_MERGE));
        }
        let text = text.trim_start_matches('\u{feff}');
        let damaged = |error: serde_json::Error| Error::input(error.to_string());
        match serde_json::from_str::<Head>(text).map_err(damaged)?.format {
            FORMAT => serde_json::from_str(text).map_err(damaged),
            other => Err(Error::input(format!(
                "it has the format {other}, and this release knows {FORMAT}"
            ))),
        }
    }

    pub(super) fn text(&self) -> Result<String> {
        Ok(serde_json::to_string_pretty(self).map_err(std::io::Error::from)? + "\n")
    }
}

fn not_for(dialect: Dialect, error: Error) -> Error {
    let name = dialect.name();
    error.hint(format_args!("if you do not use {name}, name the others with `--dialect`"))
}

impl Table {
    fn of(entity: &EntityDef, dialects: &[Dialect]) -> Self {
        let field = |column: &ColumnDef| Field {
            column: column.name.into(),
            content: Content::of(column),
            renamed_from: column.renamed_from.map(String::from),
            renamed_variants: Vec::from_iter(
                column.ty.renamed_variants.iter().map(|&(old, new)| (old.into(), new.into())),
            ),
            own_type_in: Vec::from_iter(
                dialects
                    .iter()
                    .filter(|it| column.sql_type_in(**it).is_some())
                    .map(|it| it.name().into()),
            ),
            origin: format!(
                "{}.{} ({}:{})",
                entity.type_name, column.field, entity.location.file, column.line
            ),
            is_embedded: column.is_embedded(),
        };
        Self {
            schema: entity.schema.map(String::from),
            name: entity.table.into(),
            renamed_from: entity.renamed_from.map(String::from),
            fields: entity.columns.iter().map(field).collect(),
            sql: BTreeMap::new(),
            origin: format!("{} ({})", entity.type_name, entity.location),
        }
    }

    pub fn named(&self) -> Named {
        Named { schema: self.schema.clone(), name: self.name.clone() }
    }

    pub fn sql_in(&self, dialect: Dialect) -> Option<&TableSql> {
        self.sql.get(dialect.name())
    }
}

impl Field {
    pub fn has_own_type(&self, dialect: Dialect) -> bool {
        self.own_type_in.iter().any(|name| name == dialect.name())
    }
}

impl TableSql {
    /// The statements that create the table, without the constraints in `left_out`.
    pub fn create(&self, dialect: Dialect, table: &Named, left_out: &[&str]) -> Vec<String> {
        let Self { columns, mut constraints, indexes } = self.clone();
        constraints.retain(|sql| !left_out.contains(&sql.as_str()));
        Definition { columns, constraints, indexes }
            .statements(dialect, &table.quoted(dialect.backend()))
    }
}
