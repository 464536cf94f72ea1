//! The types that a row of named SQL is read into, and which cell goes to which field.

use crate::entity::{EntityDef, Row};
use crate::error::{Error, ErrorKind, Result, nearest};
use crate::sql::Backend;
use crate::sql::named::{AS_TEXT, with_own_text};
use crate::value::{DaoValue, Field, ValueBuffer};

/// A type that a row of [`Db::sql`](crate::Db::sql) can be read into.
///
/// An entity and a `#[derive(DaoProjection)]` struct take their columns by name, and pass over any
/// others. A tuple of field types takes all columns by position, and a field type the only one.
#[diagnostic::on_unimplemented(
    message = "a row cannot be read into `{Self}`",
    label = "not an entity, a projection, a field type or a tuple of field types",
    note = "for a struct of your own, add `#[derive(DaoProjection)]` to it"
)]
pub trait FromRow: Sized + Send + 'static {
    #[doc(hidden)]
    fn shape() -> Shape;

    #[doc(hidden)]
    fn from_row(row: &Row<'_>) -> Result<Self>;
}

/// The cells that a type reads, in the order in which it reads them.
#[derive(Debug, Clone, Copy)]
pub enum Shape {
    /// This many, by position.
    Cells(usize),
    /// Every column of an entity.
    Entity(&'static EntityDef),
    /// The name of a type, and the columns of an entity that it has.
    Part(&'static str, &'static EntityDef, &'static [usize]),
    /// The name of a type, and the names of its columns.
    Named(&'static str, &'static [&'static str]),
}

macro_rules! single_cells {
    ($($field:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: DaoValue> FromRow for $field {
            fn shape() -> Shape {
                Shape::Cells(1)
            }

            fn from_row(row: &Row<'_>) -> Result<Self> {
                row.read(0, Self::decode)
            }
        }
    )*};
}

single_cells!(T, Option<T>);

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($field:ident $index:literal)*] $next:ident $last:literal $($rest:tt)*) => {
        #[diagnostic::do_not_recommend]
        impl<$($field: Field,)* $next: Field> FromRow for ($($field,)* $next,) {
            fn shape() -> Shape {
                Shape::Cells($last + 1)
            }

            fn from_row(row: &Row<'_>) -> Result<Self> {
                Ok(($(row.read($index, $field::decode)?,)* row.read($last, $next::decode)?,))
            }
        }

        tuples!([$($field $index)* $next $last] $($rest)*);
    };
}

tuples!([] A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11);

/// Lends the rows of one result as a type expects them.
pub(super) struct Reader {
    shape: Shape,
    /// The cell for each position, once the first row has shown the columns.
    cells: Option<Vec<usize>>,
}

impl Reader {
    pub fn new(shape: Shape) -> Self {
        Self { shape, cells: None }
    }

    pub fn row<'a>(&'a mut self, batch: &'a ValueBuffer, index: usize) -> Result<Row<'a>> {
        let cells = match &mut self.cells {
            Some(cells) => cells,
            unknown => unknown.insert(self.shape.locate(batch.names())?),
        };
        let row = Row::new(batch, index).reordered(cells);
        Ok(match self.shape {
            Shape::Entity(entity) => row.of(entity),
            Shape::Part(_, entity, columns) => row.of_columns(entity, columns),
            Shape::Cells(_) | Shape::Named(..) => row,
        })
    }
}

impl Shape {
    /// The statement to send instead, if a field needs its column as text.
    pub(super) fn with_own_text(self, backend: Backend, sql: &str) -> Option<String> {
        match self {
            Shape::Entity(entity) => with_own_text(backend, sql, entity, 0..entity.columns.len()),
            Shape::Part(_, entity, columns) => {
                with_own_text(backend, sql, entity, columns.iter().copied())
            }
            Shape::Cells(_) | Shape::Named(..) => None,
        }
    }

    fn locate(self, found: &[String]) -> Result<Vec<usize>> {
        let (type_name, wanted): (_, Vec<_>) = match self {
            Shape::Cells(count) if count == found.len() => return Ok((0..count).collect()),
            Shape::Cells(count) => {
                let (width, found) = (found.len(), listed(found));
                let message =
                    format!("the type reads {count} of a result's {width} columns: {found}");
                return Err(Error::message(ErrorKind::Schema, message)
                    .hint("select one column for each value"));
            }
            Shape::Entity(entity) => {
                (entity.type_name, entity.columns.iter().map(|column| column.name).collect())
            }
            Shape::Part(type_name, entity, columns) => {
                (type_name, columns.iter().map(|&column| entity.columns[column].name).collect())
            }
            Shape::Named(type_name, names) => (type_name, names.to_vec()),
        };
        let cells = wanted.iter().map(|name| cell_named(name, &wanted, found));
        cells.collect::<Result<_>>().map_err(|error| error.context(type_name))
    }
}

/// Letter case counts only where it must: PostgreSQL folds an alias that has no quotes.
fn cell_named(name: &str, wanted: &[&str], found: &[String]) -> Result<usize> {
    let is_spare = |other: &str| !wanted.contains(&other);
    let cells_where = |test: &dyn Fn(&str) -> bool| -> Vec<_> {
        (0..found.len()).filter(|&cell| test(&found[cell])).collect()
    };
    if let [text] = cells_where(&|other| other.strip_prefix(AS_TEXT) == Some(name))[..] {
        return Ok(text);
    }
    let mut cells = cells_where(&|other| other == name);
    if cells.is_empty() {
        cells =
            cells_where(&|other| is_spare(other) && other.to_lowercase() == name.to_lowercase());
    }
    let message = match cells[..] {
        [cell] => return Ok(cell),
        [] => match nearest(name, found.iter().map(String::as_str).filter(|other| is_spare(other)))
        {
            Some(near) => format!("the result has no column `{name}`; did you mean `{near}`?"),
            None => format!("the result has no column `{name}`; it has {}", listed(found)),
        },
        _ => format!("the result has several columns named `{name}`; rename the others with `AS`"),
    };
    Err(Error::message(ErrorKind::Schema, message))
}

fn listed(names: &[String]) -> String {
    names.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}
