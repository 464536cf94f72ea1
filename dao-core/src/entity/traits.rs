//! The traits that `#[derive(GenericDao)]` implements.

use std::any::Any;

use super::{ColumnDef, EntityDef, FieldType, Row, Traits};
use crate::error::Result;
use crate::value::{IntoKey, Token, Value, ValueError};

/// Keeps an empty `impl` from claiming what only the attributes decide, such as the absence of hooks.
#[derive(Debug, Clone, Copy)]
pub struct Derived;

/// A struct whose fields can be written to an entity's columns: the entity, or its insert struct.
pub trait Record: Any + Send + Sync {
    /// The value for a position in the entity's columns; NULL if the struct lacks that field.
    fn value(&self, column: usize) -> Result<Value<'_>, ValueError>;
}

/// A struct mapped to a table or view. Only `#[derive(GenericDao)]` implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an entity",
    note = "add `#[derive(GenericDao)]` and `#[dao(table = \"…\")]` to it"
)]
pub trait Entity: Record + Sized {
    /// The type of the `id` field, a tuple if there are several, or [`NoKey`].
    type Key: Send + Sync + 'static;

    /// The type of the `id` field, if there is exactly one.
    #[doc(hidden)]
    const SINGLE_KEY: Option<FieldType> = None;

    /// The names of the mapped fields, for checks at compile time.
    #[doc(hidden)]
    const FIELDS: &'static [&'static str] = &[];

    #[doc(hidden)]
    const __TRAITS: Traits = Traits { name: "", place: "", table: "", is_view: false, key: None };

    /// The positions of the `id` fields, if there are several.
    #[doc(hidden)]
    const __WIDE_KEY: &'static [usize] = &[];

    /// A copy of the descriptor's columns that constants can read.
    #[doc(hidden)]
    const __COLUMNS: &'static [ColumnDef] = &[];

    #[doc(hidden)]
    fn def() -> &'static EntityDef;

    #[doc(hidden)]
    fn read(row: &Row<'_>) -> Result<Self>;
}

/// The key of an entity that has no `id` field. It has no values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum NoKey {}

// `find` on an entity without a key is refused by `Keyed`; this keeps its argument from being a
// second error.
#[diagnostic::do_not_recommend]
impl<A> IntoKey<NoKey> for A {
    fn to_key(&self, _: Token) -> Result<Vec<Value<'static>>, ValueError> {
        Err(ValueError::new("the entity has no key"))
    }
}

/// An entity with a key. Only the derive implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no key",
    label = "this call identifies rows by their key",
    note = "mark the key field of `{Self}` with `#[dao(id)]`, or use `filter`"
)]
pub trait Keyed: Entity {
    /// One value of a key.
    #[doc(hidden)]
    fn key_part(key: &Self::Key, part: usize) -> Result<Value<'_>, ValueError>;
}

/// An entity that is not a `view`. Only the derive implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is a view, so it cannot be written",
    label = "this call writes",
    note = "write to the entity of the underlying table, or remove `view` from the `#[dao(…)]` of `{Self}`"
)]
pub trait Writable: Entity {
    /// What an insert takes: the entity itself, or a struct without the fields that the database
    /// and the library supply.
    type New: Record;

    #[doc(hidden)]
    const ONLY_BY_DERIVE: Derived;

    #[doc(hidden)]
    fn hooks() -> Option<HookHandle> {
        None
    }

    /// Present if the entity has hooks and an insert struct.
    #[doc(hidden)]
    fn read_new(_: &Row<'_>) -> Option<Result<Self::New>> {
        None
    }
}

/// An entity's hooks. They take a `Db`, so only the layer that calls them knows their type.
#[derive(Debug, Clone, Copy)]
pub struct HookHandle(pub(crate) &'static dyn Any);

/// An entity marked `hooks`. Without the mark, an `impl Hooks` would never be called.
#[diagnostic::on_unimplemented(
    message = "the hooks of `{Self}` would never run",
    label = "`{Self}` is not marked `hooks`",
    note = "add `hooks` to the `#[dao(…)]` of `{Self}`"
)]
pub trait Hooked {
    #[doc(hidden)]
    const ONLY_BY_DERIVE: Derived;
}

/// An entity with a `deleted_at` field. Only the derive implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no `deleted_at` field, so a deleted row is gone",
    label = "this call is for soft-deleted rows",
    note = "mark an `Option` timestamp field of `{Self}` with `#[dao(deleted_at)]`"
)]
pub trait SoftDeleted {
    #[doc(hidden)]
    const ONLY_BY_DERIVE: Derived;
}

/// An entity without `hooks`, whose rows can be changed without loading them. Only the derive
/// implements it.
#[diagnostic::on_unimplemented(
    message = "`Query::update` and `Query::delete` would bypass the hooks of `{Self}`",
    label = "this call changes rows without loading them",
    note = "load the rows with `all()`, then pass them to `update_many` or `delete` each by its key"
)]
pub trait Unhooked {
    #[doc(hidden)]
    const ONLY_BY_DERIVE: Derived;
}
