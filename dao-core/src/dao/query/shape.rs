//! What a query reads for each row, and how that becomes the caller's value.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

use super::reader::Reader;
use crate::dao::raw::FromRow;
use crate::entity::Entity;
use crate::error::Result;
use crate::sql::{Expr, Hop, Refusal, Related};

/// A piece of a row's result.
#[derive(Clone)]
pub(in crate::dao) enum Part {
    /// Some columns of the entity, or all, which one function reads.
    Columns(Option<&'static [usize]>),
    Value(Expr),
    /// The same parts, under a name of the user's in files.
    Named(Arc<str>, Shape),
    /// The row that these hops lead to.
    One(Vec<Hop>, Shape),
    Many(Arc<Related>, Shape),
    /// What reads the next parts, for a decoder that knows only the type of their value.
    Decoder(AnyDecoder),
    Refused(Refusal),
}

/// The parts in the order in which they are read, and what reads them.
///
/// It has no type, so that building, sharing and dropping it are compiled once.
#[derive(Clone)]
pub(in crate::dao) struct Shape {
    /// Without them, all columns of the entity.
    parts: Option<Arc<[Part]>>,
    pub decoder: AnyDecoder,
}

/// Takes the parts of a shape from the reader, in their order.
pub struct Decoder<R>(pub fn(&mut Reader<'_>) -> Result<R>);

/// A [`Decoder`] of some type.
pub(in crate::dao) type AnyDecoder = &'static (dyn Any + Send + Sync);

impl Shape {
    pub fn new(parts: Vec<Part>, decoder: AnyDecoder) -> Self {
        Self { parts: Some(parts.into()), decoder }
    }

    /// All columns of an entity, which `decoder` reads.
    pub const fn whole(decoder: AnyDecoder) -> Self {
        Self { parts: None, decoder }
    }

    pub fn is_whole(&self) -> bool {
        self.parts.is_none()
    }

    pub fn parts(&self) -> &[Part] {
        static WHOLE: [Part; 1] = [Part::Columns(None)];
        self.parts.as_deref().unwrap_or(&WHOLE)
    }
}

/// For parts that nothing decodes as a whole.
impl From<Vec<Part>> for Shape {
    fn from(parts: Vec<Part>) -> Self {
        Self::new(parts, &())
    }
}

impl<T: Entity> Decoder<T> {
    pub(in crate::dao) const ENTITY: AnyDecoder = &Self(entity);
}

fn entity<T: Entity>(reader: &mut Reader<'_>) -> Result<T> {
    T::read(&reader.columns())
}

/// A shape whose decoder gives an `R`.
pub struct Selected<R> {
    pub(in crate::dao) shape: Shape,
    output: PhantomData<fn() -> R>,
}

impl<R: 'static> Selected<R> {
    pub(in crate::dao) fn new(parts: Vec<Part>, decoder: &'static Decoder<R>) -> Self {
        Self { shape: Shape::new(parts, decoder), output: PhantomData }
    }
}

impl<R: FromRow> Selected<R> {
    /// It is read from a row whose cell `n` is column `columns[n]`.
    pub fn columns(columns: &'static [usize]) -> Self {
        let decoder = const { &Decoder(|reader| R::from_row(&reader.columns())) };
        Self::new(vec![Part::Columns(Some(columns))], decoder)
    }
}
