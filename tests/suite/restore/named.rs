//! What cannot be exported, created or restored is named beforehand.

use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind, ProblemKind, Severity};

use super::dump::client;
use crate::schema::programs::{program, run};
use crate::support::{TestDb, fails};

#[derive(GenericDao)]
#[dao(table = "report", order_column = "name", view, no_register)]
struct Report {
    name: Option<String>,
}

#[derive(Debug, GenericDao)]
#[dao(table = "a_word", no_register)]
struct Word {
    #[dao(id)]
    id: i32,
    name: Option<String>,
}

/// What the scaffolding prints, and its warnings.
fn scaffold(db: &TestDb) -> (String, String) {
    let ran = run(program("dao-scaffold").args(["--database-url", &db.url]));
    assert_eq!(ran.code, Some(0), "{}", ran.err);
    (ran.out, ran.err)
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "{part}\nis missing from:\n{text}"));
}

on_all! {
    async fn a_view_that_cannot_be_read_gets_no_struct_and_fails_the_check(db: TestDb) {
        client(&db, "CREATE TABLE a_word (id INTEGER PRIMARY KEY, name TEXT)");
        let (view, reason) = db.pick(
            ("CREATE VIEW report AS SELECT no_such(name) AS name FROM a_word", "no such function: no_such"),
            ("CREATE MATERIALIZED VIEW report AS SELECT name FROM a_word WITH NO DATA", "has not been populated"),
            ("CREATE TABLE gone (name TEXT); CREATE VIEW report AS SELECT name FROM gone; DROP TABLE gone", "references invalid table"),
        );
        client(&db, view);
        let (source, warnings) = scaffold(&db);
        assert_has(&warnings, &["\"report\": left out", reason]);
        assert!(source.contains("struct AWord") && !source.contains("struct Report"), "{source}");

        let tx = db.begin().await.unwrap();
        let report = registry!(tx; Word, Report).check().await.unwrap();
        assert!(!report.is_ok() && report.problems().len() == 1, "{report}");
        assert_has(&report.to_string(), &["Report", reason]);
        tx.commit().await.unwrap();
    }

    async fn rows_that_an_import_would_refuse_are_named(db: TestDb) {
        let key = "FOREIGN KEY (word) REFERENCES a_word (id)";
        client(&db, "CREATE TABLE a_word (id INTEGER PRIMARY KEY)");
        client(&db, &db.pick(
            format!("CREATE TABLE uses (word INTEGER, {key}); INSERT INTO uses VALUES (1), (2), (NULL)"),
            format!("CREATE TABLE uses (word INTEGER); INSERT INTO uses VALUES (1), (2), (NULL);
                ALTER TABLE uses ADD {key} NOT VALID, ADD CONSTRAINT small CHECK (word < 2) NOT VALID"),
            format!("CREATE TABLE uses (word INTEGER, {key}); SET foreign_key_checks = 0; INSERT INTO uses VALUES (1), (2), (NULL)"),
        ));
        let (_, warnings) = scaffold(&db);
        assert_has(&warnings, &["\"uses\": 2 of its rows break its foreign key [\"word\"] to \"a_word\""]);
        assert_eq!(warnings.contains("1 of its rows break its check \"small\""), db.backend() == Backend::Postgres);
    }

    async fn a_type_that_the_database_lacks_is_found_before_any_table_is_made(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "place", no_register)]
        struct Place {
            #[dao(id, references = Word)]
            id: i32,
            #[dao(sql_type = "gis.geography(Point, 4326)")]
            shape: String,
        }
        let created = registry!(db; Word, Place).create_tables().await;
        let error = fails(created, ErrorKind::Schema, &["Place.shape", "install its extension", "sql_type(postgres"]);
        assert_eq!(error.fields(), ["shape"]);
        assert!(!registry!(db; Word).check().await.unwrap().is_ok());
    }

    async fn a_numbered_part_of_a_key_is_created_and_loads(db: TestDb) {
        #[derive(Debug, GenericDao)]
        #[dao(table = "reading", no_register)]
        struct Reading {
            #[dao(id, generated)]
            id: i32,
            #[dao(id)]
            year: i32,
        }
        let registry = registry!(db; Reading);
        registry.create_tables().await.unwrap();
        let file = db.folder().join("reading.csv");
        std::fs::write(&file, "id,year\n5,2024\n").unwrap();
        db.dao::<Reading>().import(file).await.unwrap();
        let (report, inserted) = (registry.check().await.unwrap(), db.dao::<Reading>().insert(&NewReading { year: 2024 }).await);
        assert!(report.is_ok(), "{report}");
        if db.backend() == Backend::Sqlite {
            assert_has(&report.to_string(), &["Reading.id", "`insert` is refused"]);
            fails(inserted, ErrorKind::NotNullViolation, &["Reading.id"]);
        } else {
            assert_eq!(inserted.unwrap().id, 6);
        }
    }
}

