//! PostgreSQL gives each parameter the type of what stands beside it, and the driver converts to that.

mod batch;
mod columns;
mod expressions;
mod statements;

use super::Term;
use crate::sql::storage::OWN_TEXT;
use crate::sql::{Backend, storage};
use crate::value::ValueKind;

pub(super) struct Postgres;

/// The type that a text field is cast to and from, if its column has another than text.
fn text_cast(term: Term<'_>) -> Option<String> {
    term.is_stored().then(|| storage::text_cast(Backend::Postgres, term.field))?
}

/// Whether that type has no order, so that its text is compared and sorted instead.
fn compares_as_text(term: Term<'_>) -> bool {
    term.is_stored() && storage::compares_as_text(Backend::Postgres, term.field)
}

/// Whether it is compared in lower case. A type such as `citext` ignores case by itself.
fn is_lowered(term: Term<'_>) -> bool {
    term.ignores_case() && text_cast(term).is_none()
}

/// There is no array of arrays.
fn fit_arrays(terms: &[Term<'_>]) -> bool {
    terms.iter().all(|&term| {
        !matches!(term.kind(), ValueKind::Array(_))
            && text_cast(term).is_none_or(|name| !name.ends_with(']'))
    })
}
