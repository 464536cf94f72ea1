//! The insert struct: the entity without the fields that the database and the library supply.

use proc_macro2::{Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::Ident;

use super::{position, record};
use crate::common::names::plain;
use crate::common::tokens::{build_struct, generated_at, optional_bound};
use crate::entity::model::{Entity, Field};

pub fn name(entity: &Entity<'_>) -> Ident {
    let ident = &entity.input.ident;
    let (name, span) = match &entity.new.name {
        Some(name) => (plain(name), name.span()),
        None => (format!("New{}", plain(ident)), ident.span()),
    };
    Ident::new_raw(&name, generated_at(span))
}

pub fn declaration(entity: &Entity<'_>) -> TokenStream {
    let (vis, name, derives) = (&entity.input.vis, name(entity), &entity.new.derives);
    let doc = format!(
        "What an insert of [`{}`] takes: the fields that the caller supplies.",
        plain(&entity.input.ident)
    );
    let fields = fields(entity).map(|field| {
        let (vis, ty) = (&field.syntax.vis, field_type(entity, field));
        // Lints about the field's name have had their say on the entity.
        let mut ident = field.ident.clone();
        ident.set_span(generated_at(ident.span()));
        let docs = field.syntax.attrs.iter().filter(|attr| attr.path().is_ident("doc"));
        let attributes = &field.new_attributes;
        quote!(#(#docs)* #(#[#attributes])* #vis #ident: #ty,)
    });
    let attributes = &entity.new.attributes;
    quote! {
        #[doc = #doc]
        #[derive(#(#derives),*)]
        #(#[#attributes])*
        #vis struct #name {
            #(#fields)*
        }
    }
}

pub fn impls(entity: &Entity<'_>) -> TokenStream {
    let name = name(entity);
    let record = record(entity, &name, is_inserted);
    let mut derives = entity.new.derives.iter().filter_map(|path| path.segments.last());
    let clone = (!derives.any(|last| last.ident == "Clone")).then(|| clone(entity, &name));
    quote!(#record #clone)
}

/// Builds the insert struct from a row, so that an upsert of a whole row can run `before_insert`.
pub fn reader(entity: &Entity<'_>) -> TokenStream {
    let (name, krate) = (name(entity), &entity.krate);
    let inserted = entity.fields.iter().enumerate().filter(|(_, field)| is_inserted(field));
    let reads = inserted.map(|(at, field)| {
        let (position, constant) = (position(entity, at), &field.constant);
        (field.ident, quote!((Self::#constant.__read)(__row, #position)))
    });
    let build = build_struct(name, reads, []);
    quote! {
        fn read_new(__row: &#krate::__private::Row<'_>) -> ::core::option::Option<#krate::Result<Self::New>> {
            let __read = || { #build };
            ::core::option::Option::Some(__read())
        }
    }
}

/// Unlike the derive, this is no error where a field is not `Clone`.
fn clone(entity: &Entity<'_>, name: &Ident) -> TokenStream {
    let bounds = fields(entity)
        .map(|field| optional_bound(field_type(entity, field), quote!(::core::clone::Clone)));
    let idents = fields(entity).map(|field| field.ident);
    quote! {
        #[automatically_derived]
        impl ::core::clone::Clone for #name where #(#bounds),* {
            #[inline]
            fn clone(&self) -> Self {
                Self { #(#idents: ::core::clone::Clone::clone(&self.#idents)),* }
            }
        }
    }
}

/// The field's type, in which `Self` has to go on meaning the entity.
fn field_type(entity: &Entity<'_>, field: &Field<'_>) -> TokenStream {
    replace_self(field.ty.to_token_stream(), &entity.input.ident)
}

fn replace_self(tokens: TokenStream, entity: &Ident) -> TokenStream {
    let replace = |token| match token {
        TokenTree::Ident(ident) if ident == "Self" => entity.clone().into(),
        TokenTree::Group(group) => {
            let mut replaced = Group::new(group.delimiter(), replace_self(group.stream(), entity));
            replaced.set_span(group.span());
            replaced.into()
        }
        other => other,
    };
    tokens.into_iter().map(replace).collect()
}

fn fields<'a>(entity: &'a Entity<'a>) -> impl Iterator<Item = &'a Field<'a>> {
    entity.fields.iter().filter(|field| is_inserted(field))
}

fn is_inserted(field: &Field<'_>) -> bool {
    !field.is_supplied()
}
