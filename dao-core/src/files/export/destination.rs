//! What an export leaves: a folder with its manifest, one file, or the bytes for a writer.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use tokio::sync::mpsc::Sender;

use super::encoder::Encoder;
use super::sink::{Sink, Stored};
use super::staging::Staging;
use super::worker::{Jobs, Rows};
use crate::error::{Error, ErrorKind, Result};
use crate::files::compression::Packer;
use crate::files::layout::Layout;
use crate::files::manifest::{self, ColumnEntry, FileEntry, Manifest, Preamble};
use crate::files::options::Style;
use crate::files::{ExportedFile, Format};
use crate::value::ValueBuffer;

pub(super) enum Destination {
    /// A file for each entity, and a manifest.
    Folder(PathBuf),
    File(PathBuf),
    Writer(Sender<Vec<u8>>),
}

/// The files of an export, as far as they are known before a row is read.
pub(super) struct Plan {
    pub style: Style,
    pub layouts: Vec<Layout>,
    /// In a workbook, the name of each layout's sheet.
    pub sheets: Vec<String>,
}

impl Plan {
    /// Refuses what could not be written whatever the rows are.
    pub fn new(style: Style, layouts: Vec<Layout>, sheet: Option<String>) -> Result<Self> {
        for layout in layouts.iter().filter(|_| style.format.is_text()) {
            Encoder::new(layout, style)?;
        }
        let sheets = match (style.format, sheet) {
            #[cfg(feature = "xlsx")]
            (Format::Xlsx, chosen) => super::workbook::sheet_names(&layouts, chosen)?,
            (_, None) => Vec::new(),
            (format, Some(_)) => {
                return Err(Error::input(format!("only xlsx has a `sheet`, and this is {format}")));
            }
        };
        Ok(Self { style, layouts, sheets })
    }

    pub fn write(&self, destination: Destination, jobs: &mut Jobs) -> Result<Vec<ExportedFile>> {
        match destination {
            Destination::Folder(path) if self.style.format != Format::Xlsx => {
                self.write_folder(&path, jobs)
            }
            Destination::Folder(path) | Destination::File(path) => self.write_file(&path, jobs),
            Destination::Writer(pipe) => {
                self.write_single(&|| Ok(Sink::pipe(pipe.clone())), &std::env::temp_dir(), jobs)
            }
        }
    }

    fn write_file(&self, path: &Path, jobs: &mut Jobs) -> Result<Vec<ExportedFile>> {
        // A link is written through, as it would be by opening it.
        let linked = path.is_symlink().then(|| fs::canonicalize(path).ok()).flatten();
        let real = linked.as_deref().unwrap_or(path);
        let (Some(folder), Some(name)) = (real.parent(), real.file_name()) else {
            return Err(Error::input(format!("{:?} does not name a file", path.display())));
        };
        let staging = Staging::new(folder, &[name.into()])?;
        let mut files =
            self.write_single(&|| staging.file(0).map(Sink::file), staging.scratch(), jobs)?;
        files.iter_mut().for_each(|file| file.path = Some(path.into()));
        jobs.await_approval()?;
        staging.publish().map(|()| files)
    }

    /// Only a workbook holds more than one entity. Its sheets wait in the `scratch` folder.
    #[cfg_attr(not(feature = "xlsx"), allow(unused_variables))]
    fn write_single(
        &self,
        open: &(dyn Fn() -> Result<Sink> + Sync),
        scratch: &Path,
        jobs: &mut Jobs,
    ) -> Result<Vec<ExportedFile>> {
        #[cfg(feature = "xlsx")]
        if self.style.format == Format::Xlsx {
            let mut sink = open()?;
            let rows = super::workbook::write(self, scratch, jobs, &mut sink)?;
            let bytes = sink.finish()?.bytes;
            let report = |(index, rows)| self.report(index, rows, bytes);
            return Ok(rows.into_iter().enumerate().map(report).collect());
        }
        jobs.for_each_entity(|index, rows| Ok(self.write_entity(index, rows, open()?)?.0))
    }

