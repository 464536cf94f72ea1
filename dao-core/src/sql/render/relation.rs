//! Following a relation: to the one row at its other end, to an aggregate of many, or to all of them.

use super::scope::{Alias, Place, Scope};
use super::{SqlWriter, Term};
use crate::catalog::is_text;
use crate::entity::{EntityDef, FieldType, Link, RelationKind, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{
    Access, Aggregate, Condition, Expr, Function, Hop, Node, Related, SortTerm, Statement,
    total_order,
};
use crate::value::{Value, ValueKind};

/// How the first few related rows of each row are found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Slicing {
    /// By a query for each row, which is joined as `LATERAL`.
    Lateral,
    /// By a query for each row, which gives their keys.
    ByKey,
    /// By numbering all related rows. Such a query for each row works only in an expression.
    RankedInBulk,
    /// By numbering all related rows, always.
    Ranked,
}

const OWNER: usize = 0;
const RANK: usize = 1;
const TARGET: usize = 1;

type Write<'w> = &'w mut dyn FnMut(&mut SqlWriter);

/// What a query of related rows does with them.
struct Use<'a> {
    /// A further condition, which applies after the relation's limit.
    condition: &'a Condition,
    /// It does not matter if a row comes twice.
    takes_repeats: bool,
    /// Writes what follows the `WHERE`.
    ending: &'a dyn Fn(&mut SqlWriter),
}

impl Use<'_> {
    const ALL: Use<'static> =
        Use { condition: &Condition::TRUE, takes_repeats: false, ending: &|_| {} };
}

impl SqlWriter {
    fn and_live(
        &mut self,
        entity: &'static EntityDef,
        alias: Alias,
        with_deleted: bool,
    ) -> &mut Self {
        match entity.column_with(Role::DeletedAt).filter(|_| !with_deleted) {
            Some(column) => self.template(Term::column(entity, alias, column), " AND @ IS NULL"),
            None => self,
        }
    }

    /// The current row is at the other end of the hop. Where no key rules out a second one, that
    /// fails the statement. It has no parameters, if `near` has none.
    pub(super) fn is_the_one(&mut self, hop: Hop, near: Term<'_>) -> &mut Self {
        let (relation, target) = (hop.relation, hop.target());
        let is_parent = relation.kind == RelationKind::Parent;
        let is_there = |sql: &mut Self| {
            sql.is_tied(sql.own(relation.far), near, is_parent);
            sql.and_live(target, sql.scope.alias, hop.finds_deleted());
        };
        is_there(self);
        if self.may_find_several(hop) {
            self.push(" AND CASE WHEN (SELECT count(*) FROM ").subquery(target, |sql| {
                is_there(sql.source().push(" WHERE "));
            });
            self.push(") > 1 THEN ").raise(near, || several(hop)).push(" ELSE 1 END = 1");
        }
        self
    }

    fn may_find_several(&self, hop: Hop) -> bool {
        let (relation, target) = (hop.relation, hop.target());
        let is_unbound =
            |(entity, column): (&EntityDef, usize)| self.is_unbound(&entity.columns[column]);
        let far = &target.columns[relation.far];
        let is_loose = match relation.kind {
            RelationKind::Parent => {
                self.blurs_keys(far, &(relation.owner)().columns[relation.near])
            }
            // The owner's collation can take two of the target's keys for the same.
            _ => is_text(far.kind()),
        };
        target.view
            || is_loose
            || target.key != [relation.far]
            || relation.foreign_keys().into_iter().any(is_unbound)
    }

    /// Writes an expression of the row at the other end, or NULL.
    pub(super) fn beyond(&mut self, hop: Hop, inner: &Expr) {
        let value = |sql: &mut Self| sql.of(inner, |sql, term| _ = sql.raw(term));
        if self.scope.frame.is_none() {
            return self.push("(").query_of_one(hop, &Condition::TRUE, &value);
        }
        let there = self.join(self.scope, hop);
        self.within(there, |sql| {
            value(sql.template(sql.own(hop.relation.far), "(CASE WHEN @ IS NOT NULL THEN "));
            sql.push(" END)");
        });
    }

