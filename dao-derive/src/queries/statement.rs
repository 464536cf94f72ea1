//! The body of a method with `#[sql("…")]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Expr, TraitItemFn};

use super::Method;
use crate::common::names::plain;
use crate::common::tokens::unless_complaint;

/// Removes `#[sql(…)]` from the method, and gives the constant expression in it.
pub fn take_attribute(method: &mut TraitItemFn) -> syn::Result<Option<Expr>> {
    let found: Vec<_> = method.attrs.extract_if(.., |attr| attr.path().is_ident("sql")).collect();
    let (attr, problem) = match found.as_slice() {
        [] => return Ok(None),
        [_, second, ..] => (second, "`sql` is given twice; remove one"),
        [attr] if method.default.is_some() => (attr, "the method has a body; remove that or `sql`"),
        [attr] => match attr.parse_args() {
            Ok(sql @ (Expr::Lit(_) | Expr::Path(_) | Expr::Macro(_) | Expr::Group(_))) => {
                return Ok(Some(sql));
            }
            _ => (attr, "expected `#[sql(\"SELECT …\")]`"),
        },
    };
    Err(Error::new_spanned(attr, problem))
}

pub fn body(method: &Method<'_>, sql: &Expr) -> TokenStream {
    let Method { krate, entity, output, .. } = method;
    let names: Vec<_> = method.params.iter().map(|param| plain(param.name)).collect();
    let values = method.params.iter().map(|param| param.name);
    let check = quote!(#krate::__private::check_sql(__SQL, [#(#names),*]));
    let passes = unless_complaint(sql.span(), check);
    let statement = quote!(#krate::__private::statement(self, __SQL)#(.bind(#names, #values))*);
    let run = match method.is_async {
        true => quote! {
            #krate::__private::answer::<#output, _>(
                #statement,
                #krate::__private::Returns::<#output>::NEW.rows(),
            )
        },
        false => quote!(#krate::__private::stream_sql::<#output>(#statement)),
    };
    let (name, types) = (plain(method.name), method.params.iter().map(|param| param.ty));
    // With the macro's own span, these would give the place of `#[queries]`.
    let place = quote_spanned!(method.name.span()=> file: ::core::file!(), line: ::core::line!());
    quote! {
        #krate::__private::inventory::submit! {
            #krate::__private::SqlMethod {
                entity: <#entity as #krate::Entity>::def,
                name: #name,
                sql: __SQL,
                parameters: || {
                    use #krate::__private::BoundAs as _;
                    ::std::vec![#((#names, #krate::__private::Parameter::<#types>::NEW.kind())),*]
                },
                location: #krate::__private::SourceLocation { module: ::core::module_path!(), #place },
            }
        }
        const __SQL: &::core::primitive::str = #sql;
        const _: ::core::primitive::bool = #passes;
        #run
    }
}
