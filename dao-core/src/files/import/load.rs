//! Writes the rows of one file, and finds those that the database refuses.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use futures_util::future::join;

use super::batches::{Batch, Batches};
use super::order::{HeldBack, Key, Step};
use super::survey::Reading;
use super::{BadRow, ImportReport};
use crate::catalog::ForeignKey;
use crate::dao::write::{Loader, OnConflict};
use crate::db::{Db, Transaction};
use crate::error::{Error, ErrorKind, Result};
use crate::files::report::place;
use crate::sql::{Access, Backend, SqlWriter, storage};
use crate::value::Value;

/// The bad rows so far, each once, although a file may be read several times.
pub(super) struct BadRows {
    rows: BTreeMap<(PathBuf, Option<String>, u64), BadRow>,
    goes_on: bool,
}

impl BadRows {
    pub fn new(goes_on: bool) -> Self {
        Self { rows: BTreeMap::new(), goes_on }
    }

    /// Fails if the import stops here.
    pub fn add(&mut self, row: BadRow) -> Result<()> {
        if self.goes_on {
            self.rows
                .entry((row.path.clone(), row.sheet.clone(), row.line))
                .or_insert_with(|| row.clone());
        }
        if self.goes_on && !self.is_full() { Ok(()) } else { Err(row.into_error()) }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.rows.len() >= ImportReport::MAX_BAD_ROWS
    }

    pub fn into_vec(self) -> Vec<BadRow> {
        self.rows.into_values().collect()
    }
}

/// What one reading of a file writes.
#[derive(Clone, Copy)]
pub(super) enum Pass<'a> {
    /// Every row, with stand-ins in these columns.
    Without(&'a [HeldBack]),
    /// Once more, and whole, the rows that had other values there.
    FillIn(&'a [HeldBack]),
}

/// Gets the number of rows so far.
type Tell<'a> = &'a mut (dyn FnMut(u64) + Send);

pub(super) struct Load<'a> {
    db: &'a Db,
    reading: &'a Arc<Reading>,
    keys: &'a [Key<'a>],
    columns: Vec<usize>,
    dry_run: bool,
    bad_rows: &'a mut BadRows,
    /// Whether a row whose key exists replaces that.
    pub overwrites: bool,
    /// The rows that could be read.
    pub rows: u64,
    pub guarded_cells: u64,
}

impl<'a> Load<'a> {
    pub fn new(db: &'a Db, step: &'a Step<'a>, dry_run: bool, bad_rows: &'a mut BadRows) -> Self {
        Self {
            db,
            reading: step.reading,
            keys: &step.keys,
            columns: step.reading.columns(),
            dry_run,
            bad_rows,
            overwrites: step.reading.settings.upsert,
            rows: 0,
            guarded_cells: 0,
        }
    }

    pub async fn run(&mut self, pass: Pass<'_>, tell: Tell<'_>) -> Result<()> {
        if self.in_bulk(pass, tell).await?.is_none() {
            return Ok(());
        }
        // A bulk write does not say which row failed, so write again, halving each batch that fails.
        let mut batches = self.restart();
        while let Some(batch) = self.next(&mut batches).await? {
            let mut pending = Vec::from_iter(Some(0..batch.lines.len()));
            while let Some(rows) = pending.pop() {
                let savepoint = self.db.begin().await?;
                let written = self.write_rows(&savepoint, pass, &batch, rows.clone()).await;
                match refusal(savepoint, written).await? {
                    None => {}
                    Some(error) if rows.is_empty() => return Err(error),
                    Some(error) if rows.len() == 1 => {
                        self.blame(pass, &batch, rows.start, &error).await?
                    }
                    Some(_) => {
                        let middle = rows.start + rows.len() / 2;
                        pending.extend([middle..rows.end, rows.start..middle]);
                    }
                }
            }
            tell(self.rows);
        }
        Ok(())
    }

