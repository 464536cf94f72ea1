//! Structs whose fields are columns of the entity that holds them.

use std::fmt;
use std::marker::PhantomData;

use super::{Column, ColumnDef, Embedding, Entity, Record, Row};
use crate::error::Result;
use crate::value::{Field, Value, ValueError};

/// A group of columns for entities to embed. Only `#[derive(DaoEmbed)]` implements it.
pub trait Embed: Record + Sized {
    #[doc(hidden)]
    const __COLUMNS: &'static [ColumnDef];

    /// Its first column is at position `first`.
    #[doc(hidden)]
    fn __read(row: &Row<'_>, first: usize) -> Result<Self>;
}

/// The type of a field marked `embed`: an [`Embed`], or an `Option` of one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be embedded",
    label = "not a struct with `#[derive(DaoEmbed)]`, or an `Option` of one"
)]
pub trait EmbedField: Sized + Send + Sync + 'static {
    /// The type without its `Option`.
    type Struct: Embed;

    /// `F`, or an `Option` of it if this field can be `None`.
    type Or<F: Field>: Field<Inner = F::Inner>;

    /// The same for a struct that is embedded in turn.
    type OrEmbedded<X: EmbedField>: EmbedField<Struct = X::Struct>;

    #[doc(hidden)]
    const __OPTIONAL: bool;

    #[doc(hidden)]
    fn __decode(row: &Row<'_>, first: usize) -> Result<Self>;

    #[doc(hidden)]
    fn __encode(&self, column: usize) -> Result<Value<'_>, ValueError>;
}

#[diagnostic::do_not_recommend]
impl<T: Embed> EmbedField for T {
    type Struct = T;
    type Or<F: Field> = F;
    type OrEmbedded<X: EmbedField> = X;
    const __OPTIONAL: bool = false;

    #[inline]
    fn __decode(row: &Row<'_>, first: usize) -> Result<Self> {
        T::__read(row, first)
    }

    #[inline]
    fn __encode(&self, column: usize) -> Result<Value<'_>, ValueError> {
        self.value(column)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Embed> EmbedField for Option<T> {
    type Struct = T;
    type Or<F: Field> = Option<F::Inner>;
    type OrEmbedded<X: EmbedField> = Option<X::Struct>;
    const __OPTIONAL: bool = true;

    #[inline]
    fn __decode(row: &Row<'_>, first: usize) -> Result<Self> {
        is_present(row, first, T::__COLUMNS)?.then(|| T::__read(row, first)).transpose()
    }

    #[inline]
    fn __encode(&self, column: usize) -> Result<Value<'_>, ValueError> {
        self.as_ref().map_or(Ok(Value::Null), |inner| inner.value(column))
    }
}

/// The columns that are NULL if an optional struct is `None`: the required ones, or else all.
fn telling(columns: &[ColumnDef]) -> impl Iterator<Item = usize> + Clone {
    let has_required = columns.iter().any(|column| !column.ty.nullable);
    (0..columns.len()).filter(move |&at| !has_required || !columns[at].ty.nullable)
}

fn is_present(row: &Row<'_>, first: usize, columns: &[ColumnDef]) -> Result<bool> {
    let is_null = |at: &usize| row.is_null(first + at);
    let Some(present) = telling(columns).find(|at| !is_null(at)) else { return Ok(false) };
    match telling(columns).find(|at| is_null(at) && !columns[*at].ty.nullable) {
        None => Ok(true),
        Some(missing) => Err(row.error(
            first + missing,
            ValueError::new(format_args!(
                "it is NULL and `{}` is not, so the embedded struct is neither whole nor `None`",
                columns[present].field
            )),
        )),
    }
}

