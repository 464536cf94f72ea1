//! Scaffolded entities make tables with the constraints of those that they came from.

use std::process::Command;

use generic_dao::{Backend, ErrorKind};

use super::{assert_has, project, scaffold};
use crate::schema::programs::run;
use crate::support::{TestDb, fails};

const TABLES: &str = "
    CREATE TABLE owners (id INTEGER PRIMARY KEY);
    CREATE TABLE shelves (room VARCHAR(10) NOT NULL, number INTEGER NOT NULL, PRIMARY KEY (room, number));
    CREATE TABLE categories (id INTEGER PRIMARY KEY, owner_id INTEGER NOT NULL, title VARCHAR(50) NOT NULL, since INTEGER,
        shelf INTEGER, room VARCHAR(10),
        CONSTRAINT recent CHECK (since >= 1450),
        CONSTRAINT named CHECK (title <> 'a title that is long enough to need a line of its own in the source, it''s said'),
        UNIQUE (owner_id, title),
        FOREIGN KEY (owner_id) REFERENCES owners (id) ON DELETE CASCADE,
        FOREIGN KEY (room, shelf) REFERENCES shelves (room, number) ON DELETE SET NULL);
    CREATE INDEX by_age ON categories (title, since DESC)";

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs both servers, and builds a crate"]
async fn cascades_checks_and_indexes_are_carried_over() {
    let (backends, mut sources) =
        ([Backend::Sqlite, Backend::Postgres, Backend::MySql], Vec::new());
    for backend in backends {
        let db = TestDb::new(backend).await;
        db.run(TABLES).await;
        let source = scaffold(&db, &["--singular"]).ok();
        assert_has(
            &source,
            &[
                "pub struct Category {",
                r#"#[dao(references = Owner, on_delete = "cascade")] pub owner_id"#,
                r#"#[dao(references(Shelf, by = [room, shelf], on_delete = "set_null"))]"#,
                "#[dao(index(title, since desc))] #[dao(unique(owner_id, title))]",
                "#[dao(check(recent(",
            ],
        );
        assert!(!source.contains("Not carried over"), "{source}");
        sources.push((format!("constrained_{backend}").to_lowercase(), source));
    }
    let programs = project::compile("constrained", &sources);
    for ((name, _), origin) in sources.iter().zip(backends) {
        for backend in backends {
            let db = TestDb::new(backend).await;
            for command in [&["create"][..], &["check", "--strict"]] {
                run(Command::new(&programs[name]).args(command).args(["--database-url", &db.url]))
                    .ok();
            }
            db.run("INSERT INTO owners VALUES (1); INSERT INTO shelves VALUES ('hall', 1);
                    INSERT INTO categories (id, owner_id, title, shelf, room) VALUES (1, 1, 'a', 1, 'hall')").await;
            let twin = db
                .sql("INSERT INTO categories (id, owner_id, title) VALUES (2, 1, 'a')")
                .execute()
                .await;
            fails(twin, ErrorKind::UniqueViolation, &[]);
            // A check is in the SQL of one database.
            let old = db
                .sql("UPDATE categories SET since = 1")
                .execute()
                .await
                .map_err(|error| error.kind());
            assert_eq!(old, if backend == origin { Err(ErrorKind::CheckViolation) } else { Ok(1) });
            db.run("DELETE FROM shelves").await;
            assert_eq!(
                db.sql("SELECT room FROM categories").all::<Option<String>>().await.unwrap(),
                [None]
            );
            db.run("DELETE FROM owners").await;
            assert_eq!(db.sql("SELECT count(*) FROM categories").one::<u64>().await.unwrap(), 0);
        }
    }
}
