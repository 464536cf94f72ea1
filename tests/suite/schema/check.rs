//! What `check` reports when a table drifts from its entity, and what it lets pass.

use chrono::NaiveDateTime;
use generic_dao::ProblemKind::{self, *};
use generic_dao::Severity::{self, Error, Warning};
use generic_dao::prelude::*;
use generic_dao::{Backend, CheckReport, ErrorKind};
use rust_decimal::Decimal;
use uuid::Uuid;

use super::create_cleanly;
use crate::support::{TestDb, fails, statements_of};

#[derive(Debug, GenericDao)]
#[dao(table = "accounts", no_register)]
struct Account {
    #[dao(id)]
    code: String,
    nickname: Option<String>,
    logins: i32,
    #[dao(generated, default = "5")]
    credits: i32,
}

/// The line of this file that starts with `text`.
fn line_of(text: &str) -> u32 {
    let mut lines = include_str!("check.rs").lines();
    lines.position(|line| line.trim_start().starts_with(text)).unwrap() as u32 + 1
}

/// Creates the table, changes it, and expects exactly one error.
async fn drift(
    db: &TestDb,
    alter: &str,
    kind: ProblemKind,
    column: Option<&str>,
    at: &str,
) -> String {
    let registry = registry!(db; Account);
    create_cleanly(&registry).await;
    db.run(alter).await;
    let report = registry.check().await.unwrap();
    let [problem] = report.problems() else { panic!("expected one problem:\n{report}") };
    assert!(!report.is_ok());
    assert_eq!(
        (problem.kind, problem.entity, problem.column.as_deref()),
        (kind, "account", column)
    );
    let text = report.to_string();
    assert!(text.starts_with(&format!("{}:{}: error: Account", file!(), line_of(at))), "{text}");
    assert!(text.contains(column.unwrap_or("accounts")), "{text}");
    text
}

fn replace(column: &str, definition: &str) -> String {
    format!(
        "ALTER TABLE accounts DROP COLUMN {column}; ALTER TABLE accounts ADD COLUMN {column} {definition}"
    )
}

fn found(report: &CheckReport) -> Vec<(&str, ProblemKind, Severity)> {
    let problems = report.problems().iter();
    problems
        .map(|problem| (problem.column.as_deref().unwrap_or(""), problem.kind, problem.severity))
        .collect()
}

