//! What a live database says about its tables, read in a few queries however many there are.

mod column_type;
mod mysql;
mod postgres;
mod sqlite;

use std::collections::BTreeMap;

pub(crate) use column_type::{Affinity, ColumnType};

use crate::db::Db;
use crate::entity::{EntityDef, Row};
use crate::error::Result;
use crate::sql::{Backend, Dialect, Statement};
use crate::value::{Field, ValueBuffer};

/// The tables and views of the default schema and of the schemas that were asked for.
#[derive(Debug)]
pub(crate) struct Catalog {
    pub backend: Backend,
    /// The server's own, whichever one the connection was told to speak.
    pub dialect: Dialect,
    /// Sorted by schema and name.
    pub tables: Vec<Table>,
    /// Whether `Orders` and `orders` are one table.
    ignores_table_case: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Table {
    pub schema: String,
    pub name: String,
    /// Whether the name alone finds it.
    pub visible: bool,
    pub is_view: bool,
    /// A partition, or the storage of an extension or a virtual table.
    pub is_internal: bool,
    /// SQLite lets a statement name the row's own number, as `rowid`.
    pub has_row_number: bool,
    /// A MySQL storage engine that cannot roll back.
    pub engine_without_transactions: Option<String>,
    /// A trigger may fill in what an insert leaves out.
    pub has_insert_trigger: bool,
    /// Empty for a view whose query no longer works.
    pub columns: Vec<Column>,
    pub primary_key: Vec<String>,
    /// The other sets of plain columns that are unique across all rows.
    pub unique_keys: Vec<Vec<String>>,
    pub foreign_keys: Vec<ForeignKey>,
}

#[derive(Debug)]
pub(crate) struct Column {
    pub name: String,
    /// The type as the database spells it.
    pub declared: String,
    pub ty: ColumnType,
    /// Known only on MySQL.
    pub collation: Option<String>,
    /// Says little about a view's column.
    pub nullable: bool,
    /// As the database prints it, which is not always valid SQL.
    pub default: Option<String>,
    pub source: Source,
    /// Left out of `SELECT *`.
    #[cfg_attr(not(feature = "scaffold"), expect(dead_code))]
    pub hidden: bool,
}

/// Where a column's value comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    /// The statement, or else the default.
    Statement,
    /// A counter, unless the statement gives a value.
    Identity,
    /// PostgreSQL's `GENERATED ALWAYS AS IDENTITY`.
    IdentityAlways,
    /// An expression; it cannot be written.
    Computed,
}

#[derive(Debug)]
pub(crate) struct ForeignKey {
    /// On SQLite, its number within the table.
    pub name: String,
    pub columns: Vec<String>,
    pub parent_schema: String,
    pub parent_table: String,
    pub parent_columns: Vec<String>,
    /// Whether a transaction can put off the check until it commits: by `SET CONSTRAINTS` on
    /// PostgreSQL, always by `PRAGMA defer_foreign_keys` on SQLite, never on MySQL.
    #[cfg_attr(not(feature = "files"), expect(dead_code))]
    pub deferrable: bool,
}

impl Catalog {
    /// Reads the schemas that these entities are in.
    pub async fn read(db: &Db, entities: &[&'static EntityDef]) -> Result<Self> {
        let schemas: Vec<_> = entities.iter().filter_map(|entity| entity.schema).collect();
        let tables: Vec<_> = entities.iter().map(|entity| entity.table).collect();
        Self::read_schemas(db, &schemas, &tables).await
    }

    /// Reads the default schema and the named ones. On PostgreSQL, `tables` are also looked for
    /// among the system's own.
    pub async fn read_schemas(db: &Db, schemas: &[&str], tables: &[&str]) -> Result<Self> {
        let backend = db.backend();
        let mut found = Tables::default();
        let (dialect, ignores_table_case) = match backend {
            Backend::Sqlite => sqlite::read(db, &mut found).await.map(|()| (Dialect::Sqlite, true)),
            Backend::Postgres => postgres::read(db, schemas, tables, &mut found)
                .await
                .map(|()| (Dialect::Postgres, false)),
            Backend::MySql => mysql::read(db, schemas, &mut found).await,
        }
        .map_err(|error| error.context("cannot read the database's catalog"))?;
        Ok(Self { backend, dialect, tables: found.0.into_values().collect(), ignores_table_case })
    }

    /// The table or view that the entity's statements reach.
    pub fn table_of(&self, entity: &EntityDef) -> Option<&Table> {
        self.table(entity.schema, entity.table)
    }

    /// The table that a foreign key points to, unless it is in a schema that was not read.
    #[cfg(feature = "files")]
    pub fn parent_of(&self, key: &ForeignKey) -> Option<&Table> {
        self.table(Some(&key.parent_schema), &key.parent_table)
    }

    pub fn table(&self, schema: Option<&str>, name: &str) -> Option<&Table> {
        self.tables_in(schema).find(|table| self.same_table_name(&table.name, name))
    }

    /// The tables of a schema, or those that need none in front of their name.
    pub fn tables_in(&self, schema: Option<&str>) -> impl Iterator<Item = &Table> {
        self.tables.iter().filter(move |table| {
            schema.map_or(table.visible, |schema| self.same_table_name(&table.schema, schema))
        })
    }

    /// The column that a statement reaches by this name.
    pub fn column<'t>(&self, table: &'t Table, name: &str) -> Option<&'t Column> {
        table.columns.iter().find(|column| self.same_column_name(&column.name, name))
    }

    pub fn same_column_name(&self, a: &str, b: &str) -> bool {
        match self.backend {
            Backend::Postgres => a == b,
            Backend::Sqlite => a.eq_ignore_ascii_case(b),
            Backend::MySql => {
                a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
            }
        }
    }

    pub fn same_table_name(&self, a: &str, b: &str) -> bool {
        if self.ignores_table_case { self.same_column_name(a, b) } else { a == b }
    }
}

