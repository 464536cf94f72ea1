//! The body of a method whose name says what it does.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::Parser;
use syn::{Error, Ident, Result, Type};

use super::name::{self, Condition, Name, Operator, Verb};
use super::{Method, Param};
use crate::common::names::plain;
use crate::common::tokens::{column_of, generated_at};

/// The parameters, by what they are for.
#[derive(Default)]
struct Roles<'a> {
    values: Vec<Param<'a>>,
    sort: Option<Param<'a>>,
    page: Option<Param<'a>>,
    /// The size and the cursor.
    scroll: Option<(Param<'a>, Param<'a>)>,
}

pub fn body(method: &Method<'_>) -> Result<TokenStream> {
    let Method { krate, entity, output, .. } = method;
    let roles = Roles::of(&method.params)?;
    let value_names: Vec<_> = roles.values.iter().map(|param| plain(param.name)).collect();
    let name = name::parse(&plain(method.name), &value_names).map_err(|text| method.error(text))?;
    roles.check(method, &name)?;

    let query = query(method, &name, &roles)?;
    let (paging_type, paging) = match (roles.page, roles.scroll) {
        (Some(Param { name, .. }), _) => (quote!(#krate::PageRequest), quote!(#name)),
        (_, Some((Param { name: size, .. }, Param { name: cursor, .. }))) => {
            let scroll = quote!(#krate::__private::Scroll);
            (scroll.clone(), quote!(#scroll::new(#size, #cursor)))
        }
        _ => (quote!(()), quote!(())),
    };
    let give = |call, value| {
        let call = Ident::new(call, generated_at(method.name.span()));
        quote!(#krate::__private::give::<#output, ::core::primitive::#value>(#query.#call()))
    };
    Ok(match name.verb {
        Verb::Find if method.is_async => {
            quote!(#krate::__private::find::<#output, #entity, #paging_type, _>(#query, #paging))
        }
        Verb::Find => quote!(#krate::__private::stream::<#output, #entity, _>(#query)),
        Verb::Count => give("count", quote!(u64)),
        Verb::Exists => give("exists", quote!(bool)),
        Verb::Delete => give("delete", quote!(u64)),
    })
}

fn query(method: &Method<'_>, name: &Name, roles: &Roles<'_>) -> Result<TokenStream> {
    let Method { krate, entity, .. } = method;
    let mut values = roles.values.iter().map(argument);
    let mut groups = Vec::new();
    for group in &name.groups {
        let tests = group.iter().map(|condition| method.test(condition, &mut values));
        let tests = tests.collect::<Result<Vec<_>>>()?;
        let (first, others) = (&tests[0], &tests[1..]);
        groups.push(quote!(#first #(.and(#others))*));
    }
    let filter = match groups.as_slice() {
        [] => quote!(#krate::Filter::<#entity>::all()),
        [first, others @ ..] => quote!(#first #(.or(#others))*),
    };
    let mut query = quote!(#krate::Dao::<#entity>::filter(self, #filter));
    for (field, descending) in &name.order {
        let column = method.column(field)?;
        let direction = if *descending { quote!(desc) } else { quote!(asc) };
        query.extend(quote!(.order_by(#column.#direction())));
    }
    if let Some(Param { name, .. }) = roles.sort {
        query.extend(quote!(.order_by(#krate::__private::sort::<#entity>(#name))));
    }
    query.extend(name.limit.map(|limit| quote!(.limit(#limit))));
    Ok(query)
}

/// An option is lent, because the operators take an `Option<String>` only by reference.
fn argument(param: &Param<'_>) -> TokenStream {
    let name = param.name;
    if is_option(param.ty) { quote_spanned!(name.span()=> &#name) } else { quote!(#name) }
}

fn is_option(ty: &Type) -> bool {
    match ty {
        Type::Group(group) => is_option(&group.elem),
        Type::Path(ty) => ty.path.segments.last().is_some_and(|last| last.ident == "Option"),
        _ => false,
    }
}

impl Method<'_> {
    fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::new(self.name.span(), message)
    }

    /// The column constant of a field in this method's name.
    fn column(&self, field: &str) -> Result<TokenStream> {
        let mut field = Ident::parse_any
            .parse_str(field)
            .ok()
            .filter(|field| field != "_")
            .ok_or_else(|| self.error(format!("`{field}` in this name cannot be a field")))?;
        field.set_span(self.name.span());
        Ok(column_of(self.krate, self.entity, &field, &plain(self.name)))
    }

    fn test(
        &self,
        condition: &Condition,
        values: &mut impl Iterator<Item = TokenStream>,
    ) -> Result<TokenStream> {
        let (column, span) = (self.column(&condition.field)?, generated_at(self.name.span()));
        Ok(match condition.operator {
            Operator::Is(flag) => {
                let flag = Ident::new(&flag.to_string(), span);
                quote_spanned!(span=> #column.eq(#flag))
            }
            Operator::Method(call, arity) => {
                let (call, values) = (Ident::new(call, span), values.take(arity));
                quote_spanned!(span=> #column.#call(#(#values),*))
            }
        })
    }
}

impl<'a> Roles<'a> {
    /// A macro cannot resolve types, so the library's three are known by their names.
    fn of(params: &[Param<'a>]) -> Result<Self> {
        let mut roles = Self::default();
        for &param in params {
            let is_paged = roles.page.is_some() || roles.scroll.is_some();
            let repeated = match role_name(param.ty.to_token_stream()) {
                Some("Sort") => roles.sort.replace(param).is_some(),
                Some("PageRequest") => {
                    roles.page = Some(param);
                    is_paged
                }
                Some(_) => {
                    let message = "a cursor follows the window's size; put `size: u64` before it";
                    let size = roles.values.pop().ok_or(Error::new(param.name.span(), message))?;
                    roles.scroll = Some((size, param));
                    is_paged
                }
                None => {
                    roles.values.push(param);
                    false
                }
            };
            if repeated {
                let message = "a finder takes at most one `Sort`, and one `PageRequest` or cursor";
                return Err(Error::new(param.name.span(), message));
            }
        }
        Ok(roles)
    }

    fn check(&self, method: &Method<'_>, name: &Name) -> Result<()> {
        let paging = self.page.or(self.scroll.map(|(_, cursor)| cursor));
        let refuse = |param: Param<'_>, message| Err(Error::new(param.name.span(), message));
        match (paging, paging.or(self.sort)) {
            (_, Some(param)) if name.verb != Verb::Find => {
                return refuse(param, "only a `find` method can sort or page");
            }
            (Some(param), _) if name.limit.is_some() => {
                return refuse(param, "`find_first` cannot also page; remove one of the two");
            }
            _ if !method.is_async && (paging.is_some() || name.verb != Verb::Find) => {
                return Err(method.error("this method must be `async`"));
            }
            _ => {}
        }
        let conditions = || name.groups.iter().flatten();
        let each =
            |condition: &'_ Condition| vec![condition.field.clone(); condition.operator.arity()];
        let fields: Vec<_> = conditions().flat_map(each).collect();
        if fields.len() != self.values.len() {
            return Err(method.error(self.miscount(name, fields.len())));
        }
        for (param, field) in self.values.iter().zip(&fields) {
            let own = plain(param.name);
            if own != *field && fields.contains(&own) {
                let message = format!(
                    "`{own}` would be compared with the field `{field}`; \
                     put the parameters in the order of the method's name"
                );
                return Err(Error::new(param.name.span(), message));
            }
        }
        Ok(())
    }

    fn miscount(&self, name: &Name, needed: usize) -> String {
        let shares = name.groups.iter().flatten();
        let shares: Vec<_> =
            shares.map(|each| format!("{} for `{}`", each.operator.arity(), each.field)).collect();
        let shares =
            if shares.is_empty() { String::new() } else { format!(" ({})", shares.join(", ")) };
        let (plural, given) = (if needed == 1 { "" } else { "s" }, self.values.len());
        let besides = if self.scroll.is_some() { " besides its size and cursor" } else { "" };
        format!(
            "the name asks for {needed} value{plural}{shares}, and the method takes {given}{besides}"
        )
    }
}

fn role_name(ty: TokenStream) -> Option<&'static str> {
    let tokens: Vec<_> = ty.into_iter().collect();
    tokens.iter().enumerate().find_map(|(position, token)| match token {
        TokenTree::Group(group) => role_name(group.stream()),
        // Without an entity after it, `Sort` is a field type of the user's.
        TokenTree::Ident(ident) if ident == "Sort" => {
            matches!(tokens.get(position + 1), Some(TokenTree::Punct(next)) if next.as_char() == '<')
                .then_some("Sort")
        }
        TokenTree::Ident(ident) => ["PageRequest", "Cursor"].into_iter().find(|name| ident == name),
        _ => None,
    })
}
