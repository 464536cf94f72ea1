//! Export: the builder, and the calls that start one.
//!
//! Each job reads entities from the database (`run`) and hands their rows to a thread of its own
//! (`worker`). That formats them (`encoder`, `parquet`, `workbook`) for their `destination`.

mod cell;
mod destination;
mod encoder;
#[cfg(feature = "parquet")]
mod parquet;
mod run;
mod sink;
mod staging;
#[cfg(feature = "xlsx")]
mod workbook;
mod worker;

use std::fmt;
use std::path::{Path, PathBuf};
use std::pin::Pin;

use tokio::io::AsyncWrite;

use super::layout::Chosen;
use super::options::{Choices, Style, extension, inner_extension};
use super::report::Observer;
use super::{Compression, Encoding, ExportReport, Format, LineEnding, Progress, lacks};
use crate::dao::{Dao, DaoFuture, Exported, Groups, Query};
use crate::db::Db;
use crate::entity::{Entity, EntityDef};
use crate::error::{Error, Result};
use crate::registry::{DynDao, Registry};
use crate::sql::{Condition, Select, SqlWriter, Statement};

/// An export that starts when it is awaited. It streams, in constant memory.
///
/// A file appears whole or not at all: an export that fails, or is dropped while it reads, leaves
/// what was there.
///
/// ```standalone_crate
/// use generic_dao::Format;
/// use generic_dao::prelude::*;
///
/// #[derive(GenericDao)]
/// #[dao(table = "V_CUSTOMERS", order_column = "name", view)]
/// struct Customer {
///     name: String,
/// }
///
/// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
/// # let db = Db::connect("sqlite::memory:").await?;
/// # db.execute_script("CREATE VIEW V_CUSTOMERS AS SELECT 'Ada' AS name").await?;
/// # let folder = tempfile::tempdir()?;
/// let report = Registry::new(&db)?.export(&folder).format(Format::JsonLines).await?;
/// assert_eq!(report.rows(), 1);
///
/// let mut csv = Vec::new();
/// db.dao::<Customer>().export_to(&mut csv).await?;
/// assert_eq!(csv, b"name\nAda\n");
/// # Ok(()) }
/// ```
#[must_use = "an export does nothing until it is awaited"]
pub struct Export<'a> {
    db: Db,
    sources: DaoFuture<'static, Vec<Source>>,
    target: Target<'a>,
    choices: Choices,
    line_ending: LineEnding,
    compression: Option<Compression>,
    sheet: Option<String>,
    jobs: usize,
    observer: Observer<'a>,
}

/// The rows of one file.
struct Source {
    entity: &'static EntityDef,
    /// Without it, the statement reads all columns of the entity.
    chosen: Option<Chosen>,
    statement: Statement,
}

type Writer<'a> = Pin<Box<dyn AsyncWrite + Send + 'a>>;

enum Target<'a> {
    Folder(PathBuf),
    File(PathBuf),
    Writer(Writer<'a>),
}

impl Source {
    /// The rows of these entities, a source for each.
    fn tables(
        db: &Db,
        entities: Vec<&'static EntityDef>,
    ) -> impl Future<Output = Result<Vec<Self>>> + use<> {
        let db = db.clone();
        async move {
            let mut sources = Vec::new();
            for entity in entities {
                sources.push(Self::rows(&db, entity, Condition::TRUE).await?);
            }
            Ok(sources)
        }
    }

    /// In the default order, soft-deleted or not.
    async fn rows(db: &Db, entity: &'static EntityDef, rows: Condition) -> Result<Self> {
        let sql =
            SqlWriter::new(db.backend(), entity).knowing(&db.quirks_for_reading(entity).await?);
        let statement = sql.bulk_entities(&Select::matching(entity, rows).in_default_order())?;
        Ok(Self { entity, chosen: None, statement })
    }
}

