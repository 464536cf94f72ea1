//! `#[derive(DaoProjection)]`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Expr, Ident, Path, Type};

use crate::common::arg::Arg;
use crate::common::attributes::{Given, Vocabulary};
use crate::common::errors::Errors;
use crate::common::names::{self, RenameRule};
use crate::common::shape::{all_attributes, named_fields};
use crate::common::tokens::{
    allow_deprecated, build_struct, column_of, default_crate, generated_at, thread_safe,
};

const STRUCT_NAMES: &[&str] = &["entity", "rename_all", "crate"];
const FIELD_NAMES: &[&str] = &["field", "from", "column", "skip"];

const STRUCT: Vocabulary = Vocabulary {
    place: "on a projection",
    names: STRUCT_NAMES,
    synonyms: &[("of", "entity"), ("from", "entity")],
    elsewhere: &[(FIELD_NAMES, "on a field")],
};

const FIELD: Vocabulary = Vocabulary {
    place: "on a projection's field",
    names: FIELD_NAMES,
    synonyms: &[("rename", "column"), ("ignore", "skip")],
    elsewhere: &[(STRUCT_NAMES, "on the struct")],
};

struct Projection<'a> {
    input: &'a DeriveInput,
    given: Given,
    krate: Path,
    entity: Option<Path>,
    rename: RenameRule,
}

struct Field<'a> {
    ident: &'a Ident,
    ty: &'a Type,
    skip: bool,
    /// The entity's field.
    source: Ident,
    /// The expression or relation, in place of that.
    from: Option<Expr>,
    /// The result's column, for a projection without an entity.
    column: String,
}

