//! The sources of a statement, and where an expression finds its value among them.
//!
//! A path is joined when it is first met, which can be before or after its `FROM` is written. A join
//! has no parameters, so its text is put in its place when the query ends.

use super::SqlWriter;
use crate::entity::{ColumnDef, EntityDef};
use crate::error::Error;
use crate::sql::named::query_text;
use crate::sql::{Expr, Hop, Op};
use crate::value::{ValueError, ValueKind};

/// The name of a source. The statement's own table keeps its name, for the user's SQL to use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Alias {
    Root,
    Numbered(u32),
}

/// The rows that an expression is about.
#[derive(Clone, Copy)]
pub(super) struct Scope {
    pub entity: &'static EntityDef,
    pub alias: Alias,
    /// The query that takes its joins. Without one, each path is a query of its own.
    pub frame: Option<usize>,
    /// Present if the rows are groups: the position of their slots.
    pub group: Option<usize>,
}

/// The joins of one query.
#[derive(Default)]
pub(super) struct Frame {
    joined: Vec<(Alias, Hop, Alias)>,
    text: String,
    /// Where in the statement they belong.
    at: usize,
}

/// An expression, together with the place where the statement finds it.
#[derive(Clone, Copy)]
pub(super) struct Term<'a> {
    pub field: &'a ColumnDef,
    /// The column whose cells these are. Without it they are computed, and have one form.
    pub origin: Option<(&'static EntityDef, usize)>,
    pub may_be_null: bool,
    pub place: Place<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Place<'a> {
    /// Under the field's name.
    Column(Alias),
    /// Under a number, in a query of ours.
    Slot(Alias, usize),
    /// It is worked out from the rows of this scope.
    Within(Scope, &'a Expr),
}

impl Scope {
    pub fn root(entity: &'static EntityDef) -> Self {
        Self { entity, alias: Alias::Root, frame: None, group: None }
    }
}

impl<'a> Term<'a> {
    #[inline]
    pub fn column(entity: &'static EntityDef, alias: Alias, column: usize) -> Self {
        let field = &entity.columns[column];
        let (origin, place) = (Some((entity, column)), Place::Column(alias));
        Self { field, origin, may_be_null: field.ty.nullable, place }
    }

    pub fn is_stored(self) -> bool {
        self.origin.is_some()
    }

    pub fn ignores_case(self) -> bool {
        self.field.ignore_case
    }

    /// What its cells hold, which decides how they compare and sort.
    pub fn kind(self) -> ValueKind {
        self.field.stored_kind()
    }

    /// What is worked out right here, rather than found under a name.
    pub fn op(self) -> Option<&'a Op> {
        if let Place::Within(_, expr) = self.place { expr.op() } else { None }
    }

    #[cold]
    pub fn error(self, reason: ValueError) -> Error {
        match (self.origin, self.place) {
            (Some((entity, column)), _) => entity.value_error(column, None, reason),
            (_, Place::Within(scope, expr)) => expr.error(scope.entity, reason),
            _ => reason.into(),
        }
    }
}

