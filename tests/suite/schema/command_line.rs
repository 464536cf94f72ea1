//! `cli::main` and `cli::Command`, through the `admin` and `nested_cli` examples.

use std::fs;

use clap::{CommandFactory, Parser};
use serde_json::json;

use super::programs::{Ran, json, program, run};
use crate::support::TestDb;

fn offline(arguments: &str) -> Ran {
    run(program("admin").args(arguments.split(' ')))
}

fn admin(db: &TestDb, arguments: &str) -> Ran {
    run(program("admin")
        .current_dir(db.folder())
        .env("DATABASE_URL", &db.url)
        .args(arguments.split(' ')))
}

async fn fill(db: &TestDb) {
    admin(db, "create").ok();
    db.run(
        "INSERT INTO authors (name) VALUES ('Zoë'), ('=cmd');
         INSERT INTO books (author_id, title, price, published) VALUES (1, 'Rust', 12.5, '2024-02-29')",
    )
    .await;
}

fn read(db: &TestDb, file: &str) -> Vec<u8> {
    fs::read(db.folder().join(file)).unwrap()
}

on_all! {
    async fn check_fails_until_the_tables_are_created(db: TestDb) {
        let report = admin(&db, "check").failed("do not match");
        assert!(report.contains("examples/admin/entities.rs:9: error: Author"), "{report}");
        assert_eq!(admin(&db, "create --only author").ok(), "created authors\n");
        assert_eq!(json(admin(&db, "--json create").ok()), json!({ "created": ["books"] }));
        assert_eq!(admin(&db, "create").ok(), "no table is missing\n");
        assert_eq!(admin(&db, "check --strict").ok(), "checked 2 entities: 0 errors, 0 warnings\n");

        db.run("ALTER TABLE books RENAME COLUMN title TO titel").await;
        let report = json(admin(&db, "check --json").failed("do not match"));
        let problem = &report["problems"][0];
        assert_eq!(report["ok"], false);
        assert_eq!((&problem["kind"], &problem["column"], &problem["line"]), (&json!("missing_column"), &json!("title"), &json!(23)));
    }

    async fn a_warning_fails_only_a_strict_check(db: TestDb) {
        db.run("CREATE TABLE authors (id {id}, name VARCHAR(80) NOT NULL)").await;
        assert!(admin(&db, "check --only author").ok().contains("warning: Author.name"));
        admin(&db, "check --only author --strict").failed("do not match");
    }

    async fn ddl_is_in_the_dialect_of_the_url(db: TestDb) {
        db.execute_script(admin(&db, "ddl").ok()).await.unwrap();
        admin(&db, "check --strict").ok();
    }

    async fn export_writes_a_folder_a_file_or_standard_output(db: TestDb) {
        fill(&db).await;
        let report = json(admin(&db, "export out --json").ok());
        assert_eq!((&report["rows"], &report["files"][0]["guarded_cells"]), (&json!(3), &json!(1)));
        assert_eq!(read(&db, "out/book.csv"), b"id,author_id,title,price,published\n1,1,Rust,12.50,2024-02-29\n");

        admin(&db, "export author.csv --delimiter tab --no-header --line-ending crlf --encoding windows-1252 --exact").ok();
        assert_eq!(read(&db, "author.csv"), b"1\tZo\xeb\r\n2\t=cmd\r\n");
        let lines = admin(&db, "export - --only author --format json-lines").ok();
        assert_eq!(lines, "{\"id\":1,\"name\":\"Zoë\"}\n{\"id\":2,\"name\":\"=cmd\"}\n");
        admin(&db, "export all.csv").failed("name it with --only");
    }

    async fn import_loads_what_export_wrote(db: TestDb) {
        fill(&db).await;
        admin(&db, "export first").ok();
        admin(&db, "import first").failed("author.csv, line 2");
        db.run("DELETE FROM books; DELETE FROM authors").await;
        assert!(admin(&db, "import first --dry-run").ok().contains("nothing was written"));
        assert_eq!(json(admin(&db, "import first --json").ok())["rows"], 3);
        admin(&db, "import first --upsert").ok();
        admin(&db, "export second").ok();
        assert_eq!(read(&db, "first/manifest.json"), read(&db, "second/manifest.json"));
    }

    async fn import_takes_the_options_that_settle_a_file(db: TestDb) {
        fill(&db).await;
        let write = |name: &str, text: &[u8]| fs::write(db.folder().join(name), text).unwrap();
        write("new.dat", b"id#author_id#title#price#published#shelf\n2#1#'=\xe4#1,250#01/02/2024#x\n");
        let options = "import new.dat --only book --format csv --delimiter # --encoding windows-1251 --exact";
        admin(&db, options).failed("\"shelf\"; remove it or set --ignore-unknown-columns");
        let options = format!("{options} --ignore-unknown-columns --decimal-mark , --date-order day-first");
        admin(&db, &format!("{options} --max-record-bytes 10")).failed("raise --max-record-bytes");
        admin(&db, &options).ok();
        assert!(admin(&db, "export - --only book --exact").ok().ends_with("2,1,'=д,1.25,2024-02-01\n"));

        write("author.csv", b"3,Ada\nfour,Bob\n");
        let report = json(admin(&db, "import author.csv --no-header --dry-run --json").failed("bad rows"));
        assert_eq!((&report["bad_rows"][0]["line"], &report["bad_rows"][0]["texts"]), (&json!(2), &json!(["four"])));
    }
}

