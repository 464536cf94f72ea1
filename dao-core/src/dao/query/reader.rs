//! Rows that are held whole, with the rows that are related to them, and the reading of one.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::layout::{Layout, Step};
use super::shape::Decoder;
use crate::entity::Row;
use crate::error::Result;
use crate::value::decimal::Digits;
use crate::value::{Field, Plain, Value, ValueBuffer, ValueError};

/// A result that is held whole.
pub(super) struct Rows {
    pub layout: Arc<Layout>,
    batches: Vec<ValueBuffer>,
    /// The batch and the number in it of each row, in order.
    pub places: Vec<(usize, usize)>,
    /// One for each of the layout's loads, once they have run.
    pub loaded: Vec<Families>,
}

/// Related rows, and which of them belong to each owner.
pub(super) struct Families {
    pub rows: Rows,
    pub numbers: HashMap<Identity, usize>,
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

    #[inline]
    pub fn reader(&self, position: usize) -> Reader<'_> {
        let (batch, index) = self.at(position);
        Reader { loaded: &self.loaded, ..Reader::new(&self.layout, batch, index) }
    }

    #[inline]
    pub fn decode_one<R>(&self, position: usize, decoder: &Decoder<R>) -> Result<R> {
        decoder.read(&mut self.reader(position))
    }

    pub fn decode_range<R>(&self, range: Range<usize>, decoder: &Decoder<R>) -> Result<Vec<R>> {
        let mut items = Vec::with_capacity(range.len());
        for position in range {
            items.push(self.decode_one(position, decoder)?);
        }
        Ok(items)
    }

    pub fn decode<R>(&self, decoder: &Decoder<R>) -> Result<Vec<R>> {
        self.decode_range(0..self.len(), decoder)
    }
}

/// One row, from which each call takes the next part. A decoder is built together with its shape, so
/// the two cannot differ.
pub struct Reader<'a> {
    layout: &'a Layout,
    batch: &'a ValueBuffer,
    index: usize,
    steps: &'a [Step],
    loaded: &'a [Families],
}

const OUT_OF_STEP: &str = "a decoder reads the parts of its own shape";

impl<'a> Reader<'a> {
    /// For a layout without loads.
    #[inline]
    pub(super) fn new(layout: &'a Layout, batch: &'a ValueBuffer, index: usize) -> Self {
        Self { layout, batch, index, steps: &layout.steps, loaded: &[] }
    }

    #[inline]
    fn next(&mut self) -> Option<&'a Step> {
        self.steps.split_off_first()
    }

    #[inline]
    pub(super) fn columns(&mut self) -> Row<'a> {
        let Some(Step::Columns { entity, columns, cells }) = self.next() else {
            unreachable!("{OUT_OF_STEP}")
        };
        let row = Row::new(self.batch, self.index);
        let row = columns.map_or(row.of(entity), |columns| row.of_columns(entity, columns));
        cells.as_ref().map_or(row, |cells| row.reordered(cells))
    }

    #[inline]
    pub(in crate::dao) fn value<F: Field>(&mut self) -> Result<F> {
        self.value_with(F::decode_plain, F::decode)
    }

    #[inline]
    pub(in crate::dao) fn value_with<F>(
        &mut self,
        decode_plain: fn(Plain<'_>) -> Option<F>,
        decode: fn(Value<'_>) -> Result<F, ValueError>,
    ) -> Result<F> {
        let Some(Step::Value { cell, path }) = self.next() else { unreachable!("{OUT_OF_STEP}") };
        let Self { layout, batch, index, .. } = *self;
        let (field, plain) = (layout.cells[*cell].field(layout.entity), batch.plain(index, *cell));
        if let Plain::Null = plain {
            layout.leads_somewhere(batch, index, path)?;
        }
        if let Some(value) = field.means_itself(plain).then(|| decode_plain(plain)).flatten() {
            return Ok(value);
        }
        let value = batch.get(index, *cell).and_then(|value| field.interpret(value));
        value.and_then(decode).map_err(|reason| layout.error(batch, index, *cell, reason))
    }

    // The next three are compiled for each type of row, so their work is in the two after them.

    #[inline]
    pub(in crate::dao) fn maybe_one<R>(&mut self, decoder: &Decoder<R>) -> Result<Option<R>> {
        match self.enter_one() {
            Ok(true) => decoder.read(self).map(Some),
            Ok(false) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Each hop must be required.
    #[inline]
    pub(in crate::dao) fn one<R>(&mut self, decoder: &Decoder<R>) -> Result<R> {
        self.enter_one()?;
        decoder.read(self)
    }

    pub(in crate::dao) fn many<R>(&mut self, decoder: &Decoder<R>) -> Result<Vec<R>> {
        match self.family() {
            Ok((rows, range)) => rows.decode_range(range, decoder),
            Err(error) => Err(error),
        }
    }

    /// Whether there is a row at the other end. If not, its parts are passed over.
    #[inline]
    fn enter_one(&mut self) -> Result<bool> {
        let Some(Step::One { path, steps }) = self.next() else { unreachable!("{OUT_OF_STEP}") };
        let is_there = self.layout.leads_somewhere(self.batch, self.index, path)?;
        if !is_there {
            self.steps = &self.steps[*steps..];
        }
        Ok(is_there)
    }

    fn family(&mut self) -> Result<(&'a Rows, Range<usize>)> {
        let Some(Step::Many { load, path }) = self.next() else { unreachable!("{OUT_OF_STEP}") };
        self.layout.leads_somewhere(self.batch, self.index, path)?;
        let key = self.layout.value(self.batch, self.index, self.layout.loads[*load].key)?;
        let Families { rows, numbers, ranges } = &self.loaded[*load];
        let number = numbers.get(&Identity::of(&key)).filter(|_| !key.is_null());
        Ok((rows, number.map_or(0..0, |&number| ranges[number].clone())))
    }
}
