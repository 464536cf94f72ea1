//! Writes `impl DaoValue`, and the marker traits that go with it.

use proc_macro2::{Literal, TokenStream};
use quote::quote;
use syn::{Data, Generics, Ident, LitStr, Member, Path, Type, parse_quote};

use super::parse::{Shape, ValueType};
use crate::common::tokens::{allow_deprecated, assertion, optional_bound, thread_safe};

/// The bodies of the trait's items. `from_value` has its argument in `__value`.
struct Bodies {
    kind: TokenStream,
    to_value: TokenStream,
    from_value: TokenStream,
}

pub fn value_type(value: &ValueType<'_>) -> TokenStream {
    let (input, krate) = (value.input, &value.krate);
    let ident = &input.ident;
    let mut generics = thread_safe(&input.generics);
    let (mut short_cuts, mut checks) = (None, None);
    let Bodies { kind, to_value, from_value } = match &value.shape {
        Shape::Newtype { member, inner } => {
            if !generics.params.is_empty() {
                generics
                    .make_where_clause()
                    .predicates
                    .push(parse_quote!(#inner: #krate::DaoValue));
            }
            short_cuts = Some(forward_short_cuts(krate, member, inner));
            newtype(krate, member, inner)
        }
        Shape::Names(variants) => {
            short_cuts = Some(short_cuts_by_name(krate, variants));
            by_name(krate, variants)
        }
        Shape::Discriminants { variants, integer } => {
            checks = Some(discriminants_fit(ident, variants, integer));
            by_discriminant(krate, ident, variants, integer)
        }
        Shape::Invalid => Bodies {
            kind: quote!(#krate::ValueKind::Text),
            to_value: quote!(::core::unreachable!()),
            from_value: quote!(::core::unreachable!()),
        },
    };
    let renamed_variants = renamed_variants(value);
    let markers = markers(value, &generics);
    let (params, args, bounds) = generics.split_for_impl();
    let member_attrs: Vec<_> = match &input.data {
        Data::Enum(data) => data.variants.iter().flat_map(|variant| &variant.attrs).collect(),
        Data::Struct(data) => data.fields.iter().flat_map(|field| &field.attrs).collect(),
        Data::Union(_) => Vec::new(),
    };
    let allow = allow_deprecated(input.attrs.iter().chain(member_attrs));
    quote! {
        #allow
        const _: () = {
            #[automatically_derived]
            impl #params #krate::DaoValue for #ident #args #bounds {
                const KIND: #krate::ValueKind = #kind;

                #[inline]
                fn to_value(&self) -> ::core::result::Result<#krate::Value<'_>, #krate::ValueError> {
                    #to_value
                }

                #[inline]
                fn from_value(
                    __value: #krate::Value<'_>,
                ) -> ::core::result::Result<Self, #krate::ValueError> {
                    #from_value
                }

                #short_cuts
                #renamed_variants
            }

            #markers
            #checks
        };
    }
}

