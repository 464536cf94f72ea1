//! Rows into a Parquet file, one row group at a time.

mod column;
mod schema;

use std::io::Write;
use std::sync::Arc;

use parquet::basic::{Compression as Codec, GzipLevel, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{SchemaDescriptor, Type};

use self::column::Column;
use self::schema::Storage;
use super::worker::Rows;
use crate::error::{Error, ErrorKind, Result};
use crate::files::Compression;
use crate::files::layout::Layout;

/// A row group ends when its rows took this much memory as they were read. It is held until then.
const ROW_GROUP_BYTES: usize = 32 << 20;
/// A page is packed while it is still in the processor's cache.
const PAGE_BYTES: usize = 128 << 10;
/// Text with more different values than fit in here gains little from a dictionary.
const DICTIONARY_BYTES: usize = 128 << 10;

pub(super) fn write(
    layout: &Layout,
    compression: Option<Compression>,
    rows: &mut Rows,
    writer: &mut (dyn Write + Send),
) -> Result<()> {
    let storages = Vec::from_iter(layout.fields.iter().map(Storage::of));
    let fields = layout.fields.iter().zip(&storages).map(|(field, it)| it.declare(field));
    let fields = fields.collect::<Result<_, _>>().map_err(failed)?;
    let schema = Type::group_type_builder("schema").with_fields(fields).build().map_err(failed)?;
    let schema = SchemaDescriptor::new(Arc::new(schema));
    let properties = Arc::new(properties(&schema, &storages, compression));
    let mut file =
        SerializedFileWriter::new(writer, schema.root_schema_ptr(), Arc::clone(&properties))
            .map_err(failed)?;

    // Each column's pages lie in the same memory for every row group.
    let mut buffers = vec![Vec::new(); storages.len()];
    let mut next = rows.next_batch()?;
    while next.is_some() {
        let described = layout.fields.iter().zip(&storages).zip(schema.columns());
        let mut columns = Vec::from_iter(described.map(|((field, storage), descriptor)| {
            Column::new(field, *storage, descriptor, &properties, buffers.pop().unwrap_or_default())
        }));
        let mut size = 0;
        while let Some(batch) = next.take_if(|_| size < ROW_GROUP_BYTES) {
            (0..batch.rows()).try_for_each(|row| layout.check(&batch, row))?;
            columns.iter_mut().try_for_each(|column| column.append(layout, &batch))?;
            size += batch.size();
            next = rows.next_batch()?;
        }
        let mut group = file.next_row_group().map_err(failed)?;
        for column in columns {
            let (pages, summary) = column.close().map_err(failed)?;
            group.append_column(&pages, summary).map_err(failed)?;
            buffers.insert(0, pages.into());
        }
        group.close().map_err(failed)?;
    }
    file.close().map(drop).map_err(failed)
}

fn properties(
    schema: &SchemaDescriptor,
    storages: &[Storage],
    compression: Option<Compression>,
) -> WriterProperties {
    let mut properties = WriterProperties::builder()
        .set_compression(match compression {
            None => Codec::SNAPPY,
            Some(Compression::Gzip) => Codec::GZIP(GzipLevel::default()),
            Some(Compression::Zstd) => Codec::ZSTD(ZstdLevel::default()),
        })
        // An index of the pages would stay in memory to the end of the file.
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
        .set_data_page_size_limit(PAGE_BYTES)
        .set_dictionary_enabled(false)
        .set_dictionary_page_size_limit(DICTIONARY_BYTES);
    for (column, _) in schema.columns().iter().zip(storages).filter(|(_, it)| it.is_text()) {
        properties = properties.set_column_dictionary_enabled(column.path().clone(), true);
    }
    properties.build()
}

fn failed(error: ParquetError) -> Error {
    Error::new(ErrorKind::Other, error).context("cannot write Parquet")
}
