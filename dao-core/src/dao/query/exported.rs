//! A query as the columns of a file.

use std::sync::Arc;

use super::Query;
use super::layout::{Layout, Step};
use super::read::run;
use super::shape::{Part, Shape};
use crate::dao::DaoFuture;
use crate::entity::EntityDef;
use crate::error::{Error, Result};
use crate::sql::{Expr, Statement};

pub(crate) struct Exported {
    pub statement: Statement,
    pub layout: Arc<Layout>,
    /// The cells that the user asked for, each with its header unless that is its column's own.
    pub columns: Vec<(usize, Option<String>)>,
}

impl<T, R> Query<T, R> {
    pub(crate) fn exported(&self) -> DaoFuture<'static, Exported> {
        let (shape, mut headers) = (&self.shape, Vec::new());
        let read = add_headers(self.plan.entity, shape, "", &mut headers)
            .and_then(|()| self.plan.read(shape));
        run(read, async move |read| {
            let columns = read.layout.steps.iter().flat_map(|step| match step {
                Step::Columns { cells: Some(cells), .. } => cells.clone(),
                Step::Columns { entity, columns, .. } => {
                    Vec::from_iter(0..columns.map_or(entity.columns.len(), <[_]>::len))
                }
                Step::Value { cell, .. } => vec![*cell],
                Step::One { .. } | Step::Many { .. } | Step::Decoder(_) => Vec::new(),
            });
            let columns = columns.zip(headers).collect();
            Ok(Exported { statement: read.render(&read.select)?, columns, layout: read.layout })
        })
    }
}

/// `prefix` is empty or ends in a dot.
fn add_headers(
    entity: &'static EntityDef,
    shape: &Shape,
    prefix: &str,
    headers: &mut Vec<Option<String>>,
) -> Result<()> {
    let of_column = |column: usize| {
        (!prefix.is_empty()).then(|| [prefix, entity.columns[column].field].concat())
    };
    for part in shape.parts() {
        match part {
            Part::Columns(Some(columns)) => headers.extend(columns.iter().copied().map(of_column)),
            Part::Columns(None) => headers.extend((0..entity.columns.len()).map(of_column)),
            Part::Value(Expr::Column(column)) => headers.push(of_column(*column)),
            Part::Value(expr) => headers.push(Some([prefix, &expr.describe(entity)].concat())),
            Part::Named(name, shape) => match innermost(shape) {
                [Part::Value(_)] => headers.push(Some([prefix, name].concat())),
                [Part::One(hops, shape)] => {
                    let entity = hops.last().map_or(entity, |hop| hop.target());
                    add_headers(entity, shape, &format!("{prefix}{name}."), headers)?;
                }
                _ => add_headers(entity, shape, &format!("{prefix}{name}."), headers)?,
            },
            Part::One(hops, shape) => {
                let path: String = hops.iter().flat_map(|hop| [hop.relation.name, "."]).collect();
                let entity = hops.last().map_or(entity, |hop| hop.target());
                add_headers(entity, shape, &[prefix, &path].concat(), headers)?;
            }
            Part::Many(related, _) => {
                let name = related.relation.name;
                return Err(Error::input(format!(
                    "`{name}` is a list of rows, which a file's line cannot hold"
                ))
                .hint(format_args!(
                    "export the rows of {}, with their parent",
                    related.target().type_name
                )));
            }
            Part::Decoder(_) => {}
            Part::Refused(refusal) => return Err(refusal.to_error()),
        }
    }
    Ok(())
}

/// The outermost name counts.
fn innermost(shape: &Shape) -> &[Part] {
    match shape.parts() {
        [Part::Named(_, inner)] => innermost(inner),
        parts => parts,
    }
}
