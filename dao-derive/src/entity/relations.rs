//! Reads `one(…)`, `many(…)` and `relation = …`. The compiler finds their other ends.

use proc_macro2::TokenStream;
use syn::parse::{ParseStream, Parser};
use syn::{Error, Ident, Path, Token};

use super::model::{Entity, Relation, RelationKind};
use crate::common::arg::Arg;
use crate::common::attributes::Vocabulary;
use crate::common::errors::Errors;
use crate::common::names::{self, plain};
use crate::common::tokens::generated_at;

pub const NAMES: &[&str] = &["by", "through", "to"];

const ONE: Vocabulary = Vocabulary {
    place: "in `one(…)`",
    names: &["by"],
    synonyms: &[("foreign_key", "by"), ("on", "by")],
    elsewhere: &[(NAMES, "inside `many(…)`")],
};

const MANY: Vocabulary = Vocabulary {
    place: "in `many(…)`",
    names: NAMES,
    synonyms: &[("foreign_key", "by"), ("on", "by"), ("via", "through")],
    elsewhere: &[],
};

fn relation(name: Ident, target: Path, kind: RelationKind) -> Relation {
    let mut constant = names::constant(&name);
    constant.set_span(generated_at(name.span()));
    Relation { name, constant, target, kind }
}

/// `None` if a mistake has left its meaning open.
pub fn parse(arg: &Arg, errors: &mut Errors) -> syn::Result<Option<Relation>> {
    const EXAMPLE: &str = "name = OtherEntity";
    let head = |input: ParseStream<'_>| {
        let (name, _, target) =
            (input.parse::<Ident>()?, input.parse::<Token![=]>()?, input.parse::<Path>()?);
        if !input.is_empty() {
            input.parse::<Token![,]>()?;
        }
        Ok((name, target, input.parse::<TokenStream>()?))
    };
    let expected = |_| Error::new(arg.span, format!("expected `{}({EXAMPLE})`", arg.name));
    let (name, target, rest) = head.parse2(arg.list(EXAMPLE)?).map_err(expected)?;
    let (mut by, mut through, mut to) = (None, None, None);
    let vocabulary = if arg.name == "one" { ONE } else { MANY };
    let given = vocabulary.read_list(rest, errors, |arg: &Arg, _: &mut Errors| {
        match arg.name {
            "by" => by = Some(arg.value("field")?),
            "to" => to = Some(arg.value("field")?),
            _ => through = Some(arg.value("LinkEntity")?),
        }
        Ok(())
    });
    if let Some(span) = given.span("to").filter(|_| !given.mentions("through")) {
        errors.at(span, "`to` names a field of the link entity; add `through = …`, or remove `to`");
    }
    let read = [("by", by.is_some()), ("through", through.is_some()), ("to", to.is_some())];
    let is_open = read.into_iter().any(|(name, is_read)| given.mentions(name) && !is_read);
    let kind = match through {
        _ if arg.name == "one" => RelationKind::One { by },
        Some(through) => RelationKind::Linked { through, by, to },
        None => RelationKind::Many { by },
    };
    Ok((!is_open).then(|| relation(name, target, kind)))
}

/// Adds the relations of the fields, and takes back those that cannot be.
pub fn validate(entity: &mut Entity<'_>, errors: &mut Errors) {
    for (position, field) in entity.fields.iter().enumerate() {
        match (field.relation.clone(), field.references.clone()) {
            (Some(name), Some(target)) => {
                entity.relations.push(relation(name, target, RelationKind::Parent(position)))
            }
            (Some(name), None) if !field.given.mentions("references") => {
                errors.at(
                    name.span(),
                    "`relation` needs to know where it leads; add `references = OtherEntity`",
                );
            }
            _ => {}
        }
    }
    let mut taken =
        Vec::from_iter(entity.fields.iter().map(|field| (plain(&field.constant), "a field")));
    entity.relations.retain(|Relation { name, constant, .. }| {
        let clash =
            taken.iter().find(|(other, _)| *other == plain(constant)).map(|(_, owner)| *owner);
        if let Some(owner) = clash {
            errors.at(
                name.span(),
                format!(
                    "{owner} already has the constant `{constant}`; give the relation another name"
                ),
            );
        }
        taken.push((plain(constant), "another relation"));
        clash.is_none()
    });
}
