//! `#[derive(DaoFilter)]`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::spanned::Spanned;
use syn::{DeriveInput, Expr, Ident, Path, Type};

use crate::common::arg::Arg;
use crate::common::attributes::Vocabulary;
use crate::common::errors::Errors;
use crate::common::shape::all_attributes;
use crate::common::subject::Subject;
use crate::common::tokens::{allow_deprecated, column_of, generated_at};

const STRUCT_NAMES: &[&str] = &["entity", "crate"];
const FIELD_NAMES: &[&str] = &["field", "from", "op", "skip"];

const STRUCT: Vocabulary = Vocabulary {
    place: "on a search form",
    names: STRUCT_NAMES,
    synonyms: &[("of", "entity")],
    elsewhere: &[(FIELD_NAMES, "on a field")],
};

const FIELD: Vocabulary = Vocabulary {
    place: "on a search form's field",
    names: FIELD_NAMES,
    synonyms: &[("column", "field"), ("operator", "op"), ("ignore", "skip")],
    elsewhere: &[(STRUCT_NAMES, "on the struct")],
};

/// Each is the method of `Column` with that name.
const OPERATORS: [&str; 18] = [
    "eq",
    "ne",
    "lt",
    "le",
    "gt",
    "ge",
    "is_in",
    "not_in",
    "is_null",
    "is_not_null",
    "contains",
    "starts_with",
    "ends_with",
    "eq_ignore_case",
    "contains_ignore_case",
    "starts_with_ignore_case",
    "like",
    "has",
];

struct Field<'a> {
    ident: &'a Ident,
    ty: &'a Type,
    /// The entity's fields and other expressions, one of which must match.
    targets: Vec<Ident>,
    from: Vec<Expr>,
    operator: Ident,
}

pub fn derive(input: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let needs = "a search form needs the entity that it filters";
    let Subject { krate, entity, fields: syntax } =
        Subject::parse(input, "DaoFilter", &STRUCT, needs, &mut errors);
    let fields: Vec<_> = syntax
        .into_iter()
        .filter_map(|(ident, syntax)| field(ident, syntax, &mut errors))
        .collect();
    let code = entity.map(|entity| expand(input, &krate, &entity, &fields));
    quote!(#errors #code)
}

/// `None` for a field that is skipped, or whose meaning a mistake has left open.
fn field<'a>(ident: &'a Ident, syntax: &'a syn::Field, errors: &mut Errors) -> Option<Field<'a>> {
    let (mut targets, mut from, mut operator) = (None, None, None);
    let given = FIELD.read(&syntax.attrs, errors, |arg: &Arg, errors: &mut Errors| {
        match arg.name {
            "field" => targets = Some(arg.one_or_more("name` or `field = [name, email]")?),
            "from" => from = Some(arg.one_or_more("Entity::RELATION.to(Other::COLUMN)")?),
            "op" => operator = Some((arg.choice(&OPERATORS.map(|op| (op, op)), errors)?, arg.span)),
            _ => arg.flag()?,
        }
        Ok(())
    });
    if given.has("skip") {
        if let Some(span) = given.span("field").or(given.span("from")).or(given.span("op")) {
            errors.at(span, "a skipped field filters nothing; remove one of the two");
        }
        return None;
    }
    let from = from.or_else(|| (!given.mentions("from")).then(Vec::new))?;
    let own = || Vec::from_iter(from.is_empty().then(|| ident.clone()));
    let targets = targets.or_else(|| (!given.mentions("field")).then(own))?;
    let (operator, span) = operator.or((!given.mentions("op")).then(|| ("eq", ident.span())))?;
    let operator = Ident::new(operator, generated_at(span));
    Some(Field { ident, ty: &syntax.ty, targets, from, operator })
}

fn expand(input: &DeriveInput, krate: &Path, entity: &Path, fields: &[Field<'_>]) -> TokenStream {
    let ident = &input.ident;
    let (params, args, bounds) = input.generics.split_for_impl();
    let conditions = fields.iter().map(|field| condition(krate, entity, field));
    let allow = allow_deprecated(all_attributes(input));
    quote! {
        #allow
        const _: () = {
            #[automatically_derived]
            impl #params #krate::IntoFilter<#entity> for &#ident #args #bounds {
                fn into_filter(self) -> #krate::Filter<#entity> {
                    #krate::Filter::<#entity>::unset()#(.and(#conditions))*
                }
            }

            #[automatically_derived]
            impl #params #krate::IntoFilter<#entity> for #ident #args #bounds {
                fn into_filter(self) -> #krate::Filter<#entity> {
                    #krate::IntoFilter::<#entity>::into_filter(&self)
                }
            }
        };
    }
}

/// An expression for the field's `Option<Filter>`.
fn condition(krate: &Path, entity: &Path, field: &Field<'_>) -> TokenStream {
    let Field { ident, ty, operator, .. } = field;
    let value = Ident::new("__value", generated_at(ty.span()));
    let columns = field.targets.iter().map(|target| column_of(krate, entity, target, ""));
    let others =
        field.from.iter().map(|from| quote!(#krate::__private::subject_of::<#entity, _>(#from)));
    let mut tests = columns.chain(others).map(|column| {
        if operator == "is_null" || operator == "is_not_null" {
            quote!(#krate::__private::wanted_if(#column.#operator(), #value))
        } else {
            quote!(#column.#operator(#value))
        }
    });
    let first = tests.next();
    quote!(#krate::__private::filled::<#ty, _>(&self.#ident).map(|#value| #first #(.or(#tests))*))
}
