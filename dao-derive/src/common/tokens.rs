//! Pieces of generated code that every macro needs.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Attribute, Generics, Ident, Path, parse_quote};

use super::names;

/// The path of the library unless `crate = "…"` gives another.
pub fn default_crate() -> Path {
    parse_quote!(::generic_dao)
}

/// A span whose errors show at `span`, but which lints and hygiene treat as the macro's own.
pub fn generated_at(span: Span) -> Span {
    Span::call_site().located_at(span)
}

/// A statement for a constant's body, which fails the build at `span` unless `condition` holds.
pub fn assertion(span: Span, condition: impl ToTokens, message: &str) -> TokenStream {
    quote_spanned!(generated_at(span)=> ::core::assert!(#condition, "{}", #message);)
}

/// An expression for a constant's body, which fails the build at `span` with the library's message
/// if `check` gives one.
pub fn unless_complaint(span: Span, check: impl ToTokens) -> TokenStream {
    quote_spanned! {generated_at(span)=>
        match #check {
            ::core::option::Option::Some(__complaint) => ::core::panic!("{}", __complaint.text()),
            ::core::option::Option::None => true,
        }
    }
}

/// The column constant of an entity's field. If there is no such field, the one error offers the
/// nearest. `finder` is the name of the method that the field was read from, if any.
pub fn column_of(krate: &Path, entity: &Path, field: &Ident, finder: &str) -> TokenStream {
    let span = generated_at(field.span());
    let entity_name = entity.segments.last().map(|segment| names::plain(&segment.ident));
    let (field_name, mut constant) = (names::plain(field), names::constant(field));
    constant.set_span(span);
    let check = quote! {
        #krate::__private::check_field::<#entity>(#entity_name, #field_name, #finder)
    };
    let passes = unless_complaint(span, check);
    quote_spanned!(span=> <#krate::__private::Checked<#entity, { #passes }>>::#constant)
}

/// A `where` predicate that switches an impl off if it is false. Without the `for`, a false bound
/// on a concrete type would be an error.
pub fn optional_bound(ty: impl ToTokens, bound: impl ToTokens) -> TokenStream {
    quote!(for<'__dao> #ty: #bound)
}

/// The generics of a type, narrowed to what the library's traits ask of every implementor.
pub fn thread_safe(generics: &Generics) -> Generics {
    let mut generics = generics.clone();
    if !generics.params.is_empty() {
        let bound = parse_quote!(Self: ::core::marker::Send + ::core::marker::Sync + 'static);
        generics.make_where_clause().predicates.push(bound);
    }
    generics
}

/// Lets generated code use what the user has deprecated. It is left out where nothing is, because
/// an `allow` is an error in a crate that forbids the lint.
pub fn allow_deprecated<'a>(attrs: impl IntoIterator<Item = &'a Attribute>) -> Option<TokenStream> {
    let deprecated = attrs.into_iter().any(|attr| attr.path().is_ident("deprecated"));
    deprecated.then(|| quote!(#[allow(deprecated)]))
}
