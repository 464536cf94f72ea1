//! Rust names for a database's names. They are ASCII, so that no lint objects to them.

use std::collections::HashSet;

use heck::{ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};

const LONGEST: usize = 60;

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub ref \
    return static struct trait true try type typeof unsafe unsized use virtual where while yield";

/// The keywords that `r#` does not turn into names.
const PATH_KEYWORDS: [&str; 3] = ["crate", "self", "super"];

/// What the file or a glob import of it would hide, and what Windows takes for a device.
const TAKEN_TYPES: &str = "Self Option Some None Result Ok Err String Vec Box Default Clone Copy Debug \
    Send Sync Sized Drop From Into Iterator Eq PartialEq GenericDao DaoValue Con Prn Aux Nul";

/// A value of `rename_all`, and what it does.
pub(super) type Rule = (&'static str, fn(&str) -> String);

const RULES: [Rule; 6] = [
    ("snake_case", str::to_snake_case),
    ("PascalCase", str::to_upper_camel_case),
    ("camelCase", str::to_lower_camel_case),
    ("SCREAMING_SNAKE_CASE", str::to_shouty_snake_case),
    ("UPPERCASE", str::to_uppercase),
    ("lowercase", str::to_lowercase),
];

/// The `rename_all` that turns most Rust names into the database's, if it saves attributes.
pub(super) fn best_rule<'a>(
    pairs: impl Iterator<Item = (&'a str, &'a str)> + Clone,
) -> Option<Rule> {
    let hits = |rule| pairs.clone().filter(|(rust, stored)| renamed(rule, rust) == *stored).count();
    let best = RULES.into_iter().rev().max_by_key(|&rule| hits(Some(rule)));
    best.filter(|_| hits(best) > hits(None) + 1)
}

pub(super) fn renamed(rule: Option<Rule>, rust: &str) -> String {
    let plain = rust.trim_start_matches("r#");
    rule.map_or_else(|| plain.to_owned(), |(_, rename)| rename(plain))
}

/// The names in one struct, one enum or the file.
#[derive(Default)]
pub(super) struct Scope(HashSet<String>);

impl Scope {
    /// A field's name for each column. One whose name suits Rust as it is gets to keep it.
    pub fn fields(columns: &[&str]) -> Vec<String> {
        let mut order: Vec<_> = (0..columns.len()).collect();
        order.sort_by_key(|&index| {
            words(columns[index], "column").to_snake_case() != columns[index]
        });
        let (mut scope, mut names) = (Self::default(), vec![String::new(); columns.len()]);
        for index in order {
            names[index] = scope.field(columns[index]);
        }
        names
    }

    /// The names that are left beside these fields.
    pub fn beside<'a>(fields: impl Iterator<Item = &'a str>) -> Self {
        Self(fields.map(|field| renamed(None, field)).collect())
    }

    /// The first of the wishes that is free, or else the last one with a number.
    pub fn relation(&mut self, wishes: &[&str]) -> String {
        let is_free = |wish: &&&str| !self.0.contains(&words(wish, "column").to_snake_case());
        let wish = wishes.iter().find(is_free).or(wishes.last());
        self.field(wish.unwrap_or(&""))
    }

    fn field(&mut self, column: &str) -> String {
        let stem = words(column, "column").to_snake_case();
        let stem = if PATH_KEYWORDS.contains(&stem.as_str()) { stem + "_" } else { stem };
        let numbered = (2..).map(|number| format!("{}_{number}", stem.trim_end_matches('_')));
        let name = self.first_free(stem.clone(), numbered, |name| vec![name.to_owned()]);
        if KEYWORDS.split(' ').any(|keyword| keyword == name) { format!("r#{name}") } else { name }
    }

    pub fn variant(&mut self, label: &str) -> String {
        let stem = camel_case(label, "value");
        let stem = if stem == "Self" { stem + "Value" } else { stem };
        let numbered = (2..).map(|number| format!("{stem}{number}"));
        self.first_free(stem.clone(), numbered, |name| vec![name.to_owned()])
    }

    /// Also keeps clear of the insert structs, and of names that differ only in case, which would
    /// be one name in the registry.
    pub fn type_name(&mut self, name: &str, suffix: &str) -> String {
        let stem = camel_case(name, "table");
        let is_port = matches!(
            stem.as_bytes(),
            [b'C', b'o', b'm', b'1'..=b'9'] | [b'L', b'p', b't', b'1'..=b'9']
        );
        let is_taken = is_port || TAKEN_TYPES.split(' ').any(|taken| taken == stem);
        let stem = if is_taken { stem + suffix } else { stem };
        let numbered = (2..).map(|number| format!("{stem}{number}"));
        let claims = |name: &str| vec![name.to_lowercase(), format!("new{}", name.to_lowercase())];
        self.first_free(stem.clone(), numbered, claims)
    }

    fn first_free(
        &mut self,
        mut name: String,
        mut others: impl Iterator<Item = String>,
        claims: impl Fn(&str) -> Vec<String>,
    ) -> String {
        while claims(&name).iter().any(|claim| self.0.contains(claim)) {
            name = others.next().unwrap_or_default();
        }
        self.0.extend(claims(&name));
        name
    }
}

/// The name with its last word in the singular, if that looks like an English plural.
pub(super) fn singular(name: &str) -> String {
    /// The first that fits counts, so one that changes nothing is an exception to a later one.
    const ENDINGS: &str = "people:person children:child women:woman indices:index analyses:analysis \
        series:series species:species news:news movies:movie cookies:cookie caches:cache \
        statuses:status aliases:alias buses:bus quizzes:quiz shelves:shelf sses:ss shes:sh ches:ch \
        xes:x ies:y menus:menu skus:sku ss:ss us:us is:is alias:alias s:";
    let words = name.to_snake_case();
    let mut endings = ENDINGS.split(' ').filter_map(|pair| pair.split_once(':'));
    let changed =
        endings.find_map(|(plural, one)| Some([words.strip_suffix(plural)?, one].concat()));
    changed.filter(|word| word.len() > 2).unwrap_or(words)
}

/// The name in ASCII, starting with a letter.
fn words(name: &str, filler: &str) -> String {
    let ascii = deunicode::deunicode(name);
    let ascii = ascii.trim_start_matches(|letter: char| !letter.is_ascii_alphanumeric());
    let ascii = &ascii[..ascii.len().min(LONGEST)];
    match ascii.starts_with(|letter: char| letter.is_ascii_alphabetic()) {
        true => ascii.to_owned(),
        false => format!("{filler} {ascii}"),
    }
}

fn camel_case(name: &str, filler: &str) -> String {
    let name = words(name, filler).to_upper_camel_case();
    // `a_b_c` would be all capitals, which clippy takes for an acronym.
    if name.bytes().any(|byte| byte.is_ascii_lowercase()) {
        name
    } else {
        name.to_lowercase().to_upper_camel_case()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_plural_becomes_singular_and_other_words_stay() {
        let names =
            "owners OrderDetails categories addresses boxes people status news cases os sheep";
        let found = Vec::from_iter(names.split(' ').map(super::singular)).join(" ");
        assert_eq!(
            found,
            "owner order_detail category address box person status news case os sheep"
        );
    }
}