    fn write_folder(&self, folder: &Path, jobs: &mut Jobs) -> Result<Vec<ExportedFile>> {
        let names = file_names(&self.layouts, self.style)?;
        let all_names = names.iter().map(String::as_str).chain([manifest::FILE_NAME]);
        let staging = Staging::new(folder, &all_names.map(OsString::from).collect::<Vec<_>>())?;
        spare_foreign_manifest(&folder.join(manifest::FILE_NAME))?;
        let written = jobs.for_each_entity(|index, rows| {
            let sink = Sink::file(staging.file(index)?).hashed();
            let (file, stored) = self.write_entity(index, rows, sink)?;
            let entry = FileEntry {
                name: file.name.into(),
                file: names[index].clone(),
                view: self.layouts[index].entity.view,
                rows: file.rows,
                bytes: file.bytes,
                sha256: stored.sha256.unwrap_or_default(),
                columns: ColumnEntry::all(&self.layouts[index]),
            };
            Ok((ExportedFile { path: Some(folder.join(&names[index])), ..file }, entry))
        })?;
        let (files, entries) = written.into_iter().unzip();
        let mut text = serde_json::to_vec_pretty(&Manifest::new(self.style, entries))
            .map_err(|error| Error::new(ErrorKind::Other, error))?;
        text.push(b'\n');
        let mut file = staging.file(names.len())?;
        file.write(&text)?;
        file.sync()?;
        jobs.await_approval()?;
        staging.publish().map(|()| files)
    }

    fn write_entity(
        &self,
        index: usize,
        rows: &mut Rows,
        mut sink: Sink,
    ) -> Result<(ExportedFile, Stored)> {
        let layout = &self.layouts[index];
        let guarded_cells = match self.style.format {
            #[cfg(feature = "parquet")]
            Format::Parquet => {
                let compression = self.style.compression;
                sink.lend(|to| super::parquet::write(layout, compression, rows, to)).map(|()| 0)
            }
            _ => write_text(layout, self.style, rows, &mut sink),
        }?;
        let stored = sink.finish()?;
        let file = self.report(index, rows.count(), stored.bytes);
        Ok((ExportedFile { guarded_cells, ..file }, stored))
    }

    fn report(&self, index: usize, rows: u64, bytes: u64) -> ExportedFile {
        ExportedFile {
            name: self.layouts[index].entity.name,
            path: None,
            sheet: self.sheets.get(index).cloned(),
            rows,
            bytes,
            guarded_cells: 0,
            row_security: false,
        }
    }
}

/// Gives the number of guarded cells.
fn write_text(layout: &Layout, style: Style, rows: &mut Rows, sink: &mut Sink) -> Result<u64> {
    let mut encoder = Encoder::new(layout, style)?;
    let mut packer = Packer::new(style.compression)?;
    while let Some(batch) = rows.next_batch()? {
        sink.write(&packer.pack(&encoder.encode(&batch)?)?)?;
    }
    // A file without rows still has its header.
    sink.write(&packer.pack(&encoder.encode(&ValueBuffer::default())?)?)?;
    sink.write(&packer.finish()?)?;
    Ok(encoder.guarded_cells())
}

fn file_names(layouts: &[Layout], style: Style) -> Result<Vec<String>> {
    let mut taken = HashSet::new();
    let name = |layout: &Layout| {
        let entity = layout.entity;
        let name = format!("{}.{}", entity.name, style.extension());
        let fault = if !manifest::is_plain_file_name(&name) {
            "is not a plain file name"
        } else if !taken.insert(name.to_lowercase()) {
            "differs from another only in case, which many file systems ignore"
        } else {
            return Ok(name);
        };
        Err(Error::input(format!(
            "{name:?} {fault}; give {} ({}) another `name`",
            entity.type_name, entity.location
        )))
    };
    layouts.iter().map(name).collect()
}

/// Web apps and many tools have a `manifest.json` too. A damaged one is taken to be ours.
fn spare_foreign_manifest(path: &Path) -> Result<()> {
    let Ok(file) = fs::File::open(path) else { return Ok(()) };
    let is_foreign = match serde_json::from_reader::<_, Preamble>(BufReader::new(file)) {
        Ok(preamble) => !preamble.is_ours(),
        Err(error) => error.is_data(),
    };
    if is_foreign {
        return Err(Error::input(format!(
            "{} is not from an export and would be replaced; export to another folder",
            path.display()
        )));
    }
    Ok(())
}
