//! Reads the struct and its attributes. Rules between attributes are in `validate`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{
    Data, DeriveInput, Error, Fields, FieldsNamed, Ident, LitChar, LitStr, Meta, Path, Token,
};

use super::constraints::Constraints;
use super::model::{Entity, Exclusive, Field, FileLayout, InsertStruct};
use super::relations;
use crate::common::arg::Arg;
use crate::common::attributes::{Given, Vocabulary};
use crate::common::errors::Errors;
use crate::common::names::{self, RenameRule};
use crate::common::suggest;
use crate::common::tokens::{default_crate, generated_at};

const STRUCT_NAMES: &[&str] = &[
    "table",
    "renamed_from",
    "sql",
    "schema",
    "order_column",
    "name",
    "view",
    "rename_all",
    "new",
    "one",
    "many",
    "unique",
    "index",
    "check",
    "references",
    "hooks",
    "no_register",
    "crate",
];

const FIELD_NAMES: &[&str] = &[
    "id",
    "column",
    "renamed_from",
    "skip",
    "generated",
    "computed",
    "uuid_v7",
    "embed",
    "prefix",
    "managed",
    "sql_type",
    "len",
    "precision",
    "scale",
    "unix",
    "default",
    "unique",
    "index",
    "ignore_case",
    "references",
    "on_delete",
    "relation",
    "version",
    "created_at",
    "updated_at",
    "deleted_at",
    "exclusive",
    "file",
    "new",
];

const STRUCT: Vocabulary = Vocabulary {
    place: "on the struct",
    names: STRUCT_NAMES,
    synonyms: &[
        ("table_name", "table"),
        ("schema_name", "schema"),
        ("order", "order_column"),
        ("order_by", "order_column"),
        ("read_only", "view"),
        ("query", "sql"),
        ("has_one", "one"),
        ("has_many", "many"),
        ("unique_together", "unique"),
        ("foreign_key", "references"),
    ],
    elsewhere: &[
        (FIELD_NAMES, "on a field"),
        (NEW.names, "inside `new(…)`"),
        (relations::NAMES, "inside `many(…)`"),
    ],
};

const EMBED: Vocabulary = Vocabulary {
    place: "on an embedded struct",
    names: &["rename_all", "crate"],
    synonyms: &[],
    elsewhere: &[
        (STRUCT_NAMES, "on an entity"),
        (&["embed", "prefix", "managed"], "on the field that embeds it"),
        (FIELD_NAMES, "on a field"),
    ],
};

const FIELD: Vocabulary = Vocabulary {
    place: "on a field",
    names: FIELD_NAMES,
    synonyms: &[
        ("primary_key", "id"),
        ("key", "id"),
        ("pk", "id"),
        ("name", "column"),
        ("rename", "column"),
        ("column_name", "column"),
        ("auto", "generated"),
        ("auto_increment", "generated"),
        ("ignore", "skip"),
        ("length", "len"),
        ("foreign_key", "references"),
        ("belongs_to", "references"),
        ("flatten", "embed"),
        ("embedded", "embed"),
        ("case_insensitive", "ignore_case"),
    ],
    elsewhere: &[
        (STRUCT_NAMES, "on the struct"),
        (FILE.names, "inside `file(…)`"),
        (EXCLUSIVE.names, "inside `exclusive(…)`"),
        (DIALECTS.names, "inside `sql_type(…)`"),
    ],
};

const NEW: Vocabulary =
    Vocabulary {
        place: "in `new(…)`", names: &["name", "derive"], synonyms: &[], elsewhere: &[]
    };

const EXCLUSIVE: Vocabulary = Vocabulary {
    place: "in `exclusive(…)`",
    names: &["per", "required"],
    synonyms: &[],
    elsewhere: &[],
};

const DIALECTS: Vocabulary = Vocabulary {
    place: "in a list of dialects",
    names: &["sqlite", "postgres", "mysql", "mariadb"],
    synonyms: &[("pg", "postgres"), ("postgresql", "postgres"), ("maria", "mariadb")],
    elsewhere: &[(FIELD_NAMES, "directly in `#[dao(…)]`")],
};

const FILE: Vocabulary = Vocabulary {
    place: "in `file(…)`",
    names: &["header", "skip", "format", "width", "align", "pad", "implied_decimal", "verbatim"],
    synonyms: &[("name", "header"), ("rename", "header"), ("len", "width")],
    elsewhere: &[(FIELD_NAMES, "directly in `#[dao(…)]`")],
};

