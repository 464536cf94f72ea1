//! Groups take two queries. The inner one gives each group's keys and aggregates a slot, and the
//! outer one treats those as columns. So no key is written twice, which a server would refuse once
//! it has a parameter.

use super::scope::{Alias, Place, Scope};
use super::{SqlWriter, Term};
use crate::entity::EntityDef;
use crate::sql::{Condition, Expr, Grouping, Node, Select};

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

        self.push("SELECT ").within(groups, |sql| list(sql)).push(" FROM (SELECT ");
        self.separated(", ", exprs.iter().enumerate(), |sql, (number, expr)| {
            let term = sql.term(expr);
            match number < grouping.keys.len() {
                // One of the spellings in the group.
                true if term.ignores_case() => sql.template(term, "min(@)"),
                true => sql.meaning(term),
                false => sql.raw(term),
            };
            sql.push(" AS ").slot_name(number);
        });
        if grouping.keys.is_empty() {
            self.push(if exprs.is_empty() { "count(*)" } else { ", count(*)" })
                .push(" AS dao_rows");
        }
        self.from(select).choose_leading(&select.condition, false);
        self.where_clause(&select.condition);
        for (position, key) in grouping.keys.iter().enumerate() {
            self.push(if position == 0 { " GROUP BY " } else { ", " });
            match key.field(select.entity).ignore_case {
                true => self.of(key, |sql, key| _ = sql.comparable(key)),
                false => _ = self.push_number(position + 1),
            }
        }
        self.push(") AS ").alias(alias).within(groups, |sql| {
            sql.where_clause(&grouping.having).order_by(&select.order).slice(select);
        });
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
        let (field, origin) = (expr.field(entity), expr.origin(entity));
        let term = Term { field, origin, may_be_null: expr.may_be_null(entity), place };
        Some(Term { origin: origin.filter(|_| self.has_one_spelling(term)), ..term })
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