/// A newtype has those of its inner type.
fn renamed_variants(value: &ValueType<'_>) -> Option<TokenStream> {
    let krate = &value.krate;
    let pairs = value.renamed.iter().map(|(earlier, name)| quote!((#earlier, #name)));
    let list = match value.shape {
        Shape::Newtype { inner, .. } => quote!(<#inner as #krate::DaoValue>::RENAMED_VARIANTS),
        _ if value.renamed.is_empty() => return None,
        _ => quote!(&[#(#pairs),*]),
    };
    let text = quote!(&'static ::core::primitive::str);
    Some(quote!(const RENAMED_VARIANTS: &'static [(#text, #text)] = #list;))
}

/// `ByValue`, `ArrayElement` and `TextValue`. A newtype has the last two if its inner type does.
fn markers(value: &ValueType<'_>, generics: &Generics) -> TokenStream {
    let (ident, krate) = (&value.input.ident, &value.krate);
    let implement = |marker: TokenStream, only_if: Option<&Type>| {
        let mut generics = generics.clone();
        if let Some(inner) = only_if {
            let bound = optional_bound(inner, quote!(#krate::#marker));
            generics.make_where_clause().predicates.push(parse_quote!(#bound));
        }
        let (params, args, bounds) = generics.split_for_impl();
        quote!(impl #params #krate::#marker for #ident #args #bounds {})
    };
    let inner = match value.shape {
        Shape::Newtype { inner, .. } => Some(inner),
        _ => None,
    };
    let by_value = implement(quote!(ByValue), None);
    let array_element = implement(quote!(ArrayElement), inner);
    let text = inner.is_some().then(|| implement(quote!(TextValue), inner));
    quote!(#by_value #array_element #text)
}

fn newtype(krate: &Path, member: &Member, inner: &Type) -> Bodies {
    let inner = quote!(<#inner as #krate::DaoValue>);
    Bodies {
        kind: quote!(#inner::KIND),
        to_value: quote!(#inner::to_value(&self.#member)),
        from_value: quote!(::core::result::Result::Ok(Self { #member: #inner::from_value(__value)? })),
    }
}

fn forward_short_cuts(krate: &Path, member: &Member, inner: &Type) -> TokenStream {
    let inner = quote!(<#inner as #krate::DaoValue>);
    quote! {
        const HOLDS: #krate::__private::HeldCells = #inner::HOLDS;

        #[inline]
        fn from_plain(__cell: #krate::__private::Plain<'_>) -> ::core::option::Option<Self> {
            ::core::option::Option::Some(Self { #member: #inner::from_plain(__cell)? })
        }

        #[inline]
        fn normalize(
            __value: #krate::Value<'_>,
        ) -> ::core::result::Result<#krate::Value<'_>, #krate::ValueError> {
            #inner::normalize(__value)
        }
    }
}

fn short_cuts_by_name(krate: &Path, variants: &[(&Ident, LitStr)]) -> TokenStream {
    let (variants, names): (Vec<_>, Vec<_>) = variants.iter().cloned().unzip();
    quote! {
        const HOLDS: #krate::__private::HeldCells =
            #krate::__private::HeldCells::Names(&[#(#names),*]);

        #[inline]
        fn from_plain(__cell: #krate::__private::Plain<'_>) -> ::core::option::Option<Self> {
            match __cell {
                #(#krate::__private::Plain::Text(#names) => {
                    ::core::option::Option::Some(Self::#variants)
                })*
                _ => ::core::option::Option::None,
            }
        }
    }
}

fn by_name(krate: &Path, variants: &[(&Ident, LitStr)]) -> Bodies {
    let (variants, names): (Vec<_>, Vec<_>) = variants.iter().cloned().unzip();
    let positions = (0..variants.len()).map(Literal::usize_unsuffixed);
    Bodies {
        kind: quote!(#krate::ValueKind::Enum(&[#(#names),*])),
        to_value: quote! {
            let __name = match self { #(Self::#variants => #names,)* };
            ::core::result::Result::Ok(#krate::Value::Text(::core::convert::From::from(__name)))
        },
        from_value: quote! {
            match #krate::__private::variant_index(&__value, &[#(#names),*])? {
                #(#positions => ::core::result::Result::Ok(Self::#variants),)*
                _ => ::core::unreachable!(),
            }
        },
    }
}

fn by_discriminant(krate: &Path, ident: &Ident, variants: &[&Ident], integer: &Ident) -> Bodies {
    let integer = quote!(::core::primitive::#integer);
    let stored = quote!(<#integer as #krate::DaoValue>);
    let unknown = format!("no variant of `{ident}` has the discriminant {{}}");
    Bodies {
        kind: quote!(#stored::KIND),
        // Casting `*self` would need `Copy`.
        to_value: quote! {
            #stored::to_value(match self { #(Self::#variants => &(Self::#variants as #integer),)* })
        },
        from_value: quote! {
            match #stored::from_value(__value)? {
                #(__number if __number == Self::#variants as #integer => {
                    ::core::result::Result::Ok(Self::#variants)
                })*
                __number => ::core::result::Result::Err(
                    #krate::ValueError::new(::core::format_args!(#unknown, __number)),
                ),
            }
        },
    }
}

/// Without a `#[repr]`, Rust allows discriminants that `i32` would wrap.
fn discriminants_fit(ident: &Ident, variants: &[&Ident], integer: &Ident) -> TokenStream {
    let assertions = variants.iter().map(|variant| {
        let wide = quote!(::core::primitive::i128);
        let stored = quote!(#ident::#variant as ::core::primitive::#integer);
        let message = format!(
            "the discriminant of `{variant}` does not fit `{integer}`; add `#[repr(i64)]` to `{ident}`"
        );
        assertion(variant.span(), quote!(#stored as #wide == #ident::#variant as #wide), &message)
    });
    quote!(const _: () = { #(#assertions)* };)
}