/// The fields, if the type has a shape that can be an entity.
pub fn named_fields(input: &DeriveInput) -> syn::Result<&FieldsNamed> {
    const NEEDS: &str = "`GenericDao` needs a struct with named fields";
    match &input.data {
        Data::Struct(data) => match &data.fields {
            Fields::Named(fields) if input.generics.params.is_empty() => Ok(fields),
            Fields::Named(_) => Err(Error::new_spanned(
                &input.generics,
                "an entity cannot be generic, because it describes one table; \
                 give its fields concrete, owned types",
            )),
            Fields::Unnamed(fields) => Err(Error::new_spanned(
                fields,
                format!("{NEEDS}; name them, or derive `DaoValue` if this is the type of a field"),
            )),
            Fields::Unit => Err(Error::new(input.ident.span(), format!("{NEEDS}, one per column"))),
        },
        Data::Enum(data) => Err(Error::new(
            data.enum_token.span,
            format!("{NEEDS}; derive `DaoValue` to store an enum in a column"),
        )),
        Data::Union(data) => Err(Error::new(data.union_token.span, NEEDS)),
    }
}

/// The path of the library, for a type whose other attributes do not matter.
pub fn crate_path(input: &DeriveInput) -> Path {
    header(input, false, &mut Errors::default()).0.krate
}

/// Whether the field has `id`, for a type whose other attributes do not matter.
pub fn is_id(field: &syn::Field) -> bool {
    FIELD.read(&field.attrs, &mut Errors::default(), |_: &Arg, _: &mut Errors| Ok(())).has("id")
}

pub fn entity<'a>(
    input: &'a DeriveInput,
    fields: &'a FieldsNamed,
    is_embed: bool,
    errors: &mut Errors,
) -> Entity<'a> {
    let (mut entity, rename) = header(input, is_embed, errors);
    (entity.skipped, entity.fields) = fields
        .named
        .iter()
        .filter_map(|syntax| Some(field(syntax, syntax.ident.as_ref()?, rename, errors)))
        .partition(|field| field.given.has("skip"));
    entity
}

/// The entity without its fields, and the rule that names their columns.
fn header<'a>(
    input: &'a DeriveInput,
    is_embed: bool,
    errors: &mut Errors,
) -> (Entity<'a>, RenameRule) {
    let mut rename = RenameRule::VERBATIM;
    let mut entity = Entity {
        input,
        is_embed,
        given: Given::default(),
        krate: default_crate(),
        table: None,
        renamed_from: None,
        query: None,
        schema: None,
        name: None,
        order: Vec::new(),
        new: InsertStruct::default(),
        relations: Vec::new(),
        constraints: Constraints::default(),
        fields: Vec::new(),
        skipped: Vec::new(),
    };
    let vocabulary = if is_embed { EMBED } else { STRUCT };
    entity.given = vocabulary.read(&input.attrs, errors, |arg: &Arg, errors: &mut Errors| {
        match arg.name {
            "table" => entity.table = Some(arg.text()?),
            "renamed_from" => entity.renamed_from = Some(arg.text()?),
            "sql" => entity.query = Some(arg.value("\"SELECT …\"")?),
            "one" | "many" => entity.relations.extend(relations::parse(arg, errors)?),
            "unique" | "index" | "check" | "references" => entity.constraints.read(arg, errors)?,
            "schema" => entity.schema = Some(arg.text()?),
            "name" => entity.name = Some(arg.text()?),
            "order_column" => {
                entity.order = arg.one_or_more(r#""a"` or `order_column = ["a", "b desc"]"#)?;
            }
            "rename_all" => rename = RenameRule::parse(arg, errors)?,
            "new" => entity.new = insert_struct(arg, errors)?,
            "crate" => entity.krate = arg.crate_path()?,
            _ => arg.flag()?,
        }
        Ok(())
    });
    (entity, rename)
}

fn insert_struct(arg: &Arg, errors: &mut Errors) -> syn::Result<InsertStruct> {
    let mut new = InsertStruct::default();
    let mut list = arg.list("name = \"…\", derive(…)")?;
    if let Ok(all) = attributes(list.clone()) {
        let is_ours = |meta: &Meta| {
            let name = meta.path().get_ident().map(names::plain);
            name.is_some_and(|name| suggest::nearest(&name, NEW.names.iter().copied()).is_some())
        };
        let ours: Vec<_>;
        (ours, new.attributes) = all.into_iter().partition(is_ours);
        list = quote!(#(#ours),*);
    }
    NEW.read_list(list, errors, |arg: &Arg, _: &mut Errors| {
        if arg.name == "name" {
            new.name = Some(arg.quoted("\"StructName\"")?);
        } else {
            let paths = Punctuated::<Path, Token![,]>::parse_terminated;
            new.derives.extend(paths.parse2(arg.list("Debug, PartialEq")?)?);
        }
        Ok(())
    });
    Ok(new)
}

/// Attributes that are passed on as they are.
fn attributes(list: TokenStream) -> syn::Result<Vec<Meta>> {
    Ok(Punctuated::<Meta, Token![,]>::parse_terminated.parse2(list)?.into_iter().collect())
}

pub fn on_delete(arg: &Arg, errors: &mut Errors) -> syn::Result<&'static str> {
    arg.choice(&[("cascade", "Cascade"), ("set_null", "SetNull"), ("restrict", "Restrict")], errors)
}

/// A name or a part of one, which may be empty.
fn name_part(arg: &Arg, example: &str) -> syn::Result<String> {
    let written: LitStr = arg.value(example)?;
    if written.value().is_empty() { Ok(String::new()) } else { Ok(arg.text()?.value()) }
}

fn field<'a>(
    syntax: &'a syn::Field,
    ident: &'a Ident,
    rename: RenameRule,
    errors: &mut Errors,
) -> Field<'a> {
    let mut constant = names::constant(ident);
    constant.set_span(generated_at(ident.span()));
    let mut field = Field {
        syntax,
        ident,
        ty: &syntax.ty,
        given: Given::default(),
        constant,
        column: LitStr::new(&rename.apply(ident), ident.span()),
        renamed_from: None,
        sql_type: None,
        dialect_types: Vec::new(),
        len: None,
        precision: None,
        scale: None,
        unix: None,
        default: None,
        references: None,
        on_delete: None,
        relation: None,
        prefix: None,
        new_attributes: Vec::new(),
        exclusive: Exclusive::default(),
        file: FileLayout::default(),
    };
    field.given = FIELD.read(&syntax.attrs, errors, |arg: &Arg, errors: &mut Errors| {
        match arg.name {
            "column" => field.column = arg.text()?,
            "renamed_from" => field.renamed_from = Some(name_part(arg, "\"old_name\"")?),
            "sql_type" => match arg.list("") {
                Ok(list) if list.is_empty() => {
                    return Err(Error::new(arg.span, "expected `sql_type(postgres = \"…\", …)`"));
                }
                Ok(list) => field.dialect_types = dialect_texts(list, errors),
                Err(_) => field.sql_type = Some(arg.text()?),
            },
            "len" => field.len = Some(arg.number(1..=u32::MAX)?),
            "precision" => field.precision = Some(arg.number(1..=u16::MAX)?),
            "scale" => field.scale = Some(arg.number(0..=u16::MAX)?),
            "unix" => {
                let units = [("seconds", "Seconds"), ("millis", "Millis")];
                field.unix = Some(arg.choice(&units, errors)?);
            }
            "default" => field.default = Some(arg.text()?),
            "references" => field.references = Some(arg.value("OtherEntity")?),
            "on_delete" => field.on_delete = Some(on_delete(arg, errors)?),
            "prefix" => field.prefix = Some(name_part(arg, "\"ship_\"")?),
            "new" => field.new_attributes = attributes(arg.list("serde(default)")?)?,
            "relation" => field.relation = Some(arg.value("name")?),
            "exclusive" if arg.flag().is_err() => field.exclusive = exclusive(arg, errors)?,
            "file" => field.file = file_layout(arg, errors)?,
            _ => arg.flag()?,
        }
        Ok(())
    });
    field
}

