//! A key, an index or a check of a table.

use super::{Words, lex};
use crate::catalog::definitions::Named;
use crate::sql::Backend;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PartKind {
    PrimaryKey,
    Unique,
    Index,
    ForeignKey,
    Check,
}

#[derive(Debug, Clone)]
pub struct Part {
    pub backend: Backend,
    pub kind: PartKind,
    /// Empty if it has none.
    pub name: String,
    /// It is made by `CREATE INDEX`, not inside `CREATE TABLE`.
    pub is_statement: bool,
    /// What stands in its parentheses.
    pub terms: String,
    pub parent: Option<Parent>,
    /// What follows, such as `ON DELETE` or `WHERE`.
    pub tail: String,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Parent {
    pub table: Named,
    pub columns: Vec<String>,
}

impl Part {
    pub fn parse(backend: Backend, sql: &str) -> Option<Self> {
        Self::read(backend, Words(&lex(backend, sql)), None)
    }

    /// `column` is the one in whose definition it stands, if any.
    pub fn read(backend: Backend, words: Words<'_>, column: Option<&str>) -> Option<Self> {
        let is_statement = words.is(0, "create");
        let (mut name, words) = match words.after("constraint") {
            Some(named) => (named.name(0), named.from(1)),
            None => (None, words.from(is_statement.into())),
        };
        let kind = match () {
            _ if words.is(0, "primary") => PartKind::PrimaryKey,
            _ if words.is(0, "unique") => PartKind::Unique,
            _ if words.is(0, "index key fulltext spatial exclude") => PartKind::Index,
            _ if words.is(0, "foreign references") => PartKind::ForeignKey,
            _ if words.is(0, "check") => PartKind::Check,
            _ => return None,
        };
        let (terms, mut tail) = match column {
            Some(column) if kind != PartKind::Check => (backend.quote(column), words),
            _ => {
                let [head, terms, tail] = words.around_parentheses()?;
                let own = head.find("index key").and_then(|at| head.from(at + 1).table());
                name = name.or(own.map(|(index, _)| index.name));
                (terms.text(), tail)
            }
        };
        let mut parent = None;
        if let Some((table, rest)) = tail.after("references").and_then(Words::table) {
            let list = rest.around_parentheses().filter(|_| rest.is(0, "("));
            let columns = list.iter().flat_map(|[_, inside, _]| inside.list());
            parent = Some(Parent { table, columns: columns.filter_map(|it| it.name(0)).collect() });
            tail = list.map_or(rest, |[.., after]| after);
        }
        let (name, tail) = (name.unwrap_or_default(), tail.text());
        Some(Self { backend, kind, name, is_statement, terms, parent, tail })
    }

    /// Its definition, in a form that [`Self::parse`] reads.
    pub fn sql(&self) -> String {
        let (name, quote) = (self.backend.quote(&self.name), |it: &String| self.backend.quote(it));
        let head = match self.kind {
            PartKind::PrimaryKey => "PRIMARY KEY".to_owned(),
            PartKind::Unique if self.is_statement => format!("UNIQUE INDEX {name}"),
            PartKind::Unique => format!("CONSTRAINT {name} UNIQUE"),
            PartKind::Index => format!("INDEX {name}"),
            PartKind::ForeignKey => format!("CONSTRAINT {name} FOREIGN KEY"),
            PartKind::Check => format!("CONSTRAINT {name} CHECK"),
        };
        let parent = self.parent.as_ref().map(|Parent { table, columns }| {
            let columns = Vec::from_iter(columns.iter().map(quote)).join(", ");
            format!(" REFERENCES {} ({columns})", table.quoted(self.backend))
        });
        let sql = format!("{head} ({}){} {}", self.terms, parent.unwrap_or_default(), self.tail);
        sql.trim_end().to_owned()
    }

    /// The column of each term, and whether the term is more than that column.
    pub fn columns(&self) -> Vec<(String, bool)> {
        let tokens = lex(self.backend, &self.terms);
        let column = |term: Words<'_>| {
            let at = (0..term.len()).find(|&at| term.column(at).is_some()).unwrap_or_default();
            (term.name(at).unwrap_or_default(), at > 0)
        };
        Words(&tokens).list().into_iter().map(column).collect()
    }

