//! Descriptors of tables and columns, and the traits that the derive implements.

mod checks;
mod column;
mod def;
mod row;
mod traits;

pub use checks::{Target, column};
pub use column::{Column, FieldType};
pub use def::{
    Align, ColumnDef, EntityDef, Exclusive, FileLayout, OrderTerm, Registration, Role,
    SourceLocation, StatementCache,
};
pub use row::Row;
pub use traits::{
    Derived, Entity, HookHandle, Hooked, Keyed, NoKey, Record, SoftDeleted, Unhooked, Writable,
};
