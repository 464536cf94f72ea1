//! Pieces of generated code that every macro needs.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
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

/// A function's body that builds `name` from a `Result` for each field, and then `others`.
///
/// It compiles faster than `?`, and than one expression, whose temporaries all live to its end.
pub fn build_struct<'a>(
    name: impl ToTokens,
    fields: impl IntoIterator<Item = (&'a Ident, TokenStream)>,
    others: impl IntoIterator<Item = TokenStream>,
) -> TokenStream {
    let (idents, results): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
    let values = Vec::from_iter((0..idents.len()).map(|at| format_ident!("__field_{at}")));
    let others = others.into_iter();
    quote! {
        #(let #values = match #results {
            ::core::result::Result::Ok(__value) => __value,
            ::core::result::Result::Err(__error) => return ::core::result::Result::Err(__error),
        };)*
        ::core::result::Result::Ok(#name { #(#idents: #values,)* #(#others)* })
    }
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

/// An expression for a constant's body: the value of `search`, or else a failure of the build at
/// `span` with the library's message.
pub fn or_complaint(span: Span, search: impl ToTokens) -> TokenStream {
    quote_spanned! {generated_at(span)=>
        match #search {
            ::core::result::Result::Ok(__found) => __found,
            ::core::result::Result::Err(__complaint) => ::core::panic!("{}", __complaint.text()),
        }
    }
}

/// The column of an entity's field, which may be in an embedded struct. If there is no such field,
/// the one error offers the nearest. `finder` is the name of the method that it was read from, if any.
pub fn column_of(krate: &Path, entity: &Path, field: &Ident, finder: &str) -> TokenStream {
    field_of(krate, entity, field, quote!(Column(#finder)))
}

/// The same for any variant of the library's `Purpose`.
///
/// A field of an embedded struct has no constant on the entity. The name then finds a stand-in,
/// which takes its type from the route to the field.
pub fn field_of(krate: &Path, entity: &Path, field: &Ident, purpose: TokenStream) -> TokenStream {
    let (span, private) = (generated_at(field.span()), quote!(#krate::__private));
    let entity_name = entity.segments.last().map(|segment| names::plain(&segment.ident));
    let (field_name, mut constant) = (names::plain(field), names::constant(field));
    constant.set_span(span);
    let search = quote!(#private::find_field::<#entity>(#entity_name, #field_name, #private::Purpose::#purpose));
    let found = or_complaint(span, &search);
    let tags = (0..4_usize).map(|level| quote!({ __FOUND.tags[#level] }));
    quote_spanned! {span=> ({
        const __FOUND: #private::FoundField = #private::FoundField::or_own(#search);
        trait __Embedded {
            const #constant: #private::StandIn = #private::StandIn;
        }
        impl __Embedded for #private::StandIn {}
        <#private::Holder<#entity, { (#found).depth == 1 }>>::#constant.__or(
            #private::FieldRoute::<#entity, { __FOUND.depth }, #(#tags,)* { __FOUND.nullable }>::to(__FOUND.column),
        )
    })}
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