    pub fn mentions(&self, column: &str) -> bool {
        let condition = self.tail.split_once("WHERE").map_or("", |(_, condition)| condition);
        let mentions = |sql| Words(&lex(self.backend, sql)).mentions(self.backend, column);
        let included = self.tail.split_once("INCLUDE").and_then(|(_, list)| list.split_once(')'));
        mentions(&self.terms)
            || mentions(condition)
            || included.is_some_and(|(list, _)| mentions(list))
    }

    /// The same after its table's columns were renamed, each from the first name to the second.
    pub fn with_columns(&self, renames: &[(String, String)]) -> Self {
        let renamed = |sql: &str| {
            let tokens = lex(self.backend, sql);
            Words(&tokens).text_with(|at| {
                // Only a check has names without quotes.
                let is_keyword = tokens[at].is_word() && self.kind != PartKind::Check;
                let name = Words(&tokens).column(at).filter(|_| !is_keyword)?;
                let (_, new) = renames.iter().find(|it| self.backend.same_name(&it.0, &name))?;
                Some(self.backend.quote(new))
            })
        };
        Self { terms: renamed(&self.terms), tail: renamed(&self.tail), ..self.clone() }
    }

    /// Whether the two differ in their names at most.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.kind, self.is_statement, &self.terms, &self.parent, &self.tail)
            == (other.kind, other.is_statement, &other.terms, &other.parent, &other.tail)
    }

    /// The position in `live` of this part, or else of the one that does its work under a name that
    /// another program gave it.
    pub fn find_in(&self, live: &[Self]) -> Option<usize> {
        let is_named = |it: &Self| !it.name.is_empty() && it.name == self.name;
        let key = live.iter().find(|it| it.kind == PartKind::PrimaryKey);
        let key = key.map(Self::folded_columns).unwrap_or_default();
        // An index may end with the key, to break ties.
        let leading = |part: &Self| {
            let mut columns = part.folded_columns();
            while part.kind == PartKind::Index
                && columns.len() > 1
                && columns.pop_if(|last| key.contains(last)).is_some()
            {}
            columns
        };
        let parent = |part: &Self| part.parent.as_ref().map(|it| it.table.name.to_lowercase());
        let stands_in = |other: &Self| match self.kind {
            PartKind::PrimaryKey => true,
            PartKind::Check => other.bare_condition() == self.bare_condition(),
            _ if [self, other].iter().any(|it| it.tail.to_uppercase().contains("WHERE")) => false,
            _ => leading(other) == leading(self) && parent(other) == parent(self),
        };
        let position = |test: &dyn Fn(&Self) -> bool| {
            live.iter().position(|it| it.kind == self.kind && test(it))
        };
        position(&is_named)
            .or_else(|| position(&|it| stands_in(it) && it.columns() == self.columns()))
            .or_else(|| position(&stands_in))
    }

    fn folded_columns(&self) -> Vec<(String, bool)> {
        self.columns().into_iter().map(|(name, is_more)| (name.to_lowercase(), is_more)).collect()
    }

    /// A check's words without what a database adds when it prints them.
    fn bare_condition(&self) -> Vec<String> {
        let tokens = lex(self.backend, &self.terms);
        let words = Words(&tokens);
        let is_added = |at: usize| words.is(at, "( ) _utf8mb4 _utf8mb3 _latin1");
        let bare = |at: usize| words.name(at).unwrap_or_else(|| tokens[at].text.to_owned());
        (0..words.len()).filter(|&at| !is_added(at)).map(|at| bare(at).to_lowercase()).collect()
    }

    /// The clause of `ALTER TABLE` that removes it.
    pub fn drop_clause(&self) -> String {
        let name = self.backend.quote(&self.name);
        match (self.backend, self.kind) {
            (Backend::MySql | Backend::Sqlite, PartKind::PrimaryKey) => "DROP PRIMARY KEY".into(),
            (Backend::MySql, PartKind::Unique | PartKind::Index) => format!("DROP INDEX {name}"),
            (Backend::MySql, PartKind::ForeignKey) => format!("DROP FOREIGN KEY {name}"),
            _ => format!("DROP CONSTRAINT {name}"),
        }
    }

    pub fn drop_statement(&self, table: &Named) -> String {
        match self.is_statement {
            true => format!("DROP INDEX {}", table.sibling(&self.name).quoted(self.backend)),
            false => format!("ALTER TABLE {} {}", table.quoted(self.backend), self.drop_clause()),
        }
    }
}
