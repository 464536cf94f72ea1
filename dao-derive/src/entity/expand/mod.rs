//! Writes the code. It cannot fail, and also takes an entity in which mistakes were found.

mod checks;
mod constraints;
mod descriptor;
mod embedded;
mod insert;
mod relations;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::Ident;
use syn::spanned::Spanned;

use super::model::{Entity, Field};
use super::resolve::{Named, Place, Positions};
use crate::common::names::plain;
use crate::common::tokens::{allow_deprecated, build_struct, generated_at, or_complaint};

pub fn entity(entity: &Entity<'_>, positions: &Positions) -> TokenStream {
    let ident = &entity.input.ident;
    let constants = constants(entity);
    let record = record(entity, ident, |_| true);
    let entity_impl = entity_impl(entity, positions);
    let writable = (!entity.is_view()).then(|| writable(entity));
    // A view has it too, so that a write to one gives only the error about views.
    let krate = &entity.krate;
    let hooked_or_not =
        if entity.given.has("hooks") { quote!(__private::Hooked) } else { quote!(Unhooked) };
    let seal = seal(&entity.krate);
    let registration = (!entity.given.has("no_register")).then(|| registration(entity));
    let checks = checks::expand(entity, positions);
    let relations = relations::expand(entity);
    let insert_struct = entity.has_insert_struct().then(|| insert::declaration(entity));
    let (embedded, constraints) = (embedded::expand(entity), constraints::items(entity, positions));
    let allow = allow(entity);
    quote! {
        #insert_struct
        #allow
        #constants
        #allow
        const _: () = {
            #record
            #entity_impl
            #writable
            impl #krate::#hooked_or_not for #ident { #seal }
            #registration
            #checks
            #relations
            #embedded
            #constraints
        };
    }
}

pub fn embed(embed: &Entity<'_>, positions: &Positions) -> TokenStream {
    let (ident, krate) = (&embed.input.ident, &embed.krate);
    let (constants, record) = (constants(embed), record(embed, ident, |_| true));
    let (checks, embedded) = (checks::expand(embed, positions), embedded::expand(embed));
    let (columns, allow) = (descriptor::columns(embed, positions), allow(embed));
    let build = build(embed, quote!(__first+));
    quote! {
        #allow
        #constants
        #allow
        const _: () = {
            #record

            #[automatically_derived]
            impl #krate::Embed for #ident {
                #columns

                fn __read(
                    __row: &#krate::__private::Row<'_>,
                    __first: ::core::primitive::usize,
                ) -> #krate::Result<Self> {
                    #build
                }
            }

            #checks
            #embedded
        };
    }
}

fn allow(entity: &Entity<'_>) -> Option<TokenStream> {
    let fields = entity.fields.iter().chain(&entity.skipped);
    allow_deprecated(entity.input.attrs.iter().chain(fields.flat_map(|field| &field.syntax.attrs)))
}

