//! `check` on indexes, `on_delete` and the SQL of methods.

use generic_dao::prelude::*;
use generic_dao::{ProblemKind, Result, Severity};

use super::constraints::{Book, Owner, Shelf};

#[derive(Debug, GenericDao)]
#[dao(table = "notes", no_register)]
struct Note {
    #[dao(id)]
    id: i64,
    body: String,
}

const FIRST_LINE: u32 = line!();
#[queries(Note)]
#[expect(dead_code, reason = "they are only checked")]
trait Notes {
    #[sql("SELECT * FROM notes WHERE id IN (:ids) AND (:text IS NULL OR body = :text) LIMIT :rows")]
    async fn fine(&self, ids: &[i64], text: Option<&str>, rows: u32) -> Result<Vec<Note>>;
    #[sql("DELETE FROM notes")]
    async fn never_run(&self) -> Result<u64>;
    #[sql("SELECT * FROM notes WHERE boddy = :text")]
    async fn wrong_column(&self, text: &str) -> Result<Vec<Note>>;
    #[sql("UPDATE notes SET bodi = :text")]
    async fn wrong_assignment(&self, text: String) -> Result<u64>;
    #[sql("INSERT INTO notse (id, body) VALUES (1, 'a')")]
    async fn wrong_table(&self) -> Result<u64>;
    #[sql("SELECT * FORM notes")]
    async fn wrong_keyword(&self) -> Result<Vec<Note>>;
    #[sql("SELCT * FROM notes")]
    async fn wrong_verb(&self) -> Result<Vec<Note>>;
    #[sql("SELECT id FROM scratch")]
    async fn of_a_temporary_table(&self) -> Result<Vec<i64>>;
    #[sql("SELECT TOP 1 * FROM notes")]
    async fn for_another_database(&self) -> Result<Vec<Note>>;
    #[sql("DROP TABLE notes")]
    async fn not_prepared(&self) -> Result<()>;
}

on_all! {
    async fn a_slip_in_the_sql_of_a_method_is_found_with_its_place(db: TestDb) {
        db.run("CREATE TABLE notes (id BIGINT PRIMARY KEY, body {text} NOT NULL); INSERT INTO notes VALUES (1, 'kept')").await;
        let tx = db.begin().await.unwrap();
        let inside = registry!(tx; Note).check().await.unwrap();
        tx.commit().await.unwrap();
        let report = registry!(db; Note).check().await.unwrap();
        assert_eq!(inside.problems().len(), report.problems().len(), "{inside}");
        let found = report.problems().iter().map(|it| (it.method.unwrap(), it.severity, it.line - FIRST_LINE));
        let expected = [
            ("wrong_column", Severity::Error, 9),
            ("wrong_assignment", Severity::Error, 11),
            ("wrong_table", Severity::Error, 13),
            ("wrong_keyword", Severity::Error, 15),
            ("wrong_verb", Severity::Error, 17),
            ("of_a_temporary_table", Severity::Warning, 19),
            ("for_another_database", Severity::Warning, 21),
        ];
        assert_eq!(Vec::from_iter(found), expected, "{report}");
        let first = report.problems()[0].to_string();
        let place = format!("{}:{}: error: Note (method `wrong_column`): ", file!(), FIRST_LINE + 9);
        assert!(first.starts_with(&place) && first.contains("boddy"), "{first}");
        assert_eq!(db.dao::<Note>().get(1).await.unwrap().body, "kept");
    }

    async fn missing_indexes_and_other_delete_rules_are_warnings(db: TestDb) {
        db.run("CREATE TABLE owners (id BIGINT PRIMARY KEY);
            CREATE TABLE shelves (room VARCHAR(10) NOT NULL, number INTEGER NOT NULL, PRIMARY KEY (room, number));
            CREATE TABLE books (id {id}, owner_id BIGINT NOT NULL, lender_id BIGINT, title {text} NOT NULL, year INTEGER,
                copies INTEGER NOT NULL, shelf INTEGER, room VARCHAR(10),
                FOREIGN KEY (owner_id) REFERENCES owners (id), FOREIGN KEY (lender_id) REFERENCES owners (id) ON DELETE CASCADE);
            CREATE INDEX wrong_way ON books (title, year)").await;
        let registry = registry!(db; Book, Owner, Shelf);
        let problems = async || {
            let report = registry.check().await.unwrap();
            assert!(report.is_ok(), "{report}");
            Vec::from_iter(report.problems().iter().map(|it| (it.kind, it.message.clone())))
        };
        let expected = [
            (ProblemKind::MissingConstraint, "`on_delete` asks for CASCADE, and the foreign key to `owners` has RESTRICT"),
            (ProblemKind::MissingConstraint, "`on_delete` asks for RESTRICT, and the foreign key to `owners` has CASCADE"),
            (ProblemKind::MissingConstraint, "(`owner_id`, `title`) are `unique` together, but no constraint says so"),
            (ProblemKind::MissingIndex, "no index begins with (`title`, `year` desc)"),
            (ProblemKind::MissingConstraint, "(`room`, `shelf`) have no foreign key to `shelves`"),
        ].map(|(kind, message)| (kind, message.to_owned()));
        assert_eq!(problems().await, expected);
        db.run("CREATE UNIQUE INDEX swapped ON books (title, owner_id); CREATE INDEX reversed ON books (title DESC, year, copies)").await;
        assert_eq!(problems().await, [0, 1, 4].map(|at| expected[at].clone()));
    }
}
