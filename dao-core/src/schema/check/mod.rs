//! Comparing the entities with the live catalog.

mod constraints;
mod galera;
mod methods;
mod queries;
mod reads;
mod report;
mod time_zone;
mod types;

#[cfg(feature = "migrate")]
pub(crate) use report::one_line;
pub use report::{CheckReport, Problem, ProblemKind, Severity};
#[cfg(feature = "scaffold")]
pub(super) use types::misfit;

use super::ddl::may_go_without;
use super::probe;
use crate::catalog::constraints::DeleteRules;
use crate::catalog::{Catalog, Column, Source, Table, VirtualTable, lookup};
use crate::dao::generated::SqlMethod;
use crate::entity::{ColumnDef, EntityDef, Role};
use crate::error::{Error, Result, nearest};
use crate::registry::Registry;
use crate::sql::Backend;

impl Registry {
    /// Compares every entity with its table, and reports all differences at once. It changes
    /// nothing, reads no rows, and asks a handful of queries however many entities there are. The
    /// database also prepares each of their `#[sql]` methods, without running it.
    ///
    /// ```standalone_crate
    /// use generic_dao::prelude::*;
    ///
    /// #[derive(GenericDao)]
    /// #[dao(table = "users")]
    /// struct User {
    ///     #[dao(id)]
    ///     id: i64,
    ///     emial: Option<String>,
    /// }
    ///
    /// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
    /// # let db = Db::connect("sqlite::memory:").await?;
    /// db.execute_script("CREATE TABLE users (id INTEGER PRIMARY KEY, email TEXT)").await?;
    /// let report = Registry::new(&db)?.check().await?;
    /// assert!(!report.is_ok());
    /// assert!(report.to_string().contains("did you mean `email`?"));
    /// # Ok(()) }
    /// ```
    pub async fn check(&self) -> Result<CheckReport> {
        let entities = self.entities().defs();
        let catalog = self.db().catalog(entities).await?;
        let mut references = entities.iter().flat_map(|entity| entity.references());
        let delete_rules = &match references.any(|reference| reference.on_delete.is_some()) {
            true => Box::pin(DeleteRules::read(&mut self.db(), &catalog)).await?,
            false => DeleteRules::default(),
        };
        let checker =
            |&entity| Checker { catalog: &catalog, delete_rules, entity, problems: Vec::new() };
        let mut checkers: Vec<_> = entities.iter().map(checker).collect();
        let views = Box::pin(queries::views(self.db(), &mut checkers)).await?;
        let mut complete = Vec::new();
        for (checker, view) in checkers.iter_mut().zip(&views) {
            match view.as_ref().or(catalog.table_of(checker.entity).map(|table| &**table)) {
                None if checker.entity.query.is_some() => {}
                None => checker.missing_table(),
                Some(table) if table.columns.is_empty() => {
                    let read = format!("SELECT * FROM {}", table.quoted());
                    checker.no_columns(probe::failures(self.db(), &[read]).await?.pop().unzip().1);
                }
                Some(table) => {
                    checker.compare(table);
                    let lacks = |problem: &Problem| problem.kind == ProblemKind::MissingColumn;
                    if !checker.problems.iter().any(lacks) {
                        complete.push((table, checker));
                    }
                }
            }
        }
        if let Some(zone) = Box::pin(lookup::other_time_zone(&mut self.db())).await? {
            complete.iter_mut().for_each(|(table, checker)| checker.time_zone(table, &zone));
        }
        let mut problems = Vec::new();
        if galera::is_node(self.db()).await? {
            let is_cluster = self.db().is_cluster();
            problems.extend((!is_cluster).then(galera::local_locks));
            complete.iter_mut().for_each(|(table, checker)| checker.galera(table, is_cluster));
        }
        reads::try_all(self.db(), &mut complete).await?;
        Box::pin(methods::prepare_all(self.db(), &mut checkers)).await?;
        problems.extend(checkers.into_iter().flat_map(|checker| checker.problems));
        Ok(CheckReport { entities: entities.len(), problems })
    }
}

struct Checker<'a> {
    catalog: &'a Catalog,
    delete_rules: &'a DeleteRules,
    entity: &'static EntityDef,
    problems: Vec<Problem>,
}