on! { [sqlite]
    async fn a_closed_pipe_is_no_failure(db: TestDb) {
        fill(&db).await;
        for arguments in ["list", "--help", "ddl", "export - --only book"] {
            let (reader, writer) = std::io::pipe().unwrap();
            drop(reader);
            run(program("admin").env("DATABASE_URL", &db.url).args(arguments.split(' ')).stdout(writer)).ok();
        }
    }

    async fn a_file_is_judged_by_its_name(db: TestDb) {
        fill(&db).await;
        admin(&db, "export books.ods --only book").failed("name a folder, or a file that ends in .csv");
        assert!(!db.folder().join("books.ods").exists());
        fs::write(db.folder().join("Author.csv"), "New authors\nid,name\n7,Ada\n").unwrap();
        let report = json(admin(&db, "import Author.csv --json").ok());
        assert_eq!((&report["rows"], &report["files"][0]["title_lines"]), (&json!(1), &json!(1)));
    }

    async fn workbooks_parquet_and_packed_files_go_out_and_come_back(db: TestDb) {
        fill(&db).await;
        let tables = || ["author", "book"].map(|name| admin(&db, &format!("export - --only {name} --exact")).ok());
        let before = tables();
        for (export, import, written, start) in [
            ("all.xlsx --jobs 2", "all.xlsx", "all.xlsx", &b"PK"[..]),
            ("typed --format parquet", "typed", "typed/book.parquet", b"PAR1"),
            ("packed --compression zstd", "packed", "packed/book.csv.zst", b"\x28\xb5"),
            ("book.parquet", "book.parquet", "book.parquet", b"PAR1"),
            ("book.jsonl.gz", "book.jsonl.gz", "book.jsonl.gz", b"\x1f\x8b"),
            ("y.xlsx --only book --sheet 2024", "y.xlsx --only book --sheet 2024", "y.xlsx", b"PK"),
        ] {
            let report = json(admin(&db, &format!("export {export} --json")).ok());
            assert_eq!(report["jobs"], if export.contains("--jobs") { 2 } else { 1 });
            assert!(fs::read(db.folder().join(written)).unwrap().starts_with(start), "{export}");
            db.run("DELETE FROM books").await;
            if report["rows"] == 3 {
                db.run("DELETE FROM authors").await;
            }
            admin(&db, &format!("import {import}")).ok();
            assert_eq!(tables(), before, "{export}");
        }
        admin(&db, "import y.xlsx --sheet 2024").failed("name it with --only");
        admin(&db, "import y.xlsx --only book --sheet 2023").failed("no sheet \"2023\"");
        admin(&db, "export some.parquet").failed("name it with --only");
        admin(&db, "export all.xlsx --compression gzip").failed("packed already");
    }

    async fn only_create_makes_a_missing_file(db: TestDb) {
        admin(&db, "check --database-url sqlite:new.db").failed("new.db");
        assert!(!db.folder().join("new.db").exists());
        admin(&db, "--database-url sqlite:new.db create").ok();
        admin(&db, "check --database-url sqlite:new.db").ok();
    }

    async fn the_commands_nest_in_another_program(db: TestDb) {
        let nested = |arguments: &[&str]| run(program("nested_cli").args(arguments));
        assert_eq!(nested(&["greet", "Ada"]).ok(), "Hello, Ada\n");
        assert!(nested(&["db", "--help"]).ok().starts_with("Look after the database\n\nUsage:"));
        nested(&["db", "check", "--database-url", &db.url]).failed("do not match");
        assert_eq!(nested(&["db", "--database-url", &db.url, "create"]).ok(), "created authors\ncreated books\n");
    }
}

#[test]
fn listing_ddl_and_the_diagram_need_no_database() {
    assert_eq!(
        offline("list").ok(),
        "NAME    KIND   TABLE    SOURCE\n\
         author  table  authors  examples/admin/entities.rs:9\n\
         book    table  books    examples/admin/entities.rs:18\n"
    );
    let books = json(offline("list --json --only book").ok());
    assert_eq!(books[0]["columns"][4]["type"], "date");
    assert!(offline("ddl --dialect mariadb").ok().contains("utf8mb4_nopad_bin"));
    assert!(offline("diagram").ok().contains(r#""author" ||--o{ "book" : "author_id""#));
}

#[test]
fn mistakes_exit_with_their_cause() {
    offline("check").failed("DATABASE_URL");
    offline("ddl").failed("--dialect");
    offline("check --database-url oracle://x").failed("unknown URL scheme");
    let failure = json(offline("list --only bok --json").failed("did you mean `book`?"));
    assert_eq!(failure["kind"], "registry");
    for arguments in ["chek", "export", "export out --format xml", "export out --delimiter ab"] {
        assert_eq!(offline(arguments).code, Some(2), "{arguments}");
    }
}

#[test]
fn no_output_shows_the_password() {
    // The port is not a number, so nothing is ever contacted.
    const URL: &str = "postgres://me:hunter2@127.0.0.1:port/shop";
    let cases: [(&str, &[&str]); 8] = [
        ("admin", &["--help"]),
        ("admin", &["export", "--help"]),
        ("admin", &["check", "--json"]),
        ("admin", &["check", URL]),
        ("admin", &["list", "--only", URL]),
        ("dao-scaffold", &[]),
        ("dao-scaffold", &["--help"]),
        ("dao-scaffold", &[URL]),
    ];
    for (name, arguments) in cases {
        let Ran { out, err, .. } = run(program(name).env("DATABASE_URL", URL).args(arguments));
        let said = out + &err;
        assert!(!said.is_empty() && !said.contains("hunter2"), "{said}");
    }
    let command = generic_dao::cli::Command::parse_from(["admin", "check", "--database-url", URL]);
    assert!(!format!("{command:?}").contains("hunter2"));
}

#[test]
fn the_arguments_are_consistent() {
    generic_dao::cli::Command::command().debug_assert();
}
