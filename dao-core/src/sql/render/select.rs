//! The statements that read.

use super::scope::Scope;
use super::{CursorCell, Fixed, SqlWriter};
use crate::error::{Error, Result};
use crate::sql::{Access, Expr, Select, Statement};

impl SqlWriter {
    /// Reads these cells of many rows. On MySQL, the writer must know the quirks.
    pub fn bulk_rows(mut self, select: &Select, cells: &[Expr]) -> Result<Statement> {
        let is_usual = !self.facts.is_compound
            && self.facts.quirks.change_nothing()
            && cells.len() == self.root.columns.len()
            && cells
                .iter()
                .enumerate()
                .all(|(at, cell)| matches!(cell, Expr::Column(it) if *it == at));
        let kept = is_usual.then(|| Fixed::SelectList.slot(self.backend, self.root));
        self.root_query(select, cells, &mut |sql| match kept.and_then(|kept| kept.get()) {
            Some(list) => _ = sql.push(list),
            None => {
                let start = sql.text.len();
                sql.cells(cells, true);
                kept.inspect(|kept| _ = kept.set(sql.text[start..].into()));
            }
        });
        self.finish(Access::Read)
    }

    /// The same for all of the entity's columns.
    pub fn bulk_entities(mut self, select: &Select) -> Result<Statement> {
        let all = 0..select.entity.columns.len();
        self.root_query(select, &[], &mut |sql| _ = sql.columns(all.clone(), true));
        self.finish(Access::Read)
    }

    /// Reads these columns of a few rows.
    pub fn rows(
        mut self,
        select: &Select,
        columns: impl IntoIterator<Item = usize> + Clone,
    ) -> Result<Statement> {
        self.root_query(select, &[], &mut |sql| _ = sql.select_list(columns.clone()));
        self.finish(Access::Read)
    }

    /// Reads these cells, and then a number for each term of the order whose cursor cell needs one.
    pub fn scrolled_rows(mut self, select: &Select, cells: &[Expr]) -> Result<Statement> {
        self.root_query(select, cells, &mut |sql| {
            sql.cells(cells, false);
            for by in select.order.iter().map(|term| &term.by) {
                if CursorCell::of(sql.backend, select.entity, by) != CursorCell::Stored {
                    sql.push(", ").at_its_row(by, &|sql, term| _ = sql.template(term, "@ + 0e0"));
                }
            }
        });
        self.finish(Access::Read)
    }

    /// Reads a 1 for each row.
    pub fn marks(mut self, select: &Select) -> Result<Statement> {
        self.root_query(select, &[], &mut |sql| _ = sql.push("1"));
        self.finish(Access::Read)
    }

    /// Reads the number of rows or groups. Only a select that is sliced or locks needs its order.
    pub fn count(mut self, select: &Select) -> Result<Statement> {
        if select.is_sliced() || select.lock.is_some() {
            self.push("SELECT count(*) FROM (");
            self.root_query(select, &[], &mut |sql| _ = sql.push("1 AS ").slot_name(0));
            self.push(") AS counted");
        } else {
            self.root_query(select, &[], &mut |sql| _ = sql.push("count(*)"));
        }
        self.finish(Access::Read)
    }

    /// Reads the database's own sum of a column, and the number of its values.
    pub fn sum_and_count(
        mut self,
        select: &Select,
        column: usize,
        is_float: bool,
    ) -> Result<Statement> {
        self.root_query(select, &[], &mut |sql| {
            let (term, cast) =
                (sql.own(column), if is_float { sql.renderer.float_cast() } else { "" });
            sql.template(term, "sum(@").push(cast).template(term, "), count(@)");
        });
        self.finish(Access::Read)
    }

    /// The columns as they are read, for a `SELECT` or a `RETURNING`.
    pub fn select_list(&mut self, columns: impl IntoIterator<Item = usize>) -> &mut Self {
        self.columns(columns, false)
    }

    fn columns(&mut self, columns: impl IntoIterator<Item = usize>, is_bulk: bool) -> &mut Self {
        if self.text_is_known {
            return self;
        }
        self.separated(", ", columns, |sql, at| sql.renderer.selected(sql, sql.own(at), is_bulk))
    }

    pub(super) fn cells(&mut self, cells: &[Expr], is_bulk: bool) -> &mut Self {
        self.separated(", ", cells, |sql, cell| {
            sql.of(cell, |sql, term| sql.renderer.selected(sql, term, is_bulk));
        })
    }

