//! The steps of a plan, and the statements that carry them out.

use std::fmt;

use crate::migration::syntax::Directive;
use crate::schema::one_line;
use crate::sql::Backend;

/// One thing that a migration does.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// What it does, in words.
    pub description: String,
    /// The worst that it means on any of the plan's databases.
    pub risk: Risk,
    /// It is a drop, or leads to a type that holds less.
    pub needs_allow_drop: bool,
}

/// What a [`Step`] means for a database that is in use.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Risk {
    /// It takes no time that grows with the rows, and no row can make it fail.
    Safe,
    /// Others may have to wait while it goes through the rows.
    LocksTable,
    /// The same, and a row that does not fit stops the migration.
    DependsOnRows,
    /// It drops a table or a column.
    DestroysData,
}

impl Risk {
    pub(super) fn of(self, description: impl AsRef<str>) -> Step {
        let needs_allow_drop = self == Risk::DestroysData;
        Step { description: one_line(description.as_ref()), risk: self, needs_allow_drop }
    }
}

impl fmt::Display for Risk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Risk::Safe => "safe",
            Risk::LocksTable => "locks the table",
            Risk::DependsOnRows => "depends on the rows",
            Risk::DestroysData => "destroys data",
        })
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.risk, self.description)
    }
}

/// Statements with the comments above them. Some steps take no statement.
#[derive(Default)]
pub(super) struct Block {
    pub steps: Vec<Step>,
    /// For a statement that only serves other steps.
    pub remark: Option<String>,
    /// They are the first statement's.
    pub directives: Vec<Directive>,
    pub statements: Vec<String>,
}

impl Block {
    pub fn new(step: Step, statements: impl IntoIterator<Item = String>) -> Self {
        Self { steps: vec![step], statements: statements.into_iter().collect(), ..Self::default() }
    }

    pub fn serving(
        risk: Risk,
        purpose: &str,
        statements: impl IntoIterator<Item = String>,
    ) -> Self {
        let remark = Some(risk.of(purpose).to_string());
        Self { remark, statements: statements.into_iter().collect(), ..Self::default() }
    }

    pub fn with(mut self, directive: Directive) -> Self {
        self.directives.push(directive);
        self
    }

    pub fn text(&self, backend: Backend) -> String {
        let comments = self.steps.iter().map(Step::to_string).chain(self.remark.clone());
        let comments = comments.map(|comment| format!("-- {comment}\n"));
        let directives = self.directives.iter().map(|it| it.comment(backend) + "\n");
        comments
            .chain(directives)
            .chain(self.statements.iter().map(|sql| format!("{sql};\n")))
            .collect()
    }
}
