//! The macros of `generic-dao`. Depend on that crate, which re-exports them.
//!
//! Each macro parses, validates and expands. The first two steps record every mistake and carry on
//! with what is left, so one build reports them all and the type stays usable meanwhile.

mod common;
mod entity;
mod form;
mod migrations;
mod patch;
mod projection;
mod queries;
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
/// | `table = "…"`, `schema = "…"` | The table or view, and its schema |
/// | `sql = "SELECT …"` | In place of `table`: a read-only entity made from a query |
/// | `order_column = "a"` or `["a", "b desc"]` | The default order; required without a key |
/// | `name = "…"` | The name in the registry and of the exported file |
/// | `view` | Writes do not compile |
/// | `rename_all = "PascalCase"` | How field names become column names |
/// | `new(name = "…", derive(…), serde(…))` | The name, derives and other attributes of the insert struct |
/// | `unique(a, b)`, `index(a, b desc)` | A constraint or an index over several fields |
/// | `check(name = "total >= 0")` | A condition in SQL that every row must meet |
/// | `references(Other, by = [a, b])` | A foreign key of several fields; it takes `on_delete` too |
/// | `one(badge = Badge)`, `many(lines = Line)` | A relation to the rows that reference this one; `by = field` says through which |
/// | `many(tags = Tag, through = Link)` | A relation through a link entity, with `by` and `to` for its two fields |
/// | `renamed_from = "…"` | The table's earlier name, for a migration |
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
/// | `renamed_from = "…"` | The column's earlier name, or with `embed` the earlier prefix, for a migration |
/// | `skip` | Not a column; filled with `Default` |
/// | `generated`, `computed` | The database supplies it: on insert, or always |
/// | `uuid_v7` | The library supplies a UUID on insert, which sorts by time |
/// | `embed`, `prefix = "…"`, `managed` | The columns of a `DaoEmbed` struct; `managed` if it holds only rules |
/// | `sql_type = "…"`, `sql_type(postgres = "…")` | The column's SQL type: everywhere, or in some dialects |
/// | `len = 80`, `precision = 10`, `scale = 2` | Limits, in DDL and on writes; a time takes `scale` too |
/// | `unix = "seconds"`, `unix = "millis"` | Stores a timestamp as that number |
/// | `default = "…"`, `unique`, `index` | For DDL |
/// | `ignore_case` | Text that is compared, and unique, without case |
/// | `references = Other` | A foreign key to the key of `Other` |
/// | `on_delete = "cascade"` | With `references`: also `"set_null"` or `"restrict"` |
/// | `relation = other` | With `references`: a relation to that row, as the constant `OTHER` |
/// | `version` | Counts the writes, and refuses a stale one |
/// | `created_at`, `updated_at`, `deleted_at` | Timestamps that the library sets; the last makes deletes soft |
/// | `exclusive`, `exclusive(per = field, required)` | A `bool` that is true in one row at most |
/// | `file(header = "…", skip, format = "…", width = 10, align = "right", pad = '0', implied_decimal, verbatim)` | The layout in files |
/// | `new(serde(default))` | Attributes for this field of the insert struct |
#[proc_macro_derive(GenericDao, attributes(dao))]
pub fn derive_generic_dao(input: TokenStream) -> TokenStream {
    entity::derive(&parse_macro_input!(input as DeriveInput)).into()
}

/// Makes a struct a group of columns, which an entity takes in with `#[dao(embed)]`.
///
/// The struct takes `rename_all` and `crate`. Its fields take the attributes of an entity's, but for
/// `id`, `generated`, `computed`, `uuid_v7`, `deleted_at`, `exclusive`, `relation` and `new`. Each
/// gets a constant, for `Order::SHIP_TO.to(Address::CITY)`.
#[proc_macro_derive(DaoEmbed, attributes(dao))]
pub fn derive_dao_embed(input: TokenStream) -> TokenStream {
    entity::derive_embed(&parse_macro_input!(input as DeriveInput)).into()
}

/// Makes a struct a partial change of a row, for `DaoExt::patch`.
///
/// Each field is an `Option` of the entity's field of that name, and is written if it is `Some`.
///
/// | `#[dao(…)]` | On | Meaning |
/// |---|---|---|
/// | `entity = Customer` | The struct | The entity that it changes; required |
/// | `crate = "…"` | The struct | The path of `generic_dao`, if renamed |
/// | `field = name` | A field | The entity's field, if it is named otherwise |
/// | `skip` | A field | Not a change, and of any type |
#[proc_macro_derive(DaoPatch, attributes(dao))]
pub fn derive_dao_patch(input: TokenStream) -> TokenStream {
    patch::derive(&parse_macro_input!(input as DeriveInput)).into()
}