    /// Has `write` deal with the value where its column is, so that it has the column's own type.
    pub(super) fn at_its_row(&mut self, expr: &Expr, write: &dyn Fn(&mut Self, Term<'_>)) {
        match expr {
            Expr::Path(hop, inner) if self.scope.frame.is_none() => {
                self.push("(")
                    .query_of_one(*hop, &Condition::TRUE, &|sql| sql.at_its_row(inner, write));
            }
            _ => self.of(expr, write),
        }
    }

    /// Where there are no joins, gives `write` some of its own if a query for each path would lose
    /// the collation of a text in `node`.
    pub(super) fn keeping_collations(&mut self, node: Node<'_>, write: impl FnOnce(&mut Self)) {
        let is_lost = self.facts.is_compound
            && self.scope.frame.is_none()
            && !self.is_about_groups()
            && self.renderer.collates_only_columns()
            && has_text_path(node);
        if !is_lost {
            return write(self);
        }
        self.framed(self.scope, |sql| {
            write(sql.push("(SELECT "));
            sql.push(" FROM (SELECT 1)").joins().push(")");
        });
    }

    pub(super) fn matches(&mut self, hop: Hop, condition: &Condition) {
        if self.scope.frame.is_none() {
            return self.push("EXISTS (").query_of_one(hop, condition, &|sql| _ = sql.push("1"));
        }
        let there = self.join(self.scope, hop);
        self.within(there, |sql| {
            sql.template(sql.own(hop.relation.far), "(@ IS NOT NULL").and(condition).push(")");
        });
    }

    /// Writes a query of the row at the other end, and `)`.
    fn query_of_one(&mut self, hop: Hop, condition: &Condition, list: &dyn Fn(&mut Self)) {
        let near = self.own(hop.relation.near);
        self.subquery(hop.target(), |sql| {
            list(sql.push("SELECT "));
            sql.push(" FROM ")
                .source()
                .joins()
                .push(" WHERE ")
                .is_the_one(hop, near)
                .and(condition)
                .push(")");
        });
    }

    pub(super) fn exists(&mut self, related: &Related, condition: &Condition) {
        let how = Use { condition, takes_repeats: true, ..Use::ALL };
        self.push("EXISTS (").query_of_many(related, &how, &mut |sql| _ = sql.push("1")).push(")");
    }

    /// The same as [`Self::exists`], by a query that does not depend on the current row. It is
    /// "unknown" rather than false for some rows.
    pub(super) fn is_among_owners(&mut self, related: &Related, condition: &Condition) {
        let (relation, near) = (related.relation, related.near());
        let near = self.term(&near);
        let far = match relation.link {
            Some(link) => &(link.entity)().columns[link.by],
            None => &related.target().columns[relation.far],
        };
        let hop = Hop { relation, with_deleted: related.with_deleted };
        let is_to_one = relation.kind != RelationKind::Many;
        // In `IN`, the left side's collation decides, and that must be the key's.
        let may_be_collated = relation.kind == RelationKind::Parent && !far.kind().is_integer();
        if is_to_one && (may_be_collated || self.may_find_several(hop)) {
            return self.matches(hop, condition);
        }
        if related.limit.is_some() || self.is_unbound(far) || !self.are_alike(near.field, far) {
            return self.exists(related, condition);
        }
        self.raw(near).push(" IN (").subquery(related.target(), |sql| {
            let link = relation.link.map(|link| (link, sql.new_alias()));
            let far = match link {
                Some((link, alias)) => Term::column((link.entity)(), alias, link.by),
                None => sql.own(relation.far),
            };
            sql.push("SELECT ").raw(far).push(" FROM ").source();
            link.inspect(|&(link, alias)| _ = sql.join_link(related, link, alias));
            sql.joins().push(" WHERE 1 = 1").and_narrowed(related).choose_leading(condition, false);
            sql.and(condition).push(")");
        });
    }

    pub(super) fn of_related(&mut self, related: &Related, aggregate: &Aggregate, ty: FieldType) {
        self.push("(");
        if let (Function::Min | Function::Max, Some(of)) = (aggregate.function, &aggregate.of) {
            // By sorting, which an index can serve, and which knows the order of every type.
            let condition = &aggregate.filter.clone().and(Condition::is_null(of.clone()).negated());
            let order =
                [SortTerm { by: of.clone(), descending: aggregate.function == Function::Max }];
            let ending = &|sql: &mut Self| _ = sql.order_by(&order).limit(1);
            let how = Use { condition, takes_repeats: true, ending };
            self.query_of_many(related, &how, &mut |sql| {
                sql.of(of, |sql, of| _ = sql.ordered_value(of))
            });
        } else {
            self.query_of_many(related, &Use::ALL, &mut |sql| sql.aggregate(aggregate, ty));
        }
        self.push(")");
    }

    /// Writes a query of the rows that are related to the current one.
    fn query_of_many(&mut self, related: &Related, how: &Use<'_>, list: Write<'_>) -> &mut Self {
        let near = related.near();
        let near = self.term(&near);
        let Some(limit) = related.limit else { return self.all_tied_to(near, related, how, list) };
        self.subquery(related.target(), |sql| {
            let alias = sql.scope.alias;
            list(sql.push("SELECT "));
            sql.push(" FROM (");
            if sql.renderer.slicing(related) == Slicing::Ranked {
                let owner = Term { place: Place::Slot(alias, OWNER), ..near };
                sql.ranked(related, None).push(") AS ").alias(alias).joins().push(" WHERE ");
                sql.is_tied(owner, near, false).push(" AND ").is_ranked_within(limit);
            } else {
                sql.first_tied_to(near, related, limit, &mut |sql| _ = sql.all_passed_on());
                sql.push(") AS ").alias(alias).joins().push(" WHERE 1 = 1");
            }
            (how.ending)(sql.and(how.condition));
        })
    }

    fn all_passed_on(&mut self) -> &mut Self {
        self.passed_on(0..self.entity().columns.len())
    }

    fn first_tied_to(&mut self, near: Term<'_>, related: &Related, limit: u64, list: Write<'_>) {
        let order = total_order(related.target(), &related.order);
        let ending = &|sql: &mut Self| _ = sql.order_by(&order).limit(limit);
        self.all_tied_to(near, related, &Use { ending, ..Use::ALL }, list);
    }

    /// Leaves the relation's limit aside.
    fn all_tied_to(
        &mut self,
        near: Term<'_>,
        related: &Related,
        how: &Use<'_>,
        list: Write<'_>,
    ) -> &mut Self {
        self.subquery(related.target(), |sql| {
            let far = sql.own(related.relation.far);
            list(sql.push("SELECT "));
            sql.push(" FROM ").source();
            match related.relation.link {
                None => _ = sql.joins().push(" WHERE ").is_tied(far, near, false),
                Some(link) if how.takes_repeats || sql.links_once(related, link) => {
                    let alias = sql.new_alias();
                    sql.join_link(related, link, alias).joins().push(" WHERE ");
                    sql.is_tied(Term::column((link.entity)(), alias, link.by), near, false);
                }
                Some(link) => sql.joins().push(" WHERE ").is_linked_to(near, related, link),
            }
            (how.ending)(sql.and_narrowed(related).and(how.condition));
        })
    }

    /// The current row is linked to `near`, once or more.
    fn is_linked_to(&mut self, near: Term<'_>, related: &Related, link: Link) {
        let (key, entity) = (self.own(related.relation.far), (link.entity)());
        let is_plain = !self.is_unbound(&entity.columns[link.to])
            && self.are_alike(key.field, &entity.columns[link.to]);
        if is_plain {
            self.raw(key).push(" IN (")
        } else {
            self.push("EXISTS (")
        };
        self.subquery(entity, |sql| {
            let to = sql.own(link.to);
            sql.push("SELECT ").raw(to).push(" FROM ").source().push(" WHERE ");
            sql.is_tied(sql.own(link.by), near, false);
            sql.and_live(entity, sql.scope.alias, related.with_deleted);
            if !is_plain {
                sql.push(" AND ").is_tied(to, key, false);
            }
            sql.push(")");
        });
    }

    /// Joins the link rows of the current ones.
    fn join_link(&mut self, related: &Related, link: Link, alias: Alias) -> &mut Self {
        let (key, entity) = (self.own(related.relation.far), (link.entity)());
        self.within(Scope { alias, ..Scope::root(entity) }, |sql| {
            let to = sql.own(link.to);
            sql.push(" JOIN ").source().push(" ON ").is_tied(key, to, true);
            sql.and_live(entity, alias, related.with_deleted);
        })
    }

    fn and_narrowed(&mut self, related: &Related) -> &mut Self {
        self.and_live(related.target(), self.scope.alias, related.with_deleted)
            .and(&related.condition)
    }

    /// The order of related rows as cells and whether each descends, if it is by integers that are
    /// read anyway. The caller can then sort them, so that a server sends each row as it finds it.
    pub fn order_by_cells(&self, related: &Related, cells: &[Expr]) -> Option<Vec<(usize, bool)>> {
        let cell = |term: SortTerm| {
            let Expr::Column(column) = term.by else { return None };
            let stored = self.own(column);
            let is_integer = stored.field.kind().is_integer()
                && stored.field.kind() != ValueKind::U64
                && self.renderer.is_plain(stored.field)
                && self.facts.quirks.any_of(stored.field).is_none();
            let cell = cells.iter().position(|cell| *cell == term.by)?;
            (is_integer && !stored.may_be_null).then_some((cell, term.descending))
        };
        if related.limit.is_some() || related.target().query.is_some() {
            return None;
        }
        total_order(related.target(), &related.order).into_iter().map(cell).collect()
    }

    /// Reads these cells of the rows that are related to any of the owners, and says which cell has
    /// the owner's key. Those of each owner come in their order, unless that is left to the caller.
    /// The writer's entity is the relation's target.
    pub fn related_rows(
        mut self,
        related: &Related,
        owners: &[Value<'static>],
        cells: &[Expr],
        caller_sorts: bool,
    ) -> Result<(Statement, usize)> {
        let (relation, target) = (related.relation, related.target());
        let order = total_order(target, &related.order);
        let far = self.own(relation.far);
        let holds_key = relation.link.is_none()
            && related.limit.is_none()
            && self.is_exact(&(relation.owner)().columns[relation.near], far.field);
        let own_cell =
            cells.iter().position(|cell| holds_key && *cell == Expr::Column(relation.far));
        let owner_in = |alias| Term::column((relation.owner)(), alias, relation.near);
        let list = |sql: &mut Self, owner: Term<'_>| {
            sql.push("SELECT ").cells(cells, true);
            if own_cell.is_none() {
                sql.renderer.selected(sql.push(", "), owner, false);
            }
        };
        self.framed(self.scope, |sql| match (related.limit, sql.renderer.slicing(related)) {
            (None, _) => {
                sql.families(related, Some(owners), &mut |sql, owner| list(sql, owner));
                // Owner by owner, the key's index can give the order.
                match order.first().filter(|_| holds_key) {
                    _ if caller_sorts => sql,
                    Some(first) => {
                        sql.push(" ORDER BY ").raw(far);
                        sql.push(if first.descending { " DESC, " } else { ", " }).sort_keys(&order)
                    }
                    None => sql.order_by(&order),
                };
            }
            (Some(limit), Slicing::Ranked | Slicing::RankedInBulk) => {
                list(sql, Term { place: Place::Slot(Alias::Root, OWNER), ..owner_in(Alias::Root) });
                sql.push(" FROM (")
                    .ranked(related, Some(owners))
                    .push(") AS ")
                    .alias(Alias::Root)
                    .joins();
                sql.push(" WHERE ").is_ranked_within(limit).push(" ORDER BY ").slot_name(RANK);
            }
            (Some(limit), slicing) => {
                let owners_scope =
                    Scope { alias: sql.new_alias(), ..Scope::root((relation.owner)()) };
                let owner = owner_in(owners_scope.alias);
                list(sql, owner);
                sql.push(" FROM ").within(owners_scope, |sql| _ = sql.source());
                if slicing == Slicing::Lateral {
                    sql.push(" CROSS JOIN LATERAL (").first_tied_to(
                        owner,
                        related,
                        limit,
                        &mut |sql| _ = sql.all_passed_on(),
                    );
                    sql.push(") AS ").alias(Alias::Root).joins().push(" WHERE ");
                } else {
                    let key = &mut |sql: &mut Self| {
                        _ = sql.separated(", ", target.key, |sql, &at| _ = sql.raw(sql.own(at)))
                    };
                    key(sql.push(" CROSS JOIN ").source().joins().push(" WHERE ("));
                    sql.push(") IN (").first_tied_to(owner, related, limit, key);
                    sql.push(") AND ");
                }
                sql.in_list(&[owner], owners).order_by(&order);
            }
        });
        Ok((self.finish(Access::Read)?, own_cell.unwrap_or(cells.len())))
    }

    /// Whether no two link rows can join the same pair.
    fn links_once(&self, related: &Related, link: Link) -> bool {
        let (relation, ends) = (related.relation, (link.entity)().columns);
        link.is_unique()
            && self.is_exact(&(relation.owner)().columns[relation.near], &ends[link.by])
            && self.is_exact(&related.target().columns[relation.far], &ends[link.to])
    }

    fn is_ranked_within(&mut self, limit: u64) -> &mut Self {
        self.alias(self.scope.alias).push(".").slot_name(RANK).push(" <= ").row_count(limit)
    }

    /// A query of the related rows with all their columns, their owner's key and their rank.
    fn ranked(&mut self, related: &Related, owners: Option<&[Value<'static>]>) -> &mut Self {
        let order = total_order(related.target(), &related.order);
        self.subquery(related.target(), |sql| {
            sql.families(related, owners, &mut |sql, owner| {
                sql.push("SELECT ")
                    .all_passed_on()
                    .push(", ")
                    .raw(owner)
                    .push(" AS ")
                    .slot_name(OWNER);
                sql.push(", row_number() OVER (PARTITION BY ").raw(owner).order_by(&order);
                sql.push(") AS ").slot_name(RANK);
            });
        })
    }

    /// Writes a query of the current rows, once for each of these owners, or of all, that a row is
    /// related to. `head` writes all that comes before `FROM`, given the owner's key.
    fn families(
        &mut self,
        related: &Related,
        owners: Option<&[Value<'static>]>,
        head: &mut dyn FnMut(&mut Self, Term<'_>),
    ) -> &mut Self {
        let (relation, key) = (related.relation, self.own(related.relation.far));
        let (scope, by) = match relation.link {
            Some(link) => {
                (Scope { alias: self.new_alias(), ..Scope::root((link.entity)()) }, link.by)
            }
            None => (self.scope, relation.far),
        };
        let holder = Holder::new(self, related, Term::column(scope.entity, scope.alias, by));
        let Some(link) = relation.link else {
            head(self, holder.owner);
            holder.source(self.push(" FROM "), scope).joins();
            return holder.where_of(self, owners).and_narrowed(related);
        };
        let to = Term::column(scope.entity, scope.alias, link.to);
        if self.links_once(related, link) {
            head(self, holder.owner);
            holder.source(self.push(" FROM "), scope);
            self.push(" JOIN ").source().push(" ON ").is_tied(key, to, true).joins();
            holder.where_of(self, owners).and_live(scope.entity, scope.alias, related.with_deleted);
            return self.and_narrowed(related);
        }
        let pairs = self.new_alias();
        head(self, Term { place: Place::Slot(pairs, OWNER), ..holder.owner });
        self.push(" FROM (SELECT DISTINCT ").raw(holder.owner).push(" AS ").slot_name(OWNER);
        // Two spellings of a key are one row, so the key itself is taken.
        let targets = (!self.is_exact(key.field, to.field))
            .then(|| Scope { alias: self.new_alias(), ..Scope::root(related.target()) });
        let linked = targets.map_or(to, |it| Term::column(it.entity, it.alias, relation.far));
        self.push(", ").raw(linked).push(" AS ").slot_name(TARGET);
        holder.source(self.push(" FROM "), scope);
        if let Some(targets) = targets {
            self.within(targets, |sql| _ = sql.push(" JOIN ").source());
            self.push(" ON ").is_tied(linked, to, true);
        }
        holder.where_of(self, owners).and_live(scope.entity, scope.alias, related.with_deleted);
        self.push(") AS ").alias(pairs).push(" JOIN ").source().push(" ON ");
        self.is_tied(key, Term { place: Place::Slot(pairs, TARGET), ..linked }, true);
        self.joins().push(" WHERE 1 = 1").and_narrowed(related)
    }
}

/// The rows that hold the owners' keys.
struct Holder {
    column: Term<'static>,
    /// The same, or the key in the owner's own table. Only the database knows which keys its
    /// collation takes for equal.
    owner: Term<'static>,
    owners: Option<Scope>,
}

impl Holder {
    fn new(sql: &mut SqlWriter, related: &Related, column: Term<'static>) -> Self {
        let (entity, near) = ((related.relation.owner)(), related.relation.near);
        if sql.is_exact(&entity.columns[near], column.field) {
            return Self { column, owner: column, owners: None };
        }
        let owners = Scope { alias: sql.new_alias(), ..Scope::root(entity) };
        Self { column, owner: Term::column(entity, owners.alias, near), owners: Some(owners) }
    }

    fn source<'s>(&self, sql: &'s mut SqlWriter, holders: Scope) -> &'s mut SqlWriter {
        let holders = |sql: &mut SqlWriter| _ = sql.within(holders, |sql| _ = sql.source());
        match self.owners {
            Some(owners) => {
                holders(sql.within(owners, |sql| _ = sql.source()).push(" JOIN "));
                sql.push(" ON ").is_tied(self.column, self.owner, false)
            }
            None => {
                holders(sql);
                sql
            }
        }
    }

    fn where_of<'s>(
        &self,
        sql: &'s mut SqlWriter,
        owners: Option<&[Value<'static>]>,
    ) -> &'s mut SqlWriter {
        match owners {
            Some(owners) => sql.push(" WHERE ").in_list(&[self.owner], owners),
            None => sql.push(" WHERE 1 = 1"),
        }
    }
}

/// Whether a path from the current row leads to text. An inner query has joins already.
fn has_text_path(node: Node<'_>) -> bool {
    match node {
        Node::Expr(Expr::Path(hop, inner)) => is_text(inner.field(hop.target()).kind()),
        Node::Related(Related { via, relation, .. }) => {
            !via.is_empty() && is_text((relation.owner)().columns[relation.near].kind())
        }
        Node::Condition(Condition::Exists(related, _)) => has_text_path(Node::Related(related)),
        Node::Condition(Condition::InSelect { subject, .. }) => has_text_path(Node::Expr(subject)),
        _ => {
            let mut found = false;
            node.each_child(&mut |child| found = found || has_text_path(child));
            found
        }
    }
}

#[cold]
fn several(hop: Hop) -> Error {
    let (relation, owner) = (hop.relation, (hop.relation.owner)());
    let message = format!(
        "{}.{} leads to one {}, and several have the same `{}`",
        owner.type_name,
        relation.name,
        hop.target().type_name,
        hop.target().columns[relation.far].field
    );
    Error::message(ErrorKind::TooManyRows, message)
}