pub fn derive(input: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let projection = Projection::parse(input, &mut errors);
    let code = match projection.fields(&mut errors) {
        Some(fields) => match &projection.entity {
            Some(entity) if fields.iter().any(|field| field.from.is_some()) => {
                projection.composed(entity, &fields)
            }
            _ => projection.expand(&fields),
        },
        None => {
            projection.impls(&quote!(::core::unreachable!()), &[], &quote!(::core::unreachable!()))
        }
    };
    quote!(#errors #code)
}

fn default(Field { ident, ty, .. }: &Field<'_>) -> TokenStream {
    quote_spanned!(generated_at(ty.span())=> #ident: <#ty as ::core::default::Default>::default(),)
}

impl<'a> Projection<'a> {
    fn parse(input: &'a DeriveInput, errors: &mut Errors) -> Self {
        let (mut krate, mut entity, mut rename) = (default_crate(), None, RenameRule::VERBATIM);
        let given = STRUCT.read(&input.attrs, errors, |arg: &Arg, errors: &mut Errors| {
            match arg.name {
                "entity" => entity = Some(arg.value("Customer")?),
                "rename_all" => rename = RenameRule::parse(arg, errors)?,
                _ => krate = arg.crate_path()?,
            }
            Ok(())
        });
        if let Some(span) = given.span("rename_all").filter(|_| given.has("entity")) {
            errors.at(span, "the entity names the columns; remove `rename_all`");
        }
        Self { input, given, krate, entity, rename }
    }

    /// `None` if no code can be written for them.
    fn fields(&self, errors: &mut Errors) -> Option<Vec<Field<'a>>> {
        let input = self.input;
        let syntax = named_fields(input, "DaoProjection", errors)?;
        if !input.generics.params.is_empty() {
            let message = "a projection cannot be generic; give its fields concrete, owned types";
            errors.over(&input.generics, message);
            return None;
        }
        let fields: Vec<_> =
            syntax.into_iter().map(|(ident, field)| self.field(ident, field, errors)).collect();
        let fields = fields.into_iter().collect::<Option<Vec<_>>>()?;
        if fields.iter().all(|field| field.skip) {
            errors.at(input.ident.span(), "a projection needs a field that is read from a column");
        }
        Some(fields)
    }

    /// `None` if a mistake has left its meaning open.
    fn field(
        &self,
        ident: &'a Ident,
        syntax: &'a syn::Field,
        errors: &mut Errors,
    ) -> Option<Field<'a>> {
        let (mut source, mut from, mut column) = (ident.clone(), None, self.rename.apply(ident));
        let given = FIELD.read(&syntax.attrs, errors, |arg: &Arg, _: &mut Errors| {
            match arg.name {
                "field" => source = arg.value("name")?,
                "from" => from = Some(arg.value("Entity::RELATION.to(Other::COLUMN)")?),
                "column" => column = arg.text()?.value(),
                _ => arg.flag()?,
            }
            Ok(())
        });
        let (has_entity, skip) = (self.given.mentions("entity"), given.has("skip"));
        for (name, span) in given.iter() {
            let problem = match name {
                "field" | "from" | "column" if skip => {
                    "a skipped field is not read; remove one of the two"
                }
                "column" if has_entity => {
                    "the entity names the columns; write `field = name` to read another of its fields"
                }
                "field" if !has_entity => {
                    "`field` needs `entity = …` on the struct; without one, write `column = \"…\"`"
                }
                "from" if !has_entity => "`from` needs `entity = …` on the struct",
                "from" if given.has("field") => {
                    "`field` and `from` both say what is read; keep one"
                }
                _ => continue,
            };
            errors.at(span, problem);
        }
        if given.has("from") && (from.is_none() || !has_entity) && !skip {
            return None;
        }
        Some(Field { ident, ty: &syntax.ty, skip, source, from, column })
    }

    fn expand(&self, fields: &[Field<'_>]) -> TokenStream {
        let (krate, name) = (&self.krate, names::plain(&self.input.ident));
        let (skipped, read): (Vec<_>, Vec<_>) = fields.iter().partition(|field| field.skip);
        let constants: Vec<_> = (0..read.len()).map(|at| format_ident!("__COLUMN_{at}")).collect();
        // Only these ask anything of the field types, so a wrong type is one error.
        let declarations = read.iter().zip(&constants).map(|(field, constant)| {
            let ty = field.ty;
            match &self.entity {
                Some(entity) => {
                    let source = column_of(krate, entity, &field.source, "");
                    quote!(const #constant: #krate::Column<#entity, #ty> = #source.__projected::<#ty>();)
                }
                None => quote! {
                    const #constant: #krate::Column<(), #ty> = #krate::__private::column::<(), #ty>(0);
                },
            }
        });
        let reads = read.iter().zip(&constants).enumerate().map(|(position, (field, constant))| {
            (field.ident, quote!((#constant.__read)(__row, #position)))
        });
        let defaults = skipped.into_iter().map(default);
        let columns = read.iter().map(|field| &field.column);
        let shape = match &self.entity {
            Some(entity) => quote! {
                #krate::__private::Shape::Part(#name, <#entity as #krate::Entity>::def(), const { &[#(#constants.__index()),*] })
            },
            None => quote!(#krate::__private::Shape::Named(#name, &[#(#columns),*])),
        };
        let build = build_struct(quote!(Self), reads, defaults);
        let impls = self.impls(&shape, &constants, &build);
        let allow = allow_deprecated(all_attributes(self.input));
        quote!(#allow const _: () = { #(#declarations)* #impls };)
    }

    /// With a `from`, the struct is no row of a table, so the user's own SQL cannot fill it.
    fn composed(&self, entity: &Path, fields: &[Field<'_>]) -> TokenStream {
        let (ident, krate, name) =
            (&self.input.ident, &self.krate, names::plain(&self.input.ident));
        let (skipped, read): (Vec<_>, Vec<_>) = fields.iter().partition(|field| field.skip);
        let parts = read.iter().map(|field| {
            let (ty, header) = (field.ty, names::plain(field.ident));
            match &field.from {
                Some(from) => {
                    let hole = quote_spanned!(from.span()=> _);
                    let source = quote!(#krate::__private::source_of::<#entity, #hole>(#from));
                    quote!(#krate::__private::field::<#ty, _, _>(__parts, #header, #source))
                }
                None => {
                    let source = column_of(krate, entity, &field.source, "");
                    quote!(#source.__add::<#ty>(__parts, #header))
                }
            }
        });
        let reads = read.iter().map(|field| (field.ident, quote!(__reader.inner())));
        let build = build_struct(quote!(Self), reads, skipped.into_iter().map(default));
        let allow = allow_deprecated(all_attributes(self.input));
        quote! {
            #allow
            #[automatically_derived]
            impl #krate::Projection<#entity> for #ident {
                fn selected() -> #krate::__private::Selected<Self> {
                    #krate::__private::composed(#name, |__parts| { #(#parts;)* }, const {
                        &#krate::__private::Decoder(|__reader| { #build })
                    })
                }
            }
        }
    }

    fn impls(&self, shape: &TokenStream, constants: &[Ident], build: &TokenStream) -> TokenStream {
        let (ident, krate) = (&self.input.ident, &self.krate);
        let generics = thread_safe(&self.input.generics);
        let (params, args, bounds) = generics.split_for_impl();
        let of_entity = self.entity.as_ref().map(|entity| {
            quote! {
                #[automatically_derived]
                impl #params #krate::Projection<#entity> for #ident #args #bounds {
                    fn selected() -> #krate::__private::Selected<Self> {
                        #krate::__private::Selected::columns(const { &[#(#constants.__index()),*] })
                    }
                }
            }
        });
        quote! {
            #[automatically_derived]
            impl #params #krate::FromRow for #ident #args #bounds {
                fn shape() -> #krate::__private::Shape {
                    #shape
                }

                fn from_row(__row: &#krate::__private::Row<'_>) -> #krate::Result<Self> {
                    #build
                }
            }

            #of_entity
        }
    }
}
