//! What a query reads for each row, and how that becomes the caller's value.

use std::sync::Arc;

use super::reader::Reader;
use crate::entity::Row;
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
    Refused(Refusal),
}

/// The parts in the order in which they are read.
#[derive(Clone)]
pub(in crate::dao) struct Shape(Option<Arc<[Part]>>);

impl Shape {
    pub const WHOLE: Self = Self(None);

    pub fn parts(&self) -> &[Part] {
        static WHOLE: [Part; 1] = [Part::Columns(None)];
        self.0.as_deref().unwrap_or(&WHOLE)
    }
}

impl From<Vec<Part>> for Shape {
    fn from(parts: Vec<Part>) -> Self {
        Self(Some(parts.into()))
    }
}

type Composed<R> = Arc<dyn Fn(&mut Reader<'_>) -> Result<R> + Send + Sync>;

/// Reads the parts of a [`Shape`], in their order.
pub struct Decoder<R>(How<R>);

enum How<R> {
    Columns(fn(&Row<'_>) -> Result<R>),
    Composed(Composed<R>),
}

impl<R> Decoder<R> {
    pub(in crate::dao) fn new(
        read: impl Fn(&mut Reader<'_>) -> Result<R> + Send + Sync + 'static,
    ) -> Self {
        Self(How::Composed(Arc::new(read)))
    }

    /// Takes its parts from the reader.
    #[inline]
    pub fn read(&self, reader: &mut Reader<'_>) -> Result<R> {
        match &self.0 {
            How::Columns(read) => reader.columns(*read),
            How::Composed(read) => read(reader),
        }
    }
}

impl<R> Clone for Decoder<R> {
    fn clone(&self) -> Self {
        Self(match &self.0 {
            How::Columns(read) => How::Columns(*read),
            How::Composed(read) => How::Composed(Arc::clone(read)),
        })
    }
}

/// A shape together with its decoder.
pub struct Selected<R> {
    pub(in crate::dao) shape: Shape,
    pub(in crate::dao) decoder: Decoder<R>,
}

impl<R> Selected<R> {
    /// All columns of the entity.
    pub(in crate::dao) const fn whole(read: fn(&Row<'_>) -> Result<R>) -> Self {
        Self { shape: Shape::WHOLE, decoder: Decoder(How::Columns(read)) }
    }

    /// `read` gets a row whose cell `n` is column `columns[n]`.
    pub fn columns(columns: &'static [usize], read: fn(&Row<'_>) -> Result<R>) -> Self {
        Self {
            shape: vec![Part::Columns(Some(columns))].into(),
            decoder: Decoder(How::Columns(read)),
        }
    }
}

impl<R> Clone for Selected<R> {
    fn clone(&self) -> Self {
        Self { shape: self.shape.clone(), decoder: self.decoder.clone() }
    }
}
