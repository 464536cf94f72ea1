//! Descriptors of tables and columns, and the traits that the derive implements.

mod checks;
mod column;
mod column_def;
mod constraint;
mod def;
mod embed;
mod embedding;
mod relation;
mod row;
mod traits;

use std::sync::LazyLock;

pub use checks::{Target, Traits, column};
pub use column::{Column, FieldType};
pub use column_def::{Align, ColumnDef, DialectTypes, Exclusive, FileLayout, Role};
pub use constraint::{CheckDef, Constraints, IndexDef, OnDelete, Reference, reference};
pub use def::{EntityDef, OrderTerm, Registration, SourceLocation, StatementCache};
pub use embed::{Embed, EmbedField, Embedded, Inside, embedded};
pub use embedding::{
    Embedding, all_columns, column_count, embedded_column, embedded_names, embedded_names_length,
};
pub use relation::{Link, RelationDef, RelationKind};
pub use row::Row;
pub use traits::{
    Derived, Entity, HookHandle, Hooked, Keyed, NoKey, Record, SoftDeleted, Unhooked, Writable,
};

/// More than a table of any of the databases has.
const MOST_COLUMNS: usize = 4096;

/// The numbers from `first` on, for what takes a static list of columns.
fn positions(first: usize, count: usize) -> &'static [usize] {
    static ALL: LazyLock<Vec<usize>> = LazyLock::new(|| (0..MOST_COLUMNS).collect());
    ALL.get(first..first + count).unwrap_or_default()
}
