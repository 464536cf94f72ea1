//! The fields of a projection that has a `from`.

use std::any::TypeId;
use std::cell::RefCell;

use crate::dao::query::{Columns, Decode, Decoder, Part, Parts, Projection, Reader, Selected};
use crate::dao::relation::{Many, MaybeOne, One};
use crate::entity::Entity;
use crate::error::Error;
use crate::sql::Refusal;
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
    fn selected(from: From) -> Selected<Self>;
}

#[diagnostic::do_not_recommend]
impl<E, F: Send + 'static, From: Columns<E, Output = F>> Takes<From, AsItIs<E>> for F {
    fn selected(from: From) -> Selected<F> {
        Selected::of(from)
    }
}

#[diagnostic::do_not_recommend]
impl<E, F: DaoValue, From: Columns<E, Output = F>> Takes<From, InSome<E>> for Option<F> {
    fn selected(from: From) -> Selected<Self> {
        let Selected { shape, decoder } = Selected::of(from);
        Selected { shape, decoder: Decoder::new(move |reader| decoder.read(reader).map(Some)) }
    }
}

macro_rules! projected {
    ($($relation:ident => $field:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<E, R: Entity, P: Projection<R>> Takes<$relation<E, R>, Projected> for $field {
            fn selected(from: $relation<E, R>) -> Selected<Self> {
                Selected::of(from.project::<P>())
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

/// Adds a field's parts, and gives what reads them.
pub fn field<F: Takes<From, How>, From, How>(
    parts: &mut Parts,
    name: &str,
    from: From,
) -> Decoder<F> {
    let Selected { shape, decoder } = F::selected(from);
    parts.0.push(Part::Named(name.into(), shape));
    decoder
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

/// `fields` adds each [`field`], and gives what builds the struct from them.
pub fn composed<P: 'static, D: Decode<P>>(
    name: &str,
    fields: impl FnOnce(&mut Parts) -> D,
) -> Selected<P> {
    if OPEN.with_borrow(|open| open.contains(&TypeId::of::<P>())) {
        let message =
            format!("{name} holds itself through its relations, so reading it would never end");
        let refusal =
            Refusal::from(Error::input(message).hint("give the last level a struct of its own"));
        let shape = vec![Part::Refused(refusal.clone())].into();
        return Selected {
            shape,
            decoder: Decoder::new(move |_: &mut Reader<'_>| Err(refusal.to_error())),
        };
    }
    OPEN.with_borrow_mut(|open| open.push(TypeId::of::<P>()));
    let (_closing, mut parts) = (Closing, Parts::default());
    let decoder = Decoder::new(fields(&mut parts));
    Selected { shape: parts.0.into(), decoder }
}
