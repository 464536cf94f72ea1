//! `#[queries]`, on a trait and on an `impl` of it.

mod boxing;
mod finder;
mod name;
mod statement;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{
    Error, FnArg, Ident, ImplItem, Item, ItemTrait, Pat, Path, ReturnType, Signature, Token,
    TraitItem, TraitItemFn, Type, parse_quote, parse_quote_spanned,
};

use crate::common::arg::Arg;
use crate::common::attributes::Vocabulary;
use crate::common::errors::Errors;
use crate::common::tokens::default_crate;

const OPTIONS: Vocabulary =
    Vocabulary { place: "in `queries(…)`", names: &["crate"], synonyms: &[], elsewhere: &[] };

/// A method whose body is to be written.
struct Method<'a> {
    krate: &'a Path,
    entity: &'a Path,
    name: &'a Ident,
    is_async: bool,
    params: Vec<Param<'a>>,
    output: Type,
}

#[derive(Clone, Copy)]
struct Param<'a> {
    name: &'a Ident,
    ty: &'a Type,
}

pub fn expand(arguments: TokenStream, item: Item) -> TokenStream {
    let mut errors = Errors::default();
    let code = match item {
        Item::Trait(item) => implement(arguments, item, &mut errors),
        Item::Impl(mut item) if item.trait_.is_some() => {
            for member in &mut item.items {
                if let ImplItem::Fn(method) = member {
                    boxing::method(&mut method.sig, Some(&mut method.block));
                }
            }
            item.into_token_stream()
        }
        other => {
            errors
                .at(Span::call_site(), "`queries` goes on a trait, or on an `impl` of that trait");
            other.into_token_stream()
        }
    };
    quote!(#errors #code)
}

/// The entity, unless that is a mistake, and the path of the library.
fn options(arguments: TokenStream, errors: &mut Errors) -> (Option<Path>, Path) {
    let split = |input: ParseStream<'_>| {
        let entity: Path = input.parse()?;
        if !input.is_empty() {
            input.parse::<Token![,]>()?;
        }
        Ok((entity, input.parse::<TokenStream>()?))
    };
    let mut krate = default_crate();
    let Ok((entity, rest)) = split.parse2(arguments) else {
        errors.at(Span::call_site(), "expected the entity first, as in `#[queries(Customer)]`");
        return (None, krate);
    };
    OPTIONS.read_list(rest, errors, |arg: &Arg, _: &mut Errors| {
        arg.crate_path().map(|path| krate = path)
    });
    (Some(entity), krate)
}

/// The trait in its dyn-compatible form, and its `impl` for the entity's `Dao`.
fn implement(arguments: TokenStream, mut item: ItemTrait, errors: &mut Errors) -> TokenStream {
    let (mut entity, krate) = options(arguments, errors);
    if !item.generics.params.is_empty() {
        errors.over(&item.generics, "a `queries` trait is for one entity, so it cannot be generic");
        entity = None;
    }
    let mut methods = Vec::new();
    for member in &mut item.items {
        let TraitItem::Fn(method) = member else {
            errors.over(member, "a `queries` trait holds only methods");
            entity = None;
            continue;
        };
        let sql = errors.keep(statement::take_attribute(method));
        let body = match (&entity, &method.default) {
            (Some(entity), None) => {
                // As the body, an error leaves the method usable and obeys its `#[cfg]`.
                let body = sql.map(|sql| body(&krate, entity, method, sql));
                let body = body.unwrap_or_else(|| Ok(quote!(::core::unreachable!())));
                Some(body.unwrap_or_else(Error::into_compile_error))
            }
            _ => None,
        };
        boxing::method(&mut method.sig, method.default.as_mut());
        let signature = &method.sig;
        let conditions = method.attrs.iter().filter(|attr| attr.path().is_ident("cfg"));
        methods.extend(body.map(|body| quote!(#(#conditions)* #signature { #body })));
    }
    item.colon_token.get_or_insert_default();
    item.supertraits.push(parse_quote!(::core::marker::Send));
    item.supertraits.push(parse_quote!(::core::marker::Sync));
    let name = &item.ident;
    let conditions = item.attrs.iter().filter(|attr| attr.path().is_ident("cfg"));
    let for_dao = entity.map(|entity| {
        quote! {
            #(#conditions)*
            #[automatically_derived]
            impl #name for #krate::Dao<#entity> { #(#methods)* }
        }
    });
    quote!(#item #for_dao)
}

fn body(
    krate: &Path,
    entity: &Path,
    method: &TraitItemFn,
    sql: Option<syn::Expr>,
) -> syn::Result<TokenStream> {
    let signature = &method.sig;
    let output = match &signature.output {
        ReturnType::Type(_, ty) => (**ty).clone(),
        ReturnType::Default => parse_quote_spanned!(signature.ident.span()=> ()),
    };
    let (name, is_async) = (&signature.ident, signature.asyncness.is_some());
    let method = Method { krate, entity, name, is_async, params: params(signature)?, output };
    match sql {
        Some(sql) => Ok(statement::body(&method, &sql)),
        None => finder::body(&method),
    }
}

fn params(signature: &Signature) -> syn::Result<Vec<Param<'_>>> {
    const CONCRETE: &str = "a query method cannot be generic, or the trait could not be `dyn`; \
        use a concrete type, such as `&str` or `&[i64]`";
    if !signature.generics.params.is_empty() {
        return Err(Error::new_spanned(&signature.generics, CONCRETE));
    }
    match signature.receiver() {
        Some(receiver) if receiver.reference.is_some() && receiver.mutability.is_none() => {}
        Some(other) => return Err(Error::new_spanned(other, "a query method takes `&self`")),
        None => {
            return Err(Error::new(signature.ident.span(), "a query method takes `&self` first"));
        }
    }
    let typed = signature.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(typed) => Some(typed),
        FnArg::Receiver(_) => None,
    });
    typed
        .map(|typed| match (&*typed.pat, &*typed.ty) {
            (_, Type::ImplTrait(ty)) => Err(Error::new_spanned(ty, CONCRETE)),
            (Pat::Ident(pattern), ty) => Ok(Param { name: &pattern.ident, ty }),
            (other, _) => Err(Error::new_spanned(other, "give this parameter a name")),
        })
        .collect()
}