/// The columns of `E` that hold an embedded field of type `T`, such as `Order::SHIP_TO`.
///
/// ```
/// use generic_dao::prelude::*;
///
/// #[derive(DaoEmbed)]
/// struct Address {
///     city: String,
/// }
///
/// #[derive(GenericDao)]
/// #[dao(table = "orders")]
/// struct Order {
///     #[dao(id)]
///     id: i64,
///     #[dao(embed, prefix = "ship_")]
///     ship_to: Address,
/// }
///
/// assert_eq!(Order::SHIP_TO.to(Address::CITY).name(), "ship_city");
/// ```
pub struct Embedded<E, T> {
    first: usize,
    // As with a column, these travel with the constant so that an unsupported type is one error.
    columns: &'static [ColumnDef],
    is_optional: bool,
    #[doc(hidden)]
    pub __read: fn(&Row<'_>, usize) -> Result<T>,
    encode: fn(&T, usize) -> Result<Value<'_>, ValueError>,
    entity: PhantomData<fn() -> E>,
}

/// The constant of an embedded field whose first column is at this position.
pub const fn embedded<E, T: EmbedField>(first: usize) -> Embedded<E, T> {
    Embedded {
        first,
        columns: T::Struct::__COLUMNS,
        is_optional: T::__OPTIONAL,
        __read: T::__decode,
        encode: T::__encode,
        entity: PhantomData,
    }
}

impl<E, T> Embedded<E, T> {
    /// The position of the column that follows these and so many more.
    #[doc(hidden)]
    pub const fn __after(self, more: usize) -> usize {
        self.first + self.columns.len() + more
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn __has(self, column: usize) -> bool {
        (self.first..self.__after(0)).contains(&column)
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn __encode(self, field: &T, column: usize) -> Result<Value<'_>, ValueError> {
        (self.encode)(field, column - self.first)
    }

    #[doc(hidden)]
    pub const fn __as(
        self,
        field: &'static str,
        prefix: &'static str,
        earlier_prefix: Option<&'static str>,
        is_managed: bool,
        line: u32,
    ) -> Embedding {
        let Self { first, columns, is_optional, .. } = self;
        Embedding { first, columns, field, prefix, earlier_prefix, is_optional, is_managed, line }
    }

    pub(crate) fn positions(self) -> &'static [usize] {
        super::positions(self.first, self.columns.len())
    }

    /// The columns that are all NULL if the field is `None`.
    pub(crate) fn telling(self) -> impl Iterator<Item = usize> {
        let first = self.first;
        telling(self.columns).map(move |at| first + at)
    }
}

impl<E, T: EmbedField> Embedded<E, T> {
    /// A field of the embedded struct, as a column of `E`. Behind an `Option` it is one too.
    pub fn to<X: Inside<T::Struct>>(self, field: X) -> X::Within<E, T> {
        field.__within(self.first)
    }
}

/// The constant of a field of the embedded struct `S`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a field of `{S}`",
    label = "expected a constant of `{S}`"
)]
pub trait Inside<S> {
    /// The same field, seen from `E`, which embeds the struct as a `T`.
    type Within<E, T: EmbedField>;

    #[doc(hidden)]
    fn __within<E, T: EmbedField>(self, first: usize) -> Self::Within<E, T>;
}

#[diagnostic::do_not_recommend]
impl<S, F: Field> Inside<S> for Column<S, F> {
    type Within<E, T: EmbedField> = Column<E, T::Or<F>>;

    fn __within<E, T: EmbedField>(self, first: usize) -> Self::Within<E, T> {
        Column::__new(first + self.__index())
    }
}

#[diagnostic::do_not_recommend]
impl<S, X: EmbedField> Inside<S> for Embedded<S, X> {
    type Within<E, T: EmbedField> = Embedded<E, T::OrEmbedded<X>>;

    fn __within<E, T: EmbedField>(self, first: usize) -> Self::Within<E, T> {
        embedded(first + self.first)
    }
}

impl<E, T> Clone for Embedded<E, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E, T> Copy for Embedded<E, T> {}

impl<E: Entity, T> fmt::Debug for Embedded<E, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fields = self.positions().iter().map(|&at| E::def().columns[at].field);
        f.write_str(E::def().type_name).and_then(|()| f.debug_list().entries(fields).finish())
    }
}