/// Reads the struct from `__row`. `offset` stands before each position.
fn build(entity: &Entity<'_>, offset: TokenStream) -> TokenStream {
    let reads = entity.fields.iter().enumerate().map(|(at, field)| {
        let (position, constant) = (position(entity, at), &field.constant);
        (field.ident, quote!((Self::#constant.__read)(__row, #offset #position)))
    });
    let defaults = entity.skipped.iter().map(|field| {
        let (name, ty) = (field.ident, field.ty);
        quote_spanned!(generated_at(ty.span())=> #name: <#ty as ::core::default::Default>::default(),)
    });
    build_struct(quote!(Self), reads, defaults)
}

/// The column constants. Only they ask anything of the field types, and all other code goes through
/// them, so an unsupported type is one error.
fn constants(entity: &Entity<'_>) -> TokenStream {
    let (ident, krate) = (&entity.input.ident, &entity.krate);
    let constants = entity.fields.iter().enumerate().map(|(at, field)| {
        let (vis, ty, position) = (&field.syntax.vis, field.ty, position(entity, at));
        let (name, field_name) = (&field.constant, plain(field.ident));
        let (what, kind, new) = match field.is_embedded() {
            true => ("columns", quote!(Embedded), quote!(embedded)),
            false => ("column", quote!(Column), quote!(column)),
        };
        let doc = format!("The {what} of the field `{field_name}`.");
        quote! {
            #[doc = #doc]
            #vis const #name: #krate::#kind<Self, #ty> =
                #krate::__private::#new::<Self, #ty>(#position);
        }
    });
    quote!(impl #ident { #(#constants)* })
}

/// `impl Record` for the entity or its insert struct, which has the fields that `has` accepts.
fn record(entity: &Entity<'_>, ty: &Ident, has: fn(&Field<'_>) -> bool) -> TokenStream {
    let (owner, krate) = (&entity.input.ident, &entity.krate);
    let fields = entity.fields.iter().enumerate().filter(|(_, field)| has(field));
    let arms = fields.map(|(at, field)| {
        let (position, constant, name) = (position(entity, at), &field.constant, field.ident);
        let constant = quote!(#owner::#constant);
        if field.is_embedded() {
            quote!(_ if #constant.__has(__column) => #constant.__encode(&self.#name, __column),)
        } else if entity.embeds().any(|(other, _)| other < at) {
            quote!(_ if __column == #position => (#constant.__encode)(&self.#name),)
        } else {
            quote!(#position => (#constant.__encode)(&self.#name),)
        }
    });
    quote! {
        #[automatically_derived]
        impl #krate::__private::Record for #ty {
            fn value(
                &self,
                __column: ::core::primitive::usize,
            ) -> ::core::result::Result<#krate::Value<'_>, #krate::ValueError> {
                match __column {
                    #(#arms)*
                    _ => ::core::result::Result::Ok(#krate::Value::Null),
                }
            }
        }
    }
}

fn entity_impl(entity: &Entity<'_>, positions: &Positions) -> TokenStream {
    let (ident, krate) = (&entity.input.ident, &entity.krate);
    let key: Vec<_> = entity.key().map(|(_, field)| field).collect();
    let key_types = key.iter().map(|field| field.ty);
    let (key_type, single_key) = match key.as_slice() {
        [] => (quote!(#krate::NoKey), None),
        [only] => (only.ty.to_token_stream(), Some(&only.constant)),
        _ => (quote!((#(#key_types),*)), None),
    };
    let single_key = single_key.map(|constant| {
        quote! {
            const SINGLE_KEY: ::core::option::Option<#krate::__private::FieldType> =
                ::core::option::Option::Some(*Self::#constant.__type);
        }
    });
    let keyed = (!key.is_empty()).then(|| keyed(entity, &key));

    let names = entity.fields.iter().map(|field| plain(field.ident));
    let (descriptor, constant_parts) = descriptor::expand(entity, positions);
    let build = build(entity, TokenStream::new());
    quote! {
        #[automatically_derived]
        impl #krate::Entity for #ident {
            type Key = #key_type;

            #single_key

            const FIELDS: &'static [&'static ::core::primitive::str] = &[#(#names),*];

            #constant_parts

            fn def() -> &'static #krate::__private::EntityDef {
                static __DEF: #krate::__private::EntityDef = #descriptor;
                &__DEF
            }

            fn read(__row: &#krate::__private::Row<'_>) -> #krate::Result<Self> {
                #build
            }
        }

        #[automatically_derived]
        impl #krate::FromRow for #ident {
            fn shape() -> #krate::__private::Shape {
                #krate::__private::Shape::Entity(<Self as #krate::Entity>::def())
            }

            fn from_row(__row: &#krate::__private::Row<'_>) -> #krate::Result<Self> {
                <Self as #krate::Entity>::read(__row)
            }
        }

        #keyed
    }
}

fn keyed(entity: &Entity<'_>, key: &[&Field<'_>]) -> TokenStream {
    let (ident, krate) = (&entity.input.ident, &entity.krate);
    let arms = key.iter().enumerate().map(|(part, field)| {
        let (part, constant) = (index(part), &field.constant);
        let value = if key.len() == 1 { quote!(__key) } else { quote!(&__key.#part) };
        quote!(#part => (Self::#constant.__encode)(#value),)
    });
    quote! {
        #[automatically_derived]
        impl #krate::Keyed for #ident {
            fn key_part(
                __key: &<Self as #krate::Entity>::Key,
                __part: ::core::primitive::usize,
            ) -> ::core::result::Result<#krate::Value<'_>, #krate::ValueError> {
                match __part {
                    #(#arms)*
                    _ => ::core::result::Result::Ok(#krate::Value::Null),
                }
            }
        }
    }
}

fn writable(entity: &Entity<'_>) -> TokenStream {
    let (ident, krate) = (&entity.input.ident, &entity.krate);
    let (new, new_impls) = if entity.has_insert_struct() {
        (insert::name(entity).into_token_stream(), Some(insert::impls(entity)))
    } else {
        (quote!(Self), None)
    };
    let hooks = entity.given.span("hooks").map(|span| {
        let table = quote_spanned!(generated_at(span)=> #krate::__private::hooks_of::<Self>());
        let read_new = entity.has_insert_struct().then(|| insert::reader(entity));
        quote! {
            fn hooks() -> ::core::option::Option<#krate::__private::HookHandle> {
                ::core::option::Option::Some(#table)
            }
            #read_new
        }
    });
    let soft_deleted =
        entity.fields.iter().any(|field| field.role().is_some_and(|role| role == "DeletedAt"));
    let seal = seal(krate);
    let soft_deleted = soft_deleted.then(|| quote!(impl #krate::SoftDeleted for #ident { #seal }));
    quote! {
        #[automatically_derived]
        impl #krate::Writable for #ident {
            type New = #new;
            #seal
            #hooks
        }

        #soft_deleted
        #new_impls
    }
}

/// The item without which a marker trait cannot be implemented.
pub fn seal(krate: &impl ToTokens) -> TokenStream {
    quote!(const ONLY_BY_DERIVE: #krate::__private::Derived = #krate::__private::Derived;)
}

fn registration(entity: &Entity<'_>) -> TokenStream {
    let (ident, krate) = (&entity.input.ident, &entity.krate);
    quote! {
        #krate::__private::inventory::submit! {
            #krate::__private::Registration(<#ident as #krate::Entity>::def)
        }
    }
}

fn index(position: usize) -> Literal {
    Literal::usize_unsuffixed(position)
}

/// The position among the columns of the field at `at`. Only the compiler knows how many columns an
/// embedded struct has.
fn position(entity: &Entity<'_>, at: usize) -> TokenStream {
    let Some((last, field)) = entity.embeds().filter(|(other, _)| *other < at).last() else {
        return index(at).into_token_stream();
    };
    let (owner, constant, between) = (&entity.input.ident, &field.constant, index(at - last - 1));
    quote!(const { #owner::#constant.__after(#between) })
}

fn position_of(entity: &Entity<'_>, named: &Named) -> TokenStream {
    let (krate, attribute) = (&entity.krate, named.attribute);
    match &named.place {
        Place::Own(at) => position(entity, *at),
        Place::Embedded(name) => {
            let search =
                quote!(#krate::__private::embedded_column(__EMBEDDINGS, #name, #attribute));
            let found = or_complaint(named.span, search);
            quote!(const { #found })
        }
    }
}
