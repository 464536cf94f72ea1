//! Stand-in impls for a type whose shape cannot be an entity, so that its uses add no errors.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DeriveInput};

use super::parse;
use crate::common::names;
use crate::common::tokens::thread_safe;

pub fn expand(input: &DeriveInput, error: &syn::Error) -> TokenStream {
    let (ident, krate) = (&input.ident, parse::crate_path(input));
    let generics = thread_safe(&input.generics);
    let (params, args, bounds) = generics.split_for_impl();
    let error = error.to_compile_error();
    let constants: Vec<_> = match &input.data {
        Data::Struct(data) => {
            data.fields.iter().flat_map(|field| &field.ident).map(names::constant).collect()
        }
        _ => Vec::new(),
    };
    // The error stands where a type does: the compiler says nothing more about whatever has it.
    quote! {
        const _: () = {
            type __Invalid = #error;

            impl #params #ident #args #bounds {
                #(pub const #constants: __Invalid = ::core::unreachable!();)*
            }

            impl #params #krate::__private::Record for #ident #args #bounds {
                fn value(&self, _: ::core::primitive::usize) -> __Invalid {}
            }

            impl #params #krate::Entity for #ident #args #bounds {
                type Key = __Invalid;
                fn def() -> __Invalid {}
                fn read(_: &#krate::__private::Row<'_>) -> __Invalid {}
            }

            impl #params #krate::Writable for #ident #args #bounds {
                type New = Self;
            }

            impl #params #krate::Keyed for #ident #args #bounds {}
            impl #params #krate::__private::Unhooked for #ident #args #bounds {}
        };
    }
}
