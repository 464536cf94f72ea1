//! Rows that are held whole, with the rows that are related to them, and the reading of one.

use std::any::Any;
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use super::layout::{Layout, Step};
use super::shape::{AnyDecoder, Decoder};
use crate::entity::Row;
use crate::error::Result;
use crate::value::decimal::Digits;
use crate::value::{Field, Plain, Value, ValueBuffer};

/// A result that is held whole.
pub(super) struct Rows {
    pub layout: Arc<Layout>,
    batches: Vec<ValueBuffer>,
    /// The batch and the number in it of each row, in order.
    pub places: Vec<(usize, usize)>,
    /// One for each of the layout's loads, once they have run. The rows then keep their positions.
    pub loaded: Vec<Families>,
}

/// Related rows, and which of them belong to each owner.
pub(super) struct Families {
    pub rows: Rows,
    /// By the position of the owner.
    pub ranges: Vec<Range<usize>>,
}

/// The same for equal keys.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Identity {
    Number(i64),
    Uuid([u8; 16]),
    Text(String),
}

impl Identity {
    #[inline]
    pub fn of(key: &Value<'_>) -> Self {
        match key {
            Value::Int(number) => Self::Number(*number),
            Value::Uuid(bytes) => Self::Uuid(*bytes),
            other => Self::Text(Self::text(other)),
        }
    }

    pub fn text(key: &Value<'_>) -> String {
        match key {
            Value::Decimal(text) => {
                Digits::parse(text).map_or_else(|| text.to_string(), |n| n.to_text(0))
            }
            other => other.to_string(),
        }
    }
}

impl Rows {
    pub fn new(layout: Arc<Layout>) -> Self {
        Self { layout, batches: Vec::new(), places: Vec::new(), loaded: Vec::new() }
    }

    pub fn extend(&mut self, batches: Vec<ValueBuffer>) {
        for batch in batches {
            self.places.extend((0..batch.rows()).map(|index| (self.batches.len(), index)));
            self.batches.push(batch);
        }
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// A row's batch, and its number there.
    pub fn at(&self, position: usize) -> (&ValueBuffer, usize) {
        let (batch, index) = self.places[position];
        (&self.batches[batch], index)
    }

    pub fn value(&self, position: usize, cell: usize) -> Result<Value<'_>> {
        let (batch, index) = self.at(position);
        self.layout.value(batch, index, cell)
    }

    /// Puts the rows of each group next to each other, and gives where each group lies.
    pub fn arrange(&mut self, groups: Vec<Vec<(usize, usize)>>) -> Vec<Range<usize>> {
        self.places.clear();
        let place = |members: Vec<_>| {
            let start = self.len();
            self.places.extend(members);
            start..self.len()
        };
        groups.into_iter().map(place).collect()
    }

    /// The same, given the number of each row's group. A row without one is left out.
    pub fn gather(&mut self, numbers: &[Option<usize>], groups: usize) -> Vec<Range<usize>> {
        let mut ranges = vec![0..0; groups];
        numbers.iter().flatten().for_each(|&number| ranges[number].end += 1);
        let mut total = 0;
        for range in &mut ranges {
            (*range, total) = (total..total, total + range.end);
        }
        let mut places = vec![(0, 0); total];
        for (&place, number) in self.places.iter().zip(numbers) {
            if let Some(range) = number.map(|number| &mut ranges[number]) {
                places[range.end] = place;
                range.end += 1;
            }
        }
        self.places = places;
        ranges
    }

    /// Sorts some rows by cells that hold integers, each descending or not.
    pub fn sort(&mut self, positions: Range<usize>, order: &[(usize, bool)]) {
        let Self { batches, places, .. } = self;
        let compare = |a: &(usize, usize), b: &(usize, usize)| {
            let by = |&(cell, descending): &(usize, bool)| {
                let ordering =
                    batches[a.0].integer(a.1, cell).cmp(&batches[b.0].integer(b.1, cell));
                if descending { ordering.reverse() } else { ordering }
            };
            order.iter().map(by).find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
        };
        places[positions].sort_by(compare);
    }

    #[inline]
    pub fn reader(&self, position: usize) -> Reader<'_> {
        let (batch, index) = self.at(position);
        Reader { loaded: &self.loaded, position, ..Reader::new(&self.layout, batch, index) }
    }

    pub fn readers(&self, positions: Range<usize>) -> Readers<'_> {
        let Self { layout, batches, places, loaded } = self;
        Readers { layout, batches, places: Some(places), loaded, positions }
    }

    pub fn decode<R: 'static>(&self) -> Result<Vec<R>> {
        self.readers(0..self.len()).decode()
    }

    /// There must be a row.
    pub fn decode_first<R: 'static>(&self) -> Result<R> {
        typed(self.layout.decoder)(&mut self.reader(0))
    }

    pub fn decode_optional<R: 'static>(&self) -> Result<Option<R>> {
        Ok(if self.len() == 0 { None } else { Some(or_return!(self.decode_first())) })
    }
}

/// Rows that are waiting to be read.
pub(super) struct Readers<'a> {
    layout: &'a Layout,
    batches: &'a [ValueBuffer],
    /// Without them, the positions are those in the only batch.
    places: Option<&'a [(usize, usize)]>,
    loaded: &'a [Families],
    positions: Range<usize>,
}

/// Takes rows, and hides their type from the code that fetches them.
pub(super) trait Sink {
    fn add(&mut self, rows: Readers<'_>) -> Result<()>;
}

impl<R: 'static> Sink for Vec<R> {
    fn add(&mut self, mut rows: Readers<'_>) -> Result<()> {
        let decode = typed(rows.layout.decoder);
        while let Some(reader) = &mut rows.next() {
            self.push(or_return!(decode(reader)));
        }
        Ok(())
    }
}

