//! `#[derive(GenericDao)]` and `#[derive(DaoEmbed)]`.

mod constraints;
mod expand;
mod fallback;
mod model;
mod parse;
mod relations;
mod resolve;
mod validate;

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DataStruct, DeriveInput, Fields};

use crate::common::errors::Errors;

pub fn derive(input: &DeriveInput) -> TokenStream {
    let fields = match parse::named_fields(input) {
        Ok(fields) => fields,
        Err(error) => return fallback::expand(input, &error),
    };
    let mut errors = Errors::default();
    let mut entity = parse::entity(input, fields, false, &mut errors);
    validate::entity(&mut entity, &mut errors);
    relations::validate(&mut entity, &mut errors);
    let positions = resolve::positions(&entity, &mut errors);
    let code = expand::entity(&entity, &positions);
    quote!(#errors #code)
}

pub fn derive_embed(input: &DeriveInput) -> TokenStream {
    let fields = match &input.data {
        Data::Struct(DataStruct { fields: Fields::Named(fields), .. })
            if input.generics.params.is_empty() =>
        {
            fields
        }
        _ => return fallback::embed(input),
    };
    let mut errors = Errors::default();
    let mut embed = parse::entity(input, fields, true, &mut errors);
    validate::embed(&mut embed, &mut errors);
    let positions = resolve::positions(&embed, &mut errors);
    let code = expand::embed(&embed, &positions);
    quote!(#errors #code)
}
