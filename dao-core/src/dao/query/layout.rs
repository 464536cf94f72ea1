//! Where the parts of a result lie: among the cells of one statement, or in a further one.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::shape::{AnyDecoder, Part, Shape};
use crate::entity::EntityDef;
use crate::error::{Error, ErrorKind, Result};
use crate::sql::{Expr, Hop, Node, Reach, Related};
use crate::value::{Plain, Value, ValueBuffer, ValueError};

#[derive(Debug, Clone)]
pub(crate) struct Layout {
    pub entity: &'static EntityDef,
    pub cells: Vec<Expr>,
    /// One for each part, in the order in which they are read.
    pub(super) steps: Vec<Step>,
    pub(super) loads: Vec<Load>,
    pub(super) decoder: AnyDecoder,
    /// Each cell is a key of a group, so none can be added just to check another.
    is_grouped: bool,
}

#[derive(Debug, Clone)]
pub(super) enum Step {
    Columns {
        entity: &'static EntityDef,
        columns: Option<&'static [usize]>,
        /// Without it, they are the first ones.
        cells: Option<Vec<usize>>,
    },
    Value {
        cell: usize,
        path: Presence,
    },
    /// The next `steps` are about the row at the end of the path.
    One {
        path: Presence,
        steps: usize,
        decoder: AnyDecoder,
    },
    Many {
        load: usize,
        path: Presence,
    },
    Decoder(AnyDecoder),
}

/// Each hop of a path, with a cell that is NULL only if it leads nowhere.
pub(super) type Presence = Vec<(Hop, usize)>;

/// The rows of a to-many relation.
#[derive(Debug, Clone)]
pub(super) struct Load {
    pub related: Related,
    /// The cell with their owner's key.
    pub key: usize,
    pub layout: Arc<Layout>,
}

impl Layout {
    pub(super) fn new(entity: &'static EntityDef, shape: &Shape, is_grouped: bool) -> Result<Self> {
        let (cells, steps, loads) = (Vec::new(), Vec::new(), Vec::new());
        let mut layout = Self { entity, cells, steps, loads, decoder: shape.decoder, is_grouped };
        layout.add(&[], shape).map(|()| layout)
    }

    /// The same, for sharing. That of whole rows is made once.
    pub(super) fn shared(
        entity: &'static EntityDef,
        shape: &Shape,
        is_grouped: bool,
    ) -> Result<Arc<Self>> {
        let new = || Self::new(entity, shape, is_grouped).map(Arc::new);
        if is_grouped || !shape.is_whole() {
            return new();
        }
        let kept = entity.statements.layout();
        match kept.get().and_then(|kept| kept.0.downcast_ref::<Arc<Self>>()) {
            Some(layout) => Ok(Arc::clone(layout)),
            None => {
                new().inspect(|layout| _ = kept.set(AssertUnwindSafe(Box::new(Arc::clone(layout)))))
            }
        }
    }

    fn add(&mut self, at: &[Hop], shape: &Shape) -> Result<()> {
        let entity = at.last().map_or(self.entity, |hop| hop.target());
        for part in shape.parts() {
            match part {
                Part::Columns(columns) => {
                    let (first, all) = (
                        self.cells.len(),
                        if columns.is_some() { 0 } else { entity.columns.len() },
                    );
                    let chosen = columns.iter().copied().flatten().copied().chain(0..all);
                    self.cells.extend(chosen.map(|column| Expr::Column(column).behind(at)));
                    let cells = (first > 0).then(|| Vec::from_iter(first..self.cells.len()));
                    self.steps.push(Step::Columns { entity, columns: *columns, cells });
                }
                Part::Value(expr) => {
                    let cell = self.cells.len();
                    self.cells.push(expr.clone().behind(at));
                    let path = self.required(at, &expr.hops());
                    self.steps.push(Step::Value { cell, path });
                }
                Part::Named(_, shape) => self.add(at, shape)?,
                Part::One(hops, shape) => {
                    let (step, decoder) = (self.steps.len(), shape.decoder);
                    self.steps.push(Step::One { path: Vec::new(), steps: 0, decoder });
                    self.add(&[at, hops].concat(), shape)?;
                    let steps = self.steps.len() - step - 1;
                    self.steps[step] = Step::One { path: self.presence(at, hops), steps, decoder };
                }
                Part::Many(related, shape) => {
                    let load = self.load(at, related, shape)?;
                    let path = self.required(at, &related.via);
                    self.steps.push(Step::Many { load: self.loads.len(), path });
                    self.loads.push(load);
                }
                Part::Decoder(decoder) => self.steps.push(Step::Decoder(*decoder)),
                Part::Refused(refusal) => return Err(refusal.to_error()),
            }
        }
        Ok(())
    }

    fn load(&mut self, at: &[Hop], related: &Related, shape: &Shape) -> Result<Load> {
        if self.is_grouped {
            let name = related.relation.name;
            return Err(Error::input(format!(
                "`{name}` is a list of rows, which `group_by` and `distinct` cannot take"
            ))
            .hint("use its `count` or another aggregate"));
        }
        let layout = Self::shared(related.target(), shape, false)?;
        related.check_placement(&layout.cells)?;
        let key = self.include(related.near().behind(at));
        Ok(Load { related: Related { via: Vec::new(), ..related.clone() }, key, layout })
    }

