//! Reads `unique(…)`, `index(…)`, `check(…)` and `references(…)` on the struct.

use proc_macro2::{Span, TokenStream};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Error, Ident, LitStr, Path, Result, Token, parenthesized, token};

use super::parse::{dialect_texts, on_delete};
use crate::common::arg::Arg;
use crate::common::attributes::Vocabulary;
use crate::common::errors::Errors;
use crate::common::names::plain;

const REFERENCES: Vocabulary = Vocabulary {
    place: "in `references(…)`",
    names: &["by", "on_delete"],
    synonyms: &[("fields", "by"), ("columns", "by"), ("from", "by")],
    elsewhere: &[],
};

#[derive(Default)]
pub struct Constraints {
    pub indexes: Vec<Index>,
    pub checks: Vec<Check>,
    pub references: Vec<Reference>,
}

pub struct Index {
    pub span: Span,
    pub is_unique: bool,
    /// Each with whether it descends.
    pub terms: Vec<(FieldPath, bool)>,
}

pub struct Check {
    pub name: Ident,
    /// By the field of the library's `DialectTypes`.
    pub sql: Vec<(&'static str, LitStr)>,
}

pub struct Reference {
    pub parent: Path,
    pub by: Vec<FieldPath>,
    /// A variant of the library's `OnDelete`.
    pub on_delete: Option<&'static str>,
}

/// A field, or one of an embedded struct: `ship_to.city`.
pub struct FieldPath {
    pub text: String,
    pub span: Span,
}

impl Parse for FieldPath {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let names =
            Punctuated::<_, Token![.]>::parse_separated_nonempty_with(input, Ident::parse_any)?;
        let text = Vec::from_iter(names.iter().map(plain)).join(".");
        Ok(Self { text, span: names.last().span() })
    }
}

impl Constraints {
    pub fn read(&mut self, arg: &Arg, errors: &mut Errors) -> Result<()> {
        match arg.name {
            "check" => return self.read_checks(arg, errors),
            "references" => self.references.extend(reference(arg, errors)?),
            _ => self.indexes.push(index(arg)?),
        }
        Ok(())
    }

    fn read_checks(&mut self, arg: &Arg, errors: &mut Errors) -> Result<()> {
        const EXAMPLE: &str = "name = \"condition in SQL\"";
        let one = |input: ParseStream<'_>| {
            let name = Ident::parse_any(input)?;
            if input.peek(token::Paren) {
                let dialects;
                parenthesized!(dialects in input);
                return Ok((name, Err(dialects.parse::<TokenStream>()?)));
            }
            input.parse::<Token![=]>()?;
            Ok((name, Ok(input.parse::<LitStr>()?)))
        };
        let all = |input: ParseStream<'_>| input.parse_terminated(one, Token![,]);
        let checks = all.parse2(arg.list(EXAMPLE)?).ok().filter(|checks| !checks.is_empty());
        let expected = || Error::new(arg.span, format!("expected `check({EXAMPLE})`"));
        for (name, sql) in checks.ok_or_else(expected)? {
            let sql = match sql {
                Ok(sql) if sql.value().trim().is_empty() || sql.value().contains('\0') => {
                    errors.at(sql.span(), "expected a condition in SQL, such as \"total >= 0\"");
                    continue;
                }
                Ok(sql) => ["sqlite", "postgres", "mysql"].map(|it| (it, sql.clone())).into(),
                Err(dialects) if dialects.is_empty() => return Err(expected()),
                Err(dialects) => dialect_texts(dialects, errors),
            };
            match self.checks.iter().any(|other| other.name == name) {
                true => errors.at(name.span(), format!("there is a check `{name}` already")),
                false => self.checks.push(Check { name, sql }),
            }
        }
        Ok(())
    }
}

fn index(arg: &Arg) -> Result<Index> {
    const EXAMPLE: &str = "field, other_field";
    let is_unique = arg.name == "unique";
    let term = |input: ParseStream<'_>| Ok((input.parse()?, input.parse::<Option<Ident>>()?));
    let all = |input: ParseStream<'_>| input.parse_terminated(term, Token![,]);
    let written = all.parse2(arg.list(EXAMPLE)?).ok().filter(|terms| !terms.is_empty());
    let expected = || Error::new(arg.span, format!("expected `{}({EXAMPLE})`", arg.name));
    let directed = |(field, direction): (FieldPath, Option<Ident>)| match direction {
        Some(word) if is_unique => {
            Err(Error::new(word.span(), "expected a comma; `unique` has no direction"))
        }
        Some(word) if word != "asc" && word != "desc" => {
            Err(Error::new(word.span(), "expected `asc`, `desc` or a comma"))
        }
        direction => Ok((field, direction.is_some_and(|word| word == "desc"))),
    };
    let terms = written.ok_or_else(expected)?.into_iter().map(directed).collect::<Result<_>>()?;
    Ok(Index { span: arg.span, is_unique, terms })
}

/// `None` if a mistake has left its meaning open.
fn reference(arg: &Arg, errors: &mut Errors) -> Result<Option<Reference>> {
    const EXAMPLE: &str = "OtherEntity, by = [field, other_field]";
    let expected = || Error::new(arg.span, format!("expected `references({EXAMPLE})`"));
    let head = |input: ParseStream<'_>| {
        let (parent, _) = (input.parse::<Path>()?, input.parse::<Token![,]>()?);
        Ok((parent, input.parse::<TokenStream>()?))
    };
    let (parent, rest) = head.parse2(arg.list(EXAMPLE)?).map_err(|_| expected())?;
    let (mut by, mut action) = (None, None);
    let given = REFERENCES.read_list(rest, errors, |arg: &Arg, errors: &mut Errors| {
        match arg.name {
            "by" => by = Some(arg.one_or_more("[field, other_field]")?),
            _ => action = Some(on_delete(arg, errors)?),
        }
        Ok(())
    });
    match given.mentions("by") {
        true => Ok(by.map(|by| Reference { parent, by, on_delete: action })),
        false => Err(expected()),
    }
}