impl<'a> Export<'a> {
    fn new(
        db: &Db,
        sources: impl Future<Output = Result<Vec<Source>>> + Send + 'static,
        target: Target<'a>,
    ) -> Self {
        Self {
            db: db.clone(),
            sources: Box::pin(sources),
            target,
            choices: Choices::default(),
            line_ending: LineEnding::default(),
            compression: None,
            sheet: None,
            jobs: 1,
            observer: Observer::default(),
        }
    }

    fn of_table(db: &Db, entity: &'static EntityDef, target: Target<'a>) -> Self {
        Self::new(db, Source::tables(db, vec![entity]), target)
    }

    /// The format. The default is CSV or, for a single file, what its extension says. Once this is
    /// set, the file's name implies no compression either.
    pub fn format(mut self, format: Format) -> Self {
        self.choices.format = Some(format);
        self
    }

    /// What separates the cells of CSV. The default is a comma, or a tab in a `.tsv` file.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        self.choices.delimiter = Some(delimiter);
        self
    }

    /// Whether the first line names the columns. By default it does in CSV and on a sheet, and not
    /// in fixed width.
    pub fn header(mut self, header: bool) -> Self {
        self.choices.header = Some(header);
        self
    }

    /// What ends each line. The default is LF.
    pub fn line_ending(mut self, line_ending: LineEnding) -> Self {
        self.line_ending = line_ending;
        self
    }

    /// The encoding. The default is UTF-8. A character that the encoding lacks is an error.
    pub fn encoding(mut self, encoding: Encoding) -> Self {
        self.choices.encoding = Some(encoding);
        self
    }

    /// Writes text as it is, for a feed between machines. Without this, a CSV cell that a
    /// spreadsheet would run as a formula gets a leading apostrophe.
    pub fn exact(mut self) -> Self {
        self.choices.exact = true;
        self
    }

    /// Packs each file; in Parquet, the pages inside it. The default is none, or what the name of
    /// a single file says, as `big.csv.gz` does.
    pub fn compression(mut self, compression: Compression) -> Self {
        self.compression = Some(compression);
        self
    }

    /// What the sheet is called in a workbook of one entity. The default is the entity's name.
    pub fn sheet(mut self, name: impl Into<String>) -> Self {
        self.sheet = Some(name.into());
        self
    }

    /// Reads up to this many entities at once, each job on a connection beside those of the pool,
    /// and all from one snapshot. Where the database cannot give that, it reads one at a time, and
    /// [the report says why](ExportReport::why_one_job). The default is 1.
    pub fn jobs(mut self, jobs: usize) -> Self {
        self.jobs = jobs;
        self
    }

    /// Calls back after each batch of rows, and at the end of each file.
    pub fn progress(mut self, callback: impl FnMut(Progress) + Send + 'a) -> Self {
        self.observer = Observer::new(callback);
        self
    }

    fn style(&self) -> Result<Style> {
        let file = if let Target::File(path) = &self.target { Some(path.as_path()) } else { None };
        let telling = file.filter(|_| self.choices.format.is_none());
        let format = match telling {
            Some(path) => Format::of_path(path)?,
            None => self.choices.format.unwrap_or_default(),
        };
        let compression = self.compression.or_else(|| Compression::of_path(telling?));
        format.ensure_built()?;
        match compression {
            Some(_) if format == Format::Xlsx => {
                return Err(Error::input(
                    "a workbook is packed already, and takes no `compression`",
                ));
            }
            Some(_) if !cfg!(feature = "compression") => return Err(lacks("compression")),
            _ => {}
        }
        let is_tsv =
            telling.map(inner_extension).or(file.map(extension)).is_some_and(|it| it == "tsv");
        let usual_delimiter = if is_tsv { b'\t' } else { b',' };
        Ok(Style {
            format,
            delimiter: self.choices.checked_delimiter()?.unwrap_or(usual_delimiter),
            header: self.choices.has_header(format),
            line_ending: self.line_ending,
            encoding: self.choices.encoding.unwrap_or_default(),
            formula_guard: self.choices.guards_formulas(format),
            compression,
        })
    }
}

