//! Reads the columns of a Parquet file side by side, a few rows at a time.

mod column;
mod meaning;

use std::io::{BufReader, Read, Seek, SeekFrom};

use parquet::basic::Compression as Codec;
use parquet::errors::Result as Parsed;
use parquet::file::reader::{
    ChunkReader, FileReader, Length, RowGroupReader, SerializedFileReader,
};

use self::column::Column;
use self::meaning::Meaning;
use super::Settings;
use super::columns::present;
use super::records::{FileColumn, Shape};
use super::source::{Bytes, Source};
use super::survey::Reading;
use super::typed::{Feed, Row, Table, damaged, without_panic};
use crate::catalog::Catalog;
use crate::entity::EntityDef;
use crate::error::Result;
use crate::files::Format;
use crate::files::manifest::FileEntry;
use crate::value::ValueKind;

const MOST_ROWS_AT_ONCE: u64 = 1024;
const BYTES_AT_ONCE: u64 = 1 << 20;
/// What the headers of its pages may add to a row group's size.
const HEADROOM: u64 = 1 << 20;

/// The columns that are loaded.
#[derive(Debug, Clone)]
pub(super) struct Selection(Vec<Chosen>);

#[derive(Debug, Clone, Copy)]
struct Chosen {
    /// Among the fields of the file's schema.
    position: usize,
    /// Among the stored columns, of which a nested field has several.
    leaf: usize,
    meaning: Meaning,
}

pub(super) fn survey(
    mut source: Source,
    entity: &'static EntityDef,
    catalog: &Catalog,
    settings: Settings,
    entry: Option<&FileEntry>,
) -> Result<Reading> {
    source.counts_rows = true;
    let mut reading = Reading::blank(source.clone(), entity, catalog, settings, Format::Parquet)?;
    if let Some(entry) = entry {
        reading.is_verified = true;
        reading.follow_manifest(entry, Format::Parquet)?;
        // The file names its columns itself.
        reading.unknown_columns.clear();
    }
    let file = without_panic(&source, || open(&source))?;
    let schema = file.metadata().file_metadata().schema_descr();
    let roots = schema.root_schema().get_fields();
    let names = Vec::from_iter(roots.iter().map(|root| root.name().to_owned()));
    let columns = reading.resolve(&names).map_err(|reason| source.error(reason))?;
    let mut selection = Vec::new();
    for position in (0..columns.len()).filter(|at| columns[*at] != FileColumn::Ignored) {
        let wanted = match columns[position] {
            FileColumn::Field(at) => reading.layout.fields[at].column.kind(),
            _ => ValueKind::Text,
        };
        let is_its = |leaf: &usize| schema.get_column_root_idx(*leaf) == position;
        let meaning = match Vec::from_iter((0..schema.num_columns()).filter(is_its))[..] {
            [leaf] => {
                Meaning::of(&roots[position], &schema.column(leaf), wanted).map(|it| (leaf, it))
            }
            _ => Err(meaning::NESTED.into()),
        };
        let (leaf, meaning) = meaning.map_err(|what| {
            source.error(format_args!(
                "the column `{}` has {what}, which import cannot read",
                names[position]
            ))
        })?;
        selection.push(Chosen { position, leaf, meaning });
    }
    let present = present(&columns);
    reading.shape = Shape::Typed { table: Table::Parquet(Selection(selection)), columns };
    reading.settled(Some(present))
}

fn open(source: &Source) -> Result<SerializedFileReader<Source>> {
    match &source.signature()?[..] {
        b"PAR1" => {
            SerializedFileReader::new(source.clone()).map_err(|error| damaged(source, error))
        }
        b"PARE" => Err(source.error("the file is encrypted")),
        [] => Err(source.error("the file is empty")),
        _ => Err(source.error("it is not a Parquet file; if it is text, set `format`")),
    }
}

impl Selection {
    pub fn read(&self, source: &Source, feed: &mut Feed<'_>) -> Result<()> {
        let file = open(source)?;
        let failed = |error| damaged(source, error);
        let mut number = 0;
        for group in 0..file.num_row_groups() {
            let group = file.get_row_group(group).map_err(failed)?;
            let mut left = u64::try_from(group.metadata().num_rows()).unwrap_or(0);
            // A page is unpacked whole, so a row that is too long must be noticed before that.
            let row_bytes = self.size(source, &*group)?.saturating_sub(HEADROOM) / left.max(1);
            if row_bytes > feed.max_record_bytes as u64 {
                return Err(feed.too_long(number + 1));
            }
            let open = |chosen: &Chosen| Column::open(&*group, chosen.leaf, chosen.meaning);
            let mut columns =
                self.0.iter().map(open).collect::<Parsed<Vec<_>>>().map_err(failed)?;
            while left > 0 {
                let count =
                    (BYTES_AT_ONCE / row_bytes.max(1)).clamp(1, MOST_ROWS_AT_ONCE).min(left);
                columns.iter_mut().try_for_each(|it| it.fill(count as usize)).map_err(failed)?;
                left -= count;
                for _ in 0..count {
                    number += 1;
                    let mut cells = Vec::with_capacity(columns.len());
                    for (chosen, column) in self.0.iter().zip(&mut columns) {
                        let cell = column.next_cell().map_err(failed)?;
                        cells.extend(cell.map(|cell| (chosen.position, cell)));
                    }
                    if !feed.push(Row { number, cells, may_be_exported: true })? {
                        return Ok(());
                    }
                }
            }
        }
        match file.metadata().file_metadata().num_rows() {
            listed if listed == number.cast_signed() => Ok(()),
            listed => {
                Err(damaged(source, format_args!("it lists {listed} rows, and has {number}")))
            }
        }
    }

    /// The unpacked size of the chosen columns in a row group.
    fn size(&self, source: &Source, group: &dyn RowGroupReader) -> Result<u64> {
        self.0.iter().try_fold(0_u64, |size, chosen| {
            let chunk = group.metadata().column(chosen.leaf);
            match chunk.compression() {
                Codec::BROTLI(_) | Codec::LZO => Err(source.error(
                    "its pages are packed with Brotli or LZO; write it with Snappy, gzip, Zstandard or LZ4",
                )),
                _ => Ok(size.saturating_add(chunk.uncompressed_size().try_into().unwrap_or(0))),
            }
        })
    }
}

impl Length for Source {
    fn len(&self) -> u64 {
        self.size()
    }
}

impl ChunkReader for Source {
    type T = BufReader<Bytes>;

    fn get_read(&self, start: u64) -> Parsed<Self::T> {
        let mut stored = self.stored().map_err(std::io::Error::other)?;
        stored.seek(SeekFrom::Start(start))?;
        Ok(BufReader::new(stored))
    }

    /// A damaged file can name any length, so no room is taken for more than the file has.
    fn get_bytes(&self, start: u64, length: usize) -> Parsed<bytes::Bytes> {
        if start.saturating_add(length as u64) > self.size() {
            return Err(parquet::errors::ParquetError::EOF("a part lies past the end".into()));
        }
        let mut bytes = vec![0; length];
        self.get_read(start)?.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
