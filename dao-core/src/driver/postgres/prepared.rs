//! Keeps prepared statements true to their tables.
//!
//! The server fixes the types of a statement's parameters when it is prepared. After a column is
//! altered it casts from the old type, which can change a value without an error. So the text that
//! is prepared carries a guard: an expression that is only valid while the columns have the types
//! they had. The planner drops it, so it costs nothing to run, but the server reads the text again
//! when a table changes, and then refuses it.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock, Weak};

use sqlx::postgres::{PgConnectOptions, PgConnection, PgStatement, PgTypeInfo, PgTypeKind};
use sqlx::{AssertSqlSafe, Column, Either, Executor, Row, SqlSafeStr, Statement as _, TypeInfo};

use super::literal;
use crate::entity::EntityDef;
use crate::error::Result;
use crate::sql::named::Outline;
use crate::sql::{Backend, Statement};

/// Bounds the memory of a program that keeps making new statements.
const MOST_BYTES: usize = 8 << 20;

/// The built-in types that values are sent in, and that SQL knows by the names that sqlx has for them.
const TYPES: &str = "BOOL INT2 INT4 INT8 OID FLOAT4 FLOAT8 NUMERIC TEXT VARCHAR BYTEA UUID DATE \
    TIME TIMESTAMP TIMESTAMPTZ JSON JSONB";
const FIRST_USER_OID: u32 = 16_384;

/// The text that is prepared for each statement, on all connections of one pool.
#[derive(Default)]
pub(super) struct Texts(RwLock<Known>);

#[derive(Default)]
struct Known {
    texts: HashMap<Arc<str>, Arc<str>>,
    bytes: usize,
    /// Ends each text. With a new one, no connection finds what it prepared before.
    mark: String,
}

/// A comment that no statement has had yet.
fn new_mark() -> String {
    static MARKS: AtomicU64 = AtomicU64::new(0);
    format!("\n-- {}", MARKS.fetch_add(1, Ordering::Relaxed))
}

impl Texts {
    /// The same for each `Db` that is made from one pool, since they share its connections.
    pub fn of(pool: &sqlx::PgPool) -> Arc<Self> {
        static ALL: Mutex<Vec<(Weak<PgConnectOptions>, Arc<Texts>)>> = Mutex::new(Vec::new());
        let options = Arc::downgrade(&pool.connect_options());
        let mut all = ALL.lock().unwrap_or_else(PoisonError::into_inner);
        all.retain(|(options, _)| options.strong_count() > 0);
        if let Some((_, texts)) = all.iter().find(|(other, _)| other.ptr_eq(&options)) {
            return Arc::clone(texts);
        }
        let texts = Arc::<Self>::default();
        all.push((options, Arc::clone(&texts)));
        texts
    }

    /// The text of a statement that the server has accepted before.
    pub fn get(&self, statement: &Statement) -> Option<Arc<str>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).texts.get(&statement.sql).cloned()
    }

    /// Has every connection prepare every statement anew.
    pub fn forget(&self) {
        let fresh = Known { mark: new_mark(), ..Known::default() };
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = fresh;
    }

    /// Prepares a statement that [`Self::get`] does not know, and gives its text.
    pub async fn add(
        &self,
        connection: &mut PgConnection,
        statement: &Statement,
    ) -> Result<Arc<str>> {
        if self.0.read().unwrap_or_else(PoisonError::into_inner).bytes > MOST_BYTES {
            self.forget();
        }
        let mark = self.0.read().unwrap_or_else(PoisonError::into_inner).mark.clone();
        let text: Arc<str> = (guarded(connection, statement).await? + &mark).into();
        prepare(connection, Arc::clone(&text)).await?;
        let mut known = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if known.mark == mark {
            known.bytes += statement.sql.len() + text.len();
            known.texts.insert(Arc::clone(&statement.sql), Arc::clone(&text));
        }
        Ok(text)
    }
}

/// A text that no connection has prepared, and so takes the types that the columns have now.
pub(super) fn unseen(sql: &str) -> Arc<str> {
    format!("{sql}{}", new_mark()).into()
}

pub(super) async fn prepare(connection: &mut PgConnection, text: Arc<str>) -> Result<PgStatement> {
    Ok(connection.prepare(AssertSqlSafe(text).into_sql_str()).await?)
}

pub(super) fn parameter_types(prepared: &PgStatement) -> &[PgTypeInfo] {
    prepared.parameters().and_then(Either::left).unwrap_or_default()
}

fn sql_name(ty: &PgTypeInfo) -> Option<&str> {
    // `kind` panics on a type that sqlx has not looked up.
    if ty.name() != "?"
        && let PgTypeKind::Domain(base) = ty.kind()
    {
        return sql_name(base);
    }
    let element = ty.name().trim_end_matches("[]");
    let is_built_in = ty.oid().is_some_and(|oid| oid.0 < FIRST_USER_OID);
    (is_built_in && TYPES.split(' ').any(|known| known == element)).then(|| ty.name())
}

