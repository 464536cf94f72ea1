//! An import from its start to its commit.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use super::batches::Batches;
use super::deferral::Deferral;
use super::lenient::{self, Lenient};
use super::load::{BadRows, Load, Pass, is_refusal};
use super::order::{self, Key, Step};
use super::repair::Repair;
use super::source::{Alive, Source};
use super::survey::Reading;
use super::{BadRow, Import, ImportReport, ImportedFile, Origin, Settings, folder, text_index};
use crate::catalog::{Catalog, Table, VirtualTable};
use crate::db::Db;
use crate::error::{Error, ErrorKind, Result};
use crate::files::report::Observer;
use crate::files::settings::{Differences, FOR_IMPORT, MONEY};
use crate::files::{Format, Progress, joined};
use crate::sql::{Access, Backend, Statement};

pub(super) async fn import(import: Import<'_>) -> Result<ImportReport> {
    let Import { db, origin, settings, sheet, mut observer } = import;
    let (catalog, is_folder) = match &origin {
        Origin::Folder(_, entities) => (db.catalog(entities).await?, true),
        Origin::File(_, entity) => (db.catalog_around(entity).await?, false),
    };
    let catalog = Arc::new(catalog);
    let running = Arc::new(());
    let (alive, tables) = (Arc::downgrade(&running), Arc::clone(&catalog));
    let readings = crate::threads::spawn(move || survey(origin, sheet, &tables, settings, &alive));
    let readings: Vec<_> = joined(readings).await?.into_iter().map(Arc::new).collect();
    let steps = order::plan(&catalog, &readings)?;
    ensure_reversible(&steps, settings)?;
    let plan = Plan { catalog: &catalog, steps: &steps, is_folder, without_triggers: false };

    let mut outcome = attempt(&db, plan, settings.dry_run, &mut observer).await;
    if outcome.as_ref().is_err_and(Error::is_outdated) && !db.in_transaction() {
        outcome = attempt(&db, plan, settings.dry_run, &mut observer).await;
    }
    if breaks_constraint(&outcome) && plan.can_do_without_triggers() {
        // A trigger that takes from a stock or gives out keys does so a second time.
        let plan = Plan { without_triggers: true, ..plan };
        match attempt(&db, plan, settings.dry_run, &mut observer).await {
            Ok(report) if report.bad_rows.is_empty() => return Ok(report),
            Err(error) if !is_refusal(&error) => return Err(error),
            _ => {}
        }
    }
    outcome
}

/// Not if a trigger itself has refused a row, which it may be there for.
fn breaks_constraint(outcome: &Result<ImportReport>) -> bool {
    use ErrorKind::{CheckViolation, ForeignKeyViolation, NotNullViolation, UniqueViolation};
    let is_constraint = |kind| {
        matches!(kind, CheckViolation | ForeignKeyViolation | NotNullViolation | UniqueViolation)
    };
    match outcome {
        Ok(report) => report.bad_rows.first().is_some_and(|row| is_constraint(row.kind)),
        Err(error) => is_constraint(error.kind()),
    }
}

async fn attempt(
    db: &Db,
    plan: Plan<'_>,
    dry_run: bool,
    observer: &mut Observer<'_>,
) -> Result<ImportReport> {
    let transaction = db.begin().await?;
    let report = Run::new(&transaction, plan, dry_run).run(observer).await;
    if dry_run || report.is_err() {
        let rolled_back = transaction.rollback().await;
        return report.and_then(|report| rolled_back.map(|()| report));
    }
    match transaction.commit().await {
        Err(error) if error.kind() == ErrorKind::ForeignKeyViolation => {
            Err(row_refused_at_commit(db, plan).await.unwrap_or(error))
        }
        committed => committed.and(report),
    }
}

