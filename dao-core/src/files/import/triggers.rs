//! What an import needs to know of triggers, and how it holds them still.

use super::deferral::CHECK_NOW;
use crate::catalog::{Catalog, Table, Trigger, mentions};
use crate::sql::Backend;

/// The names in a trigger's source, each with the word before it. Only a guess is needed, so a name
/// counts from its last dot and up to its first odd character.
fn names(trigger: &Trigger) -> impl Iterator<Item = (&str, &str)> {
    let is_part = |letter: char| letter.is_alphanumeric() || "_$.\"`[]".contains(letter);
    let words = trigger.source.split(move |letter| !is_part(letter)).filter(|w| !w.is_empty());
    let bare = words.clone().skip(1).filter_map(|word| word.rsplit('.').next());
    words.zip(bare.map(|name| name.trim_matches(['"', '`', '[', ']'])))
}

/// The tables that the triggers of this one insert into, as far as their source shows.
pub(super) fn inserted_into<'c>(catalog: &'c Catalog, table: &'c Table) -> Vec<&'c Table> {
    let targets = table.triggers.iter().flat_map(names);
    let targets = targets.filter(|(before, _)| before.eq_ignore_ascii_case("into"));
    targets.flat_map(|(_, name)| catalog.called_like(name)).collect()
}

/// The other tables that its insert triggers look things up in, likewise.
pub(super) fn consulted<'c>(catalog: &'c Catalog, table: &'c Table) -> Vec<&'c Table> {
    let reads = |word: &str| ["from", "join"].iter().any(|verb| word.eq_ignore_ascii_case(verb));
    let sources = table.triggers.iter().filter(|trigger| trigger.on_insert).flat_map(names);
    let sources = sources.filter(|(before, _)| reads(before));
    let filled = inserted_into(catalog, table);
    let is_filled = |other: &Table| filled.iter().any(|known| std::ptr::eq(*known, other));
    sources.flat_map(|(_, name)| catalog.called_like(name)).filter(|t| !is_filled(t)).collect()
}

/// Whether a trigger could refuse an update of the table, or leave a mark that cannot be put right.
pub(super) fn stand_against_updates(table: &Table) -> bool {
    let mut on_update = table.triggers.iter().filter(|trigger| trigger.on_update);
    on_update
        .any(|trigger| table.backend == Backend::MySql || mentions(&trigger.source, &["raise"]))
}

/// The names of the triggers that could have changed a table's rows, out of those that fired.
pub(super) fn suspects(table: &Table, fired: &[&Trigger]) -> Vec<String> {
    let writes_to_it = |(before, name): (&str, &str)| {
        name.eq_ignore_ascii_case(&table.name)
            && ["into", "update", "from"].iter().any(|verb| before.eq_ignore_ascii_case(verb))
    };
    let is_own = |trigger: &Trigger| {
        table.triggers.iter().any(|own| (&own.table, &own.name) == (&trigger.table, &trigger.name))
    };
    let is_likely = |trigger: &&&Trigger| {
        is_own(trigger) && trigger.before_row || names(trigger).any(writes_to_it)
    };
    let mut suspects: Vec<_> = fired.iter().filter(is_likely).map(|t| t.name.clone()).collect();
    if suspects.is_empty() {
        suspects.extend(fired.iter().map(|trigger| trigger.name.clone()));
    }
    suspects.sort();
    suspects.dedup();
    suspects
}

/// SQL that suspends the triggers of these tables within a transaction, and SQL that brings them
/// back. MySQL has none, because its DDL commits.
pub(super) fn suspension(backend: Backend, tables: &[&Table]) -> Option<(String, String)> {
    let own = tables.iter().flat_map(|table| {
        table.triggers.iter().filter(|trigger| trigger.table == table.full_name())
    });
    let (mut suspend, mut resume) = (Vec::new(), Vec::new());
    for Trigger { name, table, always, source, .. } in own {
        let (name, schema) = (backend.quote(name), backend.quote(&table.schema));
        match backend {
            Backend::Sqlite => {
                suspend.push(format!("DROP TRIGGER {schema}.{name}"));
                resume.push(source.replacen(
                    "CREATE TRIGGER ",
                    &format!("CREATE TRIGGER {schema}."),
                    1,
                ));
            }
            Backend::Postgres => {
                let alter = format!("{CHECK_NOW}; ALTER TABLE ONLY {}", table.quoted(backend));
                suspend.push(format!("{alter} DISABLE TRIGGER {name}"));
                let when = if *always { "ALWAYS " } else { "" };
                resume.push(format!("{alter} ENABLE {when}TRIGGER {name}"));
            }
            Backend::MySql => return None,
        }
    }
    Some((suspend.join(";\n"), resume.join(";\n")))
}