/// What a problem points at.
#[derive(Clone, Copy)]
enum Subject<'a> {
    Table,
    Field(&'static ColumnDef),
    Unmapped(&'a Column),
    /// An attribute of the struct, on this line.
    Attribute(u32),
    Method(&'static SqlMethod),
}

impl Checker<'_> {
    fn compare(&mut self, table: &Table) {
        let (catalog, entity) = (self.catalog, self.entity);
        self.hidden_rows(table);
        if !entity.view {
            self.writable_table(table);
        }
        for (position, field) in entity.columns.iter().enumerate() {
            let Some(column) = table.column(field.name) else {
                self.missing_column(table, field);
                continue;
            };
            let is_written = !entity.view && field.role != Role::Computed;
            if let Some((severity, message)) =
                types::misfit(catalog.dialect, field, column, is_written)
            {
                self.add(severity, ProblemKind::Type, Subject::Field(field), message);
            } else if is_written
                && field.dialect_types.of(catalog.dialect).is_none()
                && types::may_change_floats(
                    (catalog.dialect, catalog.version),
                    field.kind(),
                    &column.ty,
                )
            {
                let message = "this version of MySQL can change the last digit of a float in JSON; \
                    a text column keeps it, and `sql_type(mysql = \"json\")` accepts that";
                self.warning(ProblemKind::Type, Subject::Field(field), message);
            }
            // A view says nothing reliable about NULLs, defaults or constraints.
            if !table.is_view {
                self.nullability(field, column);
            }
            if !table.is_view && !entity.view {
                self.supply(table, field, column);
                self.field_constraints(table, position);
            }
        }
        if !table.is_view {
            self.key(table);
        }
        if !table.is_view && !entity.view {
            self.table_constraints(table);
            for column in self.unmapped(table).into_iter().filter(|column| needs_value(column)) {
                let message = "no field maps this required column, so inserts fail; \
                    add a field, or give the column a default";
                self.left_out(table, Subject::Unmapped(column), message);
            }
        }
    }

    fn missing_table(&mut self) {
        let (catalog, entity) = (self.catalog, self.entity);
        let candidates = catalog.tables_in(entity.schema).filter(|table| !table.is_internal);
        let near = nearest(entity.table, candidates.map(|table| table.name.as_str()));
        let place = entity.schema.map(|schema| format!(" in the schema `{schema}`"));
        let message = format!(
            "there is no such table or view{}{}",
            place.unwrap_or_default(),
            self.suggestion(entity.table, near)
        );
        self.error(ProblemKind::MissingTable, Subject::Table, message);
    }

    fn no_columns(&mut self, cause: Option<Error>) {
        let cause = cause.map(|error| format!(" ({error})")).unwrap_or_default();
        let message = format!("it has no readable column{cause}; does a view's query still work?");
        self.error(ProblemKind::MissingTable, Subject::Table, message);
    }

    fn hidden_rows(&mut self, table: &Table) {
        let message = match table.virtual_table {
            Some(VirtualTable::Contentless) => {
                "this full-text table keeps only its index, so every column reads and exports as NULL"
            }
            _ if table.has_row_security => {
                "row-level security may hide rows from this account, and from its exports"
            }
            _ => return,
        };
        self.warning(ProblemKind::HiddenRows, Subject::Table, message);
    }

    fn missing_column(&mut self, table: &Table, field: &'static ColumnDef) {
        let is_named = |name: &&str| self.catalog.backend.same_name(name, field.name);
        if table.has_row_number && ["rowid", "oid", "_rowid_"].iter().any(is_named) {
            return;
        }
        let candidates = self.unmapped(table).into_iter().map(|column| column.name.as_str());
        let suggestion = self.suggestion(field.name, nearest(field.name, candidates));
        let message = format!("there is no such column{suggestion}");
        self.error(ProblemKind::MissingColumn, Subject::Field(field), message);
    }

    fn suggestion(&self, wanted: &str, near: Option<&str>) -> String {
        let Some(near) = near else { return String::new() };
        format!("; {}", self.catalog.backend.did_you_mean(wanted, near))
    }

    fn unmapped<'t>(&self, table: &'t Table) -> Vec<&'t Column> {
        let is_mapped = |column: &Column| {
            let mut fields = self.entity.columns.iter();
            fields.any(|field| self.catalog.backend.same_name(field.name, &column.name))
        };
        table.columns.iter().filter(|column| !is_mapped(column)).collect()
    }

    fn writable_table(&mut self, table: &Table) {
        if table.is_view {
            let message = "this is a view; add `view` to the struct, unless it takes writes";
            self.warning(ProblemKind::NotWritable, Subject::Table, message);
        }
        if let Some(engine) = &table.engine_without_transactions {
            let message =
                format!("the {engine} engine cannot roll back a failed batch or transaction");
            self.warning(ProblemKind::NoTransactions, Subject::Table, message);
        }
    }

    fn nullability(&mut self, field: &'static ColumnDef, column: &Column) {
        let (kind, subject) = (ProblemKind::Nullability, Subject::Field(field));
        // Whether an expression can be NULL is rarely declared, and MariaDB has no way to.
        if column.nullable && !field.ty.nullable && column.source != Source::Computed {
            let message =
                "the column can be NULL; make the field an `Option`, or the column NOT NULL";
            self.error(kind, subject, message);
        } else if !column.nullable && field.role == Role::DeletedAt {
            self.error(kind, subject, "the column is NOT NULL, so no row can be undeleted");
        } else if column.admits_null
            && !field.ty.nullable
            && self.catalog.backend == Backend::Postgres
        {
            let message = "its NOT NULL is NOT VALID, so older rows can hold NULL; \
                validate the constraint, or make the field an `Option`";
            self.warning(kind, subject, message);
        } else if !column.nullable
            && !column.admits_null
            && field.ty.nullable
            && field.role == Role::Plain
            && !self.entity.view
        {
            self.warning(kind, subject, "the column is NOT NULL, so writing `None` fails");
        }
    }

    /// Whether the field and the column agree on who supplies the value.
    fn supply(&mut self, table: &Table, field: &'static ColumnDef, column: &Column) {
        let subject = Subject::Field(field);
        match (field.role, column.source) {
            (Role::Generated | Role::Computed, _)
                if needs_value(column) && self.is_loaded_only(field) =>
            {
                let message = "this database does not supply the value, so `insert` is refused; \
                    `upsert` and import take it from the row";
                self.warning(ProblemKind::RequiredColumn, subject, message);
            }
            (Role::Generated | Role::Computed, _) if needs_value(column) => {
                let message = "inserts leave the column out, but it is NOT NULL and has no default";
                self.left_out(table, subject, message);
            }
            (Role::Computed, _) | (Role::Generated, Source::IdentityAlways) => {}
            (_, Source::Computed) => {
                let message = "the database computes this column; mark the field `computed`";
                self.error(ProblemKind::NotWritable, subject, message);
            }
            (_, Source::IdentityAlways) => {
                let message = "the column is GENERATED ALWAYS; mark the field `generated`";
                self.error(ProblemKind::NotWritable, subject, message);
            }
            _ => {}
        }
    }

    /// Whether `create_tables` would knowingly make the column without a way to supply it.
    fn is_loaded_only(&self, field: &ColumnDef) -> bool {
        let is_declared_here = field.sql_type_in(self.catalog.dialect).is_some();
        may_go_without(self.entity, field)
            && !is_declared_here
            && (self.catalog.backend == Backend::Sqlite
                || field.dialect_types.all().next().is_some())
    }

    fn left_out(&mut self, table: &Table, subject: Subject<'_>, message: &str) {
        if table.rewrites_inserts() {
            let message = format!("{message} (unless the table's trigger fills it in)");
            self.warning(ProblemKind::RequiredColumn, subject, message);
        } else {
            self.error(ProblemKind::RequiredColumn, subject, message);
        }
    }

    fn key(&mut self, table: &Table) {
        let fields = self.entity.key.iter().map(|&index| &self.entity.columns[index]);
        let names: Vec<_> = fields.clone().map(|field| field.name).collect();
        let is_complete = names.iter().all(|name| table.column(name).is_some());
        let entity = self.entity;
        if let Some(first) = fields.into_iter().next()
            && is_complete
            && !self.is_unique(table, entity.key, false)
        {
            let mut message = format!(
                "no primary key or unique index keeps the key (`{}`) unique",
                names.join("`, `")
            );
            if !table.primary_key.is_empty() {
                message += &format!("; the primary key is (`{}`)", table.primary_key.join("`, `"));
            }
            self.error(ProblemKind::KeyNotUnique, Subject::Field(first), message);
        }
    }

    fn error(&mut self, kind: ProblemKind, subject: Subject<'_>, message: impl Into<String>) {
        self.add(Severity::Error, kind, subject, message.into());
    }

    fn warning(&mut self, kind: ProblemKind, subject: Subject<'_>, message: impl Into<String>) {
        self.add(Severity::Warning, kind, subject, message.into());
    }

    fn add(
        &mut self,
        severity: Severity,
        kind: ProblemKind,
        subject: Subject<'_>,
        message: String,
    ) {
        let entity = self.entity;
        let (field, column) = match subject {
            Subject::Table | Subject::Attribute(_) | Subject::Method(_) => (None, None),
            Subject::Field(field) => (Some(field), Some(field.name)),
            Subject::Unmapped(column) => (None, Some(column.name.as_str())),
        };
        let (file, line) = match subject {
            Subject::Field(&ColumnDef { line, .. }) | Subject::Attribute(line) => {
                (entity.location.file, line)
            }
            Subject::Method(method) => (method.location.file, method.location.line),
            Subject::Table | Subject::Unmapped(_) => (entity.location.file, entity.location.line),
        };
        self.problems.push(Problem {
            severity,
            kind,
            entity: entity.name,
            type_name: entity.type_name,
            table: entity.table,
            field: field.map(|field| field.field),
            column: column.map(str::to_owned),
            file,
            line,
            method: if let Subject::Method(method) = subject { Some(method.name) } else { None },
            message,
            is_query: entity.query.is_some(),
        });
    }
}

fn needs_value(column: &Column) -> bool {
    !column.nullable && column.default.is_none() && column.source == Source::Statement
}
