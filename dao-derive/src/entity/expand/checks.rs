//! The rules about field types. A macro sees only how a type is spelt, so these are assertions
//! that the compiler evaluates. Each field's share one constant, which stops at the first failure.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::Path;
use syn::spanned::Spanned;

use crate::common::tokens::assertion;
use crate::entity::model::{Entity, Field};
use crate::entity::resolve::{Place, Positions};

const TIMESTAMP: &str = "a date with a time, such as `DateTime<Utc>`";
const DECIMAL: &str = "a decimal, such as `rust_decimal::Decimal`";
const SORTABLE: &str = "a type that every database can compare, which JSON and arrays are not";

/// An attribute, the method of the library's `FieldType` that must hold for it, and that in words.
const RULES: [(&str, &str, &str); 12] = [
    (
        "id",
        "is_required",
        "a type that is not an `Option`; `generated` leaves a key out of inserts",
    ),
    ("id", "is_sortable", SORTABLE),
    ("version", "is_counter", "an integer that is not an `Option`"),
    ("created_at", "is_timestamp", TIMESTAMP),
    ("updated_at", "is_timestamp", TIMESTAMP),
    (
        "deleted_at",
        "is_optional_timestamp",
        "an `Option` of a date with a time, such as `Option<DateTime<Utc>>`",
    ),
    ("exclusive", "is_flag", "a `bool` that is not an `Option`"),
    ("len", "has_length", "text, bytes, a `char` or an enum stored by name"),
    ("precision", "is_decimal", DECIMAL),
    ("unix", "is_timestamp", TIMESTAMP),
    ("uuid_v7", "is_uuid", "a `Uuid` that is not an `Option`, with the feature `uuid`"),
    ("ignore_case", "is_text", "text"),
];

pub fn expand(entity: &Entity<'_>, positions: &Positions) -> TokenStream {
    let fields = entity.fields.iter().enumerate().filter(|(_, field)| !field.is_embedded());
    fields.map(|(position, field)| field_checks(entity, position, field, positions)).collect()
}

/// The constant that describes the entity which the field at `position` references.
pub fn target_constant(position: usize) -> Ident {
    format_ident!("__TARGET_{position}")
}

fn field_checks(
    entity: &Entity<'_>,
    position: usize,
    field: &Field<'_>,
    positions: &Positions,
) -> TokenStream {
    let (owner, constant) = (&entity.input.ident, &field.constant);
    let ty = quote!((*#owner::#constant.__type));
    let mut assertions = Vec::new();
    let mut require = |span: Option<Span>, attribute: &str, test: &str, needs: &str| {
        if let Some(span) = span {
            let test = format_ident!("{test}");
            let message = format!("`{attribute}` needs the field `{}` to be {needs}", field.ident);
            assertions.push(assertion(span, quote!(#ty.#test()), &message));
        }
    };
    for (attribute, test, needs) in RULES {
        require(field.given.span(attribute), attribute, test, needs);
    }
    let (test, needs) = match field.scale {
        Some(7..) => ("is_decimal", "a decimal; a time has at most 6 decimal places"),
        _ => ("has_fraction", "a decimal, a time or a timestamp"),
    };
    require(field.given.span("scale"), "scale", test, needs);
    let implied = field.file.given.span("implied_decimal").filter(|_| field.given.has("scale"));
    require(implied, "implied_decimal", "is_decimal", DECIMAL);
    require(field.file.given.span("format"), "format", "is_temporal", "a date or a time");
    if let Some(named) = positions.all().find(|named| named.place == Place::Own(position)) {
        require(Some(named.span), named.attribute, "is_sortable", SORTABLE);
    }
    let set_null = field.given.span("on_delete").filter(|_| field.on_delete == Some("SetNull"));
    require(set_null, "on_delete = \"set_null\"", "is_optional", "an `Option`");

    let target = field.references.as_ref().map(|other| {
        let name = target_constant(position);
        assertions.extend(reference_checks(field, other, &name, &ty));
        target(entity, other, &name)
    });
    let checks = (!assertions.is_empty()).then(|| quote!(const _: () = { #(#assertions)* };));
    quote!(#target #checks)
}

/// The only place that needs `other` to be an entity.
fn target(entity: &Entity<'_>, other: &Path, name: &Ident) -> TokenStream {
    let (owner, krate) = (&entity.input.ident, &entity.krate);
    let other = if other.is_ident("Self") { quote!(#owner) } else { quote!(#other) };
    quote!(const #name: #krate::__private::Target = #krate::__private::Target::of::<#other>();)
}

fn reference_checks(
    field: &Field<'_>,
    other: &Path,
    target: &Ident,
    ty: &TokenStream,
) -> [TokenStream; 2] {
    let last = other.segments.last().map(|segment| &segment.ident);
    let (span, other, field) = (last.span(), quote!(#last), field.ident);
    let no_key = format!("`references` needs `{other}` to have exactly one `id` field");
    let mismatch = format!("`references` needs `{field}` to have the type of the key of `{other}`");
    [
        assertion(span, quote!(#target.has_single_key()), &no_key),
        assertion(span, quote!(#target.accepts(#ty)), &mismatch),
    ]
}