    /// Writes the whole file or, if the database refuses a row, nothing; it then gives the reason.
    pub async fn in_bulk(&mut self, pass: Pass<'_>, tell: Tell<'_>) -> Result<Option<Error>> {
        let savepoint = self.db.begin().await?;
        let written = async {
            let mut loader = self.loader(&savepoint, pass).await?;
            let mut batches = self.restart();
            loop {
                // The next rows are gathered while the database works on these.
                let writing = loader.flush();
                let gathering = async {
                    while let Some(batch) = self.next(&mut batches).await? {
                        self.push(&mut loader, pass, &batch, 0..batch.lines.len())?;
                        tell(self.rows);
                        if loader.is_full() {
                            return Ok(true);
                        }
                        tokio::task::yield_now().await;
                    }
                    Ok(false)
                };
                let (written, has_more) = join(writing, gathering).await;
                if !written.and(has_more)? {
                    break;
                }
            }
            self.finish(loader).await
        }
        .await;
        refusal(savepoint, written).await
    }

    /// Counts the rows and finds those that cannot be read, without writing any.
    pub async fn read_only(&mut self) -> Result<()> {
        let mut batches = self.restart();
        while self.next(&mut batches).await?.is_some() {}
        Ok(())
    }

    /// Writes each batch once, to a table in which nothing can be tried and taken back.
    pub async fn irreversibly(&mut self, tell: Tell<'_>) -> Result<()> {
        let mut batches = self.restart();
        while let Some(batch) = self.next(&mut batches).await? {
            let (Some(first), Some(last)) = (batch.lines.first(), batch.lines.last()) else {
                continue;
            };
            let savepoint = self.db.begin().await?;
            let rows = 0..batch.lines.len();
            let written = self.write_rows(&savepoint, Pass::Without(&[]), &batch, rows).await;
            savepoint.finish(written).await.map_err(|error| {
                let (source, table) = (&self.reading.source, self.reading.layout.entity.table);
                let place = place(&source.path, source.sheet.as_deref());
                let unit = if source.counts_rows { "rows" } else { "lines" };
                error.context(format_args!("{place}, {unit} {first} to {last}")).hint(format_args!(
                    "the rows that `{table}` and other tables without transactions got cannot be undone"
                ))
            })?;
            tell(self.rows);
        }
        Ok(())
    }

    fn restart(&mut self) -> Batches {
        (self.rows, self.guarded_cells) = (0, 0);
        Batches::start(self.reading)
    }

    async fn next(&mut self, batches: &mut Batches) -> Result<Option<Batch>> {
        let Some(mut batch) = batches.next().await? else { return Ok(None) };
        self.rows += batch.lines.len() as u64;
        self.guarded_cells += batch.guarded_cells;
        batch.bad_rows.drain(..).try_for_each(|row| self.bad_rows.add(row))?;
        Ok(Some(batch))
    }

    async fn loader(&self, db: &Db, pass: Pass<'_>) -> Result<Loader> {
        let updates = self.overwrites || matches!(pass, Pass::FillIn(_));
        let on_conflict = if updates { OnConflict::Update } else { OnConflict::Fail };
        Loader::new(db, self.reading.layout.entity, &self.columns, on_conflict).await
    }

    async fn write_rows(
        &self,
        db: &Db,
        pass: Pass<'_>,
        batch: &Batch,
        rows: Range<usize>,
    ) -> Result<()> {
        let mut loader = self.loader(db, pass).await?;
        self.push(&mut loader, pass, batch, rows)?;
        self.finish(loader).await
    }