/// Makes a newtype or a fieldless enum a field type.
///
/// A newtype is stored as its one field, and an enum as the name of its variant.
///
/// | `#[dao(…)]` | On | Meaning |
/// |---|---|---|
/// | `rename_all = "snake_case"` | An enum | How variant names become stored names |
/// | `rename = "…"` | A variant | Its stored name |
/// | `renamed_from = "…"` | A variant | Its earlier stored name, for a migration |
/// | `repr = "int"` | An enum | Stores the discriminant, as `i32` or the integer in its `#[repr]` |
/// | `crate = "…"` | Either type | The path of `generic_dao`, if renamed |
#[proc_macro_derive(DaoValue, attributes(dao))]
pub fn derive_dao_value(input: TokenStream) -> TokenStream {
    value::derive(&parse_macro_input!(input as DeriveInput)).into()
}

/// Makes a struct something that rows are read into, without a table of its own.
///
/// With `entity`, each field is the entity's field of that name and type, and `Query::project`
/// reads only those columns. With or without it, the struct takes the result of `Db::sql` by
/// column name.
///
/// | `#[dao(…)]` | On | Meaning |
/// |---|---|---|
/// | `entity = Customer` | The struct | The entity whose fields it has |
/// | `rename_all = "PascalCase"` | The struct | Without `entity`: how field names become column names |
/// | `crate = "…"` | The struct | The path of `generic_dao`, if renamed |
/// | `field = name` | A field | With `entity`: the entity's field, if it is named otherwise |
/// | `from = Invoice::LINES.count()` | A field | With `entity`: an expression, a filter or a relation to read instead |
/// | `column = "…"` | A field | Without `entity`: the result's column |
/// | `skip` | A field | Not read; filled with `Default` |
#[proc_macro_derive(DaoProjection, attributes(dao))]
pub fn derive_dao_projection(input: TokenStream) -> TokenStream {
    projection::derive(&parse_macro_input!(input as DeriveInput)).into()
}

/// Makes a struct of `Option` fields a filter: each `Some` is a condition, and all must hold.
///
/// | `#[dao(…)]` | On | Meaning |
/// |---|---|---|
/// | `entity = Customer` | The struct | The entity that it filters; required |
/// | `crate = "…"` | The struct | The path of `generic_dao`, if renamed |
/// | `field = age` or `[name, email]` | A field | The entity's field, or several of which one must match |
/// | `from = Invoice::CUSTOMER.to(Customer::NAME)` or a list | A field | An expression to compare, such as a path |
/// | `op = "ge"` | A field | The method of `Column` that compares; `eq` without it |
/// | `skip` | A field | Not a condition, and of any type |
#[proc_macro_derive(DaoFilter, attributes(dao))]
pub fn derive_dao_filter(input: TokenStream) -> TokenStream {
    form::derive(&parse_macro_input!(input as DeriveInput)).into()
}

/// Implements a trait of queries for an entity's `Dao`, from its methods' names or their
/// `#[sql("…")]`.
///
/// The trait can be used as `dyn`, and its futures are `Send`. Another type, such as a fake for
/// tests, implements it with plain `async fn` under a `#[queries]` on the `impl` block. If the
/// library is renamed, write `#[queries(Customer, crate = "…")]`.
///
/// | Part of a name | Choices |
/// |---|---|
/// | Verb | `find`, `find_first`, `find_first10`, `count`, `exists`, `delete` |
/// | Conditions | `_all`, or `_by_` and fields joined by `_and_` or `_or_` |
/// | After a field | `_not`, `_less_than`, `_less_than_equal`, `_greater_than`, `_greater_than_equal`, `_between`, `_in`, `_not_in`, `_is_null`, `_is_not_null`, `_is_true`, `_is_false`, `_contains`, `_starts_with`, `_ends_with`, `_like`, `_ignore_case`, `_contains_ignore_case`, `_starts_with_ignore_case` |
/// | Order | `_order_by_` and fields, each with `_asc` or `_desc`, joined by `_and_` |
///
/// A `find` method returns a `Result` of `Vec<T>`, `Option<T>` or `T`, where `T` is the entity or a
/// projection of it. It may take a `Sort`; with a `PageRequest` it returns a `Page`, with a size and
/// a cursor a `Window`, and without `async` a `RowStream`.
#[proc_macro_attribute]
pub fn queries(arguments: TokenStream, item: TokenStream) -> TokenStream {
    queries::expand(arguments.into(), parse_macro_input!(item as syn::Item)).into()
}

/// The names and texts of a folder's migrations, for `generic_dao::migrations!`.
#[doc(hidden)]
#[proc_macro]
pub fn migration_files(input: TokenStream) -> TokenStream {
    migrations::expand(&parse_macro_input!(input as syn::LitStr)).into()
}
