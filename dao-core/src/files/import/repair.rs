//! Making a table that was empty end with exactly the rows of its file, whatever triggers do.
//!
//! Triggers fire as usual, because they check rows and fill tables that have no file. Afterwards
//! each table is compared with its file, and put right where it differs.

use std::collections::HashSet;

use super::batches::Batches;
use super::compare::{Digest, Hashes, Pair, hash};
use super::load::is_refusal;
use super::order::Step;
use super::{ImportedFile, triggers};
use crate::catalog::{Catalog, Source, Table, Trigger};
use crate::dao::write::{Loader, OnConflict};
use crate::db::Db;
use crate::entity::EntityDef;
use crate::error::{Error, ErrorKind, Result};
use crate::files::family::Filed;
use crate::sql::{Access, Backend, Condition, Returning, Select, SqlWriter};

/// Putting one table right can set off triggers that upset another.
const ROUNDS: usize = 5;
const KEYS_PER_DELETE: usize = 512;

pub(super) struct Repair<'a> {
    db: &'a Db,
    /// The insert triggers of the tables that get rows.
    fired: Vec<&'a Trigger>,
    watched: Vec<Watched<'a>>,
}

/// A table that was empty.
struct Watched<'a> {
    /// The position of its step.
    step: usize,
    pair: Pair<'a>,
    /// The table, and the partitions whose rows are in its file.
    members: Vec<&'a Table>,
    /// Whether no other session's rows can be taken for a trigger's.
    may_rewrite: bool,
    /// On MySQL, the rows that other sessions saw in it.
    committed: Option<u64>,
    is_referenced: bool,
}

