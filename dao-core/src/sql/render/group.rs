//! Groups take two queries. The inner one gives each group's keys and aggregates a slot, and the
//! outer one treats those as columns. So no key is written twice, which a server would refuse once
//! it has a parameter.
//!
//! Where it is faster, the inner one goes by the cells as they are stored, and a query between the two
//! merges the groups that mean the same.

use super::expr::wide;
use super::scope::{Alias, Place, Scope};
use super::{SqlWriter, Term};
use crate::catalog::is_text;
use crate::entity::EntityDef;
use crate::sql::{Aggregate, Condition, Expr, Function, Grouping, Node, Op, Select};
use crate::value::ValueKind;

pub(super) struct Slots {
    alias: Alias,
    /// The keys, and then the aggregates.
    exprs: Vec<Expr>,
}

impl SqlWriter {
    /// Writes a whole query of groups. `list` writes what it reads, which is made of `cells`.
    pub(super) fn groups(
        &mut self,
        select: &Select,
        grouping: &Grouping,
        cells: &[Expr],
        list: &mut dyn FnMut(&mut Self),
    ) {
        let mut exprs = grouping.keys.clone();
        let shown = cells.iter().chain(select.order.iter().map(|term| &term.by)).map(Node::Expr);
        for node in shown.chain([Node::Condition(&grouping.having)]) {
            add_aggregates(grouping, select.entity, node, &mut exprs);
        }
        let (rows, alias) = (self.scope, self.new_alias());
        let groups = Scope { alias, frame: None, group: Some(self.groups.len()), ..rows };
        self.groups.push(Slots { alias, exprs: exprs.clone() });

        self.push("SELECT ").within(groups, |sql| list(sql)).push(" FROM (");
        let terms = Vec::from_iter(exprs.iter().map(|expr| self.term(expr)));
        let (keys, aggregates) = terms.split_at(grouping.keys.len());
        let merges = keys.iter().any(|&key| self.renderer.groups_cells_first(self, key))
            && !keys.iter().any(|key| key.ignores_case());
        match aggregates.iter().map(merging).collect::<Option<Vec<_>>>().filter(|_| merges) {
            Some(merging) => self.merged_groups(select, &terms, &merging),
            None => self.inner_groups(select, &terms, keys.len(), false),
        }
        self.push(") AS ").alias(alias).within(groups, |sql| {
            sql.where_clause(&grouping.having).order_by(&select.order).slice(select);
        });
    }

    /// The first `keys` of the terms are the keys, and the others aggregates.
    fn inner_groups(&mut self, select: &Select, terms: &[Term<'_>], keys: usize, by_cells: bool) {
        self.push("SELECT ").separated(", ", terms.iter().enumerate(), |sql, (number, &term)| {
            match number < keys {
                // One of the spellings in the group.
                true if term.ignores_case() => sql.template(term, "min(@)"),
                true if by_cells && sql.renderer.groups_cells_first(sql, term) => sql.raw(term),
                true => sql.meaning(term),
                false => sql.raw(term),
            };
            sql.push(" AS ").slot_name(number);
        });
        if keys == 0 {
            self.push(if terms.is_empty() { "count(*)" } else { ", count(*)" })
                .push(" AS dao_rows");
        }
        self.from(select).choose_leading(&select.condition, false);
        self.where_clause(&select.condition);
        for (position, &key) in terms[..keys].iter().enumerate() {
            self.push(if position == 0 { " GROUP BY " } else { ", " });
            match key.ignores_case() {
                true => self.comparable(key),
                false => self.push_number(position + 1),
            };
        }
        if terms[keys..].iter().any(may_sort_rows) {
            terms[..keys].iter().for_each(|&key| self.renderer.tell_long_keys_apart(self, key));
        }
    }

    /// Gives the same as [`Self::inner_groups`]. `merging` has a function for each aggregate.
    fn merged_groups(&mut self, select: &Select, terms: &[Term<'_>], merging: &[Function]) {
        let (alias, keys) = (self.new_alias(), terms.len() - merging.len());
        self.push("SELECT ").separated(", ", terms.iter().enumerate(), |sql, (number, &term)| {
            let (slot, renderer) =
                (Term { place: Place::Slot(alias, number), ..term }, sql.renderer);
            let of_all = |function| Aggregate { function, of: None, filter: Condition::TRUE };
            match number.checked_sub(keys).map(|at| of_all(merging[at])) {
                None if renderer.groups_cells_first(sql, term) => _ = sql.meaning(slot),
                None => _ = sql.raw(slot),
                Some(sum) if sum.function == Function::Sum => {
                    renderer.sum(sql, &sum, slot, wide(slot.kind()));
                }
                Some(extreme) => renderer.extreme(sql, &extreme, slot),
            }
            sql.push(" AS ").slot_name(number);
        });
        self.push(" FROM (").inner_groups(select, terms, keys, true);
        self.push(") AS ").alias(alias).push(" GROUP BY ");
        self.separated(", ", 1..=keys, |sql, position| _ = sql.push_number(position));
    }

    /// The term for a key or an aggregate of the groups.
    pub(super) fn slot<'a>(
        &self,
        group: usize,
        entity: &'static EntityDef,
        expr: &'a Expr,
    ) -> Option<Term<'a>> {
        let Slots { alias, exprs } = &self.groups[group];
        let place = Place::Slot(*alias, exprs.iter().position(|other| other == expr)?);
        let term = self.placed(entity, expr, place);
        Some(Term { origin: term.origin.filter(|_| self.has_one_spelling(term)), ..term })
    }

    /// Whether the term is the result of a query or an aggregate, rather than a table's cell.
    pub(super) fn is_worked_out(&self, term: Term<'_>) -> bool {
        let is_computed =
            |expr| Node::Expr(expr).any(&mut |it| matches!(it, Node::Expr(Expr::Computed(_))));
        match term.place {
            Place::Column(_) => false,
            Place::Slot(alias, number) => self
                .groups
                .iter()
                .any(|slots| slots.alias == alias && is_computed(&slots.exprs[number])),
            Place::Within(..) => true,
        }
    }
}

/// Whether a database may sort the rows into their groups for this aggregate.
fn may_sort_rows(aggregate: &Term<'_>) -> bool {
    matches!(
        aggregate.op(),
        Some(Op::Aggregate(Aggregate { function: Function::CountDistinct, .. }) | Op::Fragment(_))
    )
}

/// What gives an aggregate of several groups from its value for each, if anything does so exactly.
fn merging(aggregate: &Term<'_>) -> Option<Function> {
    let Some(Op::Aggregate(Aggregate { function, .. })) = aggregate.op() else { return None };
    match function {
        Function::Count | Function::Sum if wide(aggregate.kind()) != ValueKind::F64 => {
            Some(Function::Sum)
        }
        // A slot would not have the column's collation.
        Function::Min | Function::Max if !is_text(aggregate.kind()) => Some(*function),
        _ => None,
    }
}

fn add_aggregates(
    grouping: &Grouping,
    entity: &'static EntityDef,
    node: Node<'_>,
    slots: &mut Vec<Expr>,
) {
    match node {
        Node::Expr(expr) if slots.contains(expr) => {}
        Node::Expr(expr) if grouping.aggregates(expr, entity) => slots.push(expr.clone()),
        Node::Condition(Condition::InSelect { subject, .. }) => {
            add_aggregates(grouping, entity, Node::Expr(subject), slots);
        }
        _ => node.each_child(&mut |child| add_aggregates(grouping, entity, child, slots)),
    }
}
