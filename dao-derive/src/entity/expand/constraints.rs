//! The descriptors of the constraints and indexes that the struct declares.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::spanned::Spanned;

use super::descriptor::{dialect_texts, line, on_delete};
use super::position_of;
use crate::common::names::plain;
use crate::common::tokens::or_complaint;
use crate::entity::model::Entity;
use crate::entity::resolve::Positions;

fn reference_constant(number: usize) -> Ident {
    format_ident!("__REFERENCE_{number}")
}

/// A `Constraints` expression.
pub fn descriptor(entity: &Entity<'_>, positions: &Positions) -> TokenStream {
    let (krate, declared) = (&entity.krate, &entity.constraints);
    let private = quote!(#krate::__private);
    let indexes = declared.indexes.iter().zip(&positions.indexes).filter_map(|(index, found)| {
        let terms = found.as_ref()?.iter().zip(&index.terms).map(|(named, (_, descending))| {
            let column = position_of(entity, named);
            quote!(#private::OrderTerm { column: #column, descending: #descending })
        });
        let (unique, line) = (index.is_unique, line(index.span));
        Some(quote!(#private::IndexDef { terms: &[#(#terms),*], unique: #unique, line: #line }))
    });
    let checks = declared.checks.iter().map(|check| {
        let (name, sql) = (plain(&check.name), dialect_texts(&check.sql, &private));
        quote!(#private::CheckDef { name: #name, sql: #sql })
    });
    let found = positions.references.iter().enumerate().filter(|(_, found)| found.is_some());
    let references = found.map(|(number, _)| reference_constant(number));
    match [quote!(#(#indexes),*), quote!(#(#checks),*), quote!(#(#references),*)] {
        lists if lists.iter().all(TokenStream::is_empty) => quote!(#private::Constraints::NONE),
        [indexes, checks, references] => quote! {
            #private::Constraints { indexes: &[#indexes], checks: &[#checks], references: &[#references] }
        },
    }
}

/// A constant for each `references(…)`, which the compiler checks against the parent's key.
pub fn items(entity: &Entity<'_>, positions: &Positions) -> TokenStream {
    let (owner, krate) = (&entity.input.ident, &entity.krate);
    let private = quote!(#krate::__private);
    let all = entity.constraints.references.iter().zip(&positions.references).enumerate();
    let constants = all.filter_map(|(number, (reference, found))| {
        let (name, written) = (reference_constant(number), &reference.parent);
        let columns = found.as_ref()?.iter().map(|named| position_of(entity, named));
        let parent = if written.is_ident("Self") { quote!(#owner) } else { quote!(#written) };
        let action = on_delete(reference.on_delete, &private);
        let action = action.unwrap_or(quote!(::core::option::Option::None));
        let span = written.segments.last().map(|last| &last.ident).span();
        let line = line(span);
        let search =
            quote!(#private::reference::<#owner, #parent>(&[#(#columns),*], #action, #line));
        let found = or_complaint(span, search);
        Some(quote!(const #name: #private::Reference = #found;))
    });
    constants.collect()
}
