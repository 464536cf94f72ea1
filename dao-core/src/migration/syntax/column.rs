//! The definition of a column, clause by clause.

use super::{Words, lex};
use crate::catalog::mentions;
use crate::sql::Backend;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Column {
    pub name: String,
    pub sql_type: String,
    pub clauses: Vec<(Facet, String)>,
}

/// What a clause is about, in an order that every database takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Facet {
    Collation,
    Expression,
    Null,
    Default,
    Counter,
    /// A comment, `ON UPDATE`, `INVISIBLE` and the like.
    Other,
    /// A key, a check or a reference.
    Constraint,
}

impl Column {
    pub fn parse(backend: Backend, sql: &str) -> Option<Self> {
        Self::read(backend, Words(&lex(backend, sql)))
    }

    pub fn read(backend: Backend, words: Words<'_>) -> Option<Self> {
        let mut starts: Vec<(usize, Facet)> = Vec::new();
        for at in words.outer().skip(1) {
            match facet_at(backend, words, at) {
                None => {}
                // `CONSTRAINT name` belongs to the clause that follows it.
                Some(facet) if at > 2 && words.is(at - 2, "constraint") => {
                    starts.last_mut()?.1 = facet;
                }
                Some(facet) => starts.push((at, facet)),
            }
        }
        let end = |next: usize| starts.get(next).map_or(words.len(), |&(at, _)| at);
        let clauses = starts.iter().enumerate();
        let clauses =
            clauses.map(|(at, &(start, facet))| (facet, words.within(start..end(at + 1))));
        Some(Self {
            name: words.name(0)?,
            sql_type: words.within(1..end(0)).text(),
            clauses: clauses.map(|(facet, clause)| (facet, clause.text())).collect(),
        })
    }

    pub fn sql(&self, backend: Backend) -> String {
        let head = [backend.quote(&self.name), self.sql_type.clone()];
        let pieces = head.into_iter().chain(self.clauses.iter().map(|(_, sql)| sql.clone()));
        Vec::from_iter(pieces.filter(|piece| !piece.is_empty())).join(" ")
    }

    /// Its clauses about this; empty if it has none.
    pub fn clause(&self, wanted: Facet) -> String {
        let chosen = self.clauses.iter().filter(|(facet, _)| *facet == wanted);
        Vec::from_iter(chosen.map(|(_, sql)| sql.as_str())).join(" ")
    }

    pub fn has(&self, wanted: Facet) -> bool {
        self.clauses.iter().any(|(facet, _)| *facet == wanted)
    }

    pub fn without(&self, unwanted: &[Facet]) -> Self {
        let mut column = self.clone();
        column.clauses.retain(|(facet, _)| !unwanted.contains(facet));
        column
    }

    pub fn called(&self, name: &str) -> Self {
        Self { name: name.to_owned(), ..self.clone() }
    }

    pub fn is_required(&self) -> bool {
        mentions(&self.clause(Facet::Null), &["not null"])
    }

    pub fn is_text(&self) -> bool {
        mentions(&self.sql_type, &["char", "text", "enum"])
    }

    /// Whether its default is the current time and no more, in whichever spelling.
    pub fn defaults_to_now(&self, backend: Backend) -> bool {
        const CLOCKS: &str = "now 'now' current_timestamp localtimestamp utc_timestamp";
        const AROUND: &str = "default ( ) , :: text at time zone timezone 'utc' datetime strftime replace '.000000' ''";
        let default = self.clause(Facet::Default).to_ascii_lowercase();
        let words = Vec::from_iter(lex(backend, &default).into_iter().map(|token| token.text));
        let is_among = |word: &str, choices: &str| choices.split(' ').any(|it| it == word);
        let is_clock = |word: &&str| is_among(word, CLOCKS);
        let is_spelling = |word: &&str| {
            is_among(word, AROUND)
                || word.starts_with("'%y-%m-%d %h:%m:%")
                || word.parse::<u8>().is_ok()
        };
        words.iter().any(is_clock) && words.iter().all(|word| is_clock(word) || is_spelling(word))
    }

