//! The commands about entities and tables.

use clap::{Args, ValueEnum};
use serde_json::json;

use super::connection::Connection;
use super::terminal::{Outcome, snake_case};
use crate::error::Result;
use crate::registry::{Entities, EntityInfo, Registry};
use crate::schema::{Problem, kind_name};
use crate::sql::Dialect;

pub(super) fn list(entities: &Entities) -> Outcome {
    let row = |entity: EntityInfo| {
        let kind = if entity.is_view() { "view" } else { "table" };
        let schema = entity.schema().map(|schema| format!("{schema}.")).unwrap_or_default();
        [entity.name().into(), kind.into(), schema + entity.table(), entity.0.location.to_string()]
    };
    let header = ["NAME", "KIND", "TABLE", "SOURCE"].map(String::from);
    let rows: Vec<_> = [header].into_iter().chain(entities.iter().map(row)).collect();
    let width = |cell: usize| rows.iter().map(|row| row[cell].chars().count()).max().unwrap_or(0);
    let (names, tables) = (width(0), width(2));
    let lines = rows.iter().map(|[name, kind, table, source]| {
        format!("{name:names$}  {kind:5}  {table:tables$}  {source}\n")
    });
    Outcome::new(lines.collect::<String>(), entities.iter().map(describe).collect())
}

fn describe(entity: EntityInfo) -> serde_json::Value {
    let columns = entity.columns().into_iter().map(|column| {
        json!({
            "name": column.name,
            "field": column.field,
            "type": kind_name(column.kind),
            "nullable": column.nullable,
            "key": column.key,
        })
    });
    json!({
        "name": entity.name(),
        "struct": entity.type_name(),
        "schema": entity.schema(),
        "table": entity.table(),
        "view": entity.is_view(),
        "file": entity.0.location.file,
        "line": entity.0.location.line,
        "columns": columns.collect::<Vec<_>>(),
    })
}

pub(super) fn diagram(entities: &Entities) -> Outcome {
    let diagram = entities.diagram();
    Outcome::new(&diagram, json!({ "mermaid": diagram }))
}

pub(super) async fn create(registry: Registry) -> Result<Outcome> {
    let created = registry.create_tables().await?;
    let text = match created.as_slice() {
        [] => "no table is missing".to_owned(),
        tables => tables.iter().map(|table| format!("created {table}\n")).collect(),
    };
    Ok(Outcome::new(text, json!({ "created": created })))
}

#[derive(Debug, Clone, Args)]
pub(super) struct Check {
    /// Fail on warnings too
    #[arg(long)]
    strict: bool,
}

impl Check {
    pub async fn run(&self, registry: Registry) -> Result<Outcome> {
        let report = registry.check().await?;
        let passes = if self.strict { report.problems().is_empty() } else { report.is_ok() };
        let problems: Vec<_> = report.problems().iter().map(problem).collect();
        Ok(Outcome {
            failure: (!passes).then(|| "the entities do not match the database".to_owned()),
            ..Outcome::new(&report, json!({ "ok": passes, "problems": problems }))
        })
    }
}

fn problem(problem: &Problem) -> serde_json::Value {
    json!({
        "severity": snake_case(problem.severity),
        "kind": snake_case(problem.kind),
        "entity": problem.entity,
        "struct": problem.type_name,
        "table": problem.table,
        "field": problem.field,
        "method": problem.method,
        "column": problem.column,
        "file": problem.file,
        "line": problem.line,
        "message": problem.message,
    })
}

#[derive(Debug, Clone, Args)]
pub(super) struct Ddl {
    /// The kind of database [default: that of the URL]
    #[arg(long, ignore_case = true)]
    dialect: Option<DialectName>,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
pub(super) enum DialectName {
    Sqlite,
    #[value(alias = "postgresql")]
    Postgres,
    Mysql,
    Mariadb,
}

impl From<DialectName> for Dialect {
    fn from(name: DialectName) -> Self {
        match name {
            DialectName::Sqlite => Self::Sqlite,
            DialectName::Postgres => Self::Postgres,
            DialectName::Mysql => Self::MySql,
            DialectName::Mariadb => Self::MariaDb,
        }
    }
}

impl Ddl {
    pub async fn run(&self, entities: &Entities, connection: &Connection) -> Result<Outcome> {
        let dialect = match self.dialect {
            Some(name) => name.into(),
            None => connection.dialect().await?,
        };
        let (sql, name) = (entities.ddl(dialect)?, dialect.name());
        Ok(Outcome::new(&sql, json!({ "dialect": name, "sql": sql })))
    }
}