fn survey(
    origin: Origin,
    sheet: Option<String>,
    catalog: &Catalog,
    settings: Settings,
    alive: &Alive,
) -> Result<Vec<Reading>> {
    let (path, entities, is_single) = match origin {
        Origin::Folder(path, entities) => (path, entities, false),
        Origin::File(_, entity) if entity.view => {
            let name = entity.type_name;
            return Err(Error::input(format!("{name} is a view, so it cannot be imported")));
        }
        Origin::File(path, entity) => (path, vec![entity], true),
    };
    let tables: Vec<_> = entities.into_iter().filter(|entity| !entity.view).collect();
    if tables.is_empty() {
        return Err(Error::input("the registry has only views, and those cannot be imported"));
    }
    let format = settings.choices.format.or_else(|| Format::of_path(&path).ok());
    if format == Some(Format::Xlsx) && (is_single || !path.is_dir()) {
        Format::Xlsx.ensure_built()?;
        #[cfg(feature = "xlsx")]
        return super::workbook::survey(
            Source::new(path, alive)?,
            sheet,
            &tables,
            catalog,
            settings,
        );
    }
    if sheet.is_some() {
        let path = path.display();
        return Err(Error::input(format!(
            "only xlsx has a `sheet`, and {path} is not read as that"
        )));
    }
    match is_single {
        true => {
            Ok(vec![Reading::new(Source::new(path, alive)?, tables[0], catalog, settings, None)?])
        }
        false => folder::survey(&path, &tables, catalog, settings, alive),
    }
}

fn ensure_reversible(steps: &[Step<'_>], settings: Settings) -> Result<()> {
    let irreversible = steps.iter().find_map(|step| Some((step, step.irreversible_engine()?)));
    let Some((step, engine)) = irreversible.filter(|_| !settings.allow_irreversible) else {
        return Ok(());
    };
    let message = format!(
        "the table `{}` uses {engine}, which could not undo a failed import; convert it to InnoDB or, to load it last, set `allow_irreversible`",
        step.reading.layout.entity.table
    );
    Err(Error::message(ErrorKind::Schema, message))
}

/// A key that the schema itself defers fails at the commit; a dry run finds the row.
async fn row_refused_at_commit(db: &Db, plan: Plan<'_>) -> Option<Error> {
    let transaction = db.begin().await.ok()?;
    let report = Run::new(&transaction, plan, true).run(&mut Observer::default()).await;
    transaction.rollback().await.ok()?;
    Some(report.ok()?.bad_rows.into_iter().next()?.into_error())
}

#[derive(Clone, Copy)]
struct Plan<'a> {
    catalog: &'a Catalog,
    /// Those that cannot be undone come last.
    steps: &'a [Step<'a>],
    is_folder: bool,
    without_triggers: bool,
}

impl Plan<'_> {
    /// Whether the files are an unchanged export of every table, so that all that the triggers have
    /// to write is in them.
    fn can_do_without_triggers(&self) -> bool {
        let filed = self.steps.iter().filter_map(|step| step.reading.table.as_deref());
        let filed: HashSet<_> = filed.map(Table::full_name).collect();
        let schemas: HashSet<_> = filed.iter().map(|name| &name.schema).collect();
        let needs_file = |table: &&Arc<Table>| {
            let is_derived = matches!(
                table.virtual_table,
                Some(VirtualTable::TextIndexOf(_) | VirtualTable::Other)
            );
            schemas.contains(&table.schema)
                && !(table.is_view
                    || table.is_internal
                    || is_derived
                    || table.name == "_sqlx_migrations")
        };
        let tables = &self.catalog.tables;
        self.catalog.backend != Backend::MySql
            && self.steps.iter().all(|step| step.reading.is_verified)
            && tables.iter().any(|table| !table.triggers.is_empty())
            && tables.iter().filter(needs_file).all(|table| filed.contains(&table.full_name()))
    }
}

struct Run<'a> {
    db: &'a Db,
    plan: Plan<'a>,
    dry_run: bool,
    files: Vec<ImportedFile>,
    bad_rows: BadRows,
    deferral: Deferral<'a>,
    /// The steps whose held-back columns are still to be filled in.
    unfinished: Vec<&'a Step<'a>>,
    /// The files that MySQL took without checking them.
    unchecked: Vec<&'a Arc<Reading>>,
}

impl<'a> Run<'a> {
    fn new(db: &'a Db, plan: Plan<'a>, dry_run: bool) -> Self {
        Self {
            db,
            plan,
            dry_run,
            files: Vec::new(),
            bad_rows: BadRows::new(dry_run),
            deferral: Deferral::new(db, plan.catalog),
            unfinished: Vec::new(),
            unchecked: Vec::new(),
        }
    }