    fn push(
        &self,
        loader: &mut Loader,
        pass: Pass<'_>,
        batch: &Batch,
        rows: Range<usize>,
    ) -> Result<()> {
        for row in rows {
            let value = |position| batch.value(row, position);
            let stand_in = |held: &HeldBack| held.stand_in.map_or(Value::Null, value);
            match pass {
                Pass::Without([]) => loader.push_row(&batch.values, row)?,
                Pass::Without(held_back) => loader.push(|position| {
                    let held = held_back.iter().find(|held| held.position == position);
                    held.map_or_else(|| value(position), stand_in)
                })?,
                Pass::FillIn(held_back) => {
                    if held_back.iter().any(|held| value(held.position) != stand_in(held)) {
                        loader.push(value)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// A rollback would not move sequences back, so a dry run leaves them.
    async fn finish(&self, mut loader: Loader) -> Result<()> {
        if self.dry_run { loader.flush().await } else { loader.finish().await.map(drop) }
    }

    async fn blame(
        &mut self,
        pass: Pass<'_>,
        batch: &Batch,
        row: usize,
        error: &Error,
    ) -> Result<()> {
        let entity = self.reading.layout.entity;
        let is_named = |column: &usize| error.fields().contains(&entity.columns[*column].field);
        let mut columns: Vec<_> = self.columns.iter().copied().filter(is_named).collect();
        let mut reason = error.to_string();
        if error.kind() == ErrorKind::ForeignKeyViolation
            && self.db.backend() == Backend::Sqlite
            && let Some((key, of_key)) = self.broken_key(pass, batch, row).await?
        {
            columns.clone_from(of_key);
            reason = format!("`{}` has no such row", key.parent.name);
        }
        let mut bad = batch.refused(self.reading, row, &columns, &reason);
        bad.kind = error.kind();
        if bad.kind == ErrorKind::UniqueViolation
            && columns == entity.key
            && !self.reading.settings.upsert
        {
            bad.reason.push_str("; to overwrite rows that exist, set `upsert`");
        }
        self.bad_rows.add(bad)
    }

    /// The foreign key for which a row has no parent. SQLite does not say which it is.
    async fn broken_key(
        &self,
        pass: Pass<'_>,
        batch: &Batch,
        row: usize,
    ) -> Result<Option<(&'a ForeignKey, &'a Vec<usize>)>> {
        let entity = self.reading.layout.entity;
        let held_back = if let Pass::Without(held_back) = pass { held_back } else { &[] };
        let written = |column: &usize| {
            let position = self.columns.iter().position(|at| at == column)?;
            let is_held = held_back.iter().any(|held| held.position == position);
            let value =
                Some(batch.value(row, position)).filter(|value| !is_held && !value.is_null())?;
            Some((
                *column,
                storage::for_write(Backend::Sqlite, &entity.columns[*column], value).ok()?,
            ))
        };
        // A row that refers to itself has no parent yet, so keys to its own table come last.
        let keys = self.keys.iter().filter_map(|key| Some((key.key, key.columns.as_ref()?)));
        let mut keys = Vec::from_iter(keys);
        keys.sort_by_key(|(key, _)| key.parent.name.eq_ignore_ascii_case(entity.table));
        for found @ (key, columns) in keys {
            let Some(values) = columns.iter().map(written).collect::<Option<Vec<_>>>() else {
                continue;
            };
            let mut sql = SqlWriter::new(Backend::Sqlite, entity);
            sql.push("SELECT 1 FROM ").ident(&key.parent.schema).push(".");
            sql.ident(&key.parent.name).push(" WHERE ");
            sql.separated(
                " AND ",
                key.parent_columns.iter().zip(values),
                |sql, (parent, (column, value))| {
                    sql.ident(parent).push(" = ").stored_in(column, value);
                },
            );
            if self.db.fetch_value::<i64>(sql.finish(Access::Read)?).await?.is_none() {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }
}

/// Ends the savepoint, and tells the failure that a row can be blamed for from any other.
async fn refusal(savepoint: Transaction, written: Result<()>) -> Result<Option<Error>> {
    match savepoint.finish(written).await {
        Err(error) if !is_refusal(&error) => Err(error),
        result => Ok(result.err()),
    }
}

/// Whether the database turned a statement down, and the transaction can go on from a savepoint.
pub(super) fn is_refusal(error: &Error) -> bool {
    use ErrorKind::{CheckViolation, ForeignKeyViolation, NotNullViolation, UniqueViolation};
    match error.kind() {
        UniqueViolation
        | ForeignKeyViolation
        | NotNullViolation
        | CheckViolation
        | ErrorKind::Value => true,
        // What a trigger raises.
        ErrorKind::Other => error.fault().is_some_and(|fault| !fault.ends_transaction),
        _ => false,
    }
}
