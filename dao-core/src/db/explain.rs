//! Turns a database's complaint into one about the user's struct: which field, and the near match.

use std::time::Duration;

use super::Db;
use super::lease::Lease;
use super::tables::OnConnection;
use crate::catalog::{Catalog, lookup};
use crate::driver::Connection;
use crate::entity::{CheckDef, EntityDef};
use crate::error::{Error, ErrorKind, Fault, Result, nearest};
use crate::sql::{Access, Backend, Statement};

/// An explanation is not worth waiting longer for.
const PATIENCE: Duration = Duration::from_secs(2);

impl Db {
    /// The lookups here may fail; the error then stays as the database gave it.
    pub(super) async fn explain(
        &self,
        lease: &mut Lease,
        statement: &Statement,
        error: Error,
    ) -> Error {
        if let Some(error) = statement.failed_check(&error) {
            return error;
        }
        let (Some(entity), Some(fault)) = (statement.entity, error.fault().cloned()) else {
            return error;
        };
        let (backend, kind) = (self.backend(), error.kind());
        let subject = entity.subject();
        if matches!(kind, ErrorKind::Schema | ErrorKind::Value | ErrorKind::Other)
            || kind == ErrorKind::NotNullViolation
        {
            self.forget_table(entity);
        }
        if kind != ErrorKind::Schema && !is_about_columns(kind) {
            return error.context(subject);
        }
        let before = lease.in_flight.replace(Access::Read);
        // PostgreSQL answers nothing more in a transaction that has failed, and behind PgBouncer
        // even a lone statement has one around it.
        let can_ask = match self.in_transaction() {
            true => backend != Backend::Postgres,
            false => lease.connection().rollback().await.is_ok(),
        };
        let connection = can_ask.then(|| lease.connection());
        let error = if kind == ErrorKind::Schema {
            let hint = self.schema_hint(connection, entity).await;
            hint.into_iter().fold(error, Error::hint).context(subject)
        } else {
            let mut columns = reported_columns(entity, kind, &fault, backend);
            if let Some(connection) = connection.filter(|_| columns.is_empty()) {
                let found = match &fault.constraint {
                    Some(name) => constraint_columns(connection, backend, entity, name, kind).await,
                    None if backend == Backend::Sqlite
                        && kind == ErrorKind::ForeignKeyViolation =>
                    {
                        missing_parent(connection, entity, statement).await
                    }
                    None => Ok(Vec::new()),
                };
                columns = found.unwrap_or_default();
            }
            let fields: Vec<_> =
                columns.iter().map(|&column| entity.columns[column].field).collect();
            let subject = if fields.is_empty() {
                subject
            } else {
                format!("{}.{}", entity.type_name, fields.join("+"))
            };
            error.context(subject).with_fields(fields)
        };
        lease.in_flight = before;
        error
    }

    async fn schema_hint(
        &self,
        connection: Option<&mut dyn Connection>,
        entity: &EntityDef,
    ) -> Option<String> {
        let Some(connection) = connection else {
            let elsewhere = async {
                near_match(&mut *self.database.pool.open_extra().await?, self.backend(), entity)
                    .await
            };
            return tokio::time::timeout(PATIENCE, elsewhere).await.ok()?.ok()?;
        };
        near_match(connection, self.backend(), entity).await.ok()?
    }
}

fn is_about_columns(kind: ErrorKind) -> bool {
    use ErrorKind::{
        CheckViolation, ForeignKeyViolation, NotNullViolation, UniqueViolation, Value,
    };
    matches!(
        kind,
        UniqueViolation | ForeignKeyViolation | NotNullViolation | CheckViolation | Value
    )
}

async fn near_match(
    connection: &mut dyn Connection,
    backend: Backend,
    entity: &EntityDef,
) -> Result<Option<String>> {
    let ask = &mut OnConnection(backend, connection);
    let table = Catalog::read_table(ask, entity).await?;
    let Some(table) = table.filter(|table| !table.columns.is_empty()) else {
        let tables = lookup::table_names(ask, entity).await?;
        let found = nearest(entity.table, tables.iter().map(String::as_str))
            .filter(|found| *found != entity.table);
        return Ok(found.map(|found| backend.did_you_mean(entity.table, found)));
    };
    let missing = entity.columns.iter().filter(|column| table.column(column.name).is_none());
    let hints = missing.map(|column| {
        let place = format!(
            "field `{}` at {}:{} has no column `{}`",
            column.field, entity.location.file, column.line, column.name
        );
        match nearest(column.name, table.columns.iter().map(|column| &*column.name)) {
            Some(found) => {
                format!("{place}: {}", backend.did_you_mean(column.name, found))
            }
            None => place,
        }
    });
    Ok(Some(hints.collect::<Vec<_>>().join("; ")).filter(|hints| !hints.is_empty()))
}

