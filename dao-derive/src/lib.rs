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
#[proc_macro_derive(GenericDao, attributes(dao))]
pub fn derive_generic_dao(input: TokenStream) -> TokenStream {
    entity::derive(&parse_macro_input!(input as DeriveInput)).into()
}

/// Makes a newtype or a fieldless enum a field type.
#[proc_macro_derive(DaoValue, attributes(dao))]
pub fn derive_dao_value(input: TokenStream) -> TokenStream {
    value::derive(&parse_macro_input!(input as DeriveInput)).into()
}
