//! Stand-in impls for a type whose shape cannot be an entity, so that its uses add no errors.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DeriveInput, Generics, Path, parse_quote};

use super::expand::seal;
use super::parse;
use crate::common::names;
use crate::common::tokens::thread_safe;

pub fn expand(input: &DeriveInput, error: &syn::Error) -> TokenStream {
    let (ident, krate) = (&input.ident, parse::crate_path(input));
    let error = error.to_compile_error();
    let fields: Vec<_> = match &input.data {
        Data::Struct(data) => data.fields.iter().collect(),
        _ => Vec::new(),
    };
    let ids = fields.iter().filter(|field| parse::is_id(field)).map(|field| &field.ty);
    let key = quote!((#(#ids),*));
    let mut generics = thread_safe(&input.generics);
    let key_bound = parse_quote!(#key: ::core::marker::Send + ::core::marker::Sync + 'static);
    generics.make_where_clause().predicates.push(key_bound);
    let (params, args, bounds) = generics.split_for_impl();
    // The compiler shows a repeated error once, and never evaluates a constant that holds one.
    let constants = fields.iter().filter_map(|field| {
        let (name, ty) = (names::constant(field.ident.as_ref()?), &field.ty);
        Some(quote!(pub const #name: #krate::Column<Self, #ty> = #error;))
    });
    let (seal, record) = (seal(&krate), record(input, &krate, &generics));
    quote! {
        #error

        impl #params #ident #args #bounds {
            #(#constants)*
        }

        #record

        impl #params #krate::Entity for #ident #args #bounds {
            type Key = #key;

            fn def() -> &'static #krate::__private::EntityDef {
                ::core::unreachable!()
            }

            fn read(_: &#krate::__private::Row<'_>) -> #krate::Result<Self> {
                ::core::unreachable!()
            }
        }

        impl #params #krate::Writable for #ident #args #bounds {
            type New = Self;
            #seal
        }

        impl #params #krate::Keyed for #ident #args #bounds {
            fn key_part(
                _: &Self::Key,
                _: ::core::primitive::usize,
            ) -> ::core::result::Result<#krate::Value<'_>, #krate::ValueError> {
                ::core::unreachable!()
            }
        }

        impl #params #krate::Unhooked for #ident #args #bounds { #seal }
        impl #params #krate::__private::Hooked for #ident #args #bounds { #seal }
        impl #params #krate::SoftDeleted for #ident #args #bounds { #seal }
    }
}

pub fn embed(input: &DeriveInput) -> TokenStream {
    const NEEDS: &str = "`DaoEmbed` needs a struct with named fields and no generic parameters; \
        derive `DaoValue` for a type that fills one column";
    let (ident, krate) = (&input.ident, parse::crate_path(input));
    let error = syn::Error::new(ident.span(), NEEDS).to_compile_error();
    let generics = thread_safe(&input.generics);
    let ((params, args, bounds), record) =
        (generics.split_for_impl(), record(input, &krate, &generics));
    quote! {
        #error
        #record

        impl #params #krate::Embed for #ident #args #bounds {
            const __COLUMNS: &'static [#krate::__private::ColumnDef] = &[];

            fn __read(_: &#krate::__private::Row<'_>, _: ::core::primitive::usize) -> #krate::Result<Self> {
                ::core::unreachable!()
            }
        }
    }
}

fn record(input: &DeriveInput, krate: &Path, generics: &Generics) -> TokenStream {
    let (ident, (params, args, bounds)) = (&input.ident, generics.split_for_impl());
    quote! {
        impl #params #krate::__private::Record for #ident #args #bounds {
            fn value(
                &self,
                _: ::core::primitive::usize,
            ) -> ::core::result::Result<#krate::Value<'_>, #krate::ValueError> {
                ::core::unreachable!()
            }
        }
    }
}
