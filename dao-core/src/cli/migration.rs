//! The commands that write and apply migrations.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use serde_json::json;

use super::connection::Connection;
use super::schema::DialectName;
use super::terminal::{Outcome, snake_case};
use crate::error::Result;
use crate::migration::{Migration, Plan, State};
use crate::registry::{Entities, Registry};
use crate::schema::one_line;
use crate::sql::Dialect;

#[derive(Debug, Clone, Args)]
#[group(skip)]
struct Folder {
    /// The folder of the migrations
    #[arg(long, global = true, value_name = "FOLDER", default_value = "migrations")]
    migrations: PathBuf,
}

#[derive(Debug, Clone, Args)]
pub(super) struct Migrate {
    /// Print the SQL that is pending, and apply nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    folder: Folder,
}

impl Migrate {
    pub async fn run(&self, connection: &Connection) -> Result<Outcome> {
        let folder = &self.folder.migrations;
        if !self.dry_run {
            let applied = connection.creating(|db| async move { db.migrate(folder).await }).await?;
            return Ok(listed("applied", &applied, "nothing is pending"));
        }
        let pending = connection
            .or_empty(|db| async move { db.pending_migrations(folder.into()).await })
            .await?;
        let texts =
            pending.iter().map(|(it, sql)| format!("-- {}\n{sql}\n", one_line(&it.to_string())));
        let text = if pending.is_empty() {
            "-- nothing is pending".into()
        } else {
            String::from_iter(texts)
        };
        let entry = |(migration, sql): &(Migration, String)| {
            let mut entry = describe(migration);
            entry["sql"] = json!(sql);
            entry
        };
        Ok(Outcome::new(text, json!({ "pending": Vec::from_iter(pending.iter().map(entry)) })))
    }
}

#[derive(Debug, Clone, Args)]
pub(super) struct Manage {
    #[command(flatten)]
    folder: Folder,
    #[command(subcommand)]
    action: Action,
}

#[derive(Debug, Clone, Subcommand)]
enum Action {
    /// Write the migration from schema.json to the structs; needs no database
    New(New),
    /// Fail if the structs have changed since the last migration; needs no database
    Check,
    /// List the migrations, and what the database has of them
    Status,
    /// Adopt a database whose tables exist already
    Baseline {
        /// The last migration that the database has [default: the first]
        #[arg(long, value_name = "VERSION")]
        through: Option<i64>,
    },
}

#[derive(Debug, Clone, Args)]
struct New {
    /// What it does, such as add_email
    name: String,
    /// Let it drop tables and columns, and change to types that hold less
    #[arg(long)]
    allow_drop: bool,
    /// Write files without statements, for SQL of your own
    #[arg(long, conflicts_with = "allow_drop")]
    empty: bool,
    /// The kinds of database from now on [default: as before, or all]
    #[arg(long, ignore_case = true, value_delimiter = ',')]
    dialect: Vec<DialectName>,
}

impl Manage {
    pub async fn run(&self, entities: &Entities, connection: &Connection) -> Result<Outcome> {
        let folder = &self.folder.migrations;
        match &self.action {
            Action::New(new) => new.run(entities, folder),
            Action::Check => {
                let plan = entities.plan_migration(folder)?;
                let stale = || "the structs have changed; run `migration new`".to_owned();
                let json = json!({ "ok": plan.is_empty(), "steps": steps(&plan) });
                Ok(Outcome { failure: (!plan.is_empty()).then(stale), ..Outcome::new(&plan, json) })
            }
            Action::Status => connection
                .or_empty(|db| async move { db.migration_status(folder).await })
                .await
                .map(status),
            Action::Baseline { through } => {
                let adopt = async |registry: Registry| match through {
                    Some(version) => registry.baseline_through(folder, *version).await,
                    None => registry.baseline(folder).await,
                };
                let recorded = connection.with(|db| adopt(entities.on(&db))).await?;
                Ok(listed("recorded", &recorded, "the database has its history already"))
            }
        }
    }
}

impl New {
    fn run(&self, entities: &Entities, folder: &std::path::Path) -> Result<Outcome> {
        let dialects = Vec::from_iter(self.dialect.iter().map(|&name| Dialect::from(name)));
        let plan = match self.empty {
            true => entities.plan_empty_migration_for(folder, &dialects)?,
            false => entities.plan_migration_for(folder, &dialects)?,
        };
        let plan = if self.allow_drop { plan.allow_drop() } else { plan };
        let files =
            Vec::from_iter(plan.write(&self.name)?.iter().map(|path| path.display().to_string()));
        let lines = plan
            .steps()
            .iter()
            .map(ToString::to_string)
            .chain(files.iter().map(|it| format!("wrote {it}")));
        let text =
            if files.is_empty() { plan.to_string() } else { Vec::from_iter(lines).join("\n") };
        Ok(Outcome::new(text, json!({ "steps": steps(&plan), "files": files })))
    }
}

fn steps(plan: &Plan) -> Vec<serde_json::Value> {
    let steps = plan.steps().iter();
    steps
        .map(|step| json!({ "description": step.description, "risk": snake_case(step.risk) }))
        .collect()
}

fn describe(migration: &Migration) -> serde_json::Value {
    let Migration { version, description, state } = migration;
    json!({ "version": version, "description": description, "state": snake_case(state) })
}

fn listed(verb: &str, migrations: &[Migration], if_none: &str) -> Outcome {
    let lines = migrations.iter().map(|it| format!("{verb} {}\n", one_line(&it.to_string())));
    let text = if migrations.is_empty() { if_none.to_owned() } else { lines.collect() };
    Outcome::new(text, json!({ verb: Vec::from_iter(migrations.iter().map(describe)) }))
}

fn status(migrations: Vec<Migration>) -> Outcome {
    let lines = migrations
        .iter()
        .map(|it| format!("{:10}  {}\n", snake_case(it.state), one_line(&it.to_string())));
    let text =
        if migrations.is_empty() { "there are no migrations".to_owned() } else { lines.collect() };
    let is_sound =
        |it: &Migration| matches!(it.state, State::Applied | State::Pending | State::Unfinished);
    Outcome {
        failure: (!migrations.iter().all(is_sound))
            .then(|| "the files do not match the database's history".into()),
        ..Outcome::new(
            text,
            json!({ "migrations": Vec::from_iter(migrations.iter().map(describe)) }),
        )
    }
}