/// The columns that the database's report itself names.
fn reported_columns(
    entity: &EntityDef,
    kind: ErrorKind,
    fault: &Fault,
    backend: Backend,
) -> Vec<usize> {
    // PostgreSQL names the child table even when it is the parent's key that is still referenced.
    let about_another_table = fault.table.as_deref().is_some_and(|table| table != entity.table)
        && kind == ErrorKind::NotNullViolation;
    let named = |name: &str| {
        entity.columns.iter().position(|column| column.name.eq_ignore_ascii_case(name))
    };
    let name = fault.constraint.as_ref().or(fault.subject.as_ref());
    let is_named =
        |check: &&CheckDef| name.is_some_and(|it| it.contains(&format!("__{}__check", check.name)));
    if let Some(check) = entity.constraints.checks.iter().find(is_named) {
        return mentioned_columns(entity, check.sql.all().next().unwrap_or_default());
    }
    match (&fault.subject, &fault.constraint) {
        _ if about_another_table => Vec::new(),
        // `table.first, table.second`, without any quotes.
        (Some(list), _) if backend == Backend::Sqlite && kind != ErrorKind::CheckViolation => {
            let of_table = |item: &'_ str| {
                let (table, rest) = item.split_at_checked(entity.table.len())?;
                named(rest.strip_prefix('.').filter(|_| table.eq_ignore_ascii_case(entity.table))?)
            };
            list.split(", ").filter_map(of_table).collect()
        }
        (Some(text), _) => {
            named(text).map_or_else(|| mentioned_columns(entity, text), |column| vec![column])
        }
        // The name that PostgreSQL gives a check on one column.
        (None, Some(name)) if backend == Backend::Postgres => {
            let column = name
                .strip_prefix(entity.table)
                .and_then(|rest| rest.strip_prefix('_')?.strip_suffix("_check"));
            column.and_then(named).into_iter().collect()
        }
        (None, _) => Vec::new(),
    }
}

/// The entity's columns whose names stand in a piece of SQL, bare or quoted, outside strings.
fn mentioned_columns(entity: &EntityDef, mut sql: &str) -> Vec<usize> {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let mut names = Vec::new();
    while let Some(first) = sql.chars().next() {
        let rest = &sql[first.len_utf8()..];
        sql = match first {
            '"' | '`' | '[' | '\'' => {
                let (quoted, rest) =
                    rest.split_once(if first == '[' { ']' } else { first }).unwrap_or((rest, ""));
                names.extend((first != '\'').then_some(quoted));
                rest
            }
            _ if is_word(first) => {
                let (word, rest) =
                    sql.split_at(sql.find(|letter| !is_word(letter)).unwrap_or(sql.len()));
                let is_function = rest.starts_with('(');
                names.extend((!is_function).then_some(word));
                rest
            }
            ':' => rest.trim_start_matches(is_word),
            _ => rest,
        };
    }
    let is_mentioned = |&column: &usize| {
        names.iter().any(|name| name.eq_ignore_ascii_case(entity.columns[column].name))
    };
    (0..entity.columns.len()).filter(is_mentioned).collect()
}

async fn constraint_columns(
    connection: &mut dyn Connection,
    backend: Backend,
    entity: &EntityDef,
    name: &str,
    kind: ErrorKind,
) -> Result<Vec<usize>> {
    let (ask, is_check) =
        (&mut OnConnection(backend, connection), kind == ErrorKind::CheckViolation);
    Ok(mentioned_columns(entity, &lookup::constraint(ask, entity, name, is_check).await?))
}

/// SQLite does not say which foreign key failed, so this looks for the parent of each.
async fn missing_parent(
    connection: &mut dyn Connection,
    entity: &EntityDef,
    statement: &Statement,
) -> Result<Vec<usize>> {
    let table = Catalog::read_table(&mut OnConnection(Backend::Sqlite, connection), entity).await?;
    let keys = table.as_ref().map_or(&[][..], |table| &table.foreign_keys);
    for key in keys {
        let position = |name: &String| {
            entity.columns.iter().position(|column| column.name.eq_ignore_ascii_case(name))
        };
        let Some(columns) = key.columns.iter().map(position).collect::<Option<Vec<_>>>() else {
            continue;
        };
        // A bulk insert has its values elsewhere.
        if statement.params.iter().all(|param| param.value.is_null())
            && keys.len() == 1
            && statement.sql.starts_with("INSERT")
        {
            return Ok(columns);
        }
        let written = |&column: &usize| {
            statement
                .params
                .iter()
                .find(|param| param.column == Some(column) && !param.value.is_null())
        };
        let Some(params) = columns.iter().map(written).collect::<Option<Vec<_>>>() else {
            continue;
        };
        let matches = key.parent_columns.iter().map(|name| Backend::Sqlite.quote(name) + " = ?");
        let (parent, matches) = (key.parent.quoted(Backend::Sqlite), Vec::from_iter(matches));
        let probe = Statement::new(
            Access::Read,
            format!("SELECT 1 FROM {parent} WHERE {}", matches.join(" AND ")),
        );
        let probe = Statement { params: params.into_iter().cloned().collect(), ..probe.few_rows() };
        if connection.fetch_all(&probe).await?.is_empty() {
            return Ok(columns);
        }
    }
    Ok(Vec::new())
}
