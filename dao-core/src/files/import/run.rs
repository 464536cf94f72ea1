//! An import from its start to its commit.

use std::sync::Arc;

use super::load::{BadRows, Load, Pass};
use super::order::{self, Step};
use super::source::{Alive, Source};
use super::survey::Reading;
use super::{Import, ImportReport, ImportedFile, Origin, Settings, folder, orphans};
use crate::db::Db;
use crate::error::{Error, ErrorKind, Result};
use crate::files::report::Observer;
use crate::files::{Progress, joined};
use crate::sql::Backend;

pub(super) async fn import(import: Import<'_>) -> Result<ImportReport> {
    let Import { db, origin, settings, mut observer } = import;
    let running = Arc::new(());
    let alive = Arc::downgrade(&running);
    let readings =
        joined(tokio::task::spawn_blocking(move || survey(origin, settings, &alive))).await?;
    let readings: Vec<_> = readings.into_iter().map(Arc::new).collect();
    let entities: Vec<_> = readings.iter().map(|reading| reading.layout.entity).collect();
    let catalog = db.catalog(&entities).await?;
    let steps = order::plan(&catalog, &readings)?;

    let transaction = db.begin().await?;
    let mut run = Run::new(&transaction, &steps, settings.dry_run);
    let loaded = run.load(&mut observer).await;
    let report = run.report(loaded);
    if settings.dry_run || report.is_err() {
        let rolled_back = transaction.rollback().await;
        return report.and_then(|report| rolled_back.map(|()| report));
    }
    match transaction.commit().await {
        Err(error) if error.kind() == ErrorKind::ForeignKeyViolation => {
            Err(row_refused_at_commit(&db, &steps).await.unwrap_or(error))
        }
        committed => committed.and(report),
    }
}

fn survey(origin: Origin, settings: Settings, alive: &Alive) -> Result<Vec<Reading>> {
    match origin {
        Origin::Folder(path, entities) => folder::survey(&path, &entities, settings, alive),
        Origin::File(_, entity) if entity.view => {
            Err(Error::input(format!("{} is a view, so it cannot be imported", entity.type_name)))
        }
        Origin::File(path, entity) => {
            Ok(vec![Reading::new(Source::new(path, alive)?, entity, settings, None)?])
        }
    }
}

/// A key that the schema itself defers fails at the commit; a dry run finds the row.
async fn row_refused_at_commit(db: &Db, steps: &[Step<'_>]) -> Option<Error> {
    let transaction = db.begin().await.ok()?;
    let mut run = Run::new(&transaction, steps, true);
    let loaded = run.load(&mut Observer::default()).await;
    let report = run.report(loaded);
    transaction.rollback().await.ok()?;
    Some(report.ok()?.bad_rows.into_iter().next()?.into_error())
}

struct Run<'a> {
    db: &'a Db,
    steps: &'a [Step<'a>],
    dry_run: bool,
    files: Vec<ImportedFile>,
    bad_rows: BadRows,
}

impl<'a> Run<'a> {
    fn new(db: &'a Db, steps: &'a [Step<'a>], dry_run: bool) -> Self {
        Self { db, steps, dry_run, files: Vec::new(), bad_rows: BadRows::new(dry_run) }
    }

    async fn load(&mut self, observer: &mut Observer<'_>) -> Result<()> {
        let (mut unfinished, mut has_deferred) = (Vec::new(), false);
        for (files_done, step) in self.steps.iter().enumerate() {
            let reading = step.reading;
            let name = reading.layout.entity.name;
            let progress = Progress { name, rows: 0, files_done, files: self.steps.len() };
            self.files.push(ImportedFile {
                name,
                path: reading.source.path.clone(),
                rows: 0,
                encoding: reading.encoding,
                title_lines: reading.line_offset as u64,
                guarded_cells: 0,
                unknown_columns: reading.unknown_columns.clone(),
                missing_columns: reading.missing_columns.clone(),
            });
            let mut load = Load::new(self.db, step, self.dry_run, &mut self.bad_rows);
            let mut tell = |rows| observer.tell(Progress { rows, ..progress });
            // Most files have their parents first, and need no remedy.
            let has_remedy = step.defers || !step.held_back.is_empty();
            let mut loaded = Ok(());
            if !(has_remedy && load.in_bulk(Pass::Without(&[]), &mut tell).await?.is_none()) {
                if step.defers {
                    defer_foreign_keys(self.db).await?;
                    has_deferred = true;
                }
                unfinished.extend((!step.held_back.is_empty()).then_some(step));
                loaded = load.run(Pass::Without(&step.held_back), &mut tell).await;
            }
            let file = &mut self.files[files_done];
            (file.rows, file.guarded_cells) = (load.rows, load.guarded_cells);
            loaded?;
            observer.tell(Progress { rows: file.rows, files_done: files_done + 1, ..progress });
        }
        for step in unfinished {
            let mut load = Load::new(self.db, step, self.dry_run, &mut self.bad_rows);
            load.run(Pass::FillIn(&step.held_back), &mut |_| {}).await?;
        }
        if has_deferred || self.dry_run {
            for step in self.steps {
                orphans::find(self.db, step, &mut self.bad_rows).await?;
            }
        }
        Ok(())
    }

    fn report(mut self, loaded: Result<()>) -> Result<ImportReport> {
        if !self.bad_rows.is_full() {
            loaded?;
        }
        let mut bad_rows = self.bad_rows.into_vec();
        let position = |path| self.files.iter().position(|file| file.path == path);
        bad_rows.sort_by_cached_key(|row| (position(row.path.clone()), row.line));
        for file in &mut self.files {
            let refused =
                bad_rows.iter().filter(|row| row.path == file.path && row.kind != ErrorKind::Input);
            file.rows = file.rows.saturating_sub(refused.count() as u64);
        }
        Ok(ImportReport { files: self.files, bad_rows, dry_run: self.dry_run })
    }
}

/// Lasts until the outermost transaction ends.
async fn defer_foreign_keys(db: &Db) -> Result<()> {
    db.execute_script(match db.backend() {
        Backend::Sqlite => "PRAGMA defer_foreign_keys = ON",
        _ => "SET CONSTRAINTS ALL DEFERRED",
    })
    .await
}
