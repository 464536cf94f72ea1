//! The macros of `generic-dao`. Depend on that crate, which re-exports them.
//!
//! Each macro parses, validates and expands. The first two steps record every mistake and carry on
//! with what is left, so one build reports them all and the type stays usable meanwhile.

mod common;
mod entity;
mod value;

use proc_macro::TokenStream;
use syn::{DeriveInput, parse_macro_input};

/// Maps a struct to a table or view, and adds it to the registry.
///
/// It implements `Entity`, with `Keyed` if there is an `id` field and `Writable` unless the struct
/// is a `view`. Each mapped field gets a typed constant, such as `Customer::NAME`. If the database
/// or the library supplies some fields, inserts take a second struct without them, `NewCustomer`.
///
/// # `#[dao(…)]` on the struct
///
/// | Attribute | Meaning |
/// |---|---|
/// | `table = "…"`, `schema = "…"` | The table or view, which is required, and its schema |
/// | `order_column = "a"` or `["a", "b desc"]` | The default order; required without a key |
/// | `name = "…"` | The name in the registry and of the exported file |
/// | `view` | Writes do not compile |
/// | `rename_all = "PascalCase"` | How field names become column names |
/// | `new(name = "…", derive(…))` | The name and derives of the insert struct |
/// | `hooks` | Writes call the struct's `Hooks` |
/// | `no_register` | The registry does not find it by itself |
/// | `crate = "…"` | The path of `generic_dao`, if renamed |
///
/// # `#[dao(…)]` on a field
///
/// | Attribute | Meaning |
/// |---|---|
/// | `id` | Part of the key |
/// | `column = "…"` | The column's name |
/// | `skip` | Not a column; filled with `Default` |
/// | `generated`, `computed` | The database supplies it: on insert, or always |
/// | `sql_type = "…"` | The column's SQL type |
/// | `len = 80`, `precision = 10`, `scale = 2` | Limits, in DDL and on writes |
/// | `default = "…"`, `unique`, `index` | For DDL |
/// | `references = Other` | A foreign key to the key of `Other` |
/// | `version` | Counts the writes, and refuses a stale one |
/// | `created_at`, `updated_at`, `deleted_at` | Timestamps that the library sets; the last makes deletes soft |
/// | `exclusive`, `exclusive(per = field, required)` | A `bool` that is true in one row at most |
/// | `file(header = "…", skip, format = "…", width = 10, align = "right", pad = '0', implied_decimal)` | The layout in files |
#[proc_macro_derive(GenericDao, attributes(dao))]
pub fn derive_generic_dao(input: TokenStream) -> TokenStream {
    entity::derive(&parse_macro_input!(input as DeriveInput)).into()
}

/// Makes a newtype or a fieldless enum a field type.
///
/// A newtype is stored as its one field, and an enum as the name of its variant.
///
/// | `#[dao(…)]` | On | Meaning |
/// |---|---|---|
/// | `rename_all = "snake_case"` | An enum | How variant names become stored names |
/// | `rename = "…"` | A variant | Its stored name |
/// | `repr = "int"` | An enum | Stores the discriminant, as `i32` or the integer in its `#[repr]` |
/// | `crate = "…"` | Either type | The path of `generic_dao`, if renamed |
#[proc_macro_derive(DaoValue, attributes(dao))]
pub fn derive_dao_value(input: TokenStream) -> TokenStream {
    value::derive(&parse_macro_input!(input as DeriveInput)).into()
}
