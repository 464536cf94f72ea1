//! Compares the structs with `schema.json`, and writes the SQL from the one to the other.

mod alter;
mod by_hand;
mod checks;
mod column_change;
mod content;
mod folder;
mod matching;
mod pieces;
mod script;
mod snapshot;
mod step;
mod table_change;
mod values;

use std::fmt;
use std::path::{Path, PathBuf};

pub(super) use folder::Folder;
pub use step::{Risk, Step};

use self::matching::Changes;
use self::snapshot::Snapshot;
use super::source::{FORMAT, HEADER};
use crate::error::{Error, ErrorKind, Result};
use crate::registry::Entities;
use crate::sql::Dialect;

/// The next migration, before it is written. It prints one step a line.
#[derive(Debug, Clone)]
#[must_use = "a plan does nothing until it is written"]
pub struct Plan {
    folder: Folder,
    snapshot: Snapshot,
    steps: Vec<Step>,
    scripts: Vec<(Dialect, String)>,
    rename_hints: Vec<String>,
    allows_drop: bool,
    /// It may be written without a step.
    is_wanted: bool,
}

impl Entities {
    /// The migration from the folder's `schema.json` to these entities. It needs no connection.
    ///
    /// It is for the folder's dialects, or for all four if it is the first. A change that cannot be
    /// planned is an error that names the field.
    pub fn plan_migration(&self, folder: impl AsRef<Path>) -> Result<Plan> {
        self.plan_migration_for(folder, &[])
    }

    /// Like [`plan_migration`](Self::plan_migration), and these become the folder's dialects. For one
    /// that is new, the migration creates every table.
    pub fn plan_migration_for(
        &self,
        folder: impl AsRef<Path>,
        dialects: &[Dialect],
    ) -> Result<Plan> {
        Plan::new(self, Folder::read(folder.as_ref())?, dialects)
    }

    /// A migration without statements, for SQL of your own.
    ///
    /// Changes of the structs are left to the next plan. If they cannot be planned, this migration
    /// stands for them all: its steps and its files' comments say what its SQL must do.
    pub fn plan_empty_migration(&self, folder: impl AsRef<Path>) -> Result<Plan> {
        Plan::empty(self, Folder::read(folder.as_ref())?, &[])
    }

    #[cfg(feature = "cli")]
    pub(crate) fn plan_empty_migration_for(
        &self,
        folder: &Path,
        dialects: &[Dialect],
    ) -> Result<Plan> {
        Plan::empty(self, Folder::read(folder)?, dialects)
    }
}

impl Plan {
    /// Without steps, and with the snapshot of the structs. It gives the folder's own beside it.
    fn blank(entities: &Entities, folder: Folder, named: &[Dialect]) -> Result<(Self, Snapshot)> {
        let old = folder.described()?;
        let dialects = match (named, old.dialects()) {
            ([], before) if before.is_empty() => Dialect::ALL.to_vec(),
            ([], before) => before,
            _ => Dialect::ALL.into_iter().filter(|dialect| named.contains(dialect)).collect(),
        };
        let plan = Self {
            snapshot: old.next(entities, &dialects)?,
            steps: Vec::new(),
            scripts: dialects.iter().map(|&it| (it, format!("{HEADER}{FORMAT}\n"))).collect(),
            rename_hints: Vec::new(),
            allows_drop: false,
            is_wanted: folder.snapshot.is_some() && dialects != old.dialects(),
            folder,
        };
        Ok((plan, old))
    }

    pub(super) fn new(entities: &Entities, folder: Folder, dialects: &[Dialect]) -> Result<Self> {
        let (mut plan, old) = Self::blank(entities, folder, dialects)?;
        let changes = Changes::between(&old, &plan.snapshot)?;
        for (dialect, text) in &mut plan.scripts {
            for block in script::blocks(*dialect, &changes, &plan.snapshot.tables)? {
                *text += &format!("\n{}", block.text(dialect.backend()));
                block.steps.into_iter().for_each(|step| add_once(&mut plan.steps, step));
            }
        }
        plan.rename_hints = changes.rename_hints();
        Ok(plan)
    }

    /// What it does, on any of its databases.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// Whether it has no step.
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// The text of its file for this dialect, if it has one.
    pub fn sql(&self, dialect: Dialect) -> Option<&str> {
        self.scripts.iter().find(|(own, _)| *own == dialect).map(|(_, sql)| sql.as_str())
    }

    /// Lets it drop tables and columns, and change to types that hold less. A value that does not fit
    /// still stops the migration.
    pub fn allow_drop(mut self) -> Self {
        self.allows_drop = true;
        self
    }

    /// Writes `<dialect>/<version>_<name>.sql` for each dialect, and the new `schema.json`. It returns
    /// the paths of the former. If the structs have not changed, it writes nothing.
    pub fn write(&self, name: &str) -> Result<Vec<PathBuf>> {
        let losses = self.steps.iter().filter(|step| step.needs_allow_drop && !self.allows_drop);
        let losses = Vec::from_iter(losses.map(|step| step.description.as_str()));
        if !losses.is_empty() {
            let error = Error::message(
                ErrorKind::Schema,
                format!("this migration would {}", losses.join(", and ")),
            );
            let error = self.rename_hints.iter().fold(error, Error::hint);
            return Err(error.hint("if that is meant, pass `--allow-drop` or call `allow_drop()`"));
        }
        if self.is_empty() && !self.is_wanted {
            return Ok(Vec::new());
        }
        self.folder.add(name, &self.scripts, self.snapshot.clone())
    }
}

/// A step that several dialects have counts once, at its worst.
fn add_once(steps: &mut Vec<Step>, step: Step) {
    match steps.iter_mut().find(|known| known.description == step.description) {
        Some(known) => {
            known.risk = known.risk.max(step.risk);
            known.needs_allow_drop |= step.needs_allow_drop;
        }
        None => steps.push(step),
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.steps[..] {
            [] => f.write_str("no changes"),
            steps => f.write_str(&Vec::from_iter(steps.iter().map(Step::to_string)).join("\n")),
        }
    }
}
