//! An annotated struct, as it was written. Flags and spans stay in each `given`.

use proc_macro2::Span;
use syn::{DeriveInput, Expr, Ident, LitStr, Meta, Path, Type};

use super::constraints::{Constraints, FieldPath};
use crate::common::attributes::Given;

/// The attributes by which the database or the library supplies a value, each with its variant of
/// the library's `Role`.
pub const ROLES: [(&str, &str); 7] = [
    ("generated", "Generated"),
    ("computed", "Computed"),
    ("uuid_v7", "UuidV7"),
    ("version", "Version"),
    ("created_at", "CreatedAt"),
    ("updated_at", "UpdatedAt"),
    ("deleted_at", "DeletedAt"),
];

pub struct Entity<'a> {
    pub input: &'a DeriveInput,
    /// It is a `DaoEmbed`, which has fields as an entity does, and nothing else.
    pub is_embed: bool,
    pub given: Given,
    pub krate: Path,
    pub table: Option<LitStr>,
    pub renamed_from: Option<LitStr>,
    /// `sql = …`.
    pub query: Option<Expr>,
    pub schema: Option<LitStr>,
    pub name: Option<LitStr>,
    pub order: Vec<LitStr>,
    pub new: InsertStruct,
    /// Those of the struct, and then those of its fields.
    pub relations: Vec<Relation>,
    pub constraints: Constraints,
    /// The mapped fields.
    pub fields: Vec<Field<'a>>,
    /// The fields that are not columns.
    pub skipped: Vec<Field<'a>>,
}

pub struct Relation {
    pub name: Ident,
    pub constant: Ident,
    pub target: Path,
    pub kind: RelationKind,
}

pub enum RelationKind {
    /// `relation = …`, on the field at this position.
    Parent(usize),
    One {
        by: Option<Ident>,
    },
    Many {
        by: Option<Ident>,
    },
    Linked {
        through: Path,
        by: Option<Ident>,
        to: Option<Ident>,
    },
}

/// `new(…)`.
#[derive(Default)]
pub struct InsertStruct {
    pub name: Option<Ident>,
    pub derives: Vec<Path>,
    pub attributes: Vec<Meta>,
}

pub struct Field<'a> {
    pub syntax: &'a syn::Field,
    pub ident: &'a Ident,
    pub ty: &'a Type,
    pub given: Given,
    pub constant: Ident,
    /// At the `column` attribute, or else at the field's name.
    pub column: LitStr,
    /// The column's earlier name, or the earlier prefix of an embedded struct.
    pub renamed_from: Option<String>,
    pub sql_type: Option<LitStr>,
    /// `sql_type(…)`, by the field of the library's `DialectTypes`.
    pub dialect_types: Vec<(&'static str, LitStr)>,
    pub len: Option<u32>,
    pub precision: Option<u16>,
    pub scale: Option<u16>,
    /// A variant of the library's `UnixUnit`.
    pub unix: Option<&'static str>,
    pub default: Option<LitStr>,
    pub references: Option<Path>,
    /// A variant of the library's `OnDelete`.
    pub on_delete: Option<&'static str>,
    pub relation: Option<Ident>,
    /// What the columns of an embedded struct begin with, if not with the field's own name.
    pub prefix: Option<String>,
    /// For the field of the insert struct.
    pub new_attributes: Vec<Meta>,
    pub exclusive: Exclusive,
    pub file: FileLayout,
}

/// The inside of `exclusive(…)`.
#[derive(Default)]
pub struct Exclusive {
    pub per: Vec<FieldPath>,
    pub required: bool,
}

/// `file(…)`.
#[derive(Default)]
pub struct FileLayout {
    pub given: Given,
    pub header: Option<LitStr>,
    pub format: Option<LitStr>,
    pub width: Option<u32>,
    /// A variant of the library's `Align`.
    pub align: Option<&'static str>,
    pub pad: Option<char>,
}

impl<'a> Entity<'a> {
    pub fn is_view(&self) -> bool {
        self.given.has("view") || self.given.has("sql")
    }

    /// The `id` fields with their positions.
    pub fn key(&self) -> impl Iterator<Item = (usize, &Field<'a>)> {
        self.fields.iter().enumerate().filter(|(_, field)| field.given.has("id"))
    }

    /// Whether the attribute was written anywhere on the struct, rightly or not.
    pub fn mentions(&self, name: &str) -> bool {
        let mut fields = self.fields.iter().chain(&self.skipped);
        self.given.mentions(name) || fields.any(|field| field.given.mentions(name))
    }

    pub fn embeds(&self) -> impl Iterator<Item = (usize, &Field<'a>)> {
        self.fields.iter().enumerate().filter(|(_, field)| field.is_embedded())
    }

    /// Whether inserts take a struct of their own.
    pub fn has_insert_struct(&self) -> bool {
        !self.is_view() && self.fields.iter().any(Field::is_supplied)
    }
}

impl Field<'_> {
    pub fn is_embedded(&self) -> bool {
        self.given.mentions("embed")
    }

    pub fn column_prefix(&self) -> String {
        self.prefix.clone().unwrap_or_else(|| self.column.value() + "_")
    }

    /// The variant of the library's `Role`, unless the caller supplies the value.
    pub fn role(&self) -> Option<Ident> {
        let (_, variant) = ROLES.iter().find(|(name, _)| self.given.has(name))?;
        Some(Ident::new(variant, Span::call_site()))
    }

    /// Whether an insert leaves the field out. A role that was refused counts, so that the code
    /// which builds the insert struct still compiles.
    pub fn is_supplied(&self) -> bool {
        self.given.mentions("managed") || ROLES.iter().any(|(name, _)| self.given.mentions(name))
    }
}
