//! Visiting the parts of a tree.

use super::{Aggregate, Condition, Expr, Op, Origin, Related, Select};
use crate::entity::{EntityDef, RelationDef};

#[derive(Clone, Copy)]
pub(crate) enum Node<'a> {
    Expr(&'a Expr),
    Condition(&'a Condition),
    /// Its parts are about the entity at the other end.
    Related(&'a Related),
    Select(&'a Select),
}

/// What a statement reads beside the plain columns of its own table.
#[derive(Default)]
pub(crate) struct Reach {
    /// It follows a relation, computes something or has groups.
    pub is_compound: bool,
    pub entities: Vec<&'static EntityDef>,
    pub relations: Vec<&'static RelationDef>,
    pub inner_queries: Vec<(Origin, &'static EntityDef)>,
}

impl Reach {
    pub fn add(&mut self, tree: Node<'_>) {
        fn note<T: PartialEq>(known: &mut Vec<T>, item: T) {
            if !known.contains(&item) {
                known.push(item);
            }
        }
        tree.walk(&mut |node| match node {
            Node::Expr(Expr::Column(_)) => {}
            Node::Condition(Condition::InSelect { select, origin, .. }) => {
                note(&mut self.inner_queries, (origin.clone(), select.entity));
                note(&mut self.entities, select.entity);
            }
            Node::Condition(Condition::Matches(..)) | Node::Expr(_) | Node::Related(_) => {
                self.is_compound = true;
                node.relations().for_each(|relation| note(&mut self.relations, relation));
                node.other_entities().for_each(|entity| note(&mut self.entities, entity));
            }
            Node::Select(select) => self.is_compound |= select.grouping.is_some(),
            Node::Condition(_) => {}
        });
    }
}

type Visit<'v, 'a> = &'v mut dyn FnMut(Node<'a>);

impl<'a> Node<'a> {
    pub fn each_child(self, visit: Visit<'_, 'a>) {
        match self {
            Node::Expr(Expr::Column(_)) => {}
            Node::Expr(Expr::Path(_, inner)) => visit(Node::Expr(inner)),
            Node::Expr(Expr::Computed(computed)) => computed.op.each_child(visit),
            Node::Condition(condition) => condition.each_child(visit),
            Node::Related(related) => {
                visit(Node::Condition(&related.condition));
                related.order.iter().for_each(|term| visit(Node::Expr(&term.by)));
            }
            Node::Select(select) => {
                select.source.iter().for_each(|source| visit(Node::Select(&source.0)));
                visit(Node::Condition(&select.condition));
                if let Some(grouping) = &select.grouping {
                    grouping.keys.iter().for_each(|key| visit(Node::Expr(key)));
                    visit(Node::Condition(&grouping.having));
                }
                select.order.iter().for_each(|term| visit(Node::Expr(&term.by)));
            }
        }
    }

    /// Visits this node and all below it.
    pub fn walk(self, visit: Visit<'_, 'a>) {
        visit(self);
        self.each_child(&mut |child| child.walk(visit));
    }

    pub fn any(self, test: &mut dyn FnMut(Node<'a>) -> bool) -> bool {
        let mut found = test(self);
        self.each_child(&mut |child| found = found || child.any(test));
        found
    }

    /// The relations that this node itself follows.
    pub fn relations(self) -> impl Iterator<Item = &'static RelationDef> + 'a {
        let (via, last) = match self {
            Node::Expr(Expr::Path(hop, _)) | Node::Condition(Condition::Matches(hop, _)) => {
                (&[][..], Some(hop.relation))
            }
            Node::Related(related) => (&related.via[..], Some(related.relation)),
            _ => (&[][..], None),
        };
        via.iter().map(|hop| hop.relation).chain(last)
    }

    /// The entities whose rows this node itself reads, beside the current row.
    pub fn other_entities(self) -> impl Iterator<Item = &'static EntityDef> + 'a {
        let ends = |relation: &RelationDef| {
            [Some(relation.target), relation.link.map(|link| link.entity)].into_iter().flatten()
        };
        let inner = if let Node::Select(select) = self { Some(select.entity) } else { None };
        self.relations().flat_map(ends).map(|entity| entity()).chain(inner)
    }

    /// How deep it is, and how many nodes it has.
    pub fn extent(self) -> (usize, usize) {
        if let Node::Expr(Expr::Computed(computed)) = self {
            return (computed.depth, computed.nodes);
        }
        let (mut depth, mut nodes) = (0, 1_usize);
        self.each_child(&mut |child| {
            let (child_depth, child_nodes) = child.extent();
            (depth, nodes) = (depth.max(child_depth + 1), nodes.saturating_add(child_nodes));
        });
        (depth, nodes)
    }
}

impl Expr {
    /// Whether its value can depend on this column of its own row.
    pub fn may_read(&self, column: usize) -> bool {
        fn reads(node: Node<'_>, column: usize) -> bool {
            if let Some(relation) = node.relations().next() {
                return relation.near == column;
            }
            match (node, if let Node::Expr(expr) = node { expr.op() } else { None }) {
                (_, Some(Op::Fragment(_))) => true,
                (Node::Expr(Expr::Column(read)), _) => *read == column,
                // The rest is about other rows.
                (Node::Condition(Condition::Exists(related, _)), _)
                | (_, Some(Op::OfRelated(related, _))) => reads(Node::Related(related), column),
                (Node::Condition(Condition::InSelect { subject, .. }), _) => {
                    subject.may_read(column)
                }
                _ => {
                    let mut found = false;
                    node.each_child(&mut |child| found = found || reads(child, column));
                    found
                }
            }
        }
        reads(Node::Expr(self), column)
    }
}

impl Op {
    pub(super) fn each_child<'a>(&'a self, visit: Visit<'_, 'a>) {
        match self {
            Op::Value(_) | Op::Refused(_) => {}
            Op::Arithmetic(_, left, right)
            | Op::Coalesce(left, right)
            | Op::Concat(left, right) => {
                visit(Node::Expr(left));
                visit(Node::Expr(right));
            }
            Op::Case(branches, otherwise) => {
                for (condition, value) in branches {
                    visit(Node::Condition(condition));
                    visit(Node::Expr(value));
                }
                visit(Node::Expr(otherwise));
            }
            Op::Test(condition) => visit(Node::Condition(condition)),
            Op::CharCount(of)
            | Op::Substring { text: of, .. }
            | Op::DatePart(_, of)
            | Op::StartOf(_, of)
            | Op::JsonAt(of, _) => visit(Node::Expr(of)),
            Op::Fragment(fragment) => fragment.exprs().map(Node::Expr).for_each(visit),
            Op::Aggregate(aggregate) => aggregate.each_child(visit),
            Op::OfRelated(related, aggregate) => {
                visit(Node::Related(related));
                aggregate.each_child(visit);
            }
        }
    }
}

impl Aggregate {
    fn each_child<'a>(&'a self, visit: Visit<'_, 'a>) {
        self.of.iter().for_each(|of| visit(Node::Expr(of)));
        visit(Node::Condition(&self.filter));
    }
}

impl Condition {
    fn each_child<'a>(&'a self, visit: Visit<'_, 'a>) {
        match self {
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().map(Node::Condition).for_each(visit);
            }
            Condition::Not(inner) | Condition::Matches(_, inner) => visit(Node::Condition(inner)),
            Condition::IsNull(subject)
            | Condition::Compare { subject, .. }
            | Condition::Text { subject, .. }
            | Condition::Has { list: subject, .. }
            | Condition::Sorts { subject, .. } => visit(Node::Expr(subject)),
            Condition::CompareTo { subject, other, .. }
            | Condition::TextOf { subject, part: other, .. } => {
                visit(Node::Expr(subject));
                visit(Node::Expr(other));
            }
            Condition::In { subjects, .. } => subjects.iter().map(Node::Expr).for_each(visit),
            Condition::InSelect { subject, select, selected, .. } => {
                visit(Node::Expr(subject));
                visit(Node::Select(select));
                visit(Node::Expr(selected));
            }
            Condition::Exists(related, inner) => {
                visit(Node::Related(related));
                visit(Node::Condition(inner));
            }
            #[cfg(feature = "files")]
            Condition::NotStoredIn(_) => {}
            Condition::Refused(_) => {}
        }
    }
}