/// The tables while they are being read, by schema and name.
#[derive(Default)]
struct Tables(BTreeMap<(String, String), Table>);

impl Tables {
    fn add(&mut self, table: Table) {
        self.0.insert((table.schema.clone(), table.name.clone()), table);
    }

    /// Runs a query whose rows begin with a schema and a table, and lends the rest of each row
    /// along with that table. A table that was created meanwhile is passed over.
    async fn fill(
        &mut self,
        db: &Db,
        query: Statement,
        mut each: impl FnMut(&mut Table, &mut Cells<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        for_each_row(db, query, |cells| match self.0.get_mut(&(cells.next()?, cells.next()?)) {
            Some(table) => each(table, cells),
            None => Ok(()),
        })
        .await
    }

    /// Runs a query for the columns of foreign keys, key by key: schema, table, and then what a
    /// [`ForeignKey`] has, for one column.
    async fn fill_foreign_keys(&mut self, db: &Db, query: Statement) -> Result<()> {
        self.fill(db, query, |table, cells| {
            let part = ForeignKey {
                name: cells.next()?,
                columns: vec![cells.next()?],
                parent_schema: cells.next()?,
                parent_table: cells.next()?,
                parent_columns: vec![cells.next()?],
                deferrable: cells.next()?,
            };
            match table.foreign_keys.last_mut().filter(|key| key.name == part.name) {
                Some(key) => {
                    key.columns.extend(part.columns);
                    key.parent_columns.extend(part.parent_columns);
                }
                None => table.foreign_keys.push(part),
            }
            Ok(())
        })
        .await
    }

    /// Runs a query for the columns of unique indexes: schema, table, index, whether it is the
    /// primary key, and the column, which is NULL for an expression.
    async fn fill_unique_keys(&mut self, db: &Db, query: Statement) -> Result<()> {
        type Index = (bool, Vec<Option<String>>);
        let mut indexes: BTreeMap<((String, String), String), Index> = BTreeMap::new();
        for_each_row(db, query, |cells| {
            let index = indexes.entry(((cells.next()?, cells.next()?), cells.next()?)).or_default();
            index.0 = cells.next()?;
            index.1.push(cells.next()?);
            Ok(())
        })
        .await?;
        for ((table, _), (is_primary, columns)) in indexes {
            match (self.0.get_mut(&table), columns.into_iter().collect()) {
                (Some(table), Some(columns)) if is_primary => table.primary_key = columns,
                (Some(table), Some(columns)) => table.unique_keys.push(columns),
                _ => {}
            }
        }
        Ok(())
    }
}

/// The cells of a row, from left to right.
struct Cells<'a> {
    row: Row<'a>,
    position: usize,
}

impl Cells<'_> {
    fn next<T: Field>(&mut self) -> Result<T> {
        self.position += 1;
        self.row.read(self.position - 1, T::decode)
    }
}

async fn for_each_row(
    db: &Db,
    query: Statement,
    mut each: impl FnMut(&mut Cells<'_>) -> Result<()> + Send,
) -> Result<()> {
    let batches = db.fetch_all(query.few_rows()).await?;
    batches
        .iter()
        .flat_map(ValueBuffer::iter)
        .try_for_each(|row| each(&mut Cells { row, position: 0 }))
}
