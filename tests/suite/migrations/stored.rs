//! A folder in format 1 still applies, and still says that these structs need nothing more.
//! Its files must never be edited or written anew.

use std::path::Path;

use generic_dao::migrations;

use super::structs::{assert_migrated, fill, shop_after};
use super::{dialect_folder, folder};

fn stored() -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/suite/migrations/format-1")
}

on_all! {
    async fn its_files_apply_from_the_program(db: TestDb) {
        let own = stored().join(dialect_folder(&db).file_name().unwrap());
        let first = std::fs::read_dir(own).unwrap().map(|entry| entry.unwrap().path()).min().unwrap();
        std::fs::create_dir(folder(&db)).unwrap();
        std::fs::copy(&first, folder(&db).join(first.file_name().unwrap())).unwrap();
        db.migrate(folder(&db)).await.unwrap();
        fill(&db).await;

        let applied = db.migrate(migrations!("tests/suite/migrations/format-1")).await.unwrap();
        assert_eq!(Vec::from_iter(applied.iter().map(|it| &*it.description)), ["customers"]);
        assert_migrated(&db).await;
    }
}

#[test]
fn its_snapshot_describes_the_structs() {
    let plan = shop_after().plan_migration(stored()).unwrap();
    assert!(plan.is_empty(), "{plan}");
}
