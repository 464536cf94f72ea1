//! Access to an entity by name, without its type.

use std::fmt;
use std::ops::Deref;

use crate::dao::{DaoFuture, RowStream, all_rows, count_rows};
use crate::db::Db;
use crate::entity::{EntityDef, Row};
use crate::value::{Value, ValueKind};

/// What the derive knows about an entity.
#[derive(Clone, Copy)]
pub struct EntityInfo(pub(crate) &'static EntityDef);

impl EntityInfo {
    /// The name in the registry and of the exported file.
    pub fn name(&self) -> &'static str {
        self.0.name
    }

    /// The struct's name.
    pub fn type_name(&self) -> &'static str {
        self.0.type_name
    }

    /// The table or view.
    pub fn table(&self) -> &'static str {
        self.0.table
    }

    /// The schema that qualifies the table, if one was declared.
    pub fn schema(&self) -> Option<&'static str> {
        self.0.schema
    }

    /// Whether the entity is read-only.
    pub fn is_view(&self) -> bool {
        self.0.view
    }

    /// The mapped fields, in the struct's order.
    pub fn columns(&self) -> Vec<ColumnInfo> {
        let columns = self.0.columns.iter().enumerate();
        columns
            .map(|(index, column)| ColumnInfo {
                name: column.name,
                field: column.field,
                kind: column.kind(),
                nullable: column.ty.nullable,
                key: self.0.key.contains(&index),
            })
            .collect()
    }
}

impl fmt::Debug for EntityInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EntityInfo")
            .field("name", &self.name())
            .field("table", &self.table())
            .finish_non_exhaustive()
    }
}

/// One mapped field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnInfo {
    /// The column's name.
    pub name: &'static str,
    /// The field's name.
    pub field: &'static str,
    /// What the field's type holds.
    pub kind: ValueKind,
    /// Whether the field is an `Option`.
    pub nullable: bool,
    /// Whether the field is part of the key.
    pub key: bool,
}

/// The repository of an entity that was looked up by name. It derefs to the entity's description.
#[derive(Debug, Clone)]
pub struct DynDao {
    db: Db,
    entity: EntityInfo,
}

impl DynDao {
    pub(super) fn new(db: &Db, entity: EntityInfo) -> Self {
        Self { db: db.clone(), entity }
    }

    /// The pool or transaction that this repository works on.
    pub fn db(&self) -> &Db {
        &self.db
    }

    /// The number of rows.
    pub fn count(&self) -> DaoFuture<'static, u64> {
        count_rows(&self.db, self.entity.0)
    }

    /// Every row, in the default order and in constant memory.
    pub fn rows(&self) -> RowStream<DynRow> {
        let entity = self.entity;
        RowStream::new(&self.db, all_rows(&self.db, entity.0), move |batch, index| {
            let values = Row::new(batch, index).of(entity.0).owned_values(batch.width())?;
            Ok(DynRow { entity, values })
        })
    }
}

impl Deref for DynDao {
    type Target = EntityInfo;

    fn deref(&self) -> &EntityInfo {
        &self.entity
    }
}

/// A row as values of its fields' kinds, the same from every database.
#[derive(Debug, Clone)]
pub struct DynRow {
    entity: EntityInfo,
    values: Vec<Value<'static>>,
}

impl DynRow {
    /// The values, in the order of [`EntityInfo::columns`].
    pub fn values(&self) -> &[Value<'static>] {
        &self.values
    }

    /// The value of the column, or else the field, with this name.
    pub fn get(&self, name: &str) -> Option<&Value<'static>> {
        let columns = self.entity.0.columns;
        let by_column = columns.iter().position(|column| column.name == name);
        self.values
            .get(by_column.or_else(|| columns.iter().position(|column| column.field == name))?)
    }
}
