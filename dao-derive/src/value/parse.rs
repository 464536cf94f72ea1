//! Reads and checks a newtype or an enum.

use std::collections::HashMap;

use proc_macro2::{Span, TokenTree};
use syn::{Data, DataEnum, DeriveInput, Fields, Ident, LitStr, Member, Path, Type};

use crate::common::arg::Arg;
use crate::common::attributes::{Given, Vocabulary};
use crate::common::errors::Errors;
use crate::common::names::RenameRule;
use crate::common::tokens::default_crate;

pub struct ValueType<'a> {
    pub input: &'a DeriveInput,
    pub krate: Path,
    pub shape: Shape<'a>,
    /// The earlier and the present stored name of each variant that has `renamed_from`.
    pub renamed: Vec<(LitStr, LitStr)>,
}

pub enum Shape<'a> {
    Newtype {
        member: Member,
        inner: &'a Type,
    },
    /// An enum, with the stored name of each variant.
    Names(Vec<(&'a Ident, LitStr)>),
    /// An enum stored as this primitive type.
    Discriminants {
        variants: Vec<&'a Ident>,
        integer: Ident,
    },
    /// Something that was reported as an error.
    Invalid,
}

const ENUM: Vocabulary = Vocabulary {
    place: "on the enum",
    names: &["rename_all", "repr", "crate"],
    synonyms: &[],
    elsewhere: &[(&["rename", "renamed_from"], "on a variant")],
};

const VARIANT: Vocabulary = Vocabulary {
    place: "on a variant",
    names: &["rename", "renamed_from"],
    synonyms: &[("name", "rename"), ("value", "rename")],
    elsewhere: &[(ENUM.names, "on the enum")],
};

const NEWTYPE: Vocabulary = Vocabulary {
    place: "on a newtype",
    names: &["crate"],
    synonyms: &[],
    elsewhere: &[(ENUM.names, "on an enum")],
};

const INNER: Vocabulary =
    Vocabulary { place: "on the field of a newtype", names: &[], synonyms: &[], elsewhere: &[] };

const SHAPES: &str = "`DaoValue` needs a struct with exactly one field, or an enum without fields";

pub fn value_type<'a>(input: &'a DeriveInput, errors: &mut Errors) -> ValueType<'a> {
    let (mut krate, mut rename) = (default_crate(), RenameRule::VERBATIM);
    let vocabulary = if matches!(input.data, Data::Enum(_)) { ENUM } else { NEWTYPE };
    let given = vocabulary.read(&input.attrs, errors, |arg: &Arg, errors: &mut Errors| {
        match arg.name {
            "crate" => krate = arg.crate_path()?,
            "rename_all" => rename = RenameRule::parse(arg, errors)?,
            _ => arg.choice(&[("int", ())], errors)?,
        }
        Ok(())
    });
    let mut renamed = Vec::new();
    let shape = match &input.data {
        Data::Struct(data) => newtype(input, &data.fields, errors),
        Data::Enum(data) => enumeration(input, data, &given, rename, &mut renamed, errors),
        Data::Union(data) => {
            errors.at(data.union_token.span, SHAPES);
            Shape::Invalid
        }
    };
    ValueType { input, krate, shape, renamed }
}

fn newtype<'a>(input: &DeriveInput, fields: &'a Fields, errors: &mut Errors) -> Shape<'a> {
    let all: Vec<_> = fields.members().zip(fields).collect();
    let [(member, field)] = all.as_slice() else {
        let fix = "store a larger struct as `Json<T>`, or implement `DaoValue` by hand";
        errors.at(input.ident.span(), format!("{SHAPES}; {fix}"));
        return Shape::Invalid;
    };
    INNER.read(&field.attrs, errors, |_: &Arg, _: &mut Errors| Ok(()));
    Shape::Newtype { member: member.clone(), inner: &field.ty }
}

fn enumeration<'a>(
    input: &DeriveInput,
    data: &'a DataEnum,
    given: &Given,
    rename: RenameRule,
    renamed: &mut Vec<(LitStr, LitStr)>,
    errors: &mut Errors,
) -> Shape<'a> {
    let mut renames: Vec<_> = given.iter().filter(|(name, _)| *name == "rename_all").collect();
    let mut names = Vec::new();
    for variant in &data.variants {
        let mut name = LitStr::new(&rename.apply(&variant.ident), variant.ident.span());
        let mut earlier = None;
        let given = VARIANT.read(&variant.attrs, errors, |arg: &Arg, _: &mut Errors| {
            // Unlike the name of a column, a stored name may be empty.
            let text = without_nul(arg, arg.value("\"…\"")?)?;
            match arg.name {
                "rename" => name = text,
                _ => earlier = Some(text),
            }
            Ok(())
        });
        renames.extend(given.iter());
        renamed.extend(earlier.map(|earlier| (earlier, name.clone())));
        names.push((&variant.ident, name));
    }

    let mut all_fields = data.variants.iter().map(|variant| &variant.fields);
    if let Some(fields) = all_fields.find(|fields| !matches!(fields, Fields::Unit)) {
        errors.over(fields, "a variant with fields does not fit one column; use `Json<T>` instead");
        return Shape::Invalid;
    }
    if names.is_empty() {
        errors.at(input.ident.span(), "an enum without variants has no value to store");
        return Shape::Invalid;
    }
    if !given.has("repr") {
        distinct(&names, errors);
        return Shape::Names(names);
    }
    for (name, span) in renames {
        errors.at(span, format!("`repr = \"int\"` stores numbers, not names; remove `{name}`"));
    }
    let variants = names.into_iter().map(|(variant, _)| variant).collect();
    errors
        .keep(integer_type(input))
        .map_or(Shape::Invalid, |integer| Shape::Discriminants { variants, integer })
}

fn without_nul(arg: &Arg, name: LitStr) -> syn::Result<LitStr> {
    if name.value().contains('\0') {
        let message = format!("`{}` cannot contain a NUL character", arg.name);
        return Err(syn::Error::new(name.span(), message));
    }
    Ok(name)
}

fn distinct(names: &[(&Ident, LitStr)], errors: &mut Errors) {
    let mut taken = HashMap::new();
    for (variant, name) in names {
        if let Some(other) = taken.insert(name.value(), variant) {
            let clash = format!("`{other}` is already stored as {:?}", name.value());
            errors.at(name.span(), format!("{clash}; give `{variant}` another name with `rename`"));
        }
    }
}

/// The integer of the enum's `#[repr]`, or `i32`.
fn integer_type(input: &DeriveInput) -> syn::Result<Ident> {
    let reprs = input.attrs.iter().filter(|attr| attr.path().is_ident("repr"));
    let tokens = reprs.filter_map(|attr| attr.meta.require_list().ok()).map(|l| l.tokens.clone());
    for token in tokens.flatten() {
        // A group is a type that `macro_rules!` substituted.
        let text = match &token {
            TokenTree::Group(group) => group.stream().to_string(),
            other => other.to_string(),
        };
        let integer = match text.as_str() {
            "i8" | "i16" | "i32" | "i64" | "u8" | "u16" | "u32" | "u64" => &text,
            "isize" => "i64",
            "usize" => "u64",
            "i128" | "u128" => {
                let message = "no integer column has 128 bits; use `#[repr(i64)]` or a smaller one";
                return Err(syn::Error::new(token.span(), message));
            }
            _ => continue,
        };
        return Ok(Ident::new(integer, Span::call_site()));
    }
    Ok(Ident::new("i32", Span::call_site()))
}