/// The statement with a guard around one of its parameters.
async fn guarded(connection: &mut PgConnection, statement: &Statement) -> Result<String> {
    let sql = &*statement.sql;
    if statement.params.is_empty() {
        return Ok(sql.into());
    }
    let outline = Outline::of(sql);
    if !outline.reads_or_writes_rows() {
        return Ok(sql.into());
    }
    // The columns come first: if one is altered in between, the guard is the part that is out of date.
    let guard = guard(connection, &outline, statement.entity).await?;
    if guard.is_empty() {
        return Ok(sql.into());
    }
    let Some((number, ty)) = first_plain_parameter(connection, sql).await? else {
        return Ok(sql.into());
    };
    let wrapped = format!("(CASE WHEN true{guard} THEN ${number}::{ty} END)");
    Ok(outline.replacing(&format!("${number}"), &wrapped))
}

/// The number and the type of the first parameter whose type is a built-in one. SQL's own `PREPARE`
/// tells, because sqlx would keep the statement.
async fn first_plain_parameter(
    connection: &mut PgConnection,
    sql: &str,
) -> Result<Option<(String, String)>> {
    let name = format!("generic_dao_{}", fastrand::u64(..));
    let script = format!(
        "PREPARE {name} AS {sql}\n; \
         SELECT number, format('pg_catalog.%I', base.typname) FROM pg_catalog.pg_prepared_statements \
             CROSS JOIN unnest(parameter_types) WITH ORDINALITY AS parameter (ty, number) \
             JOIN pg_catalog.pg_type own ON own.oid = ty \
             JOIN pg_catalog.pg_type base ON base.oid IN (own.oid, own.typbasetype) \
         WHERE name = '{name}' AND base.typtype = 'b' AND base.oid < {FIRST_USER_OID} \
         ORDER BY number LIMIT 1; DEALLOCATE {name}"
    );
    let rows = connection.fetch_all(sqlx::raw_sql(AssertSqlSafe(script))).await?;
    rows.first().map(|row| Ok((row.try_get_unchecked(0)?, row.try_get_unchecked(1)?))).transpose()
}

/// A comparison for each column that the statement names. Arrays compare only within one type.
async fn guard(
    connection: &mut PgConnection,
    outline: &Outline<'_>,
    entity: Option<&EntityDef>,
) -> Result<String> {
    let row_types = row_types(connection, outline).await?;
    if row_types.is_empty() {
        return Ok(String::new());
    }
    // The catalog would show a transaction the columns as its snapshot has them.
    let empty_rows: String = row_types.iter().map(|ty| format!("SELECT (NULL::{ty}).*;")).collect();
    let empty_rows = connection.fetch_all(sqlx::raw_sql(AssertSqlSafe(empty_rows))).await?;
    let (mut names, takes_all) = (outline.names(), outline.fills_unnamed_columns());
    // A write of several statements then fails at its first, while it can still begin again.
    names.extend(entity.iter().flat_map(|it| it.columns).map(|column| column.name.to_owned()));
    let mut guard = String::new();
    for (row_type, row) in row_types.iter().zip(&empty_rows) {
        for column in row.columns().iter().filter(|it| takes_all || names.contains(it.name())) {
            let Some(ty) = sql_name(column.type_info()) else { continue };
            let name = Backend::Postgres.quote(column.name());
            // `COALESCE` turns a domain into its base type, which is the one that the server named.
            guard += &format!(
                " OR ARRAY[COALESCE((NULL::{row_type}).{name}, NULL)] = ARRAY[NULL::{ty}]"
            );
        }
    }
    Ok(guard)
}

/// The type of a row of each table in the statement, apart from the server's own tables.
async fn row_types(connection: &mut PgConnection, outline: &Outline<'_>) -> Result<Vec<String>> {
    let mut tables = outline.tables();
    tables.retain(|(schema, table)| match schema.as_deref() {
        Some(schema) => !matches!(schema, "pg_catalog" | "information_schema"),
        None => !table.starts_with("pg_"),
    });
    if tables.is_empty() {
        return Ok(Vec::new());
    }
    let quoted = |(schema, table): &(Option<String>, String)| {
        format!("({})", literal(&Backend::Postgres.quote_qualified(schema.as_deref(), table)))
    };
    // A name stays as it was written, unless a built-in type such as `path` would hide it.
    let sql = format!(
        "SELECT CASE WHEN reltype = to_regtype(name) THEN name ELSE reltype::regtype::text END \
         FROM (VALUES {}) AS named (name) JOIN pg_catalog.pg_class ON oid = to_regclass(name) \
         WHERE relkind IN ('r', 'p', 'v', 'm', 'f') ORDER BY 1",
        tables.iter().map(quoted).collect::<Vec<_>>().join(", ")
    );
    let rows = connection.fetch_all(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
    rows.iter().map(|row| Ok(row.try_get_unchecked(0)?)).collect()
}
