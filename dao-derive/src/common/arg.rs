//! One argument of `#[dao(…)]`, and the forms that its value can take.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use syn::parse::{Parse, ParseStream, Parser};
use syn::{Error, LitInt, LitStr, Path, Result, Token, bracketed, token};

use super::errors::Errors;
use super::suggest;

/// `name`, `name = value` or `name(…)`.
pub struct Arg {
    /// The name as the vocabulary spells it.
    pub name: &'static str,
    /// The span of the name.
    pub span: Span,
    /// What follows the name.
    pub(super) rest: Vec<TokenTree>,
}

impl Arg {
    /// Nothing follows the name.
    pub fn flag(&self) -> Result<()> {
        if self.rest.is_empty() {
            return Ok(());
        }
        let message =
            format!("`{0}` takes no value; write `{0}` alone, or leave it out", self.name);
        Err(Error::new_spanned(self.rest.iter().cloned().collect::<TokenStream>(), message))
    }

    /// `name = value`; the error shows `example` as the value.
    pub fn value<T: Parse>(&self, example: &str) -> Result<T> {
        self.value_with(T::parse, example)
    }

    /// `name = value` or `name = [value, …]`, with at least one.
    pub fn one_or_more<T: Parse>(&self, example: &str) -> Result<Vec<T>> {
        let parser = |input: ParseStream<'_>| {
            if !input.peek(token::Bracket) {
                return Ok(vec![input.parse()?]);
            }
            let items;
            bracketed!(items in input);
            if items.is_empty() {
                return Err(items.error("empty list"));
            }
            Ok(items.parse_terminated(T::parse, Token![,])?.into_iter().collect())
        };
        self.value_with(parser, example)
    }

    /// `name = "text"`, neither blank nor with a NUL, which no database takes in a statement.
    pub fn text(&self) -> Result<LitStr> {
        let text: LitStr = self.value("\"…\"")?;
        let problem = match text.value() {
            value if value.trim().is_empty() => "be empty",
            value if value.contains('\0') => "contain a NUL character",
            _ => return Ok(text),
        };
        Err(Error::new(text.span(), format!("`{}` cannot {problem}", self.name)))
    }

    /// `name = "text"`, where the text is Rust syntax such as a path.
    pub fn quoted<T: Parse>(&self, example: &str) -> Result<T> {
        let text: LitStr = self.value(example)?;
        text.parse().map_err(|_| Error::new(text.span(), self.expected(example)))
    }

    /// `crate = "path"`.
    pub fn crate_path(&self) -> Result<Path> {
        self.quoted("\"path::to::generic_dao\"")
    }

    /// `name = "one of the choices"`. A near miss is reported, and taken for what it is near.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)], errors: &mut Errors) -> Result<T> {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        let text: LitStr = self.value(&format!("{:?}", names[0]))?;
        let written = text.value();
        let find = |wanted: &str| choices.iter().find(|(name, _)| *name == wanted).map(|c| c.1);
        if let Some(choice) = find(&written) {
            return Ok(choice);
        }
        let message =
            format!("`{}` cannot be {written:?}; {}", self.name, suggest::hint(&written, &names));
        let near = suggest::nearest(&written, names).and_then(find);
        let choice = near.ok_or_else(|| Error::new(text.span(), &message))?;
        errors.at(text.span(), message);
        Ok(choice)
    }

    /// `name = 10`.
    pub fn number<N>(&self, range: RangeInclusive<N>) -> Result<N>
    where
        N: FromStr<Err: Display> + PartialOrd + Display,
    {
        let literal: LitInt = self.value("10")?;
        literal.base10_parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
            let (name, min, max) = (self.name, range.start(), range.end());
            Error::new(literal.span(), format!("`{name}` must be between {min} and {max}"))
        })
    }

    /// The inside of `name(…)`; the error shows `example` there.
    pub fn list(&self, example: &str) -> Result<TokenStream> {
        match self.rest.as_slice() {
            [TokenTree::Group(list)] if list.delimiter() == Delimiter::Parenthesis => {
                Ok(list.stream())
            }
            _ => Err(Error::new(self.span, format!("expected `{}({example})`", self.name))),
        }
    }

    fn value_with<P: Parser>(&self, parser: P, example: &str) -> Result<P::Output> {
        match self.rest.as_slice() {
            [TokenTree::Punct(sign), value @ ..] if sign.as_char() == '=' && !value.is_empty() => {
                let value: TokenStream = value.iter().cloned().collect();
                parser
                    .parse2(value.clone())
                    .map_err(|_| Error::new_spanned(value, self.expected(example)))
            }
            _ => Err(Error::new(self.span, self.expected(example))),
        }
    }

    fn expected(&self, example: &str) -> String {
        format!("expected `{} = {example}`", self.name)
    }
}
