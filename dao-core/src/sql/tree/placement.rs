//! Where aggregates, windows and a row's own columns may stand. A mistake is found here, so that
//! nothing is sent.

use super::{Aggregate, Condition, Expr, Fragment, Grouping, Node, Op, Related, Select};
use crate::entity::EntityDef;
use crate::error::{Error, Result};
use crate::sql::named::{has_aggregate, has_window};

#[derive(Clone, Copy)]
struct Place<'a> {
    entity: &'static EntityDef,
    /// Present where an expression is about a group.
    grouping: Option<&'a Grouping>,
    takes_windows: bool,
}

impl Select {
    /// Checks this select, and the cells that are read from it.
    pub fn check_placement(&self, cells: &[Expr]) -> Result<()> {
        let rows = Place::rows_of(self.entity);
        self.source.iter().try_for_each(|source| source.0.check_placement(&[]))?;
        rows.check(Node::Condition(&self.condition))?;
        let result = Place { grouping: self.grouping.as_deref(), ..rows };
        if let Some(grouping) = result.grouping {
            grouping.keys.iter().try_for_each(|key| rows.check(Node::Expr(key)))?;
            result.check(Node::Condition(&grouping.having))?;
        }
        let mut shown = cells.iter().chain(self.order.iter().map(|term| &term.by));
        shown.try_for_each(|expr| Place { takes_windows: true, ..result }.check(Node::Expr(expr)))
    }
}

impl Related {
    /// Checks these rows, and the cells that are read from them.
    pub fn check_placement(&self, cells: &[Expr]) -> Result<()> {
        let place = Place::rows_of(self.target());
        place.check_children(Node::Related(self))?;
        cells.iter().try_for_each(|cell| place.check(Node::Expr(cell)))
    }
}

impl Expr {
    /// Checks an expression that must have a value for each single row.
    pub fn check_placement(&self, entity: &'static EntityDef) -> Result<()> {
        Place::rows_of(entity).check(Node::Expr(self))
    }

    pub fn has_window(&self) -> bool {
        Node::Expr(self).any(&mut |node| match node {
            Node::Expr(expr) => matches!(expr.op(), Some(Op::Fragment(it)) if has_window(&it.sql)),
            _ => false,
        })
    }
}

impl Grouping {
    /// Whether the database works an expression out from the rows of each group, rather than from
    /// the group's keys and other aggregates.
    pub fn aggregates(&self, expr: &Expr, entity: &'static EntityDef) -> bool {
        match expr.op() {
            Some(Op::Aggregate(_)) => true,
            Some(Op::Fragment(fragment)) => self.is_about_rows(fragment, entity),
            _ => false,
        }
    }

    fn is_about_rows(&self, fragment: &Fragment, entity: &'static EntityDef) -> bool {
        let group = Place { entity, grouping: Some(self), takes_windows: true };
        let is_of_group = |expr| group.check(Node::Expr(expr)).is_ok();
        !has_window(&fragment.sql)
            && (has_aggregate(&fragment.sql)
                || fragment.exprs().next().is_none()
                || !fragment.exprs().all(is_of_group))
    }
}

impl Place<'_> {
    fn rows_of(entity: &'static EntityDef) -> Self {
        Self { entity, grouping: None, takes_windows: false }
    }

    fn check_children(self, node: Node<'_>) -> Result<()> {
        let mut result = Ok(());
        node.each_child(&mut |child| {
            if result.is_ok() {
                result = self.check(child);
            }
        });
        result
    }

    fn check(self, node: Node<'_>) -> Result<()> {
        match node {
            Node::Expr(expr) => self.check_expr(expr),
            Node::Condition(Condition::Refused(refusal)) => Err(refusal.to_error()),
            Node::Condition(Condition::Matches(hop, inner)) => {
                self.needs_a_row(|| hop.relation.name.to_owned())?;
                Place::rows_of(hop.target()).check(Node::Condition(inner))
            }
            Node::Condition(Condition::Exists(related, inner)) => {
                self.needs_a_row(|| related.relation.name.to_owned())?;
                related.check_placement(&[])?;
                Place::rows_of(related.target()).check(Node::Condition(inner))
            }
            Node::Condition(Condition::InSelect { subject, select, selected, .. }) => {
                self.check_expr(subject)?;
                select.check_placement(std::slice::from_ref(selected))
            }
            _ => self.check_children(node),
        }
    }

    fn check_expr(self, expr: &Expr) -> Result<()> {
        let name = || expr.describe(self.entity);
        match self.grouping {
            Some(grouping) if grouping.keys.contains(expr) => return Ok(()),
            Some(grouping) if grouping.aggregates(expr, self.entity) => {
                return Place::rows_of(self.entity).check_children(Node::Expr(expr));
            }
            _ => {}
        }
        match (expr, expr.op()) {
            (Expr::Column(_), _) => self.needs_a_row(name),
            (Expr::Path(hop, inner), _) => {
                self.needs_a_row(name)?;
                Place::rows_of(hop.target()).check_expr(inner)
            }
            (_, Some(Op::Refused(refusal))) => Err(refusal.to_error()),
            (_, Some(Op::OfRelated(related, Aggregate { of, filter, .. }))) => {
                self.needs_a_row(name)?;
                related.check_placement(of.as_slice())?;
                Place::rows_of(related.target()).check(Node::Condition(filter))
            }
            (_, Some(Op::Aggregate(_))) => Err(Error::input(format!(
                "`{}` is an aggregate, and stands where a single {} is meant",
                name(),
                self.entity.type_name
            ))
            .hint(
                "it belongs in `aggregate`, `having` or the order of groups, and not in another",
            )),
            (_, Some(Op::Fragment(fragment)))
                if !self.takes_windows && has_window(&fragment.sql) =>
            {
                Err(Error::input(format!(
                    "`{}` has a window function, which a query can only select or sort by",
                    fragment.sql
                ))
                .hint("to filter by it, put it in an entity made from a query"))
            }
            _ => self.check_children(Node::Expr(expr)),
        }
    }

    fn needs_a_row(self, name: impl FnOnce() -> String) -> Result<()> {
        if self.grouping.is_none() {
            return Ok(());
        }
        let message = format!(
            "`{}` can differ between the rows of {} that `group_by` or `distinct` puts together",
            name(),
            self.entity.type_name
        );
        Err(Error::input(message).hint("group by it or select it too, or use an aggregate of it"))
    }
}