impl<'a> Repair<'a> {
    /// Without `rewrites`, differences are only reported.
    pub async fn begin(
        db: &'a Db,
        catalog: &'a Catalog,
        steps: &'a [Step<'a>],
        rewrites: bool,
    ) -> Result<Self> {
        let entities: Vec<_> = steps.iter().map(|step| step.reading.layout.entity).collect();
        let filed = Filed::new(catalog, &entities);
        let members = |step: &'a Step<'a>| step.reading.table.iter().flat_map(|t| filed.members(t));
        let written: Vec<_> =
            steps.iter().filter(|s| s.reading.has_rows).flat_map(members).collect();
        let all_triggers = written.iter().flat_map(|table| &table.triggers);
        let (mut fired, mut watched) = (Vec::from_iter(all_triggers), Vec::new());
        // Filling in what was held back is an update.
        let updates = steps.iter().any(|step| !step.held_back.is_empty());
        fired.retain(|trigger| trigger.on_insert || trigger.on_update && updates);
        if fired.is_empty() && !written.iter().any(|table| table.has_rules) {
            return Ok(Self { db, fired, watched });
        }
        let keys = catalog.tables.iter().flat_map(|table| &table.foreign_keys);
        let referenced: HashSet<_> =
            keys.filter_map(|key| Some(catalog.named(&key.parent)?.full_name())).collect();
        for (position, step) in steps.iter().enumerate() {
            let is_comparable = |table: &&Table| !table.is_view && !table.has_row_security;
            let table = step.reading.table.as_deref().filter(is_comparable);
            let Some(table) = table.filter(|_| step.reading.is_loaded()) else { continue };
            let members = filed.members(table);
            let mut table = Watched {
                step: position,
                pair: Pair::new(step.reading, filed.own_rows(table).unwrap_or(Condition::TRUE)),
                is_referenced: members.iter().any(|own| referenced.contains(&own.full_name())),
                members,
                may_rewrite: false,
                committed: None,
            };
            // The second look is the one under the lock.
            if table.is_empty(db).await? && (!rewrites || table.claim(db).await?) {
                watched.push(table);
            }
        }
        Ok(Self { db, fired, watched })
    }

    /// Removes the rows that triggers have put into the step's table so far. Says whether some stay.
    pub async fn clear(&self, step: usize, file: &mut ImportedFile) -> Result<bool> {
        let table = self.watched.iter().find(|table| table.step == step && table.may_rewrite);
        let Some(table) = table else { return Ok(false) };
        if table.is_empty(self.db).await? {
            return Ok(false);
        }
        file.triggers = triggers::suspects(table.members[0], &self.fired);
        let cleared = table.attempt(self.db, Work::Clear).await?.is_some();
        Ok(!cleared && table.pair.has_key())
    }

    /// Suspends the triggers of all tables if all were empty, and gives the SQL that brings them back.
    pub async fn suspend_all(&self, steps: &[Step<'_>]) -> Result<Option<String>> {
        let claimed = self.watched.iter().filter(|table| table.may_rewrite);
        if claimed.count() < steps.iter().filter(|step| step.reading.is_loaded()).count() {
            return Ok(None);
        }
        let mut tables =
            Vec::from_iter(self.watched.iter().flat_map(|t| t.members.iter().copied()));
        tables.sort_by_key(|table| table.full_name());
        tables.dedup_by_key(|table| table.full_name());
        match triggers::suspension(self.db.backend(), &tables) {
            Some((suspend, resume)) if !suspend.is_empty() => {
                Ok(try_own(self.db, &suspend).await?.then_some(resume))
            }
            _ => Ok(None),
        }
    }

    /// What a trigger wrote at the commit would come after the comparison. One that refuses is left
    /// to do so then.
    async fn fire_waiting_triggers(&self) -> Result<()> {
        let waiting = self.fired.iter().filter(|trigger| trigger.waits_for_commit);
        let name = |t: &&Trigger| Backend::Postgres.quote_qualified(Some(&t.table.schema), &t.name);
        let names = Vec::from_iter(waiting.map(name)).join(", ");
        if !names.is_empty() && !self.watched.is_empty() {
            let sql =
                format!("SET CONSTRAINTS {names} IMMEDIATE; SET CONSTRAINTS {names} DEFERRED");
            try_own(self.db, &sql).await?;
        }
        Ok(())
    }

    pub async fn finish(&self, files: &mut [ImportedFile]) -> Result<()> {
        self.fire_waiting_triggers().await?;
        // What each table is to hold: its file's rows, or as near to them as they could be brought.
        let mut goals = Vec::new();
        for table in &self.watched {
            goals.push(table.pair.file_digest().await?);
        }
        let wanted = goals.clone();
        for round in 1..=ROUNDS {
            let mut has_written = false;
            // Children first, so that a trigger's rows go before the rows that they refer to.
            for (position, table) in self.watched.iter().enumerate().rev() {
                let before = table.pair.table_digest(self.db).await?;
                if before == goals[position] {
                    continue;
                }
                let attempt = match table.may_rewrite && round < ROUNDS {
                    true => table.attempt(self.db, Work::Restore).await?,
                    false => None,
                };
                let file = &mut files[table.step];
                let (after, triggers_fired) = attempt.clone().unwrap_or((before.clone(), true));
                // What is left without triggers is the columns' own way to spell a value.
                file.differs = after != wanted[position] && triggers_fired;
                if file.differs || after != before {
                    file.triggers = triggers::suspects(table.members[0], &self.fired);
                }
                if attempt.is_some() {
                    (goals[position], has_written) = (after, true);
                }
            }
            if !has_written {
                break;
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum Work {
    Clear,
    Restore,
}

impl Watched<'_> {
    fn entity(&self) -> &'static EntityDef {
        self.pair.reading.layout.entity
    }

    /// A table that this account may not read does not count as empty.
    async fn is_empty(&self, db: &Db) -> Result<bool> {
        let mut sql = SqlWriter::new(db.backend(), self.entity());
        sql.single_use();
        let first = Select::matching(self.entity(), self.pair.rows.clone()).at_most(1);
        let rows = refused_as_none(db.try_fetch(sql.marks(&first)?.few_rows()).await)?;
        Ok(rows.is_some_and(|rows| rows.is_empty()))
    }

    /// Makes sure that all rows to come are the import's, and says whether the table is still empty.
    /// SQLite has one writer, and PostgreSQL a lock. MySQL's would commit, so there the rows that
    /// others have committed are counted.
    async fn claim(&mut self, db: &Db) -> Result<bool> {
        self.may_rewrite = match db.backend() {
            Backend::Sqlite => true,
            Backend::Postgres => {
                let lock = format!("LOCK {} IN SHARE ROW EXCLUSIVE MODE", self.members[0].quoted());
                try_own(db, &lock).await?
            }
            Backend::MySql => {
                self.committed = self.count_committed(db).await?;
                true
            }
        };
        self.is_empty(db).await
    }

    /// A table without transactions shows everyone the import's rows too.
    async fn count_committed(&self, db: &Db) -> Result<Option<u64>> {
        if db.backend() != Backend::MySql || self.members[0].engine_without_transactions.is_some() {
            return Ok(None);
        }
        let mut sql = SqlWriter::new(db.backend(), self.entity());
        sql.push("SELECT count(*) FROM ").ident(&self.members[0].schema).push(".");
        sql.ident(&self.members[0].name).single_use();
        let rows = db.fetch_committed(&sql.finish(Access::Read)?).await?;
        rows.first()
            .map(|batch| batch.get(0, 0)?.to_integer("a count"))
            .transpose()
            .map_err(Error::from)
    }

    /// Does all of the work or, if the database refuses a part, none. Gives the table's rows as they
    /// then are, and whether its triggers were at work.
    async fn attempt(&self, db: &Db, work: Work) -> Result<Option<(Digest, bool)>> {
        let savepoint = db.begin().await?;
        let done = async {
            let suspension = triggers::suspension(db.backend(), &self.members);
            let mut resume = None;
            if let Some((suspend, then)) = suspension
                && (suspend.is_empty() || try_own(&savepoint, &suspend).await?)
            {
                resume = Some(then);
            }
            let has_triggers = |table: &Table| !table.triggers.is_empty() && resume.is_none();
            let fires = self.members.iter().any(|table| table.has_rules || has_triggers(table));
            match work {
                Work::Clear => self.delete(&savepoint, self.pair.rows.clone()).await?,
                Work::Restore => self.restore(&savepoint, fires).await?,
            }
            if let Some(resume) = resume.filter(|sql| !sql.is_empty()) {
                savepoint.run_own(&resume).await?;
            }
            if self.count_committed(db).await? != self.committed {
                return Err(Error::message(ErrorKind::CheckViolation, "others have written to it"));
            }
            Ok((self.pair.table_digest(&savepoint).await?, fires))
        }
        .await;
        refused_as_none(savepoint.finish(done).await)
    }

    /// Loading anew takes no memory, but would lose what refers to the rows, what triggers put into
    /// columns that the file lacks, and the chance that an update is left alone.
    async fn restore(&self, db: &Db, triggers_fire: bool) -> Result<()> {
        let (table, reading) = (self.members[0], self.pair.reading);
        let is_loaded =
            |name: &str| reading.fields().any(|f| table.backend.same_name(f.column.name, name));
        let is_whole = table.columns.iter().all(|column| {
            column.hidden || column.source == Source::Computed || is_loaded(&column.name)
        });
        let can_reload = !self.is_referenced && is_whole;
        if self.pair.has_key() && (triggers_fire || !can_reload || reading.settings.upsert) {
            return self.rewrite_differing(db).await;
        }
        if !can_reload {
            return Err(Error::message(ErrorKind::CheckViolation, "its rows cannot be told apart"));
        }
        self.delete(db, self.pair.rows.clone()).await?;
        self.write(db, OnConflict::Fail, &mut |_| true).await
    }

    async fn rewrite_differing(&self, db: &Db) -> Result<()> {
        let mut keys = Vec::new();
        self.pair.each_in_file(&mut |cells| keys.extend(self.pair.key_of(cells))).await?;
        let (keys, mut strays) = (Hashes::new(keys), Vec::new());
        self.pair
            .each_in_table(db, &mut |cells, row| {
                if !self.pair.key_of(cells).is_some_and(|key| keys.contains(key)) {
                    strays.extend(self.pair.key_values(row)?);
                }
                Ok(())
            })
            .await?;
        drop(keys);
        let columns = self.entity().key;
        for values in strays.chunks(KEYS_PER_DELETE * columns.len()) {
            let listed = Condition::among(columns, values.to_vec());
            self.delete(db, self.pair.rows.clone().and(listed)).await?;
        }
        let (present, mut rewritten) = (self.pair.table_hashes(db).await?, HashSet::new());
        // Under `upsert` a key may come twice, and then the last row wins again.
        let may_repeat = self.pair.reading.settings.upsert;
        self.write(db, OnConflict::Update, &mut |cells| {
            let key = self.pair.key_of(cells).filter(|_| may_repeat);
            let differs = !present.contains(hash(cells)) || rewritten.contains(&key);
            rewritten.extend((differs && may_repeat).then_some(key));
            differs
        })
        .await
    }

    async fn delete(&self, db: &Db, rows: Condition) -> Result<()> {
        let quirks = db.sketch(self.entity()).await?.quirks;
        let mut sql = SqlWriter::new(db.backend(), self.entity()).knowing(&quirks);
        sql.single_use();
        db.execute(&sql.delete(&rows, Returning::Nothing)?).await.map(drop)
    }

    /// Writes the chosen rows of the file.
    async fn write(
        &self,
        db: &Db,
        on_conflict: OnConflict,
        is_chosen: &mut (dyn FnMut(&[u64]) -> bool + Send),
    ) -> Result<()> {
        let columns = self.pair.reading.columns();
        let mut loader = Loader::new(db, self.entity(), &columns, on_conflict).await?;
        let mut batches = Batches::start(self.pair.reading);
        while let Some(batch) = batches.next().await? {
            for row in 0..batch.lines.len() {
                if is_chosen(&self.pair.cells_of(&batch, row)) {
                    loader.push(|position| batch.value(row, position))?;
                }
            }
            if loader.is_full() {
                loader.flush().await?;
            }
        }
        loader.flush().await
    }
}

/// Runs SQL that the account may lack the right to, and says whether it ran.
async fn try_own(db: &Db, sql: &str) -> Result<bool> {
    let savepoint = db.begin().await?;
    let ran = savepoint.run_own(sql).await;
    Ok(refused_as_none(savepoint.finish(ran).await)?.is_some())
}

fn refused_as_none<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if is_refusal(&error) || error.kind() == ErrorKind::TooManyRows => Ok(None),
        result => result.map(Some),
    }
}
