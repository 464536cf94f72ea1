//! The constants of the relations.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::Path;

use super::index;
use crate::common::names::plain;
use crate::common::tokens;
use crate::entity::model::{Entity, Relation, RelationKind};

/// The constant that holds the relation at `position`, once the compiler has found its ends.
pub fn declared(position: usize) -> Ident {
    format_ident!("__RELATION_{position}")
}

pub fn expand(entity: &Entity<'_>) -> TokenStream {
    entity
        .relations
        .iter()
        .enumerate()
        .map(|(position, relation)| constants(entity, position, relation))
        .collect()
}

fn constants(entity: &Entity<'_>, position: usize, relation: &Relation) -> TokenStream {
    let (owner, krate) = (&entity.input.ident, &entity.krate);
    let named = |path: &Path| if path.is_ident("Self") { quote!(#owner) } else { quote!(#path) };
    let (target, name, constant) =
        (named(&relation.target), plain(&relation.name), &relation.constant);
    let field = |ident: &Option<Ident>| match ident.as_ref().map(plain) {
        Some(name) => quote!(::core::option::Option::Some(#name)),
        None => quote!(::core::option::Option::None),
    };
    let or_complaint = |search: TokenStream| tokens::or_complaint(relation.name.span(), search);
    let children = |is_one: bool, by| {
        let by = field(by);
        or_complaint(quote!(#krate::__private::children::<#owner, #target>(#name, #is_one, #by)))
    };
    let many = quote!(#krate::relation::Many<#owner, #target>);
    let (vis, ty, found) = match &relation.kind {
        RelationKind::Parent(near) => {
            let (field, near) = (&entity.fields[*near], super::position(entity, *near));
            let key = field.ty;
            (
                &field.syntax.vis,
                quote!(<#key as #krate::__private::Refers>::Relation<#owner, #target>),
                quote!(#krate::__private::parent::<#owner, #target>(#name, #near)),
            )
        }
        RelationKind::One { by } => (
            &entity.input.vis,
            quote!(#krate::relation::MaybeOne<#owner, #target>),
            children(true, by),
        ),
        RelationKind::Many { by } => (&entity.input.vis, many, children(false, by)),
        RelationKind::Linked { through, by, to } => {
            let (link, by, to) = (named(through), field(by), field(to));
            let search =
                quote!(#krate::__private::linked::<#owner, #target, #link>(#name, #by, #to));
            (&entity.input.vis, many, or_complaint(search))
        }
    };
    let (declared, position, doc) =
        (declared(position), index(position), format!("The relation `{name}`."));
    quote! {
        const #declared: #krate::__private::Declared = #found;

        impl #owner {
            #[doc = #doc]
            #vis const #constant: #ty = <#ty>::__new(#declared, #position);
        }
    }
}