/// The severity that `check` gives one field on one column.
macro_rules! verdict {
    ($db:expr, $column:expr, $(#[$attribute:meta])* $type:ty) => {{
        #[derive(GenericDao)]
        #[dao(table = "pair", no_register)]
        struct Pair {
            #[dao(id)]
            id: i32,
            $(#[$attribute])*
            part: Option<$type>,
        }
        verdict_of(&$db, registry!($db; Pair), $column).await
    }};
}

async fn verdict_of(db: &TestDb, registry: Registry, column: &str) -> Option<Severity> {
    db.run(&format!(
        "DROP TABLE IF EXISTS pair; CREATE TABLE pair (id INTEGER PRIMARY KEY, part {column})"
    ))
    .await;
    let report = registry.check().await.unwrap();
    assert!(report.problems().iter().all(|problem| problem.kind == Type), "{report}");
    report.problems().iter().map(|problem| problem.severity).max()
}

#[derive(DaoValue)]
#[dao(rename_all = "lowercase")]
enum Size {
    Small,
    Large,
}

#[derive(Debug, GenericDao)]
#[dao(table = "totals", view, no_register)]
struct Total {
    #[dao(id)]
    nickname: String,
    accounts: i32,
    logins: i64,
}

#[derive(Debug, GenericDao)]
#[dao(table = "Sessions", no_register)]
struct Session {
    #[dao(id)]
    id: i64,
    #[dao(references = Account, len = 20)]
    account: String,
    #[dao(unique)]
    token: Option<i64>,
    doubled: Option<i64>,
}

async fn statements_of_check(registry: &Registry) -> usize {
    statements_of(async { registry.check().await.unwrap() }).await.len()
}

on_all! {
    async fn a_renamed_table_is_offered(db: TestDb) {
        let alter = "ALTER TABLE accounts RENAME TO account";
        let text = drift(&db, alter, MissingTable, None, "struct Account").await;
        assert!(text.contains("did you mean `account`?"), "{text}");
    }

    async fn a_renamed_column_is_offered(db: TestDb) {
        let alter = "ALTER TABLE accounts RENAME COLUMN nickname TO nick_name";
        let text = drift(&db, alter, MissingColumn, Some("nickname"), "nickname:").await;
        assert!(text.contains("did you mean `nick_name`?"), "{text}");
    }

    async fn a_dropped_column(db: TestDb) {
        drift(&db, "ALTER TABLE accounts DROP COLUMN logins", MissingColumn, Some("logins"), "logins:").await;
    }

    async fn a_type_that_does_not_convert(db: TestDb) {
        drift(&db, &replace("logins", "DATE NOT NULL"), Type, Some("logins"), "logins:").await;
    }

    async fn a_column_that_became_nullable(db: TestDb) {
        drift(&db, &replace("logins", "INTEGER"), Nullability, Some("logins"), "logins:").await;
    }

    async fn a_new_required_column(db: TestDb) {
        let alter = "ALTER TABLE accounts ADD COLUMN a INTEGER; ALTER TABLE accounts ADD COLUMN b INTEGER NOT NULL DEFAULT 0;
            ALTER TABLE accounts ADD COLUMN region INTEGER NOT NULL";
        drift(&db, alter, RequiredColumn, Some("region"), "struct Account").await;
    }

    async fn a_generated_column_that_lost_its_default(db: TestDb) {
        drift(&db, &replace("credits", "INTEGER NOT NULL"), RequiredColumn, Some("credits"), "credits:").await;
    }

    async fn a_key_that_is_no_longer_unique(db: TestDb) {
        let alter = db.pick(
            // SQLite cannot alter a key, so its manual has the table rebuilt.
            "CREATE TABLE rebuilt (code TEXT NOT NULL, nickname TEXT, logins INT NOT NULL, credits INT NOT NULL DEFAULT 5);
             DROP TABLE accounts; ALTER TABLE rebuilt RENAME TO accounts;
             CREATE UNIQUE INDEX partial ON accounts (code) WHERE logins > 0",
            "ALTER TABLE accounts DROP CONSTRAINT accounts_pkey; CREATE UNIQUE INDEX ON accounts (code) WHERE logins > 0",
            "ALTER TABLE accounts DROP PRIMARY KEY",
        );
        let alter = format!("{alter}; CREATE UNIQUE INDEX wider ON accounts (code, logins)");
        drift(&db, &alter, KeyNotUnique, Some("code"), "code:").await;
        db.run("CREATE UNIQUE INDEX exact ON accounts (code)").await;
        assert!(registry!(db; Account).check().await.unwrap().is_ok());
    }

    async fn every_problem_is_reported_at_once(db: TestDb) {
        db.run(
            r#"CREATE TABLE "Sessions" (id BIGINT PRIMARY KEY, account VARCHAR(20) NOT NULL, token BIGINT NOT NULL,
                doubled BIGINT GENERATED ALWAYS AS (token * 2) STORED)"#,
        )
        .await;
        let report = registry!(db; Account, Session).check().await.unwrap();
        let expected = [
            ("", MissingTable, Error),
            ("account", MissingConstraint, Warning),
            ("token", Nullability, Warning),
            ("token", MissingConstraint, Warning),
            ("doubled", NotWritable, Error),
        ];
        assert_eq!(found(&report), expected);
        fails(report.into_result(), ErrorKind::Schema, &["Session.doubled", "2 entities: 2 errors, 3 warnings"]);
    }

    async fn a_view_passes_without_nullability_or_keys(db: TestDb) {
        create_cleanly(&registry!(db; Account)).await;
        db.run("CREATE VIEW totals AS SELECT nickname, count(*) AS accounts, sum(logins) AS logins FROM accounts GROUP BY nickname").await;
        let report = registry!(db; Total).check().await.unwrap();
        assert!(report.problems().is_empty(), "{report}");
    }

    async fn the_number_of_queries_does_not_grow(db: TestDb) {
        create_cleanly(&registry!(db; Account)).await;
        let few = statements_of_check(&registry!(db; Account)).await;
        create_cleanly(&registry!(db; Account, Session)).await;
        for number in 0..10 {
            db.run(&format!("CREATE VIEW view_{number} AS SELECT * FROM accounts")).await;
        }
        assert!((1..=9).contains(&few), "{few}");
        assert_eq!(statements_of_check(&registry!(db; Account, Session, Total)).await, few);
    }

    async fn names_match_as_the_database_matches_them(db: TestDb) {
        db.run("CREATE TABLE Sessions (ID BIGINT PRIMARY KEY, Account VARCHAR(20) NOT NULL, token BIGINT, doubled BIGINT)").await;
        let report = registry!(db; Session).check().await.unwrap();
        let is_folded = db.backend() == Backend::Postgres;
        assert_eq!(report.is_ok(), !is_folded, "{report}");
        assert_eq!(report.to_string().contains("did you mean `sessions`? (PostgreSQL folds"), is_folded);
    }

    async fn types_are_judged_by_what_would_happen_to_values(db: TestDb) {
        let on_servers = |severity| db.pick(None, Some(severity), Some(severity));
        assert_eq!(verdict!(db, "SMALLINT", i64), None);
        assert_eq!(verdict!(db, "BIGINT", i32), on_servers(Warning));
        assert_eq!(verdict!(db, "TEXT", i64), Some(Error));
        assert_eq!(verdict!(db, "INTEGER", String), Some(Error));
        assert_eq!(verdict!(db, "INTEGER", bool), None);
        assert_eq!(verdict!(db, "DATE", Vec<u8>), Some(Error));
        assert_eq!(verdict!(db, "DECIMAL(10, 2)", #[dao(scale = 2)] Decimal), None);
        assert_eq!(verdict!(db, "DECIMAL(10, 2)", Decimal), on_servers(Warning));
        assert_eq!(verdict!(db, "DECIMAL(10, 2)", #[dao(scale = 3)] Decimal), on_servers(Warning));
        assert_eq!(verdict!(db, "DECIMAL(10, 2)", #[dao(scale = 1)] Decimal), Some(Warning));
        assert_eq!(verdict!(db, "DECIMAL(10, 2)", f64), on_servers(Warning));
        assert_eq!(verdict!(db, db.pick("FLOAT", "REAL", "FLOAT"), f64), on_servers(Warning));
        assert_eq!(verdict!(db, db.pick("DATETIME", "TIMESTAMP(0)", "DATETIME"), NaiveDateTime), on_servers(Warning));
        assert_eq!(verdict!(db, "{timestamp}", NaiveDateTime), None);
        assert_eq!(verdict!(db, "DATE", NaiveDateTime), on_servers(Error));
        assert_eq!(verdict!(db, "VARCHAR(5)", #[dao(len = 6)] String), on_servers(Warning));
        assert_eq!(verdict!(db, "VARCHAR(4)", Size), on_servers(Error));
        assert_eq!(verdict!(db, "VARCHAR(20)", Uuid), Some(Error));
        assert_eq!(verdict!(db, "{bytes}", Uuid), db.pick(Some(Error), None, Some(Error)));
        assert_eq!(verdict!(db, "{bytes}", #[dao(sql_type = "BINARY(16)")] Uuid), None);
        assert_eq!(verdict!(db, "CHAR(36)", #[dao(sql_type = "BINARY(16)")] Uuid), db.pick(Some(Error), None, Some(Error)));
    }
}

on! { [postgres, mysql]
    async fn enum_labels_are_compared(db: TestDb) {
        for (number, (labels, expected)) in
            [("'small', 'large'", None), ("'small', 'large', 'it''s'", Some(Warning)), ("'small'", Some(Error))].into_iter().enumerate()
        {
            let column = db.pick(String::new(), format!("size_{number}"), format!("ENUM({labels})"));
            if db.backend() == Backend::Postgres {
                db.run(&format!("CREATE TYPE {column} AS ENUM ({labels})")).await;
            }
            assert_eq!(verdict!(db, &column, Size), expected, "{labels}");
        }
    }

    async fn a_trigger_may_fill_a_required_column(db: TestDb) {
        create_cleanly(&registry!(db; Account)).await;
        db.run("ALTER TABLE accounts ADD COLUMN region INTEGER NOT NULL").await;
        db.run(db.pick(
            "",
            "CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.region = 1; RETURN NEW; END';
             CREATE TRIGGER fill BEFORE INSERT ON accounts FOR EACH ROW EXECUTE FUNCTION fill()",
            "CREATE TRIGGER fill BEFORE INSERT ON accounts FOR EACH ROW SET NEW.region = 1",
        ))
        .await;
        let report = registry!(db; Account).check().await.unwrap();
        assert_eq!(found(&report), [("region", RequiredColumn, Warning)]);
    }
}

on! { [sqlite, mysql]
    async fn a_broken_view_is_reported_and_hides_no_other(db: TestDb) {
        create_cleanly(&registry!(db; Account)).await;
        db.run(
            r#"CREATE TABLE gone (id INTEGER);
            CREATE VIEW totals AS SELECT nickname, 1 AS accounts, logins FROM accounts;
            CREATE VIEW "Sessions" AS SELECT id FROM gone; CREATE VIEW a AS SELECT id FROM gone; DROP TABLE gone"#,
        )
        .await;
        let transaction = db.begin().await.unwrap();
        for handle in [&*db, &*transaction] {
            let report = registry!(handle; Session, Total).check().await.unwrap();
            assert_eq!(found(&report), [("", MissingTable, Error)], "{report}");
        }
        transaction.commit().await.unwrap();
    }
}

on! { [sqlite]
    async fn the_row_number_can_be_the_key(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "log", no_register)]
        struct Line {
            #[dao(id, generated)]
            rowid: i64,
            text: String,
        }
        for (option, passes) in [("", true), ("WITHOUT ROWID", false)] {
            db.run(&format!("DROP TABLE IF EXISTS log; CREATE TABLE log (text TEXT PRIMARY KEY) {option}")).await;
            assert_eq!(registry!(db; Line).check().await.unwrap().is_ok(), passes);
            assert_eq!(db.dao::<Line>().all().await.is_ok(), passes);
        }
    }

    async fn a_numeric_affinity_that_changes_text_is_a_warning(db: TestDb) {
        assert_eq!(verdict!(db, "STRING", String), Some(Warning));
        assert_eq!(verdict!(db, "JSON", serde_json::Value), Some(Warning));
        assert_eq!(verdict!(db, "DECIMAL(20, 2)", #[dao(precision = 20, scale = 2)] Decimal), Some(Warning));
        assert_eq!(verdict!(db, "UUID", Uuid), None);
        assert_eq!(verdict!(db, "", String), None);
        assert_eq!(verdict!(db, "TEXT", bool), None);
    }
}

on! { [postgres]
    async fn a_type_that_travels_as_text_needs_its_name(db: TestDb) {
        db.run("CREATE DOMAIN code AS VARCHAR(4)").await;
        assert_eq!(verdict!(db, "INTERVAL", String), Some(Error));
        assert_eq!(verdict!(db, "INTERVAL", #[dao(sql_type = "interval")] String), None);
        assert_eq!(verdict!(db, "INTEGER[]", Vec<i32>), None);
        assert_eq!(verdict!(db, "TEXT[]", Vec<i32>), Some(Error));
        assert_eq!(verdict!(db, "code", #[dao(len = 5)] String), Some(Warning));
    }
}

on! { [mysql]
    async fn an_engine_without_transactions_is_a_warning(db: TestDb) {
        create_cleanly(&registry!(db; Account)).await;
        db.run("ALTER TABLE accounts MODIFY code VARCHAR(20) NOT NULL, ENGINE = MyISAM").await;
        assert_eq!(found(&registry!(db; Account).check().await.unwrap()), [("", NoTransactions, Warning)]);
    }
}
