//! Splits `#[dao(…)]` into arguments, and reports those that are unknown, misplaced or repeated.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use syn::{Attribute, Meta};

use super::arg::Arg;
use super::errors::Errors;
use super::{names, suggest};

/// With a list, each of these declares one of any number of things.
const REPEATABLE: [&str; 6] = ["one", "many", "unique", "index", "check", "references"];

/// The arguments that one place takes.
pub struct Vocabulary {
    /// Completes "unknown attribute `x` …", as in "on a field".
    pub place: &'static str,
    pub names: &'static [&'static str],
    /// What other libraries call an argument, and its name here. These are suggested, not accepted.
    pub synonyms: &'static [(&'static str, &'static str)],
    /// The arguments of nearby places, each list with where it belongs.
    pub elsewhere: &'static [(&'static [&'static str], &'static str)],
}

/// The arguments that were written, whether or not their values were valid.
#[derive(Default)]
pub struct Given {
    accepted: Vec<(&'static str, Span)>,
    refused: Vec<&'static str>,
}

/// Reads the value of one argument.
pub trait Reader: FnMut(&Arg, &mut Errors) -> syn::Result<()> {}

impl<F: FnMut(&Arg, &mut Errors) -> syn::Result<()>> Reader for F {}

impl Given {
    pub fn span(&self, name: &str) -> Option<Span> {
        self.iter().find(|(given, _)| *given == name).map(|(_, span)| span)
    }

    pub fn has(&self, name: &str) -> bool {
        self.span(name).is_some()
    }

    /// Whether the name was written, even where it was refused. If so, its absence somewhere else
    /// is not a second mistake.
    pub fn mentions(&self, name: &str) -> bool {
        self.has(name) || self.refused.contains(&name)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&'static str, Span)> {
        self.accepted.iter().copied()
    }

    /// Takes an argument back, so that no later rule reports it again.
    pub fn refuse(&mut self, name: &'static str) -> Option<Span> {
        let span = self.span(name)?;
        self.accepted.retain(|(given, _)| *given != name);
        self.refused.push(name);
        Some(span)
    }
}

impl Vocabulary {
    /// Passes each argument of the `#[dao(…)]` among `attrs` to `reader`.
    pub fn read(&self, attrs: &[Attribute], errors: &mut Errors, reader: impl Reader) -> Given {
        let mut written = Vec::new();
        for attr in attrs.iter().filter(|attr| attr.path().is_ident("dao")) {
            match &attr.meta {
                Meta::List(list) => written.extend(split(list.tokens.clone(), errors)),
                other => errors.over(other, "expected `#[dao(…)]`"),
            }
        }
        self.dispatch(written, errors, reader)
    }

    /// Passes each argument of a nested list to `reader`.
    pub fn read_list(&self, list: TokenStream, errors: &mut Errors, reader: impl Reader) -> Given {
        let written = split(list, errors);
        self.dispatch(written, errors, reader)
    }

    fn dispatch(&self, written: Vec<Written>, errors: &mut Errors, mut read: impl Reader) -> Given {
        let mut given = Given::default();
        let mut guesses = Vec::new();
        for Written { name, rest } in written {
            let (text, span) = (names::plain(&name), name.span());
            let may_repeat =
                REPEATABLE.contains(&&*text) && matches!(rest[..], [TokenTree::Group(_)]);
            match find(self.names, &text) {
                Some(name) if given.has(name) && !may_repeat => {
                    errors.at(span, format!("`{name}` is given twice; remove one"));
                }
                Some(name) => {
                    given.accepted.push((name, span));
                    let result = read(&Arg { name, span, rest }, errors);
                    errors.keep(result);
                }
                None => {
                    let meant = self.report_unknown(&text, span, &mut given, errors);
                    guesses.extend(meant.map(|name| Arg { name, span, rest }));
                }
            }
        }
        // Going on as if the suggestion had been taken keeps a typo from causing further errors.
        for guess in guesses {
            if given.has(guess.name) {
                continue;
            }
            match read(&guess, &mut Errors::default()) {
                Ok(()) => given.accepted.push((guess.name, guess.span)),
                Err(_) => given.refused.push(guess.name),
            }
        }
        given
    }

    /// Returns the name that was probably meant.
    fn report_unknown(
        &self,
        text: &str,
        span: Span,
        given: &mut Given,
        errors: &mut Errors,
    ) -> Option<&'static str> {
        let synonym = self.synonyms.iter().find(|(other, _)| *other == text).map(|(_, own)| *own);
        let home = self.elsewhere.iter().find_map(|(names, at)| Some((find(names, text)?, at)));
        if let (None, Some((name, home))) = (synonym, home) {
            errors.at(span, format!("`{name}` belongs {home}, not {}", self.place));
            given.refused.push(name);
            return None;
        }
        let hint = suggest::hint(synonym.unwrap_or(text), self.names);
        errors.at(span, format!("unknown attribute `{text}` {}; {hint}", self.place));
        synonym.or_else(|| suggest::nearest(text, self.names.iter().copied()))
    }
}

fn find(names: &[&'static str], text: &str) -> Option<&'static str> {
    names.iter().copied().find(|name| *name == text)
}

struct Written {
    name: Ident,
    rest: Vec<TokenTree>,
}

/// Cuts at the commas before anything is parsed, so that a malformed argument hides no other.
fn split(list: TokenStream, errors: &mut Errors) -> Vec<Written> {
    let is = |token: Option<&TokenTree>, sign| matches!(token, Some(TokenTree::Punct(p)) if p.as_char() == sign);
    // The commas of `::<A, B>` are in no group.
    let (mut open_angles, mut previous) = (0_usize, None);
    let is_end = |token: &TokenTree| {
        if is(Some(token), '<') && (open_angles > 0 || is(previous.as_ref(), ':')) {
            open_angles += 1;
        } else if is(Some(token), '>') && !is(previous.as_ref(), '-') {
            open_angles = open_angles.saturating_sub(1);
        }
        previous = Some(token.clone());
        open_angles == 0 && is(Some(token), ',')
    };
    let mut written = Vec::new();
    for tokens in without_invisible_groups(list).split(is_end) {
        match tokens {
            [] => {}
            [TokenTree::Ident(name), rest @ ..] => {
                written.push(Written { name: name.clone(), rest: rest.to_vec() });
            }
            [other, ..] => errors.at(other.span(), "expected the name of an attribute"),
        }
    }
    written
}

/// `macro_rules!` wraps each fragment that it substitutes in such a group.
fn without_invisible_groups(tokens: TokenStream) -> Vec<TokenTree> {
    let open = |token| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
            without_invisible_groups(group.stream())
        }
        other => vec![other],
    };
    tokens.into_iter().flat_map(open).collect()
}
