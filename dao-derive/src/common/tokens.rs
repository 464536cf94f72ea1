//! Pieces of generated code that every macro needs.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Attribute, Generics, Path, parse_quote};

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