impl<'a> Readers<'a> {
    /// For a layout without loads.
    pub fn of_batch(layout: &'a Layout, batch: &'a ValueBuffer) -> Self {
        let batches = std::slice::from_ref(batch);
        Self { layout, batches, places: None, loaded: &[], positions: 0..batch.rows() }
    }

    #[inline]
    fn next(&mut self) -> Option<Reader<'a>> {
        let position = self.positions.next()?;
        let (batch, index) = self.places.map_or((0, position), |places| places[position]);
        Some(Reader {
            loaded: self.loaded,
            position,
            ..Reader::new(self.layout, &self.batches[batch], index)
        })
    }

    pub fn decode<R: 'static>(self) -> Result<Vec<R>> {
        let mut items = Vec::with_capacity(self.positions.end - self.positions.start);
        or_return!(items.add(self));
        Ok(items)
    }
}

#[inline]
fn typed<R: 'static>(decoder: AnyDecoder) -> fn(&mut Reader<'_>) -> Result<R> {
    match <dyn Any>::downcast_ref::<Decoder<R>>(decoder) {
        Some(decoder) => decoder.0,
        None => out_of_step(),
    }
}

#[cold]
fn out_of_step() -> ! {
    unreachable!("a decoder reads the parts of its own shape")
}

/// One row, from which each call takes the next part. A decoder is built together with its shape, so
/// the two cannot differ.
pub struct Reader<'a> {
    layout: &'a Layout,
    batch: &'a ValueBuffer,
    index: usize,
    steps: &'a [Step],
    loaded: &'a [Families],
    /// Its position among the rows that `loaded` belongs to.
    position: usize,
}

impl<'a> Reader<'a> {
    /// For a layout without loads.
    #[inline]
    pub(super) fn new(layout: &'a Layout, batch: &'a ValueBuffer, index: usize) -> Self {
        Self { layout, batch, index, steps: &layout.steps, loaded: &[], position: 0 }
    }

    #[inline]
    fn next(&mut self) -> Option<&'a Step> {
        self.steps.split_off_first()
    }

    #[inline]
    pub(super) fn columns(&mut self) -> Row<'a> {
        let Some(Step::Columns { entity, columns, cells }) = self.next() else { out_of_step() };
        let row = Row::new(self.batch, self.index);
        let row = columns.map_or(row.of(entity), |columns| row.of_columns(entity, columns));
        cells.as_ref().map_or(row, |cells| row.reordered(cells))
    }

    #[inline]
    pub(in crate::dao) fn value<F: Field>(&mut self) -> Result<F> {
        let Some(Step::Value { cell, path }) = self.next() else { out_of_step() };
        let Self { layout, batch, index, .. } = *self;
        let (field, plain) = (layout.cells[*cell].field(layout.entity), batch.plain(index, *cell));
        if let Plain::Null = plain {
            layout.leads_somewhere(batch, index, path)?;
        }
        if let Some(value) = field.means_itself(plain).then(|| F::decode_plain(plain)).flatten() {
            return Ok(value);
        }
        let value = batch.get(index, *cell).and_then(|value| field.interpret(value));
        value.and_then(F::decode).map_err(|reason| layout.error(batch, index, *cell, reason))
    }

    // The next five are compiled for each type of row, so their work is in the three after them.

    /// Reads the whole row.
    #[inline]
    pub(super) fn decode<R: 'static>(&mut self) -> Result<R> {
        typed(self.layout.decoder)(self)
    }

    /// Reads parts that come with a decoder of their own.
    #[inline]
    pub fn inner<R: 'static>(&mut self) -> Result<R> {
        typed(self.enter())(self)
    }

    #[inline]
    pub(in crate::dao) fn maybe_one<R: 'static>(&mut self) -> Result<Option<R>> {
        let Some(decoder) = or_return!(self.enter_one()) else { return Ok(None) };
        Ok(Some(or_return!(typed(decoder)(self))))
    }

    /// Each hop must be required.
    #[inline]
    pub(in crate::dao) fn one<R: 'static>(&mut self) -> Result<R> {
        let Some(decoder) = or_return!(self.enter_one()) else { out_of_step() };
        typed(decoder)(self)
    }

    #[inline]
    pub(in crate::dao) fn many<R: 'static>(&mut self) -> Result<Vec<R>> {
        or_return!(self.family()).decode()
    }

    #[inline]
    fn enter(&mut self) -> AnyDecoder {
        let Some(Step::Decoder(decoder)) = self.next() else { out_of_step() };
        *decoder
    }

    /// The decoder of the row at the other end, if there is one. If not, its parts are passed over.
    #[inline]
    fn enter_one(&mut self) -> Result<Option<AnyDecoder>> {
        let Some(Step::One { path, steps, decoder }) = self.next() else { out_of_step() };
        let is_there = self.layout.leads_somewhere(self.batch, self.index, path)?;
        if !is_there {
            self.steps = &self.steps[*steps..];
        }
        Ok(is_there.then_some(*decoder))
    }

    fn family(&mut self) -> Result<Readers<'a>> {
        let Some(Step::Many { load, path }) = self.next() else { out_of_step() };
        self.layout.leads_somewhere(self.batch, self.index, path)?;
        let Families { rows, ranges } = &self.loaded[*load];
        Ok(rows.readers(ranges[self.position].clone()))
    }
}
