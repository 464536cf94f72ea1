//! What ten times the rows, and ten times the tables, do to each call.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use generic_dao::prelude::*;

use crate::Arguments;
use crate::database::Database;
use crate::ours::{NewPerson, Person, new_person};
use crate::report::{GrowthRow, Report, median};
use crate::workload::{self, Work};

pub const ROWS: i64 = 10_000;
pub const TABLES: usize = 100;
const SINGLE_CALLS: i64 = 101;
const BULK_ROUNDS: i64 = 3;

/// Each call, and whether it handles every row.
const CALLS: [(&str, bool); 12] = [
    ("get", false),
    ("scroll", false),
    ("update", false),
    ("upsert", false),
    ("insert", false),
    ("delete", false),
    ("all", true),
    ("update_many", true),
    ("upsert_many", true),
    ("export", true),
    ("import", true),
    ("insert_many", true),
];

pub async fn measure(
    database: &Database,
    arguments: &Arguments,
    report: &mut Report,
) -> Result<()> {
    if !arguments.wants(Work::Growth) {
        return Ok(());
    }
    eprintln!("{}: {}", database.name(), Work::Growth.title());
    add_tables(database, 0..TABLES).await?;
    let (base, more_rows) = (times(database, ROWS).await?, times(database, 10 * ROWS).await?);
    add_tables(database, TABLES..10 * TABLES).await?;
    let more_tables = times(database, ROWS).await?;
    for (at, (call, _)) in CALLS.into_iter().enumerate() {
        let times = [base[at], more_rows[at], more_tables[at]];
        report.growth.push(GrowthRow { database: database.name(), call, times });
    }
    Ok(())
}

async fn add_tables(database: &Database, numbers: std::ops::Range<usize>) -> Result<()> {
    let key = database.pick("INTEGER", "BIGSERIAL", "BIGINT AUTO_INCREMENT");
    for number in numbers {
        let table = format!("CREATE TABLE other_{number} (id {key} PRIMARY KEY, amount INTEGER)");
        database.referee.script(&table).await?;
    }
    Ok(())
}

async fn times(database: &Database, rows: i64) -> Result<Vec<Duration>> {
    let db = Db::connect(&database.url).await?;
    let (people, file) = (db.dao::<Person>(), database.file("people.csv"));
    let mut medians = Vec::new();
    for (call, is_bulk) in CALLS {
        database.fill(rows as u64).await?;
        let mut times = Vec::new();
        // The first round does not count.
        for round in 0..=if is_bulk { BULK_ROUNDS } else { SINGLE_CALLS } {
            let ids = if is_bulk { 1..=rows } else { 1 + round * 97..=1 + round * 97 };
            let new = Vec::from_iter(
                ids.clone().map(|id| new_person(workload::new_person(id + round + 1))),
            );
            let row = |(id, NewPerson { name, email, score, age }): (i64, NewPerson)| Person {
                id,
                name,
                email,
                score,
                age,
            };
            let changed = Vec::from_iter(
                ids.clone().map(|id| row((id, new_person(workload::new_person(id + round + 1))))),
            );
            if matches!(call, "import" | "insert" | "insert_many") && (is_bulk || round == 0) {
                make_room(database, is_bulk, rows).await?;
            }
            let started = Instant::now();
            let handled = match call {
                "get" => people.get(*ids.start()).await.map(|_| 1),
                "scroll" => {
                    people.filter(Person::ID.ge(*ids.start())).scroll(1, None).await.map(|_| 1)
                }
                "update" => people.update(&changed[0]).await.map(|_| 1),
                "upsert" => people.upsert(&changed[0]).await.map(|_| 1),
                "insert" => people.insert(&new[0]).await.map(|_| 1),
                "delete" => people.delete(*ids.start()).await.map(u64::from),
                "all" => people.all().await.map(|all| all.len() as u64),
                "update_many" => people.update_many(&changed).await,
                "upsert_many" => people.upsert_many(&changed).await,
                "export" => people.export(&file).await.map(|report| report.rows()),
                "import" => people.import(&file).await.map(|report| report.rows()),
                _ => people.insert_many(&new).await,
            }?;
            times.push(started.elapsed());
            ensure!(handled == new.len() as u64, "`{call}` handled {handled} rows");
        }
        medians.push(median(&mut times[1..]));
    }
    db.close().await;
    Ok(medians)
}

/// Makes room for new rows: an empty table, or else a counter that is past the keys in it.
async fn make_room(database: &Database, is_bulk: bool, rows: i64) -> Result<()> {
    if is_bulk {
        return database.clear().await;
    }
    let restart = format!("ALTER TABLE people ALTER id RESTART WITH {}", rows + 1);
    database.referee.script(database.pick("SELECT 1", &restart, "DO 0")).await
}
