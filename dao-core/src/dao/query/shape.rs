//! What a query reads for each row, and how that becomes the caller's value.

use std::any::Any;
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

    pub fn is_whole(&self) -> bool {
        self.0.is_none()
    }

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

/// Reads the parts of a [`Shape`], in their order.
pub struct Decoder<R> {
    how: How<R>,
    closure: Closure,
}

enum How<R> {
    Columns(fn(&Row<'_>) -> Result<R>),
    Composed(fn(&Closure, &mut Reader<'_>) -> Result<R>),
}

/// Has no type of its own, so that sharing and dropping it are not compiled again for each `R`.
#[derive(Clone)]
struct Closure(Option<Arc<dyn Any + Send + Sync>>);

impl Closure {
    const NONE: Self = Self(None);

    fn new(closure: Box<dyn Any + Send + Sync>) -> Self {
        Self(Some(closure.into()))
    }

    #[inline]
    fn get(&self) -> &dyn Any {
        self.0.as_deref().unwrap_or(&())
    }
}

impl<R> Decoder<R> {
    pub(in crate::dao) fn new<F>(read: F) -> Self
    where
        F: Fn(&mut Reader<'_>) -> Result<R> + Send + Sync + 'static,
    {
        let how = How::Composed(|closure, reader| match closure.get().downcast_ref::<F>() {
            Some(read) => read(reader),
            None => unreachable!("a decoder keeps its own closure"),
        });
        Self { how, closure: Closure::new(Box::new(read)) }
    }

    const fn of_columns(read: fn(&Row<'_>) -> Result<R>) -> Self {
        Self { how: How::Columns(read), closure: Closure::NONE }
    }

    /// Takes its parts from the reader.
    #[inline]
    pub fn read(&self, reader: &mut Reader<'_>) -> Result<R> {
        match self.how {
            How::Columns(read) => read(&reader.columns()),
            How::Composed(read) => read(&self.closure, reader),
        }
    }
}

impl<R> Clone for Decoder<R> {
    fn clone(&self) -> Self {
        Self { how: self.how, closure: self.closure.clone() }
    }
}

// The derives would ask the same of `R`.
impl<R> Copy for How<R> {}

impl<R> Clone for How<R> {
    fn clone(&self) -> Self {
        *self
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
        Self { shape: Shape::WHOLE, decoder: Decoder::of_columns(read) }
    }

    /// `read` gets a row whose cell `n` is column `columns[n]`.
    pub fn columns(columns: &'static [usize], read: fn(&Row<'_>) -> Result<R>) -> Self {
        Self {
            shape: vec![Part::Columns(Some(columns))].into(),
            decoder: Decoder::of_columns(read),
        }
    }
}

impl<R> Clone for Selected<R> {
    fn clone(&self) -> Self {
        Self { shape: self.shape.clone(), decoder: self.decoder.clone() }
    }
}