on! { [sqlite, mysql]
    async fn a_missing_schema_is_found_before_any_table_is_made(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "zoo", schema = "no_such_schema", no_register)]
        struct Zoo {
            #[dao(id)]
            id: i32,
        }
        let fix = db.pick("attach a database", "", "create a database");
        fails(registry!(db; Word, Zoo).create_tables().await, ErrorKind::Schema, &["Zoo", "`no_such_schema`", fix]);
        assert!(!registry!(db; Word).check().await.unwrap().is_ok());
    }
}

on! { [sqlite]
    async fn an_unknown_collation_is_named_with_its_field(db: TestDb) {
        // The client has the collation `uint`, and the library does not.
        client(&db, "CREATE TABLE a_word (id INTEGER PRIMARY KEY, name TEXT COLLATE uint); CREATE TABLE report (name TEXT COLLATE uint UNIQUE)");
        let report = registry!(db; Word, Report).check().await.unwrap();
        let found: Vec<_> = report.problems().iter().map(|p| (p.table, p.field, p.kind, p.severity)).collect();
        let problem = |table, severity| (table, Some("name"), ProblemKind::Unreadable, severity);
        assert_eq!(found, [problem("report", Severity::Error), problem("a_word", Severity::Warning)], "{report}");
        assert_has(&report.to_string(), &["no such collation sequence: uint"]);
        assert_has(&scaffold(&db).1, &["\"a_word\": the column \"name\" cannot be sorted", "\"report\": "]);
    }

    async fn what_sqlite_cannot_give_back_or_take_is_named(db: TestDb) {
        client(
            &db,
            "CREATE VIRTUAL TABLE report USING fts5(name, content=''); CREATE TABLE a_word (id INTEGER PRIMARY KEY, name TEXT);
             INSERT INTO a_word VALUES (1, CAST(x'ff' AS TEXT)); CREATE TABLE uses (word INTEGER REFERENCES gone (id))",
        );
        assert_has(&scaffold(&db).1, &[
            "\"report\": left out, because it cannot be read: it is a full-text table without content",
            "\"a_word\": the column \"name\" cannot be exported: the stored text is not UTF-8",
            "\"uses\": no row can be written to it: no such table: main.gone",
        ]);
        let report = registry!(db; Report).check().await.unwrap();
        assert_eq!(report.problems()[0].kind, ProblemKind::HiddenRows);
    }

    async fn a_late_odd_row_is_met(db: TestDb) {
        db.run(&format!("CREATE TABLE log (n INTEGER); INSERT INTO log SELECT n FROM {}; INSERT INTO log VALUES ('many')", db.series(150_000))).await;
        assert_has(&scaffold(&db).0, &["pub n: Option<String>"]);
    }
}

on! { [postgres]
    async fn what_no_table_holds_is_named(db: TestDb) {
        client(
            &db,
            "CREATE SEQUENCE invoice_numbers; CREATE TABLE a_word (id serial PRIMARY KEY, code text DEFAULT 'A' || nextval('invoice_numbers'));
             CREATE SCHEMA audit; CREATE TABLE audit.log (id int); SELECT lo_create(0)",
        );
        let (source, warnings) = scaffold(&db);
        assert_has(&source, &["The sequence public.invoice_numbers", "The schema \"audit\" has tables too"]);
        assert!(!source.contains("a_word_id_seq"), "{source}");
        assert_eq!(warnings, "warning: the database has large objects, which no export includes\n");
    }

    async fn an_account_that_may_not_read_gets_a_warning(db: TestDb) {
        db.run("CREATE TABLE a_word (id int PRIMARY KEY, name text); GRANT INSERT ON a_word TO pg_monitor").await;
        let tx = db.begin().await.unwrap();
        tx.execute_script("SET LOCAL ROLE pg_monitor").await.unwrap();
        let report = registry!(tx; Word).check().await.unwrap();
        assert!(report.is_ok() && report.to_string().contains("permission denied"), "{report}");
    }
}

