//! What the derives for structs beside an entity, its projections and search forms, have in common.

use syn::{Attribute, Data, DeriveInput, Field, Fields, Ident};

use super::errors::Errors;

/// The fields with their names; `None` once it is reported that the type has none.
pub fn named_fields<'a>(
    input: &'a DeriveInput,
    derive: &str,
    errors: &mut Errors,
) -> Option<Vec<(&'a Ident, &'a Field)>> {
    if let Data::Struct(data) = &input.data
        && let Fields::Named(fields) = &data.fields
    {
        return fields.named.iter().map(|field| Some((field.ident.as_ref()?, field))).collect();
    }
    errors.at(input.ident.span(), format!("`{derive}` needs a struct with named fields"));
    None
}

/// The attributes of a struct and of its fields.
pub fn all_attributes(input: &DeriveInput) -> impl Iterator<Item = &Attribute> {
    let fields = match &input.data {
        Data::Struct(data) => Some(&data.fields),
        _ => None,
    };
    input.attrs.iter().chain(fields.into_iter().flatten().flat_map(|field| &field.attrs))
}
