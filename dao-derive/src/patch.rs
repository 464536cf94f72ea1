//! `#[derive(DaoPatch)]`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{DeriveInput, Ident, Path};

use crate::common::arg::Arg;
use crate::common::attributes::Vocabulary;
use crate::common::errors::Errors;
use crate::common::shape::all_attributes;
use crate::common::subject::Subject;
use crate::common::tokens::{allow_deprecated, field_of};

const STRUCT_NAMES: &[&str] = &["entity", "crate"];
const FIELD_NAMES: &[&str] = &["field", "skip"];

const STRUCT: Vocabulary = Vocabulary {
    place: "on a patch",
    names: STRUCT_NAMES,
    synonyms: &[("of", "entity")],
    elsewhere: &[(FIELD_NAMES, "on a field")],
};

const FIELD: Vocabulary = Vocabulary {
    place: "on a patch's field",
    names: FIELD_NAMES,
    synonyms: &[("column", "field"), ("rename", "field"), ("ignore", "skip")],
    elsewhere: &[(STRUCT_NAMES, "on the struct")],
};

struct Field<'a> {
    syntax: &'a syn::Field,
    /// The entity's field.
    target: Ident,
}

pub fn derive(input: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let needs = "a patch needs the entity that it changes";
    let Subject { krate, entity, fields: syntax } =
        Subject::parse(input, "DaoPatch", &STRUCT, needs, &mut errors);
    let mut fields: Vec<Field<'_>> = Vec::new();
    for (ident, syntax) in syntax {
        match target(ident, syntax, &mut errors) {
            Some(target) if fields.iter().any(|field| field.target == target) => {
                errors.at(target.span(), format!("another field changes `{target}` already"));
            }
            target => fields.extend(target.map(|target| Field { syntax, target })),
        }
    }
    let code = entity.map(|entity| expand(input, &krate, &entity, &fields));
    quote!(#errors #code)
}

/// `None` for a field that is skipped, or whose meaning a mistake has left open.
fn target(ident: &Ident, syntax: &syn::Field, errors: &mut Errors) -> Option<Ident> {
    let mut target = None;
    let given = FIELD.read(&syntax.attrs, errors, |arg: &Arg, _: &mut Errors| match arg.name {
        "field" => arg.value("name").map(|name| target = Some(name)),
        _ => arg.flag(),
    });
    if let Some(span) = given.span("field").filter(|_| given.has("skip")) {
        errors.at(span, "a skipped field changes nothing; remove one of the two");
    }
    target
        .or_else(|| (!given.mentions("field")).then(|| ident.clone()))
        .filter(|_| !given.has("skip"))
}

fn expand(input: &DeriveInput, krate: &Path, entity: &Path, fields: &[Field<'_>]) -> TokenStream {
    let (ident, (params, args, bounds)) = (&input.ident, input.generics.split_for_impl());
    let changes = fields.iter().map(|Field { syntax: syn::Field { ident, ty, .. }, target }| {
        let target = field_of(krate, entity, target, quote!(Patch));
        quote!(#target.__patch::<#ty>(&self.#ident, __changes);)
    });
    let allow = allow_deprecated(all_attributes(input));
    quote! {
        #allow
        #[automatically_derived]
        impl #params #krate::Patch<#entity> for #ident #args #bounds {
            fn __add_to(&self, __changes: &mut #krate::__private::Changes) {
                #(#changes)*
            }
        }
    }
}
