//! The `dao-scaffold` program, and what becomes of its output.

mod awkward;
mod constraints;
pub mod project;

use std::process::Command;

use generic_dao::Backend;
use generic_dao::prelude::*;

use super::programs::{Ran, json, program, run};
use crate::support::TestDb;

fn scaffold(db: &TestDb, arguments: &[&str]) -> Ran {
    run(program("dao-scaffold").args(["--database-url", &db.url]).args(arguments))
}

#[track_caller]
fn assert_has(source: &str, parts: &[&str]) {
    let source = source.split_whitespace().collect::<Vec<_>>().join(" ");
    for part in parts {
        assert!(source.contains(part), "{part}\nis missing from:\n{source}");
    }
}

/// The rows of all tables and views, by the database's own count.
async fn count_rows(db: &TestDb) -> u64 {
    let names = db
        .sql("SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name <> 'sqlite_sequence'")
        .all::<(String,)>()
        .await
        .unwrap();
    let counts: Vec<_> =
        names.iter().map(|(name,)| format!("(SELECT count(*) FROM `{name}`)")).collect();
    let total = generic_dao::sqlx::AssertSqlSafe(format!("SELECT {}", counts.join(" + ")));
    db.sql(total).one::<(u64,)>().await.unwrap().0
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs both servers and the sample data, and builds a crate"]
async fn scaffolded_entities_compile_pass_the_check_and_export_every_row() {
    const CHINOOK_ROWS: u64 = 15_607;
    let northwind = TestDb::northwind().await;
    let mut cases =
        vec![("northwind".to_owned(), Some(29), count_rows(&northwind).await, northwind, "chrono")];
    for (backend, dates) in
        [(Backend::Sqlite, "time"), (Backend::Postgres, "jiff"), (Backend::MySql, "chrono")]
    {
        let name = |schema: &str| format!("{schema}_{backend}").to_lowercase();
        cases.push((
            name("chinook"),
            Some(11),
            CHINOOK_ROWS,
            TestDb::chinook(backend).await,
            "chrono",
        ));
        let db = TestDb::new(backend).await;
        cases.push((name("awkward"), None, awkward::create(&db).await, db, dates));
    }
    let sources = cases.iter().map(|(name, files, _, db, dates)| {
        let ran = scaffold(db, &["--dates", dates, "--relations"]);
        // The samples give no cause for a warning.
        (name.clone(), if files.is_some() { ran.ok() } else { ran.out })
    });
    let programs = project::compile("scaffolded", &sources.collect::<Vec<_>>());

    for (name, files, rows, db, _) in &cases {
        let command = |url: &str, arguments: &[&str]| {
            let mut command = Command::new(&programs[name]);
            run(command.current_dir(db.folder()).env("DATABASE_URL", url).args(arguments)).ok()
        };
        command(&db.url, &["check"]);
        let report = json(command(&db.url, &["export", "out", "--json"]));
        assert_eq!(report["rows"], *rows, "{name}");
        if let Some(files) = *files {
            assert_eq!(report["files"].as_array().unwrap().len(), files, "{name}");
        }
        if !name.starts_with("chinook") {
            continue;
        }
        // The entities also describe the tables for any other database.
        for backend in [Backend::Sqlite, Backend::Postgres, Backend::MySql] {
            let copy = TestDb::new(backend).await;
            command(&copy.url, &["create"]);
            command(&copy.url, &["check", "--strict"]);
            let folder = db.folder().join("out");
            let report = json(command(&copy.url, &["import", folder.to_str().unwrap(), "--json"]));
            assert_eq!(report["rows"], *rows, "{name} into {backend}");
        }
    }
}

#[derive(GenericDao)]
#[dao(table = "cards", no_register)]
struct Card {
    #[dao(id, generated)]
    id: i64,
    owner: Option<i64>,
    #[dao(exclusive(per = owner))]
    preferred: bool,
    #[dao(precision = 20, scale = 2)]
    balance: rust_decimal::Decimal,
    expires: chrono::NaiveDate,
    token: uuid::Uuid,
    details: serde_json::Value,
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs both servers, and builds a crate"]
async fn relations_are_written_on_request_and_compile() {
    let mut sources = Vec::new();
    for backend in [Backend::Sqlite, Backend::Postgres, Backend::MySql] {
        let db = TestDb::new(backend).await;
        let to = |column: &str, table: &str| {
            format!(r#", FOREIGN KEY ("{column}") REFERENCES {table} (id)"#)
        };
        db.run(&format!(
            r#"CREATE TABLE users (id INTEGER PRIMARY KEY, boss_id INTEGER, stories INTEGER {});
               CREATE TABLE profile (id INTEGER PRIMARY KEY {});
               CREATE TABLE tag (id INTEGER PRIMARY KEY);
               CREATE TABLE story (id INTEGER PRIMARY KEY, author_id INTEGER NOT NULL, author INTEGER, type INTEGER {} {});
               CREATE TABLE story_tag (story_id INTEGER NOT NULL, tag_id INTEGER NOT NULL, PRIMARY KEY (story_id, tag_id) {} {});
               CREATE TABLE follow (id INTEGER PRIMARY KEY, fan_id INTEGER NOT NULL, idol_id INTEGER NOT NULL {} {})"#,
            to("boss_id", "users"),
            to("id", "users"),
            to("author_id", "users"),
            to("type", "tag"),
            to("story_id", "story"),
            to("tag_id", "tag"),
            to("fan_id", "users"),
            to("idol_id", "users"),
        ))
        .await;
        assert!(!scaffold(&db, &[]).ok().contains("relation"));
        let source = scaffold(&db, &["--relations"]).ok();
        assert_has(
            &source,
            &[
                "references = Self, relation = boss",
                "references = Users, relation = users",
                "relation = author_users",
                "relation = type_tag",
                "one(profile = Profile)",
                "many(users_by_boss = Users)",
                "many(stories_by_author_users = Story)",
                "many(follows_by_fan = Follow, by = fan_id)",
                "many(tags = Tag, through = StoryTag)",
                "many(stories_through_story_tag = Story, through = StoryTag)",
                "many(fans = Users, through = Follow, by = idol_id, to = fan_id)",
            ],
        );
        assert!(!source.contains("through = Story)"), "{source}");
        sources.push((format!("related_{backend}").to_lowercase(), source));
    }
    project::compile("related", &sources);
}

on_all! {
    async fn keys_references_and_awkward_names_are_mapped(db: TestDb) {
        awkward::create(&db).await;
        let Ran { code, out, err } = scaffold(&db, &[]);
        assert_eq!(code, Some(0), "{err}");
        assert_has(&out, &[
            "pub struct OptionRow {", "pub struct ConRow {", "pub r#type: i", "pub self_: Option<", "pub self_2: Option<",
            r#"#[dao(column = "2nd")] pub column_2nd:"#, r#"#[dao(column = "a b")] pub a_b_2:"#, "pub grosse:", r##"#[dao(column = "x\\ */ {}\n#[panic]")]"##,
            "#[dao(id, generated)] pub id: i64,",
            "#[dao(len = 8, unique)] pub code: String,",
            "#[dao(precision = 10, scale = 2)] pub price: rust_decimal::Decimal,",
            "#[dao(computed, precision = 12, scale = 2)] pub doubled:",
            "#[dao(references = Self)] pub parent: Option<i64>,",
            "#[dao(generated)] pub made: chrono::NaiveDateTime,",
            "#[dao(references(NewItems3, by = [a, b]))]",
            r#"#[dao(table = "totals", view, order_column = "items")]"#,
            r#"// chrono = "0.4""#,
        ]);
        let (special, warning): (&[&str], _) = db.pick(
            (&[
                "pub untyped: Option<f64>", r#"#[dao(sql_type(sqlite = "INTEGER"))] pub mixed: Option<String>"#,
                "pub stamp: Option<chrono::NaiveDateTime>", "pub flag: Option<i64>", "pub picture: Option<Vec<u8>>",
                r#"#[dao(sql_type = "BINARY(16)")] pub raw_uuid: Option<uuid::Uuid>"#, "pub nothing_yet: Option<String>",
                "#[dao(id, references = Items)] pub item: i64", "pub struct Search {",
            ][..], Some(r#""broken": left out"#)),
            (&[
                r#"#[dao(rename = "it's \"ok\"")] ItSOk,"#, "pub moods: Option<Vec<Mood>>", "#[dao(len = 4)] pub code: String",
                r#"#[dao(sql_type(postgres = "interval"))] pub span: Option<String>"#, "pub gaps: Option<Vec<Option<i32>>>",
                "#[dao(id, generated)] pub id: uuid::Uuid", r#"#[dao(sql_type(postgres = "numeric"))] pub huge: Option<String>"#,
            ][..], Some(r#"the column "case" is left out"#)),
            (&[
                r#"#[dao(id, sql_type = "BINARY(16)")] pub id: uuid::Uuid"#, "pub size: Option<SpecialSize>", "pub flag: Option<bool>",
                "pub tristate: Option<i8>", "pub big: Option<u64>", "pub uuid: Option<uuid::Uuid>", "pub not_uuid: Option<String>",
                "pub place: Option<Vec<u8>>", "pub secret: Option<i32>",
            ][..], None),
        );
        assert_has(&out, special);
        assert!(!out.contains("Events2024") && !out.contains("SearchData"), "{out}");
        assert_eq!(err.lines().count(), warning.iter().count(), "{err}");
        for text in [&out, &err] {
            assert_has(text, warning.as_slice());
        }
    }

    async fn created_tables_give_their_fields_back(db: TestDb) {
        registry!(db; Card).create_tables().await.unwrap();
        let source = scaffold(&db, &["--no-sample"]).ok();
        let fields = "pub struct Cards { #[dao(id, generated)] pub id: i64, pub owner: Option<i64>, pub preferred: bool, \
            #[dao(precision = 20, scale = 2)] pub balance: rust_decimal::Decimal, pub expires: chrono::NaiveDate, \
            pub token: uuid::Uuid, pub details: serde_json::Value, }";
        assert_has(&source, &[fields]);
    }

    async fn tables_can_be_chosen(db: TestDb) {
        scaffold(&db, &[]).failed("has no table or view");
        db.run("CREATE TABLE cats (id {id}); CREATE TABLE dogs (id {id})").await;
        let source = scaffold(&db, &["--only", "dogs"]).ok();
        assert!(source.contains("struct Dogs") && !source.contains("Cats"), "{source}");
        scaffold(&db, &["--only", "dog"]).failed("did you mean `dogs`?");
        scaffold(&db, &["--schema", "nowhere"]).failed("`nowhere` has no table");
    }
}

on! { [postgres]
    async fn other_schemas_are_named(db: TestDb) {
        db.run("CREATE TABLE users (id {id}); CREATE SCHEMA audit; CREATE TABLE audit.users (id BIGINT PRIMARY KEY REFERENCES public.users)").await;
        let source = scaffold(&db, &["--schema", "audit,public"]).ok();
        assert_has(&source, &[r#"#[dao(table = "users", schema = "audit")] pub struct AuditUsers { #[dao(id, references = Users)]"#]);
    }
}

on! { [mysql]
    async fn a_value_that_no_type_reads_is_reported(db: TestDb) {
        db.run("CREATE TABLE old (id {id}, day DATE); SET sql_mode = ''; INSERT INTO old VALUES (1, '0000-00-00')").await;
        let Ran { out, err, .. } = scaffold(&db, &[]);
        assert_eq!(err, "warning: \"old\": no one type reads all values of the column \"day\"\n");
        assert_has(&out, &["pub day: Option<chrono::NaiveDate>"]);
    }
}
