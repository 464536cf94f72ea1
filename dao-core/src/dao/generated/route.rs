//! Gives a field of an embedded struct its type, from a name alone. A macro cannot tell where
//! `ship_to_city` splits, so a constant finds the fields on the way, and their tags pick the impls.

use std::marker::PhantomData;

use crate::entity::{Column, EmbedField, Embedded};
use crate::value::Field;

/// The most fields on a route.
pub(super) const DEEPEST: usize = 4;

/// Stands for a field's name in a type.
pub const fn tag(name: &str) -> u64 {
    tag_of(name.as_bytes())
}

pub(super) const fn tag_of(mut name: &[u8]) -> u64 {
    let mut hash = 0xcbf2_9ce4_8422_2325_u64;
    while let [letter, rest @ ..] = name {
        (hash, name) = ((hash ^ *letter as u64).wrapping_mul(0x0100_0000_01b3), rest);
    }
    hash
}

/// The struct has a field with this tag. `T` is no associated type, so that it may be private.
pub trait HasField<const TAG: u64, T> {}

/// The type whose constant a name is looked up in: the entity if the field is its own.
pub type Holder<E, const IS_OWN: bool> = <Flag<IS_OWN> as Choice>::Holder<E>;

pub struct Flag<const VALUE: bool>;

pub trait Choice {
    type Holder<E>;
    /// `F`, or an `Option` of it if the flag is set.
    type Nullable<F: Field>: Field;
}

impl Choice for Flag<true> {
    type Holder<E> = E;
    type Nullable<F: Field> = Option<F::Inner>;
}

impl Choice for Flag<false> {
    type Holder<E> = StandIn;
    type Nullable<F: Field> = F;
}

/// Takes the place of the constant that an embedded field lacks.
#[derive(Debug, Clone, Copy)]
pub struct StandIn;

/// The way to a column, by the tags of the fields.
#[derive(Debug)]
pub struct FieldRoute<
    E,
    const DEPTH: usize,
    const A: u64,
    const B: u64,
    const C: u64,
    const D: u64,
    const NULLABLE: bool,
>(PhantomData<fn() -> E>);

impl<E, const DEPTH: usize, const A: u64, const B: u64, const C: u64, const D: u64, const N: bool>
    FieldRoute<E, DEPTH, A, B, C, D, N>
{
    /// The route, and the position of the column at its end.
    pub const fn to(column: usize) -> Routed<Self> {
        (PhantomData, column)
    }
}

type Routed<R> = (PhantomData<R>, usize);

/// `Types` are those of the fields on the way, which the compiler infers.
pub trait Leads<E, Types> {
    type Field: Field;
}

macro_rules! routes {
    ($($depth:literal [$($type:ident)*] [$($bound:tt)*];)*) => {$(
        impl<E, $($type: EmbedField,)* F: Field, const A: u64, const B: u64, const C: u64, const D: u64, const N: bool>
            Leads<E, ($($type,)* F)> for FieldRoute<E, $depth, A, B, C, D, N>
        where
            Flag<N>: Choice,
            E: HasField<A, X>,
            $($bound)*
        {
            type Field = <Flag<N> as Choice>::Nullable<F>;
        }
    )*};
}

routes! {
    2 [X] [X::Struct: HasField<B, F>];
    3 [X Y] [X::Struct: HasField<B, Y>, Y::Struct: HasField<C, F>];
    4 [X Y Z] [X::Struct: HasField<B, Y>, Y::Struct: HasField<C, Z>, Z::Struct: HasField<D, F>];
}

impl StandIn {
    /// The column at the end of the route.
    pub const fn __or<E, Types, R: Leads<E, Types>>(self, route: Routed<R>) -> Column<E, R::Field> {
        Column::__new(route.1)
    }
}

impl<E, T> Column<E, T> {
    #[doc(hidden)]
    pub const fn __or<R>(self, _: Routed<R>) -> Self {
        self
    }
}

impl<E, T> Embedded<E, T> {
    #[doc(hidden)]
    pub const fn __or<R>(self, _: Routed<R>) -> Self {
        self
    }
}