    fn presence(&mut self, at: &[Hop], hops: &[Hop]) -> Presence {
        let cell = |(position, hop): (usize, &Hop)| {
            (
                *hop,
                self.include(Expr::Column(hop.relation.far).behind(&hops[..=position]).behind(at)),
            )
        };
        hops.iter().enumerate().map(cell).collect()
    }

    /// As far as it takes to tell that a required parent is missing.
    fn required(&mut self, at: &[Hop], hops: &[Hop]) -> Presence {
        match hops.iter().rposition(|hop| hop.is_required()).filter(|_| !self.is_grouped) {
            Some(last) => self.presence(at, &hops[..=last]),
            None => Vec::new(),
        }
    }

    /// The cell of an expression, which is added after the others if it is missing.
    pub(super) fn include(&mut self, expr: Expr) -> usize {
        self.cells.iter().position(|cell| *cell == expr).unwrap_or_else(|| {
            self.cells.push(expr);
            self.cells.len() - 1
        })
    }

    pub(super) fn add_to(&self, reach: &mut Reach) {
        self.cells.iter().for_each(|cell| reach.add(Node::Expr(cell)));
        for load in &self.loads {
            reach.add(Node::Related(&load.related));
            load.layout.add_to(reach);
        }
    }

    /// A cell as the database sent it.
    pub fn raw<'b>(&self, batch: &'b ValueBuffer, row: usize, cell: usize) -> Result<Value<'b>> {
        batch.get(row, cell).map_err(|reason| self.error(batch, row, cell, reason))
    }

    /// A cell as its field would hold it: the same value from every database.
    #[inline]
    pub fn value<'b>(&self, batch: &'b ValueBuffer, row: usize, cell: usize) -> Result<Value<'b>> {
        let expr = &self.cells[cell];
        match self.raw(batch, row, cell)? {
            Value::Null if expr.may_be_null(self.entity) => Ok(Value::Null),
            value => expr
                .field(self.entity)
                .normalize(value)
                .map_err(|reason| self.error(batch, row, cell, reason)),
        }
    }

    /// Adds to `reason` which cell it is about and, if the result has it, the key of its row.
    #[cold]
    pub fn error(&self, batch: &ValueBuffer, row: usize, cell: usize, reason: ValueError) -> Error {
        let expr = &self.cells[cell];
        let Some((entity, column)) = expr.origin(self.entity) else {
            return expr.error(self.entity, reason);
        };
        let key = entity
            .key
            .iter()
            .map(|&column| self.beside(batch, row, Expr::Column(column).behind(&expr.hops())));
        entity.value_error(column, key.collect::<Option<Vec<_>>>().as_deref(), reason)
    }

    fn beside<'b>(&self, batch: &'b ValueBuffer, row: usize, expr: Expr) -> Option<Value<'b>> {
        batch.get(row, self.cells.iter().position(|cell| *cell == expr)?).ok()
    }

    /// Whether a path leads to a row. A required parent that is missing is an error.
    #[inline]
    pub(super) fn leads_somewhere(
        &self,
        batch: &ValueBuffer,
        row: usize,
        path: &Presence,
    ) -> Result<bool> {
        match path.iter().find(|(_, cell)| matches!(batch.plain(row, *cell), Plain::Null)) {
            Some(&(hop, cell)) if hop.is_required() => Err(self.orphaned(batch, row, hop, cell)),
            missing => Ok(missing.is_none()),
        }
    }

    /// Makes the checks that reading the row would.
    #[cfg(feature = "files")]
    pub fn check_parents(&self, batch: &ValueBuffer, row: usize) -> Result<()> {
        let mut steps = &self.steps[..];
        while let Some(step) = steps.split_off_first() {
            match step {
                Step::One { path, steps: inner, .. }
                    if !self.leads_somewhere(batch, row, path)? =>
                {
                    steps = &steps[*inner..]
                }
                Step::Value { path, .. } => _ = self.leads_somewhere(batch, row, path)?,
                _ => {}
            }
        }
        Ok(())
    }

    #[cold]
    fn orphaned(&self, batch: &ValueBuffer, row: usize, hop: Hop, cell: usize) -> Error {
        let (owner, near, mut way) =
            ((hop.relation.owner)(), hop.relation.near, self.cells[cell].hops());
        way.pop();
        let key = self.beside(batch, row, Expr::Column(near).behind(&way));
        let key = key.map(|key| format!(" ({})", key.describe())).unwrap_or_default();
        let field = owner.columns[near].field;
        let message =
            format!("{}.{field}{key} refers to no {}", owner.type_name, hop.target().type_name);
        let hint = "repair the row, or make the field an `Option`";
        Error::message(ErrorKind::Value, message).hint(hint).with_fields(vec![field])
    }
}
