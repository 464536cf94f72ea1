//! Import: the builder, and the calls that start one.
//!
//! A blocking thread first verifies and surveys the files (`folder`, `survey`), which settles how
//! each is read. Then one transaction loads them (`run`, `load`) in foreign-key order (`order`),
//! from batches that another blocking thread parses (`batches`). Before the commit it makes up for
//! the checks that it put off (`deferral`, `lenient`) and for what triggers did (`repair`).

mod batches;
mod cell;
mod charset;
mod columns;
mod compare;
mod convention;
mod csv;
mod dates;
mod deferral;
mod folder;
mod header;
mod json_array;
mod lenient;
mod load;
mod numbers;
mod order;
mod orphans;
#[cfg(feature = "parquet")]
mod parquet;
mod records;
mod repair;
mod report;
mod run;
mod source;
mod survey;
mod text_index;
mod triggers;
#[cfg(any(feature = "parquet", feature = "xlsx"))]
mod typed;
mod verbatim;
#[cfg(feature = "xlsx")]
mod workbook;

use std::fmt;
use std::path::{Path, PathBuf};

pub use self::report::{BadRow, ImportReport, ImportedFile};
use super::options::Choices;
use super::report::Observer;
use super::{DateOrder, Encoding, Format, Progress};
use crate::dao::{Dao, DaoFuture};
use crate::db::Db;
use crate::entity::{EntityDef, Writable};
use crate::error::Result;
use crate::registry::{DynDao, Registry};

/// An import that starts when it is awaited. It streams, and loads all rows or none.
///
/// Rows are stored as the file has them, keys and timestamps included: entity rules and hooks do
/// not apply. No row that was there is ever deleted. The encoding, the delimiter and the spelling of numbers and
/// dates are found from the file; where it leaves them open, the error names the option to set.
///
/// ```
/// use generic_dao::prelude::*;
///
/// #[derive(GenericDao)]
/// #[dao(table = "prices")]
/// struct Price {
///     #[dao(id)]
///     item_id: i64,
///     amount: f64,
/// }
///
/// # #[tokio::main] async fn main() -> generic_dao::Result<()> {
/// # let db = Db::connect("sqlite::memory:").await?;
/// # db.execute_script("CREATE TABLE prices (item_id INTEGER PRIMARY KEY, amount REAL)").await?;
/// # let folder = tempfile::tempdir()?;
/// # let file = folder.path().join("prices.csv");
/// std::fs::write(&file, "Amount;Item ID\r\n1.234,50;7\r\n")?;
/// let prices = db.dao::<Price>();
/// assert!(prices.import(&file).dry_run().await?.is_ok());
/// assert_eq!(prices.import(&file).await?.rows(), 1);
/// assert_eq!(prices.get(7).await?.amount, 1234.5);
/// # Ok(()) }
/// ```
#[must_use = "an import does nothing until it is awaited"]
pub struct Import<'a> {
    db: Db,
    origin: Origin,
    settings: Settings,
    sheet: Option<String>,
    observer: Observer<'a>,
}