    async fn run(mut self, observer: &mut Observer<'_>) -> Result<ImportReport> {
        let loaded = self.load_all(observer).await;
        if !self.bad_rows.is_full() {
            loaded?;
        }
        let mut bad_rows = self.bad_rows.into_vec();
        let position = |row: &BadRow| self.files.iter().position(|file| row.is_in(file));
        bad_rows.sort_by_cached_key(|row| (position(row), row.line));
        for file in &mut self.files {
            let refused =
                bad_rows.iter().filter(|row| row.is_in(file) && row.kind != ErrorKind::Input);
            file.rows = file.rows.saturating_sub(refused.count() as u64);
        }
        Ok(ImportReport { files: self.files, bad_rows, dry_run: self.dry_run })
    }

    async fn load_all(&mut self, observer: &mut Observer<'_>) -> Result<()> {
        let (db, Plan { catalog, steps, is_folder, without_triggers }) = (self.db, self.plan);
        let mut settings = Differences::find(db, &FOR_IMPORT).await?;
        if settings.includes(MONEY) && has_local_money(steps).await? {
            settings.leave(MONEY);
        }
        settings.level(db).await?;
        let text_indexes = text_index::outdated_by(db, catalog, steps).await?;
        let repair = Repair::begin(db, catalog, steps, is_folder).await?;
        let unsuspended = || Error::message(ErrorKind::CheckViolation, "the triggers have to fire");
        let resume = match without_triggers {
            true => Some(repair.suspend_all(steps).await?.ok_or_else(unsuspended)?),
            false => None,
        };

        let reversible = steps.partition_point(|step| step.irreversible_engine().is_none());
        for position in 0..reversible {
            self.load(position, &repair, observer).await?;
        }
        for step in std::mem::take(&mut self.unfinished) {
            let lenient = Lenient::begin(db, step.reading).await?;
            let mut load = Load::new(db, step, self.dry_run, &mut self.bad_rows);
            let filled = load.run(Pass::FillIn(&step.held_back), &mut |_| {}).await;
            self.end_lenient(lenient, step).await.and(filled)?;
        }
        self.deferral.verify(steps, self.dry_run, &mut self.bad_rows).await?;
        for step in steps[reversible..].iter().filter(|_| !self.dry_run) {
            Load::new(db, step, false, &mut self.bad_rows).read_only().await?;
        }
        for position in reversible..steps.len() {
            self.load(position, &repair, observer).await?;
        }
        if self.dry_run && (reversible < steps.len() || !self.bad_rows.is_empty()) {
            return Ok(());
        }

        self.deferral.end().await?;
        if let Some(resume) = resume {
            db.run_own(&resume).await?;
            for (file, step) in self.files.iter_mut().zip(steps).filter(|(file, _)| file.rows > 0) {
                let own = step.reading.table.iter().flat_map(|table| &table.triggers);
                let names = own.filter(|trigger| trigger.on_insert).map(|t| t.name.clone());
                file.triggers = Vec::from_iter(BTreeSet::from_iter(names));
            }
        }
        repair.finish(&mut self.files).await?;
        for reading in &self.unchecked {
            lenient::verify(db, reading).await?;
        }
        for index in text_indexes {
            text_index::rebuild(db, index).await?;
        }
        settings.restore(db).await
    }

    async fn load(
        &mut self,
        position: usize,
        repair: &Repair<'_>,
        observer: &mut Observer<'_>,
    ) -> Result<()> {
        let (step, files) = (&self.plan.steps[position], self.plan.steps.len());
        let mut file = ImportedFile::new(step);
        let progress = Progress { name: file.name, rows: 0, files_done: position, files };
        let mut tell = |rows| observer.tell(Progress { rows, ..progress });
        let is_written = step.reading.is_loaded() && !(self.dry_run && file.irreversible);
        let loaded = match is_written {
            true => self.write(position, &mut file, repair, &mut tell).await,
            false => {
                let mut load = Load::new(self.db, step, self.dry_run, &mut self.bad_rows);
                load.read_only().await.map(|()| file.rows = load.rows)
            }
        };
        let rows = file.rows;
        self.files.push(file);
        loaded?;
        observer.tell(Progress { rows, files_done: position + 1, ..progress });
        Ok(())
    }

