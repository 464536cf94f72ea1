//! Names that are derived from other names.

use heck::{
    ToKebabCase, ToLowerCamelCase, ToShoutyKebabCase, ToShoutySnakeCase, ToSnakeCase,
    ToUpperCamelCase,
};
use syn::Ident;
use syn::ext::IdentExt;

use super::arg::Arg;
use super::errors::Errors;

/// The identifier as text, without `r#`.
pub fn plain(ident: &Ident) -> String {
    ident.unraw().to_string()
}

/// The column constant of a field, at the field's span: `FIRST_NAME` for `first_name` and for
/// `firstName`. Underscores stay, so that `_id` and `id` get different constants.
pub fn constant(field: &Ident) -> Ident {
    let mut name = String::new();
    let mut after_lowercase = false;
    for letter in plain(field).chars() {
        if after_lowercase && letter.is_uppercase() {
            name.push('_');
        }
        after_lowercase = letter.is_lowercase();
        name.extend(letter.to_uppercase());
    }
    Ident::new(&name, field.span())
}

/// The value of `rename_all`.
#[derive(Clone, Copy)]
pub struct RenameRule(fn(&str) -> String);

impl RenameRule {
    /// The rule without the attribute.
    pub const VERBATIM: Self = Self(str::to_owned);

    pub fn parse(arg: &Arg, errors: &mut Errors) -> syn::Result<Self> {
        let rules = [
            ("lowercase", Self(str::to_lowercase)),
            ("UPPERCASE", Self(str::to_uppercase)),
            ("PascalCase", Self(str::to_upper_camel_case)),
            ("camelCase", Self(str::to_lower_camel_case)),
            ("snake_case", Self(str::to_snake_case)),
            ("SCREAMING_SNAKE_CASE", Self(str::to_shouty_snake_case)),
            ("kebab-case", Self(str::to_kebab_case)),
            ("SCREAMING-KEBAB-CASE", Self(str::to_shouty_kebab_case)),
        ];
        arg.choice(&rules, errors)
    }

    pub fn apply(self, ident: &Ident) -> String {
        let written = plain(ident);
        // A name of underscores alone has no words to convert.
        Some(self.0(&written)).filter(|renamed| !renamed.is_empty()).unwrap_or(written)
    }
}
