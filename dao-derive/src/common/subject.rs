//! The head of a struct that is about one entity, such as a search form or a patch.

use syn::{DeriveInput, Field, Ident, Path};

use super::arg::Arg;
use super::attributes::Vocabulary;
use super::errors::Errors;
use super::shape::named_fields;
use super::tokens::default_crate;

pub struct Subject<'a> {
    pub krate: Path,
    /// `None` after a mistake.
    pub entity: Option<Path>,
    pub fields: Vec<(&'a Ident, &'a Field)>,
}

impl<'a> Subject<'a> {
    /// Reads `entity` and `crate`. `needs` says why the first is required.
    pub fn parse(
        input: &'a DeriveInput,
        derive: &str,
        vocabulary: &Vocabulary,
        needs: &str,
        errors: &mut Errors,
    ) -> Self {
        let (mut krate, mut entity) = (default_crate(), None);
        let given = vocabulary.read(&input.attrs, errors, |arg: &Arg, _: &mut Errors| {
            match arg.name {
                "entity" => entity = Some(arg.value("Customer")?),
                _ => krate = arg.crate_path()?,
            }
            Ok(())
        });
        let fields = named_fields(input, derive, errors);
        if fields.is_some() && !given.mentions("entity") {
            errors.at(input.ident.span(), format!("{needs}; add `#[dao(entity = …)]`"));
        }
        Self { krate, entity, fields: fields.unwrap_or_default() }
    }
}