/// `sqlite = "…", postgres = "…"`.
pub fn dialect_texts(list: TokenStream, errors: &mut Errors) -> Vec<(&'static str, LitStr)> {
    let mut texts = Vec::new();
    DIALECTS.read_list(list, errors, |arg: &Arg, _: &mut Errors| {
        arg.text().map(|text| texts.push((arg.name, text)))
    });
    texts
}

fn exclusive(arg: &Arg, errors: &mut Errors) -> syn::Result<Exclusive> {
    let mut per = Vec::new();
    let list = arg.list("per = field, required")?;
    let given = EXCLUSIVE.read_list(list, errors, |arg: &Arg, _: &mut Errors| {
        match arg.name {
            "per" => per = arg.one_or_more("field` or `per = [field, other_field]")?,
            _ => arg.flag()?,
        }
        Ok(())
    });
    Ok(Exclusive { per, required: given.has("required") })
}

fn file_layout(arg: &Arg, errors: &mut Errors) -> syn::Result<FileLayout> {
    let mut file = FileLayout::default();
    let list = arg.list("header = \"…\", width = 10, …")?;
    file.given = FILE.read_list(list, errors, |arg: &Arg, errors: &mut Errors| {
        match arg.name {
            "header" => file.header = Some(arg.text()?),
            "format" => file.format = Some(arg.text()?),
            "width" => file.width = Some(arg.number(1..=u32::MAX)?),
            "align" => {
                file.align = Some(arg.choice(&[("left", "Left"), ("right", "Right")], errors)?)
            }
            "pad" => file.pad = Some(pad(arg)?),
            _ => arg.flag()?,
        }
        Ok(())
    });
    Ok(file)
}

fn pad(arg: &Arg) -> syn::Result<char> {
    let pad: LitChar = arg.value("'0'")?;
    if pad.value().is_control() {
        return Err(Error::new(pad.span(), "`pad` cannot be a control character"));
    }
    Ok(pad.value())
}