    /// Whether it has a default that spelling the current time for a new type must leave alone.
    pub fn has_own_default(&self, backend: Backend) -> bool {
        let is_null = self.clause(Facet::Default).eq_ignore_ascii_case("DEFAULT NULL");
        self.has(Facet::Default) && !is_null && !self.defaults_to_now(backend)
    }

    /// This column with what differs between `was` and `becomes`, and with nothing else changed.
    pub fn merged(&self, backend: Backend, was: &Self, becomes: &Self) -> Self {
        let mut column = self.clone();
        if was.sql_type != becomes.sql_type {
            column.sql_type.clone_from(&becomes.sql_type);
            column.clauses.retain(|(facet, _)| *facet != Facet::Collation || becomes.is_text());
        }
        let keeps_default = was.defaults_to_now(backend)
            && becomes.defaults_to_now(backend)
            && self.has_own_default(backend);
        let is_changed = |facet: &Facet| {
            was.clause(*facet) != becomes.clause(*facet)
                && !(keeps_default && *facet == Facet::Default)
        };
        // MySQL prints this for a column that has none, and refuses it beside `NOT NULL`.
        let is_void = |sql: &str| becomes.is_required() && sql.eq_ignore_ascii_case("DEFAULT NULL");
        column.clauses.retain(|(facet, sql)| !is_changed(facet) && !is_void(sql));
        column.clauses.extend(becomes.clauses.iter().filter(|it| is_changed(&it.0)).cloned());
        column.clauses.sort_by_key(|(facet, _)| *facet);
        column
    }
}

fn facet_at(backend: Backend, words: Words<'_>, at: usize) -> Option<Facet> {
    const TAKES_A_WORD: &str = "default collate set charset constraint references always by not";
    let (is, next_is) = (|choices| words.is(at, choices), |choices| words.is(at + 1, choices));
    Some(match () {
        _ if at > 1 && words.is(at - 1, TAKES_A_WORD) => return None,
        _ if is("collate charset") || is("character") && next_is("set") => Facet::Collation,
        _ if is("generated") && words.from(at).find("identity").is_some() => Facet::Counter,
        _ if is("generated as") => Facet::Expression,
        _ if is("null") || is("not") && next_is("null") => Facet::Null,
        _ if is("default") => Facet::Default,
        _ if is("constraint primary unique check references") => Facet::Constraint,
        _ if backend != Backend::MySql => return None,
        _ if is("auto_increment") => Facet::Counter,
        _ if is("comment invisible srid storage column_format on without") => Facet::Other,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_merge_keeps_what_the_change_does_not_concern() {
        for (backend, live, was, becomes, merged) in [
            (
                Backend::MySql,
                "`a` varchar(9) CHARACTER SET latin1 DEFAULT NULL COMMENT 'not null' /*!80023 INVISIBLE */",
                "`a` VARCHAR(9)",
                "`a` VARCHAR(20) NOT NULL",
                "`a` VARCHAR(20) CHARACTER SET latin1 NOT NULL COMMENT 'not null' INVISIBLE",
            ),
            (
                Backend::MySql,
                "`a` char(3) COLLATE utf8mb4_bin NOT NULL DEFAULT '7'",
                "`a` VARCHAR(3) NOT NULL",
                "`a` INT NOT NULL",
                "`a` INT NOT NULL DEFAULT '7'",
            ),
            (
                Backend::Sqlite,
                "[a] int CONSTRAINT n NOT NULL DEFAULT -1 REFERENCES p ON DELETE SET DEFAULT NOT DEFERRABLE",
                "`a` INTEGER NOT NULL",
                "`a` INTEGER",
                "`a` int DEFAULT -1 REFERENCES p ON DELETE SET DEFAULT NOT DEFERRABLE",
            ),
        ] {
            let [live, was, becomes] =
                [live, was, becomes].map(|sql| Column::parse(backend, sql).unwrap());
            assert_eq!(live.merged(backend, &was, &becomes).sql(backend), merged);
        }
    }
}
