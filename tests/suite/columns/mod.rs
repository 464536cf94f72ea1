//! Every column type, filled by the database's own client and judged by it, under each field that reads it.

mod fields;
mod strangers;
mod types;

use std::collections::BTreeMap;

use generic_dao::{Backend, Db};
use proptest::collection::vec;

use self::fields::{Field, Search, Write};
use self::types::Column;
use crate::restore::dump::client;
use crate::support::{TestDb, seeded};

/// Makes `cells` anew, with a row for each of the column's values, and a last one with NULL.
fn fill(db: &TestDb, column: &Column) {
    let rows = column.values.iter().chain(&["NULL"]).zip(1..);
    let rows: String =
        rows.map(|(value, id)| format!("INSERT INTO cells VALUES ({id}, {value});")).collect();
    let before = match column.domain {
        Some(base) => format!("DROP DOMAIN IF EXISTS tested; CREATE DOMAIN tested AS {base};"),
        None => {
            db.pick("", "", "SET NAMES utf8mb4, sql_mode = '', time_zone = '+00:00';").to_owned()
        }
    };
    let table = format!("CREATE TABLE cells (id BIGINT PRIMARY KEY, v {})", column.declared);
    client(db, &format!("DROP TABLE IF EXISTS cells; {before} {table}; {rows}"));
}

/// Each cell in a form that hides nothing of it.
fn cells(db: &TestDb, column: &Column) -> BTreeMap<i64, String> {
    let cell = match db.backend() {
        Backend::Sqlite => "typeof(v) || hex(quote(v))",
        Backend::Postgres => "encode(convert_to(ROW(v)::text, 'UTF8'), 'hex')",
        _ if column.declared.starts_with("FLOAT") => "v + 0e0",
        _ => "hex(CAST(v AS BINARY))",
    };
    let printed = client(db, &format!("SELECT id, {cell} FROM cells;"));
    let row = |line: &str| {
        let (id, cell) = line.split_once(['|', ' ', '\\']).unwrap_or((line, ""));
        (id.parse().unwrap(), cell.to_owned())
    };
    printed.lines().map(row).collect()
}

/// Tries each field on each column, and reports all that fail.
async fn each_case(db: &TestDb, test: impl AsyncFn(&Db, &Column, &Field) -> Result<(), String>) {
    db.run(db.pick("", types::POSTGRES_TYPES, "DO 0")).await;
    let (mut cases, mut failures) = (0, Vec::new());
    for column in types::of(db) {
        for field in column.fields {
            fill(db, &column);
            // Nothing tells a pool that a table was dropped and made anew.
            let pool = db.connect(Db::builder().max_connections(1)).await;
            if let Err(failure) = test(&pool, &column, field).await {
                let declared = column.domain.unwrap_or(column.declared);
                failures.push(format!("{} on `{declared}`: {failure}", field.name));
            }
            pool.close().await;
            cases += 1;
        }
    }
    assert!(cases > 40 && failures.is_empty(), "of {cases} cases:\n{}", failures.join("\n"));
}

fn told<T>(what: impl std::fmt::Debug, result: generic_dao::Result<T>) -> Result<T, String> {
    result.map_err(|error| format!("{what:?}: {error}"))
}

/// Long enough for `COPY`, and for statements of several sizes.
const LONG: usize = 147;

async fn fast_against_plain(
    db: &TestDb,
    pool: &Db,
    column: &Column,
    field: &Field,
) -> Result<(), String> {
    let sources = column.values.len() as i64 + 1;
    // Each path writes its own thousand of keys, with the values of the rows that the client made.
    let rows = |thousand: i64, sources: &[i64]| {
        Vec::from_iter((1000 * thousand..).zip(sources.iter().copied()))
    };
    let draws = seeded(2, vec(1..=sources, LONG));
    let (each, drawn, earlier) = (Vec::from_iter(1..=sources), &draws[0], &draws[1]);
    let tx = told("begin", pool.begin().await)?;
    let write = async |how, rows: Vec<_>| told(how, (field.write)(Db::clone(&tx), how, rows).await);
    write(Write::Insert, rows(1, &each)).await?;
    let paths = [
        (Write::InsertMany, &each),
        (Write::InsertMany, drawn),
        (Write::InsertManyReturning, &each),
        (Write::Update, &each),
        (Write::UpdateMany, &each),
        (Write::UpdateMany, drawn),
        (Write::UpsertMany, drawn),
    ];
    for (&(how, sources), thousand) in paths.iter().zip(2..) {
        let there = match how {
            Write::Update | Write::UpdateMany => sources.len(),
            Write::UpsertMany => sources.len() / 2,
            _ => 0,
        };
        write(Write::InsertMany, rows(thousand, &earlier[..there])).await?;
        write(how, rows(thousand, sources)).await?;
    }
    told("commit", tx.commit().await)?;
    let stored = cells(db, column);
    for (&(how, sources), thousand) in paths.iter().zip(2..) {
        for (id, source) in rows(thousand, sources) {
            let (fast, plain) = (&stored[&id], &stored[&(999 + source)]);
            if fast != plain {
                return Err(format!(
                    "{how:?} stores {fast} for row {source}, and `insert` {plain}"
                ));
            }
        }
    }
    let read = told("all", (field.read)(pool.clone()).await)?;
    match each.iter().find(|source| read[source] != read[&(999 + *source)]) {
        Some(source) => Err(format!("{} comes back as {}", read[source], read[&(999 + source)])),
        None => Ok(()),
    }
}

async fn read_then_find(
    db: &TestDb,
    pool: &Db,
    column: &Column,
    field: &Field,
) -> Result<(), String> {
    let before = cells(db, column);
    let read = told("all", (field.read)(pool.clone()).await)?;
    for with_index in [false, true] {
        // Not every type can have one.
        if with_index && pool.execute_script("CREATE INDEX by_v ON cells (v)").await.is_err() {
            break;
        }
        for (&id, value) in &read {
            let alike =
                Vec::from_iter(read.iter().filter(|(_, other)| *other == value).map(|(&id, _)| id));
            let others = Vec::from_iter(read.keys().copied().filter(|id| !alike.contains(id)));
            let is_a_key = alike.len() == 1 && value != "None";
            for (how, expected) in [
                (Search::Eq, &alike),
                (Search::In, &alike),
                (Search::Ne, &others),
                (Search::Key, &alike),
            ] {
                let search =
                    field.search.filter(|_| how != Search::Key || is_a_key && field.is_a_key);
                let Some(search) = search else { continue };
                let found = told((how, value), search(pool.clone(), how, id).await)?;
                if found != *expected {
                    return Err(format!(
                        "{how:?} of {value} finds {found:?}, not {expected:?} (index: {with_index})"
                    ));
                }
            }
        }
    }
    for how in [Write::Update, Write::UpdateMany, Write::UpsertMany] {
        told(
            how,
            (field.write)(pool.clone(), how, read.keys().map(|&id| (id, id)).collect()).await,
        )?;
    }
    let after = cells(db, column);
    match before.iter().find(|(id, cell)| after[id] != **cell) {
        Some((id, cell)) => {
            Err(format!("writing {} back turns {cell} into {}", read[id], after[id]))
        }
        None => Ok(()),
    }
}

on_all! {
    async fn each_batch_stores_what_single_calls_store(db: TestDb) {
        each_case(&db, async |pool, column, field| fast_against_plain(&db, pool, column, field).await).await;
    }

    async fn each_row_that_is_read_is_found_and_written_back_unchanged(db: TestDb) {
        each_case(&db, async |pool, column, field| read_then_find(&db, pool, column, field).await).await;
    }
}