on_all! {
    async fn a_view_that_fails_for_a_row_gets_no_struct(db: TestDb) {
        let number = db.pick("abs(-9223372036854775807 - id)", "1 / (id - 1)", "(SELECT id FROM a_word)");
        client(&db, &format!("CREATE TABLE a_word (id INTEGER PRIMARY KEY); INSERT INTO a_word VALUES (1), (2);
            CREATE VIEW report AS SELECT {number} AS number FROM a_word;"));
        let (source, warnings) = scaffold(&db);
        assert_has(&warnings, &["\"report\": left out"]);
        assert!(!source.contains("struct Report"), "{source}");
    }

    async fn a_foreign_key_that_holds_only_by_its_collation_is_named(db: TestDb) {
        let (setup, text) = db.pick(
            ("", "TEXT COLLATE NOCASE"),
            ("CREATE EXTENSION citext;", "citext"),
            ("", "VARCHAR(9) CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci"),
        );
        client(&db, &format!("{setup} CREATE TABLE tag (name {text} NOT NULL PRIMARY KEY);
            CREATE TABLE uses (tag {text}, FOREIGN KEY (tag) REFERENCES tag (name));
            INSERT INTO tag VALUES ('Ab'); INSERT INTO uses VALUES ('Ab'), ('aB');"));
        assert_has(&scaffold(&db).0, &["\"uses\": 1 of its rows match \"tag\" only by the collation"]);
    }

    async fn a_table_of_which_an_import_brings_back_only_a_part_is_named(db: TestDb) {
        let (tables, said) = db.pick(
            ("CREATE VIRTUAL TABLE page USING fts4(body, languageid=language)", "lacks the `languageid`"),
            ("CREATE TABLE ones (one int GENERATED ALWAYS AS (1) STORED)", "all of its columns are computed"),
            ("CREATE TABLE stock (id INT); CREATE TABLE sale (id INT);
              CREATE TRIGGER take AFTER INSERT ON sale FOR EACH ROW UPDATE stock SET id = id - 1", "trigger \"take\" fires during an import"),
        );
        client(&db, tables);
        assert_has(&scaffold(&db).0, &[said]);
    }
}

on! { [mysql]
    async fn a_merge_table_is_not_loaded_and_decimals_in_json_are_named(db: TestDb) {
        client(&db, "CREATE TABLE part (id INT) ENGINE = MyISAM; CREATE TABLE whole (id INT) ENGINE = MERGE UNION = (part) INSERT_METHOD = LAST;
            CREATE TABLE doc (id INT PRIMARY KEY, exact JSON, plain JSON);
            INSERT INTO doc VALUES (1, JSON_ARRAY(1.50), '[1.50, 10.0, 1e300, 0.30000000000000004]');");
        let (source, warnings) = scaffold(&db);
        assert!(source.lines().any(|line| line.contains("table = \"whole\"") && line.contains("view")), "{source}");
        assert_eq!(warnings.contains("\"exact\" has decimals"), db.is_mysql(), "{warnings}");
        assert!(!warnings.contains("plain"), "{warnings}");
    }
}

on! { [postgres]
    async fn constraints_that_are_not_enforced_refuse_nothing(db: TestDb) {
        if db.version().0 >= 18 {
            client(&db, "CREATE TABLE node (id int PRIMARY KEY CHECK (id > 1) NOT ENFORCED, parent int REFERENCES node NOT ENFORCED);
                INSERT INTO node VALUES (1, 7);");
            let (source, warnings) = scaffold(&db);
            assert!(warnings.is_empty() && !source.contains("references"), "{warnings}{source}");
        }
    }
}

on! { [postgres]
    async fn an_heir_without_a_struct_is_named_and_a_partition_is_not(db: TestDb) {
        client(&db, "CREATE SCHEMA old; CREATE TABLE event (id int PRIMARY KEY); CREATE TABLE old.event () INHERITS (event);
            CREATE TABLE sale (id int) PARTITION BY LIST (id); CREATE TABLE old.sale PARTITION OF sale DEFAULT;");
        let (_, warnings) = scaffold(&db);
        assert_has(&warnings, &["\"event\": \"old\".\"event\" inherits from it"]);
        assert!(!warnings.contains("sale"), "{warnings}");
    }
}

on_all! {
    async fn a_name_that_another_database_refuses_is_named(db: TestDb) {
        let long = format!("CREATE TABLE {} (id INTEGER)", "a".repeat(64));
        let cased = r#"CREATE TABLE sqlite_x (a int, "A" int); CREATE TABLE "Item" (id int); CREATE TABLE item (id int)"#;
        client(&db, db.pick(&*long, cased, &*long));
        let too_long: &[&str] = &["aaa\" on PostgreSQL"];
        let said = db.pick(too_long, &["\"sqlite_x\" on SQLite", "\"A\" on SQLite or MySQL", "\"item\" on SQLite"], too_long);
        assert_has(&scaffold(&db).0, said);
    }
}
