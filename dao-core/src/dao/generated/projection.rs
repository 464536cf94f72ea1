//! The fields of a projection that has a `from`.

use std::any::TypeId;
use std::cell::RefCell;

use crate::dao::query::{Columns, Decoder, Part, Parts, Projection, Selected, Shape};
use crate::dao::relation::{Many, MaybeOne, One};
use crate::entity::Entity;
use crate::error::Error;
use crate::value::DaoValue;

// The last parameter only keeps the impls apart; the compiler infers it.
pub struct AsItIs<E>(E);
pub struct InSome<E>(E);
pub enum Projected {}

#[diagnostic::on_unimplemented(
    message = "a field of type `{Self}` cannot hold `{From}`",
    label = "this is not the type that `from` gives",
    note = "a relation gives its entity or a projection of it: in an `Option` for a `MaybeOne`, in a `Vec` for a `Many`"
)]
pub trait Takes<From, How>: Sized {
    fn add_field(parts: &mut Parts, name: &str, from: From);
}

#[diagnostic::do_not_recommend]
impl<E, F: Send + 'static, From: Columns<E, Output = F>> Takes<From, AsItIs<E>> for F {
    fn add_field(parts: &mut Parts, name: &str, from: From) {
        parts.add_field(name, Shape::of(from));
    }
}

#[diagnostic::do_not_recommend]
impl<E, F: DaoValue, From: Columns<E, Output = F>> Takes<From, InSome<E>> for Option<F> {
    fn add_field(parts: &mut Parts, name: &str, from: From) {
        let mut shape = Shape::of(from);
        shape.decoder = const { &Decoder(|reader| From::read_from(reader).map(Some)) };
        parts.add_field(name, shape);
    }
}

macro_rules! projected {
    ($($relation:ident => $field:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<E, R: Entity, P: Projection<R>> Takes<$relation<E, R>, Projected> for $field {
            fn add_field(parts: &mut Parts, name: &str, from: $relation<E, R>) {
                parts.add_field(name, Shape::of(from.project::<P>()));
            }
        }
    )*};
}

projected! {
    One => P;
    MaybeOne => Option<P>;
    Many => Vec<P>;
}

/// Asks only that a `from` belongs to the projection's entity.
pub fn source_of<E, From: Columns<E>>(from: From) -> From {
    from
}

/// Adds the parts of a field of type `F`.
pub fn field<F: Takes<From, How>, From, How>(parts: &mut Parts, name: &str, from: From) {
    F::add_field(parts, name, from);
}

thread_local! {
    /// The projections whose fields are being added.
    static OPEN: RefCell<Vec<TypeId>> = const { RefCell::new(Vec::new()) };
}

/// Takes the projection off [`OPEN`], even if a `from` panics.
struct Closing;

impl Drop for Closing {
    fn drop(&mut self) {
        OPEN.with_borrow_mut(Vec::pop);
    }
}

/// `fields` adds each [`field`], and `decoder` builds the struct from them.
pub fn composed<P: 'static>(
    name: &str,
    fields: fn(&mut Parts),
    decoder: &'static Decoder<P>,
) -> Selected<P> {
    Selected::new(parts_of(TypeId::of::<P>(), name, fields), decoder)
}

fn parts_of(projection: TypeId, name: &str, fields: fn(&mut Parts)) -> Vec<Part> {
    if OPEN.with_borrow(|open| open.contains(&projection)) {
        let message =
            format!("{name} holds itself through its relations, so reading it would never end");
        let error = Error::input(message).hint("give the last level a struct of its own");
        return vec![Part::Refused(error.into())];
    }
    OPEN.with_borrow_mut(|open| open.push(projection));
    let (_closing, mut parts) = (Closing, Parts::default());
    fields(&mut parts);
    parts.0
}
