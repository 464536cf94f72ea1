//! Random sequences of changes, with rows present, against a model in plain Rust.

mod changes;
mod entities;
mod model;

use std::fs;

use futures_util::TryStreamExt;
use generic_dao::Entities;
use proptest::prelude::any;

use self::changes::Dice;
use self::model::{Model, Outcome, Row, canonical};
use super::catalog::{as_created, assert_has, describe};
use super::{folder, last_file, write_next};
use crate::support::{TestDb, seeded};

const MIGRATIONS: usize = 30;

on_all! {
    async fn any_sequence_of_changes_keeps_every_value(db: TestDb) {
        let walks = std::env::var("GENERIC_DAO_TEST_WALKS").map_or(2, |count| count.parse().unwrap());
        let (mut applied, mut stopped) = (0, 0);
        for seed in seeded(walks, any::<u64>()) {
            let own = TestDb::new(db.backend()).await;
            let (mut model, mut dice) = (Model::default(), Dice(seed));
            for _ in 0..MIGRATIONS {
                match step(&own, &db, &mut model, &mut dice).await {
                    true => applied += 1,
                    false => stopped += 1,
                }
            }
            own.close().await;
        }
        assert!(stopped > 0 && applied > stopped, "{applied} applied, {stopped} stopped");
    }
}

/// Says whether the rows allowed the change.
async fn step(db: &TestDb, scratch: &TestDb, model: &mut Model, dice: &mut Dice) -> bool {
    let (mut next, outcome) = changes::next(model, dice);
    let entities = entities::of(&next);
    let snapshot = folder(db).join("schema.json");
    let (earlier, catalog) = (fs::read(&snapshot), describe(db).await);
    let files = write_next(db, &entities);
    let context = last_file(db);
    let migrated = db.migrate(folder(db)).await;
    if let Outcome::Stops(kinds) = outcome {
        let error = migrated.map(drop).expect_err(&context);
        assert!(kinds.contains(&error.kind()), "{error:?}\n{context}");
        files.iter().for_each(|file| fs::remove_file(file).unwrap());
        fs::write(&snapshot, earlier.unwrap()).unwrap();
        assert_has(db, &catalog, &context).await;
        assert_rows(db, model, &entities::of(model), &context).await;
        return false;
    }
    migrated.unwrap_or_else(|error| panic!("{error}\n{context}"));
    assert_has(db, &as_created(scratch, &entities).await, &context).await;
    let report = entities.on(db).check().await.unwrap();
    assert!(report.is_ok(), "{report}\n{context}");
    assert!(entities.plan_migration(folder(db)).unwrap().is_empty(), "{context}");
    for sql in next.add_rows(db, dice) {
        db.execute_script(&sql).await.unwrap_or_else(|error| panic!("{error}\n{sql}\n{context}"));
    }
    assert_rows(db, &next, &entities, &context).await;
    *model = next;
    true
}

async fn assert_rows(db: &TestDb, model: &Model, entities: &Entities, context: &str) {
    for (slot, table) in model.tables() {
        let dao = entities.on(db).get(&format!("slot{slot}")).unwrap();
        let rows: Vec<_> =
            dao.rows().try_collect().await.unwrap_or_else(|it| panic!("{it}\n{context}"));
        let row = |row: &generic_dao::DynRow| -> Row {
            table
                .fields
                .iter()
                .zip(row.values())
                .map(|(field, value)| (field.id, canonical(value)))
                .collect()
        };
        let (mut found, mut expected) = (Vec::from_iter(rows.iter().map(row)), table.rows.clone());
        found.sort();
        expected.sort();
        assert_eq!(found, expected, "{}\n{context}", table.name);
    }
}
