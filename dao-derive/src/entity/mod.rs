//! `#[derive(GenericDao)]`.

mod expand;
mod fallback;
mod model;
mod parse;
mod relations;
mod resolve;
mod validate;

use proc_macro2::TokenStream;
use quote::quote;
use syn::DeriveInput;

use crate::common::errors::Errors;

pub fn derive(input: &DeriveInput) -> TokenStream {
    let fields = match parse::named_fields(input) {
        Ok(fields) => fields,
        Err(error) => return fallback::expand(input, &error),
    };
    let mut errors = Errors::default();
    let mut entity = parse::entity(input, fields, &mut errors);
    validate::entity(&mut entity, &mut errors);
    relations::validate(&mut entity, &mut errors);
    let positions = resolve::positions(&entity, &mut errors);
    let code = expand::entity(&entity, &positions);
    quote!(#errors #code)
}