impl SqlWriter {
    pub(super) fn entity(&self) -> &'static EntityDef {
        self.scope.entity
    }

    pub(super) fn is_about_groups(&self) -> bool {
        self.scope.group.is_some()
    }

    /// A column of the current rows.
    #[inline]
    pub(super) fn own(&self, column: usize) -> Term<'static> {
        Term::column(self.scope.entity, self.scope.alias, column)
    }

    #[inline]
    pub(super) fn root_column(&self, term: Term<'_>) -> Option<usize> {
        term.origin.filter(|(entity, _)| entity.is(self.root)).map(|(_, column)| column)
    }

    #[inline]
    pub(super) fn term<'a>(&mut self, expr: &'a Expr) -> Term<'a> {
        match expr {
            Expr::Column(column) if self.scope.group.is_none() => self.own(*column),
            _ => self.term_in(self.scope, expr),
        }
    }

    fn term_in<'a>(&mut self, scope: Scope, expr: &'a Expr) -> Term<'a> {
        if let Some(slot) = scope.group.and_then(|group| self.slot(group, scope.entity, expr)) {
            return slot;
        }
        let origin = expr.origin(scope.entity);
        match expr {
            Expr::Column(column) => Term::column(scope.entity, scope.alias, *column),
            Expr::Path(hop, inner) if origin.is_some() && scope.frame.is_some() => {
                let joined = self.join(scope, *hop);
                Term { may_be_null: true, ..self.term_in(joined, inner) }
            }
            _ => self.placed(scope.entity, expr, Place::Within(scope, expr)),
        }
    }

    /// A least or greatest value counts as its column's own, if that has an order which text lacks.
    pub(super) fn placed<'a>(
        &self,
        entity: &'static EntityDef,
        expr: &'a Expr,
        place: Place<'a>,
    ) -> Term<'a> {
        let has_own_order = |&(entity, column): &_| {
            self.renderer.sorts_by_type(self, Term::column(entity, Alias::Root, column))
        };
        let origin = expr.origin(entity).or_else(|| expr.chosen_from(entity).filter(has_own_order));
        let field = origin.map_or(expr.field(entity), |(entity, column)| &entity.columns[column]);
        Term { field, origin, may_be_null: expr.may_be_null(entity), place }
    }

    /// Writes the term's cell as it is.
    #[inline]
    pub(super) fn raw(&mut self, term: Term<'_>) -> &mut Self {
        match term.place {
            _ if self.text_is_known => self,
            Place::Column(Alias::Root) if !self.facts.is_compound => self.ident(term.field.name),
            Place::Column(alias) => self.alias(alias).push(".").ident(term.field.name),
            Place::Slot(alias, number) => self.alias(alias).push(".").slot_name(number),
            Place::Within(scope, expr) => self.within(scope, |sql| sql.work_out(term, expr)),
        }
    }

    pub(super) fn alias(&mut self, alias: Alias) -> &mut Self {
        match alias {
            Alias::Root => self.ident(self.root.table),
            Alias::Numbered(number) => {
                let is_taken =
                    self.root.table.get(..4).is_some_and(|it| it.eq_ignore_ascii_case("dao_"));
                self.push(if is_taken { "other_" } else { "dao_" }).push_number(number)
            }
        }
    }

    pub(super) fn slot_name(&mut self, number: usize) -> &mut Self {
        self.push("dao_v").push_number(number)
    }

    pub(super) fn new_alias(&mut self) -> Alias {
        self.aliases += 1;
        Alias::Numbered(self.aliases)
    }

    pub(super) fn within(&mut self, scope: Scope, write: impl FnOnce(&mut Self)) -> &mut Self {
        let outer = std::mem::replace(&mut self.scope, scope);
        write(self);
        self.scope = outer;
        self
    }

    /// Writes a query of other rows, which calls [`Self::joins`] after its sources.
    pub(super) fn subquery(
        &mut self,
        entity: &'static EntityDef,
        write: impl FnOnce(&mut Self),
    ) -> &mut Self {
        let alias = self.new_alias();
        self.framed(Scope { alias, ..Scope::root(entity) }, write)
    }

    /// Writes a query that can have joins.
    pub(super) fn framed(&mut self, scope: Scope, write: impl FnOnce(&mut Self)) -> &mut Self {
        let frame = Some(self.frames.len());
        self.frames.push(Frame::default());
        self.within(Scope { frame, ..scope }, write);
        if let Some(Frame { text, at, .. }) = self.frames.pop().filter(|it| !it.text.is_empty()) {
            self.text.insert_str(at, &text);
            self.loggable = self.loggable.map(|end| if end >= at { end + text.len() } else { end });
        }
        self
    }

    /// Marks the place for the current query's joins.
    pub(super) fn joins(&mut self) -> &mut Self {
        if let Some(frame) = self.scope.frame {
            self.frames[frame].at = self.text.len();
        }
        self
    }

    /// The row at the other end, which is all NULL if there is none. `from` must have a frame.
    pub(super) fn join(&mut self, from: Scope, hop: Hop) -> Scope {
        let (frame, entity) = (from.frame.unwrap_or_default(), hop.target());
        let mut joined = self.frames[frame].joined.iter();
        if let Some(&(.., alias)) = joined.find(|known| (known.0, known.1) == (from.alias, hop)) {
            return Scope { entity, alias, ..from };
        }
        let to = Scope { entity, alias: self.new_alias(), ..from };
        self.frames[frame].joined.push((from.alias, hop, to.alias));
        let statement = std::mem::take(&mut self.text);
        self.within(to, |sql| {
            let near = Term::column(from.entity, from.alias, hop.relation.near);
            sql.push(" LEFT JOIN ").source().push(" ON ").is_the_one(hop, near);
        });
        let clause = std::mem::replace(&mut self.text, statement);
        self.frames[frame].text.push_str(&clause);
        to
    }

    /// The table of the current rows, or their query, under their name.
    pub fn source(&mut self) -> &mut Self {
        let Scope { entity, alias, .. } = self.scope;
        match entity.query {
            _ if self.text_is_known => return self,
            Some(query) => match query_text(self.backend, query) {
                Ok(query) => self.push("(").push(query).push(")"),
                Err(error) => self.fail(error.context(entity.subject())),
            },
            None if alias == Alias::Root => return self.table(entity),
            // A limit keeps the database from merging the copy away.
            None if self.must_copy(entity) => {
                self.push("(SELECT ").names(entity, 0..entity.columns.len()).push(" FROM ");
                self.table(entity).push(" LIMIT ").push_number(i64::MAX).push(")")
            }
            None => self.table(entity),
        };
        self.push(" AS ").alias(alias)
    }

    pub(super) fn must_copy(&self, entity: &EntityDef) -> bool {
        self.is_writing && self.renderer.reads_copies() && entity.table == self.root.table
    }

    pub(super) fn table(&mut self, entity: &EntityDef) -> &mut Self {
        if let Some(schema) = entity.schema {
            self.ident(schema).push(".");
        }
        self.ident(entity.table)
    }

    /// The bare names of these columns, separated by commas.
    pub fn names(
        &mut self,
        entity: &EntityDef,
        columns: impl IntoIterator<Item = usize>,
    ) -> &mut Self {
        self.separated(", ", columns, |sql, column| _ = sql.ident(entity.columns[column].name))
    }
}
