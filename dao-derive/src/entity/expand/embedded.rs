//! What the columns of embedded structs take. The compiler joins them with the struct's own.

use proc_macro2::TokenStream;
use quote::quote;

use super::descriptor::{line, option};
use super::index;
use crate::common::names::plain;
use crate::common::tokens::unless_complaint;
use crate::entity::model::Entity;

/// `__EMBEDDINGS`, the checks of each, and the impls by which a name finds a field's type.
pub fn expand(entity: &Entity<'_>) -> TokenStream {
    let (owner, krate) = (&entity.input.ident, &entity.krate);
    let on_a_route = entity.fields.iter().filter(|field| entity.is_embed || field.is_embedded());
    let types = on_a_route.map(|field| {
        let (name, ty) = (plain(field.ident), field.ty);
        quote!(impl #krate::__private::HasField<{ #krate::__private::tag(#name) }, #ty> for #owner {})
    });
    if entity.embeds().next().is_none() {
        return types.collect();
    }
    let embeddings = entity.embeds().map(|(_, field)| {
        let (constant, name, prefix) = (&field.constant, plain(field.ident), field.column_prefix());
        let (managed, line) = (field.given.mentions("managed"), line(field.ident.span()));
        let earlier_prefix = option(&field.renamed_from);
        quote!(#owner::#constant.__as(#name, #prefix, #earlier_prefix, #managed, #line))
    });
    let holder = if entity.is_embed { quote!(Embed) } else { quote!(Entity) };
    let can_count = entity.is_embed || entity.mentions("id");
    let checks = entity.embeds().enumerate().map(|(number, (_, field))| {
        let (number, columns) = (index(number), quote!(<#owner as #krate::#holder>::__COLUMNS));
        let check = quote!(__EMBEDDINGS[#number].check(#columns, #can_count));
        let passes = unless_complaint(field.ident.span(), check);
        quote!(const _: ::core::primitive::bool = #passes;)
    });
    quote! {
        const __EMBEDDINGS: &[#krate::__private::Embedding] = &[#(#embeddings),*];
        #(#checks)*
        #(#types)*
    }
}

/// All columns, given the struct's own.
pub fn columns(entity: &Entity<'_>, own: &[TokenStream]) -> TokenStream {
    if entity.embeds().next().is_none() {
        return quote!(&[#(#own),*]);
    }
    let krate = &entity.krate;
    let private = quote!(#krate::__private);
    quote!({
        const __OWN: &[#private::ColumnDef] = &[#(#own),*];
        const __NAMES: &[::core::primitive::u8] =
            &#private::embedded_names::<{ #private::embedded_names_length(__EMBEDDINGS) }>(__EMBEDDINGS);
        &#private::all_columns::<{ #private::column_count(__OWN, __EMBEDDINGS) }>(__OWN, __EMBEDDINGS, __NAMES)
    })
}
