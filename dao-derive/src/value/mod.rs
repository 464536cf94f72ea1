//! `#[derive(DaoValue)]`.

mod expand;
mod parse;

use proc_macro2::TokenStream;
use quote::quote;
use syn::DeriveInput;

use crate::common::errors::Errors;

pub fn derive(input: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let value = parse::value_type(input, &mut errors);
    let code = expand::value_type(&value);
    quote!(#errors #code)
}
