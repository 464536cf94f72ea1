//! Descriptors of tables and columns, and the traits that the derive implements.

mod checks;
mod column;
mod column_def;
mod def;
mod relation;
mod row;
mod traits;

pub use checks::{Target, Traits, column};
pub use column::{Column, FieldType};
pub use column_def::{Align, ColumnDef, DialectTypes, Exclusive, FileLayout, Role};
pub use def::{EntityDef, OrderTerm, Registration, SourceLocation, StatementCache};
pub use relation::{Link, RelationDef, RelationKind};
pub use row::Row;
pub use traits::{
    Derived, Entity, HookHandle, Hooked, Keyed, NoKey, Record, SoftDeleted, Unhooked, Writable,
};
