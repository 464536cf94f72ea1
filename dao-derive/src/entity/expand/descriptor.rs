//! The static description of the table and its columns.

use heck::ToSnakeCase;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::LitStr;

use super::{checks, constraints, embedded, position, position_of, relations};
use crate::common::names::plain;
use crate::entity::model::{Entity, Field, FileLayout};
use crate::entity::resolve::{Named, Positions};

/// An `EntityDef` expression, and the items of `Entity` that hold the parts which constants can read.
pub fn expand(entity: &Entity<'_>, positions: &Positions) -> (TokenStream, TokenStream) {
    let (ident, krate) = (&entity.input.ident, &entity.krate);
    let private = quote!(#krate::__private);
    let type_name = plain(ident);
    let name = entity.name.as_ref().map_or_else(|| type_name.to_snake_case(), LitStr::value);
    let (schema, renamed_from) = (option(&entity.schema), option(&entity.renamed_from));
    let table = entity.table.as_ref().map_or_else(|| name.clone(), LitStr::value);
    let query = option(&entity.query);
    let relations = (0..entity.relations.len()).map(relations::declared);
    let view = entity.is_view();
    let (columns, constraints) =
        (columns(entity, positions), constraints::descriptor(entity, positions));
    let key = Vec::from_iter(entity.key().map(|(at, _)| position(entity, at)));
    let wide_key = (key.len() > 1)
        .then(|| quote!(const __WIDE_KEY: &'static [::core::primitive::usize] = &[#(#key),*];));
    let order = positions.order.iter().map(|(term, descending)| {
        let column = position_of(entity, term);
        quote!(#private::OrderTerm { column: #column, descending: #descending })
    });
    let line = line(ident.span());
    let single_key = option(&key.first().filter(|_| key.len() == 1));
    let constant_parts = quote! {
        const __TRAITS: #private::Traits = #private::Traits {
            name: #type_name,
            place: ::core::concat!(::core::module_path!(), "::", #type_name, ":", #line),
            table: #table,
            is_view: #view,
            key: #single_key,
        };
        #wide_key
        #columns
    };
    let descriptor = quote! {
        #private::EntityDef {
            type_name: #type_name,
            name: #name,
            schema: #schema,
            table: #table,
            renamed_from: #renamed_from,
            query: #query,
            view: #view,
            columns: <#ident as #krate::Entity>::__COLUMNS,
            key: &[#(#key),*],
            order: &[#(#order),*],
            relations: &[#(#relations.def),*],
            constraints: #constraints,
            location: #private::SourceLocation {
                module: ::core::module_path!(),
                file: ::core::file!(),
                line: #line,
            },
            statements: #private::StatementCache::new(),
        }
    };
    (descriptor, constant_parts)
}

/// The item `__COLUMNS`.
pub fn columns(entity: &Entity<'_>, positions: &Positions) -> TokenStream {
    let krate = &entity.krate;
    let private = quote!(#krate::__private);
    let fields = entity.fields.iter().zip(&positions.per).enumerate();
    let own = fields.filter(|(_, (field, _))| !field.is_embedded());
    let own = own.map(|(at, (field, per))| column(entity, at, field, per, &private));
    let columns = embedded::columns(entity, &Vec::from_iter(own));
    quote!(const __COLUMNS: &'static [#private::ColumnDef] = #columns;)
}

pub fn dialect_texts(texts: &[(&'static str, LitStr)], private: &TokenStream) -> TokenStream {
    let texts = texts.iter().map(|(dialect, text)| (*dialect, some(Some(text))));
    update(quote!(#private::DialectTypes), quote!(#private::DialectTypes::NONE), texts)
}

pub fn on_delete(variant: Option<&str>, private: &TokenStream) -> Option<TokenStream> {
    some(variant.map(|name| format_ident!("{name}")).map(|name| quote!(#private::OnDelete::#name)))
}

fn column(
    entity: &Entity<'_>,
    position: usize,
    field: &Field<'_>,
    per: &[Named],
    private: &TokenStream,
) -> TokenStream {
    let (owner, constant) = (&entity.input.ident, &field.constant);
    let (name, column, line) = (plain(field.ident), &field.column, line(field.ident.span()));
    let target = field.references.as_ref().map(|_| checks::target_constant(position));
    let exclusive = field.given.has("exclusive").then(|| {
        let (per, required) =
            (per.iter().map(|per| position_of(entity, per)), field.exclusive.required);
        quote!(#private::Exclusive { per: &[#(#per),*], required: #required })
    });
    let dialect_types =
        (!field.dialect_types.is_empty()).then(|| dialect_texts(&field.dialect_types, private));
    let unit = field.unix.map(|unit| format_ident!("{unit}"));
    update(
        quote!(#private::ColumnDef),
        quote!(#private::ColumnDef::new(#name, #column, *#owner::#constant.__type, #line)),
        [
            ("role", field.role().map(|role| quote!(#private::Role::#role))),
            ("renamed_from", some(field.renamed_from.as_ref())),
            ("sql_type", some(field.sql_type.as_ref())),
            ("dialect_types", dialect_types),
            ("len", some(field.len)),
            ("precision", some(field.precision)),
            ("scale", some(field.scale)),
            ("unix", some(unit.map(|unit| quote!(#private::UnixUnit::#unit)))),
            ("default", some(field.default.as_ref())),
            ("unique", set(field.given.has("unique"))),
            ("index", set(field.given.has("index"))),
            ("ignore_case", set(field.given.has("ignore_case"))),
            ("on_delete", on_delete(field.on_delete, private)),
            ("references", some(target.as_ref().map(|target| quote!(#target.def)))),
            ("target", some(target)),
            ("exclusive", some(exclusive)),
            ("file", field.given.has("file").then(|| file_layout(&field.file, private))),
        ],
    )
}

fn file_layout(file: &FileLayout, private: &TokenStream) -> TokenStream {
    let align = file.align.map(|side| format_ident!("{side}"));
    update(
        quote!(#private::FileLayout),
        quote!(#private::FileLayout::DEFAULT),
        [
            ("header", some(file.header.as_ref())),
            ("skip", set(file.given.has("skip"))),
            ("format", some(file.format.as_ref())),
            ("width", some(file.width)),
            ("align", some(align.map(|side| quote!(#private::Align::#side)))),
            ("pad", some(file.pad)),
            ("implied_decimal", set(file.given.has("implied_decimal"))),
            ("verbatim", set(file.given.has("verbatim"))),
        ],
    )
}

/// `base`, with those fields replaced that have a value.
fn update<'a>(
    ty: TokenStream,
    base: TokenStream,
    fields: impl IntoIterator<Item = (&'a str, Option<TokenStream>)>,
) -> TokenStream {
    let (names, values): (Vec<_>, Vec<_>) = fields
        .into_iter()
        .filter_map(|(name, value)| Some((Ident::new(name, Span::call_site()), value?)))
        .unzip();
    if names.is_empty() { base } else { quote!(#ty { #(#names: #values,)* ..#base }) }
}

fn some(value: Option<impl ToTokens>) -> Option<TokenStream> {
    value.map(|value| quote!(::core::option::Option::Some(#value)))
}

pub fn option(value: &Option<impl ToTokens>) -> TokenStream {
    some(value.as_ref()).unwrap_or(quote!(::core::option::Option::None))
}

fn set(flag: bool) -> Option<TokenStream> {
    flag.then(|| quote!(true))
}

/// The call takes the user's own span: with one of the macro's, it would give the derive's line.
pub fn line(span: Span) -> TokenStream {
    quote_spanned!(span=> ::core::line!())
}