    /// These columns of the current rows, for a query around this one to read.
    pub(super) fn passed_on(&mut self, columns: impl IntoIterator<Item = usize>) -> &mut Self {
        self.separated(", ", columns, |sql, column| {
            let term = sql.own(column);
            sql.raw(term).push(" AS ").ident(term.field.name);
        })
    }

    fn root_query(&mut self, select: &Select, cells: &[Expr], list: &mut dyn FnMut(&mut Self)) {
        match self.facts.is_compound {
            true => self.query_as(self.scope, select, cells, list),
            false => self.query(select, cells, list),
        }
    }

    /// A query that locks has no joins, since a server would lock or skip the joined rows too.
    fn query_as(
        &mut self,
        scope: Scope,
        select: &Select,
        cells: &[Expr],
        list: &mut dyn FnMut(&mut Self),
    ) {
        let query = |sql: &mut Self| sql.query(select, cells, list);
        match select.lock.filter(|&lock| !self.renderer.lock(lock).is_empty()) {
            Some(_) => self.within(Scope { frame: None, ..scope }, query),
            None => self.framed(scope, query),
        };
    }

    fn query(&mut self, select: &Select, cells: &[Expr], list: &mut dyn FnMut(&mut Self)) {
        if let Some(grouping) = &select.grouping {
            return self.groups(select, grouping, cells, list);
        }
        list(self.push("SELECT "));
        self.from(select).choose_leading(&select.condition, select.limit.is_some());
        let mut shown = cells.iter().chain(select.order.iter().map(|term| &term.by));
        self.reads_windows = self.facts.is_compound && shown.any(Expr::has_window);
        self.renderer.where_of(self, select);
        self.order_by(&select.order).slice(select);
        self.push(select.lock.map_or("", |lock| self.renderer.lock(lock)));
    }

    pub(super) fn from(&mut self, select: &Select) -> &mut Self {
        self.push(" FROM ");
        let Some((rows, columns)) = select.source.as_deref() else { return self.source().joins() };
        let scope = self.scope;
        self.push("(")
            .query_as(scope, rows, &[], &mut |sql| _ = sql.passed_on(columns.iter().copied()));
        self.push(") AS ").alias(scope.alias).joins()
    }

    pub(super) fn slice(&mut self, select: &Select) -> &mut Self {
        if select.is_sliced() {
            self.limit(select.limit.unwrap_or(u64::MAX));
        }
        if select.offset > 0 {
            self.push(" OFFSET ").row_count(select.offset);
        }
        self
    }

    pub(super) fn limit(&mut self, rows: u64) -> &mut Self {
        match rows {
            // The planner does best with those of `first`, `one` and `find` in plain sight.
            1 | 2 => _ = self.push(" LIMIT ").push_number(rows),
            _ => self.renderer.limit(self.push(" LIMIT "), rows),
        }
        self
    }

    pub(super) fn in_select(&mut self, subject: &Expr, select: &Select, selected: &Expr) {
        let (outer, inner) = (self.term(subject), selected.field(select.entity));
        let are_columns = outer.is_stored() && selected.origin(select.entity).is_some();
        if are_columns && outer.field.unix != inner.unix {
            self.fail(Error::input(format!(
                "{}.{} and {}.{} differ in `unix`, so the database cannot compare them",
                self.entity().type_name,
                subject.describe(self.entity()),
                select.entity.type_name,
                selected.describe(select.entity)
            )));
        }
        let side: fn(&mut Self, super::Term<'_>) = match are_columns && select.grouping.is_none() {
            _ if outer.ignores_case() || inner.ignore_case => {
                |sql, term| sql.renderer.without_case(sql, term)
            }
            true => |sql, term| _ = sql.comparable(term),
            false => |sql, term| _ = sql.typed(term).collated(term.field.kind()),
        };
        // A limit forces the copy.
        let copied = self.must_copy(select.entity).then(|| select.clone().at_most(u64::MAX));
        let (select, was_writing) = (copied.as_ref().unwrap_or(select), self.is_writing);
        self.is_writing &= copied.is_none();
        let is_wrapped = select.is_sliced() || select.lock.is_some();
        side(self, outer);
        self.push(" IN (");
        if is_wrapped {
            self.push("SELECT ").slot_name(0).push(" FROM (");
        }
        let (scope, leading) =
            (Scope { alias: self.new_alias(), ..Scope::root(select.entity) }, self.leading);
        self.query_as(scope, select, std::slice::from_ref(selected), &mut |sql| {
            sql.of(selected, side);
            sql.push(" AS ").slot_name(0);
        });
        (self.is_writing, self.leading) = (was_writing, leading);
        self.push(if is_wrapped { ") AS chosen)" } else { ")" });
    }
}
