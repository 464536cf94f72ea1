//! `update_many` and `upsert_many` against hand-written sqlx, on rows that all exist and all change.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use generic_dao::prelude::*;
use peers::{Checkout, NewPerson, Sqlx, connect_sqlx};

use crate::Arguments;
use crate::database::Database;
use crate::ours::Person;
use crate::report::{HeadlineRow, Report, median};
use crate::workload::{TABLE_ROWS, Work, new_person};

const ROUNDS: usize = 11;
/// The peer competes with the fastest of these numbers of rows in a statement.
const SIZES: [usize; 4] = [100, 500, 2000, 5000];

struct Contest<'a> {
    database: &'a Database,
    dao: Dao<Person>,
    sqlx: Sqlx,
    upsert: bool,
    ours: Vec<Person>,
    theirs: Vec<peers::Person>,
}

impl Contest<'_> {
    /// The peer's time with statements of this size, or else ours.
    async fn time(&self, size: Option<usize>) -> Result<Duration> {
        self.database.fill(TABLE_ROWS as u64).await?;
        let started = Instant::now();
        match size {
            Some(size) => self.sqlx.write_people(&self.theirs, self.upsert, size).await?,
            None if self.upsert => _ = self.dao.upsert_many(&self.ours).await?,
            None => _ = self.dao.update_many(&self.ours).await?,
        }
        let time = started.elapsed();
        ensure!(self.dao.all().await? == self.ours, "the table does not hold the new rows");
        Ok(time)
    }

    async fn best_size(&self) -> Result<usize> {
        let mut best = (Duration::MAX, 0);
        for size in SIZES.repeat(2) {
            best = best.min((self.time(Some(size)).await?, size));
        }
        Ok(best.1)
    }
}

pub async fn measure(
    database: &Database,
    arguments: &Arguments,
    report: &mut Report,
) -> Result<()> {
    for work in [Work::UpdateMany, Work::UpsertMany] {
        if !arguments.wants(work) {
            continue;
        }
        eprintln!("{}: {}", database.name(), work.title());
        let (ours, theirs) = (1..=TABLE_ROWS)
            .map(|id| {
                let NewPerson { name, email, score, age } = new_person(id + 1);
                let ours = Person { id, name: name.clone(), email: email.clone(), score, age };
                (ours, peers::Person { id, name, email, score, age })
            })
            .unzip();
        let contest = Contest {
            database,
            dao: Db::connect(&database.url).await?.dao(),
            sqlx: connect_sqlx(database.engine, &database.url, Checkout::Untested).await?,
            upsert: work == Work::UpsertMany,
            ours,
            theirs,
        };
        let (size, mut ours, mut theirs) = (contest.best_size().await?, Vec::new(), Vec::new());
        // The first round opens connections and prepares statements, and does not count.
        for _ in 0..=arguments.rounds(ROUNDS) {
            ours.push(contest.time(None).await?);
            theirs.push(contest.time(Some(size)).await?);
        }
        let (ours, theirs) = (median(&mut ours[1..]), median(&mut theirs[1..]));
        report.batches.push(HeadlineRow::new(database, work, "sqlx", ours, theirs));
    }
    Ok(())
}
