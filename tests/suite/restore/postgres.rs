//! Inheritance, row-level security and session settings, which only PostgreSQL has.

use std::fs;

use generic_dao::ProblemKind;
use generic_dao::prelude::*;

use super::dump::{self, client};
use super::exported;
use crate::files::contents;

#[derive(GenericDao)]
#[dao(table = "sale", no_register)]
struct Sale {
    #[dao(id)]
    id: i32,
}

#[derive(GenericDao)]
#[dao(table = "sale_q1", no_register)]
struct FirstQuarter {
    #[dao(id)]
    id: i32,
}

#[derive(GenericDao)]
#[dao(table = "spelt", no_register)]
struct Spelt {
    #[dao(id)]
    id: i32,
    #[dao(sql_type(postgres = "interval"))]
    span: String,
    #[dao(sql_type(postgres = "bundle"))]
    bundle: String,
    #[dao(sql_type(postgres = "text[]"))]
    texts: String,
    #[dao(sql_type(postgres = "xml"))]
    page: String,
}

on! { [postgres]
    async fn each_row_is_in_the_file_of_the_nearest_table_that_has_one(db: TestDb) {
        for (tables, rows) in [
            (
                "CREATE TABLE sale (id int); CREATE TABLE sale_q1 () INHERITS (sale);
                 CREATE TABLE january () INHERITS (sale_q1); CREATE TABLE other () INHERITS (sale);",
                "INSERT INTO sale VALUES (1); INSERT INTO other VALUES (2); INSERT INTO sale_q1 VALUES (3); INSERT INTO january VALUES (4);",
            ),
            (
                "CREATE TABLE sale (id int) PARTITION BY LIST (id); CREATE TABLE other PARTITION OF sale DEFAULT;
                 CREATE TABLE sale_q1 PARTITION OF sale FOR VALUES IN (3, 4);",
                "INSERT INTO sale VALUES (1), (2), (3), (4);",
            ),
        ] {
            client(&db, "DROP TABLE IF EXISTS sale CASCADE");
            let registry = registry!(db; Sale, FirstQuarter);
            let (twin, folder) = exported(&db, tables, rows, &registry).await;
            let read = |name: &str| fs::read_to_string(folder.join(name)).unwrap();
            assert_eq!([read("sale.csv"), read("first_quarter.csv")], ["id\n1\n2\n", "id\n3\n4\n"]);
            registry.with_db(&twin).import(&folder).await.unwrap();
            assert_eq!(client(&twin, "SELECT id FROM sale ORDER BY id"), "1\n2\n3\n4");
            assert_eq!(registry!(db; Sale).export(&folder).await.unwrap().rows(), 4);
        }
    }

    async fn row_level_security_is_named_by_the_export_and_by_check(db: TestDb) {
        db.run(
            "CREATE TABLE sale (id int PRIMARY KEY); INSERT INTO sale VALUES (1), (2), (3); CREATE TABLE sale_q1 (id int PRIMARY KEY);
             ALTER TABLE sale ENABLE ROW LEVEL SECURITY; CREATE POLICY first ON sale USING (id = 1); GRANT SELECT ON sale, sale_q1 TO pg_monitor",
        )
        .await;
        let (folder, file) = (db.folder().join("out"), db.folder().join("sale.csv"));
        assert!(!db.dao::<Sale>().export(&file).await.unwrap().files()[0].row_security, "the owner sees all");
        assert!(registry!(db; Sale).check().await.unwrap().problems().is_empty());

        let tx = db.begin().await.unwrap();
        tx.execute_script("SET LOCAL ROLE pg_monitor").await.unwrap();
        let report = tx.dao::<Sale>().export(&file).await.unwrap();
        assert!(report.to_string().contains("1 row, of those that row-level security shows"), "{report}");
        let report = registry!(tx; Sale, FirstQuarter).export(&folder).await.unwrap();
        assert_eq!(Vec::from_iter(report.files().iter().map(|file| file.row_security)), [false, true]);
        let report = registry!(tx; Sale).check().await.unwrap();
        assert_eq!(Vec::from_iter(report.problems().iter().map(|problem| problem.kind)), [ProblemKind::HiddenRows]);
    }

    async fn no_setting_of_either_session_changes_a_file_or_its_rows(db: TestDb) {
        let tables = "CREATE TYPE bundle AS (at timestamptz, raw bytea, ratio float8, cash money, span interval);
            CREATE TABLE spelt (id int PRIMARY KEY, span interval NOT NULL, bundle bundle NOT NULL, texts text[] NOT NULL, page xml NOT NULL);";
        let rows = r"INSERT INTO spelt VALUES (1, '-1 day -2 hours -3 minutes',
            ('2024-03-02 01:00+00', '\x00ff', 0.1::float8 + 0.2, 1234.5, '-1 year -1 mons'), ARRAY['a', NULL], 'no document');";
        let (twin, usual) = exported(&db, tables, rows, &registry!(db; Spelt)).await;
        let odd = "SET LOCAL intervalstyle = sql_standard; SET LOCAL datestyle = 'SQL, DMY'; SET LOCAL bytea_output = escape;
            SET LOCAL extra_float_digits = -5; SET LOCAL array_nulls = off; SET LOCAL xmloption = document";
        let (from, to) = (db.begin().await.unwrap(), twin.begin().await.unwrap());
        for tx in [&from, &to] {
            // What a script sets would be put back.
            for set in odd.split(';') {
                tx.sql(set).execute().await.unwrap();
            }
        }
        let folder = db.folder().join("odd");
        registry!(from; Spelt).export(&folder).await.unwrap();
        assert_eq!(contents(&folder), contents(&usual));
        registry!(to; Spelt).import(&folder).await.unwrap();
        for tx in [from, to] {
            let kept = tx.sql("SELECT current_setting('intervalstyle') || current_setting('xmloption')");
            assert_eq!(kept.one::<String>().await.unwrap(), "sql_standarddocument");
            tx.commit().await.unwrap();
        }
        dump::assert_same(&dump::rows(&db), &dump::rows(&twin));

        client(&db, &format!("ALTER DATABASE {} SET intervalstyle = sql_standard", db.name));
        registry!(db.connect(Db::builder()).await; Spelt).export(&folder).await.unwrap();
        assert_eq!(contents(&folder), contents(&usual));
    }
}
