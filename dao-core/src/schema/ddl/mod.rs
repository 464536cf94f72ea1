//! The statements that create the entities' tables.

mod column;
mod indexes;
mod names;
mod plan;
mod supply;
mod table;
mod types;

pub(crate) use plan::Plan;
pub(super) use supply::may_go_without;
#[cfg(feature = "migrate")]
pub(crate) use table::Definition;
#[cfg(feature = "scaffold")]
pub(super) use types::{MYSQL_KEY_CHARACTERS, MYSQL_OTHER_PART, MYSQL_USUAL_LEN};

use crate::entity::{ColumnDef, EntityDef, Reference};
use crate::error::{Error, ErrorKind, Result};
use crate::registry::{Entities, Registry};
use crate::sql::Dialect;

impl Entities {
    /// The SQL that creates every entity's table, with its keys and indexes. Views are left out.
    ///
    /// Fails if a field needs something that the dialect lacks, and says which field.
    ///
    /// ```standalone_crate
    /// use generic_dao::{Dialect, GenericDao, Registry};
    ///
    /// #[derive(GenericDao)]
    /// #[dao(table = "tags")]
    /// struct Tag {
    ///     #[dao(id, len = 20)]
    ///     name: String,
    /// }
    ///
    /// let ddl = Registry::builder().discover().entities()?.ddl(Dialect::Postgres)?;
    /// assert!(ddl.contains(r#""name" VARCHAR(20) NOT NULL"#));
    /// # Ok::<_, generic_dao::Error>(())
    /// ```
    pub fn ddl(&self, dialect: Dialect) -> Result<String> {
        let plan = Plan::new(dialect, self.defs(), None)?;
        let schemas = plan.schemas().into_iter().map(|schema| plan.create_schema(schema));
        let tables = plan.statements()?.into_iter().map(|(_, sql)| sql);
        Ok(schemas.chain(tables).map(|sql| sql + ";\n").collect::<Vec<_>>().join("\n"))
    }
}

impl Registry {
    /// The SQL that creates every entity's table; see [`Entities::ddl`].
    pub fn ddl(&self, dialect: Dialect) -> Result<String> {
        self.entities().ddl(dialect)
    }
}

/// Why a field's column cannot be created.
fn refusal(entity: &EntityDef, column: &ColumnDef, reason: impl std::fmt::Display) -> Error {
    let message = format!(
        "cannot create the column of {}.{} ({}:{}): {reason}",
        entity.type_name, column.field, entity.location.file, column.line
    );
    Error::message(ErrorKind::Schema, message).with_fields(vec![column.field])
}

/// The entity's foreign keys, each with its parent. Nothing can point to a view.
fn foreign_keys(entity: &EntityDef) -> impl Iterator<Item = (Reference, &'static EntityDef)> {
    let all = entity.references().map(|reference| (reference, (reference.parent)()));
    all.filter(|(_, parent)| !parent.view)
}

/// The entity that a column points to, and the part of its key that the column holds.
fn parent(entity: &EntityDef, index: usize) -> Option<(&'static EntityDef, usize)> {
    foreign_keys(entity).find_map(|(reference, parent)| {
        let part = reference.columns.iter().position(|&column| column == index)?;
        Some((parent, parent.key[part]))
    })
}