    async fn write(
        &mut self,
        position: usize,
        file: &mut ImportedFile,
        repair: &Repair<'_>,
        tell: &mut (dyn FnMut(u64) + Send),
    ) -> Result<()> {
        let step = &self.plan.steps[position];
        let overwrites = repair.clear(position, file).await?;
        let apart = match file.irreversible && keeps_engines_apart(self.db).await? {
            true => Some(self.db.begin_apart().await?),
            false => None,
        };
        let db = apart.as_deref().unwrap_or(self.db);
        let lenient = Lenient::begin(db, step.reading).await?;
        let mut load = Load::new(db, step, self.dry_run, &mut self.bad_rows);
        load.overwrites |= overwrites;
        let loaded = async {
            if file.irreversible {
                return load.irreversibly(tell).await;
            }
            // Most files have their parents first, and need no remedy.
            let has_remedy = !step.deferred.is_empty() || !step.held_back.is_empty();
            if has_remedy && load.in_bulk(Pass::Without(&[]), tell).await?.is_none() {
                return Ok(());
            }
            let mut checks = self.deferral.begin(step, &step.deferred).await?;
            let loaded = async {
                let (held, keys) = (Pass::Without(&step.held_back), &step.held_keys);
                if keys.is_empty() || !keys.iter().all(Key::can_be_put_off) {
                    self.unfinished.extend((!keys.is_empty()).then_some(step));
                    return load.run(held, tell).await;
                }
                if load.in_bulk(held, tell).await?.is_none() {
                    self.unfinished.push(step);
                    return Ok(());
                }
                // A check, a unique index or a trigger can object to a stand-in.
                if checks.is_none() {
                    checks = self.deferral.begin(step, keys).await?;
                }
                load.run(Pass::Without(&[]), tell).await
            }
            .await;
            match checks {
                Some(checks) => loaded.and(checks.restore().await),
                None => loaded,
            }
        }
        .await;
        (file.rows, file.guarded_cells) = (load.rows, load.guarded_cells);
        let ended = self.end_lenient(lenient, step).await;
        match apart {
            Some(apart) => apart.finish(loaded.and(ended)).await,
            None => loaded.and(ended),
        }
    }

    async fn end_lenient(&mut self, lenient: Option<Lenient>, step: &'a Step<'a>) -> Result<()> {
        if let Some(lenient) = lenient
            && lenient.end().await?
            && !self.unchecked.iter().any(|known| Arc::ptr_eq(known, step.reading))
        {
            self.unchecked.push(step.reading);
        }
        Ok(())
    }
}

/// With GTIDs, MySQL refuses a transaction that writes to tables with and without transactions.
async fn keeps_engines_apart(db: &Db) -> Result<bool> {
    let sql = "SHOW VARIABLES WHERE Variable_name = 'enforce_gtid_consistency' AND Value = 'ON'";
    Ok(!db.fetch_all(Statement::new(Access::Read, sql).few_rows()).await?.is_empty())
}

/// Whether the first amount of money is not as an export writes it, but in the server's locale.
async fn has_local_money(steps: &[Step<'_>]) -> Result<bool> {
    for Step { reading, .. } in steps {
        let is_money = |name| {
            let column = reading.table.as_ref().and_then(|table| table.column(name));
            column.is_some_and(|column| column.declared == "money")
        };
        let mut names = reading.fields().map(|field| field.column.name);
        let Some(position) = names.position(is_money) else { continue };
        let mut batches = Batches::start(reading);
        while let Some(batch) = batches.next().await? {
            let amounts = (0..batch.lines.len()).map(|row| batch.value(row, position));
            if let Some(first) =
                amounts.map(|amount| amount.to_string()).find(|text| text != "NULL")
            {
                let has_cents = first.rsplit_once('.').is_some_and(|(_, cents)| cents.len() == 2);
                return Ok(!(first.trim_start_matches('-').starts_with('$') && has_cents));
            }
        }
    }
    Ok(false)
}