impl<'a> IntoFuture for Export<'a> {
    type Output = Result<ExportReport>;
    type IntoFuture = DaoFuture<'a, ExportReport>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(run::export(self))
    }
}

impl fmt::Debug for Export<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Export").field("db", &self.db).finish_non_exhaustive()
    }
}

impl Registry {
    /// Writes each entity to `<name>.csv` in this folder, which is created if need be, and then
    /// `manifest.json`. Soft-deleted rows are included, and other files are left alone. With
    /// [`Format::Xlsx`], the path is that of one workbook instead.
    ///
    /// All files show one snapshot of the database. A registry that is in a transaction reads in
    /// that transaction, so there it takes repeatable read or more to get one snapshot.
    pub fn export(&self, folder: impl AsRef<Path>) -> Export<'static> {
        let sources =
            Source::tables(self.db(), self.entities().iter().map(|entity| entity.0).collect());
        Export::new(self.db(), sources, Target::Folder(folder.as_ref().into()))
    }
}

impl<T: Entity> Dao<T> {
    /// Writes every row to a file, soft-deleted ones too, in the format of its extension:
    /// `.csv`, `.tsv`, `.jsonl` or `.txt` (fixed width), each also with `.gz` or `.zst` behind it;
    /// `.parquet` or `.xlsx`.
    pub fn export(&self, file: impl AsRef<Path>) -> Export<'static> {
        Export::of_table(self.db(), T::def(), Target::File(file.as_ref().into()))
    }

    /// Like [`export`](Self::export), to a writer, which is flushed and left open. After an error
    /// it may hold a part of the rows.
    pub fn export_to<'a>(&self, writer: impl AsyncWrite + Send + 'a) -> Export<'a> {
        Export::of_table(self.db(), T::def(), Target::Writer(Box::pin(writer)))
    }
}

impl<T: Entity, R> Query<T, R> {
    /// Writes the query's rows to a file, as [`Dao::export`] does. After `select`, `project` or `with`,
    /// it writes what those read, which cannot be a to-many relation.
    pub fn export(&self, file: impl AsRef<Path>) -> Export<'static> {
        self.export_into(Target::File(file.as_ref().into()))
    }

    /// Writes the query's rows to a writer, as [`Dao::export_to`] does.
    pub fn export_to<'a>(&self, writer: impl AsyncWrite + Send + 'a) -> Export<'a> {
        self.export_into(Target::Writer(Box::pin(writer)))
    }

    fn export_into<'a>(&self, target: Target<'a>) -> Export<'a> {
        let exported = self.exported();
        let source = async move {
            let Exported { statement, layout, columns } = exported.await?;
            Ok(vec![Source {
                entity: layout.entity,
                chosen: Some(Chosen { result: layout, columns }),
                statement,
            }])
        };
        Export::new(self.db(), source, target)
    }
}

impl<E: Entity, R> Groups<E, R> {
    /// Writes the keys and aggregates of each group to a file, as [`Dao::export`] does.
    pub fn export(&self, file: impl AsRef<Path>) -> Export<'static> {
        self.as_query().export(file)
    }

    /// Writes them to a writer, as [`Dao::export_to`] does.
    pub fn export_to<'a>(&self, writer: impl AsyncWrite + Send + 'a) -> Export<'a> {
        self.as_query().export_to(writer)
    }
}

impl DynDao {
    /// Writes every row to a file, as [`Dao::export`] does.
    pub fn export(&self, file: impl AsRef<Path>) -> Export<'static> {
        Export::of_table(self.db(), self.0, Target::File(file.as_ref().into()))
    }

    /// Writes every row to a writer, as [`Dao::export_to`] does.
    pub fn export_to<'a>(&self, writer: impl AsyncWrite + Send + 'a) -> Export<'a> {
        Export::of_table(self.db(), self.0, Target::Writer(Box::pin(writer)))
    }
}