enum Origin {
    Folder(PathBuf, Vec<&'static EntityDef>),
    File(PathBuf, &'static EntityDef),
}

#[derive(Debug, Clone, Copy)]
struct Settings {
    choices: Choices,
    decimal_mark: Option<char>,
    date_order: Option<DateOrder>,
    ignore_unknown_columns: bool,
    max_record_bytes: usize,
    upsert: bool,
    allow_irreversible: bool,
    dry_run: bool,
}

impl<'a> Import<'a> {
    fn new(db: &Db, origin: Origin) -> Self {
        let settings = Settings {
            choices: Choices::default(),
            decimal_mark: None,
            date_order: None,
            ignore_unknown_columns: false,
            max_record_bytes: 64 << 20,
            upsert: false,
            allow_irreversible: false,
            dry_run: false,
        };
        Self { db: db.clone(), origin, settings, sheet: None, observer: Observer::default() }
    }

    /// The format, where neither a manifest nor the file's extension tells it.
    pub fn format(mut self, format: Format) -> Self {
        self.settings.choices.format = Some(format);
        self
    }

    /// The sheet of a workbook to load one entity from. The default is the sheet that has the
    /// entity's name, or else the only one that has its columns.
    pub fn sheet(mut self, name: impl Into<String>) -> Self {
        self.sheet = Some(name.into());
        self
    }

    /// What separates the cells of CSV. Comma, semicolon, tab and `|` are found without it.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        self.settings.choices.delimiter = Some(delimiter);
        self
    }

    /// Whether the file has a header. By default CSV and a sheet have one and fixed width has none.
    /// Without one, the columns must be in the order of the struct's fields.
    pub fn header(mut self, header: bool) -> Self {
        self.settings.choices.header = Some(header);
        self
    }

    /// The encoding of a file without a byte-order mark. UTF-8, UTF-16 and Windows-1252 are found
    /// without it.
    pub fn encoding(mut self, encoding: Encoding) -> Self {
        self.settings.choices.encoding = Some(encoding);
        self
    }

    /// Keeps the apostrophe in front of a CSV cell that looks like a formula, which is otherwise
    /// taken to be the one that export adds.
    pub fn exact(mut self) -> Self {
        self.settings.choices.exact = true;
        self
    }

    /// Whether `'.'` or `','` stands before a fraction; the other then separates thousands.
    pub fn decimal_mark(mut self, mark: char) -> Self {
        self.settings.decimal_mark = Some(mark);
        self
    }

    /// How to read a date such as `01/02/2024`.
    pub fn date_order(mut self, order: DateOrder) -> Self {
        self.settings.date_order = Some(order);
        self
    }

    /// Passes over columns that match no field, and lists them in the report, rather than failing.
    pub fn ignore_unknown_columns(mut self) -> Self {
        self.settings.ignore_unknown_columns = true;
        self
    }

    /// The size past which a record is refused rather than read into memory. The default is 64 MiB.
    pub fn max_record_bytes(mut self, bytes: usize) -> Self {
        self.settings.max_record_bytes = bytes;
        self
    }

    /// Where a row's key exists, overwrites the columns that the file has, rather than failing.
    pub fn upsert(mut self) -> Self {
        self.settings.upsert = true;
        self
    }

    /// Also loads the MySQL tables whose engine cannot roll back, such as MyISAM, rather than
    /// failing. They come last, and keep the rows that they got if the import fails after that.
    pub fn allow_irreversible(mut self) -> Self {
        self.settings.allow_irreversible = true;
        self
    }

    /// Loads the rows and rolls back. Rather than failing at the first bad row, it lists them in
    /// [`ImportReport::bad_rows`], those that the database refuses included.
    pub fn dry_run(mut self) -> Self {
        self.settings.dry_run = true;
        self
    }

    /// Calls back after each batch of rows, and at the end of each file. The count of rows starts
    /// again if a file has to be read a second time.
    pub fn progress(mut self, callback: impl FnMut(Progress) + Send + 'a) -> Self {
        self.observer = Observer::new(callback);
        self
    }
}

impl<'a> IntoFuture for Import<'a> {
    type Output = Result<ImportReport>;
    type IntoFuture = DaoFuture<'a, ImportReport>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(run::import(self))
    }
}

impl fmt::Debug for Import<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Import").field("db", &self.db).finish_non_exhaustive()
    }
}

impl Registry {
    /// Loads the file of each entity that is not a view from this folder, parents first.
    ///
    /// If the folder has a `manifest.json`, its files must match it, and it says how they are read.
    /// An entity without a file is an error: choose some with [`only`](Self::only).
    ///
    /// The path can also be that of an `.xlsx` workbook with a sheet for each entity.
    pub fn import(&self, folder: impl AsRef<Path>) -> Import<'static> {
        let entities = self.entities().iter().map(|entity| entity.0).collect();
        Import::new(self.db(), Origin::Folder(folder.as_ref().into(), entities))
    }
}

impl<T> Dao<T> {
    /// Loads a file in the format of its extension: `.csv`, `.tsv`, `.jsonl`, `.json`, `.txt`,
    /// `.parquet` or `.xlsx`. One that is packed with gzip or Zstandard is unpacked as it is read.
    pub fn import(&self, file: impl AsRef<Path>) -> Import<'static>
    where
        T: Writable,
    {
        Import::new(self.db(), Origin::File(file.as_ref().into(), T::def()))
    }
}

impl DynDao {
    /// Loads a file, as [`Dao::import`] does. For a view, that is an error.
    pub fn import(&self, file: impl AsRef<Path>) -> Import<'static> {
        Import::new(self.db(), Origin::File(file.as_ref().into(), self.0))
    }
}
