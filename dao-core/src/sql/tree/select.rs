//! Which rows or groups to read, and in what order.

use super::{Condition, Expr};
use crate::entity::{EntityDef, OrderTerm};
use crate::sql::{Backend, storage};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Select {
    pub entity: &'static EntityDef,
    /// In place of the table, these columns of the rows that another select gives.
    pub source: Option<Box<(Select, Vec<usize>)>>,
    pub condition: Condition,
    /// With it, what follows and what is read is about groups of the rows.
    pub grouping: Option<Box<Grouping>>,
    pub order: Vec<SortTerm>,
    pub limit: Option<u64>,
    pub offset: u64,
    pub lock: Option<RowLock>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Grouping {
    /// Without any, all rows are one group.
    pub keys: Vec<Expr>,
    pub having: Condition,
}

/// NULL is below every value.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct SortTerm {
    pub by: Expr,
    pub descending: bool,
}

/// What to do about rows that another transaction has locked.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RowLock {
    Wait,
    Skip,
    /// Like `Skip`, and the rows are locked only against writers.
    SkipAndShare,
}

impl Select {
    /// In no order.
    pub fn matching(entity: &'static EntityDef, condition: Condition) -> Self {
        Self {
            entity,
            source: None,
            condition,
            grouping: None,
            order: Vec::new(),
            limit: None,
            offset: 0,
            lock: None,
        }
    }

    pub fn in_default_order(self) -> Self {
        Self { order: total_order(self.entity, &[]), ..self }
    }

    /// Whether the order decides which rows are read.
    pub fn is_sliced(&self) -> bool {
        self.limit.is_some() || self.offset > 0
    }

    /// No more than this many of the rows.
    pub fn at_most(self, rows: u64) -> Self {
        Self { limit: Some(self.limit.map_or(rows, |limit| limit.min(rows))), ..self }
    }

    /// The same rows in no order, ready to be narrowed, sorted or aggregated by these columns.
    pub fn unordered(self, columns: impl IntoIterator<Item = usize>) -> Self {
        if !self.is_sliced() && self.lock.is_none() {
            return Self { order: Vec::new(), ..self };
        }
        let all = Self::matching(self.entity, Condition::TRUE);
        Self { source: Some(Box::new((self, Vec::from_iter(columns)))), ..all }
    }
}

impl SortTerm {
    /// The order, and then each of the others that it lacks, in the direction of its last term.
    pub fn with_ties_broken(
        order: impl IntoIterator<Item = Self>,
        others: impl IntoIterator<Item = Expr>,
    ) -> Vec<Self> {
        fn add(terms: &mut Vec<SortTerm>, term: SortTerm) {
            if terms.iter().all(|earlier| earlier.by != term.by) {
                terms.push(term);
            }
        }
        let (mut terms, mut descending) = (Vec::new(), false);
        for term in order {
            descending = term.descending;
            add(&mut terms, term);
        }
        others.into_iter().for_each(|by| add(&mut terms, Self { by, descending }));
        terms
    }
}

impl From<&OrderTerm> for SortTerm {
    fn from(term: &OrderTerm) -> Self {
        Self { by: Expr::Column(term.column), descending: term.descending }
    }
}

/// The order, or the entity's own, with its ties broken: by the key or, without one, by every other
/// column that can be sorted.
pub(crate) fn total_order(entity: &EntityDef, order: &[SortTerm]) -> Vec<SortTerm> {
    let default = if order.is_empty() { entity.order } else { &[] };
    // A type that travels as text, such as `point`, may have no order.
    let sortable = |&column: &usize| {
        let column = &entity.columns[column];
        column.kind().is_sortable() && storage::text_cast(Backend::Postgres, column).is_none()
    };
    let others = if entity.key.is_empty() { entity.columns.len() } else { 0 };
    let others = entity.key.iter().copied().chain((0..others).filter(sortable));
    let given = order.iter().cloned().chain(default.iter().map(SortTerm::from));
    SortTerm::with_ties_broken(given, others.map(Expr::Column))
}
