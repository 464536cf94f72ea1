//! Parquet files. `round_trip` has every type, and `python` what another program makes of them.

use std::fs;

use chrono::{NaiveDate, NaiveDateTime};
use generic_dao::prelude::*;
use generic_dao::{Backend, Compression, ErrorKind, Format, expr};
use rust_decimal::Decimal;
use uuid::Uuid;

use super::{Article, Author, library, read, rows_of};
use crate::support::{TestDb, fails};

#[derive(GenericDao)]
#[dao(table = "prices", no_register)]
struct Price {
    #[dao(id)]
    id: i64,
    #[dao(precision = 5, scale = 2)]
    small: Option<Decimal>,
    #[dao(precision = 18, scale = 2)]
    middling: Option<Decimal>,
    #[dao(scale = 4)]
    large: Option<Decimal>,
    #[dao(file(header = "Valid from", format = "%d.%m.%y"))]
    valid: Option<NaiveDate>,
    #[dao(unix = "seconds")]
    seen: Option<chrono::DateTime<chrono::Utc>>,
}

async fn prices(db: &TestDb) -> Dao<Price> {
    let exact = db.pick("TEXT", "DECIMAL(30, 4)", "DECIMAL(30, 4)");
    db.run(&format!(
        "CREATE TABLE prices (id BIGINT PRIMARY KEY, small DECIMAL(9, 2), middling {exact}, large {exact}, valid DATE, seen BIGINT);
         INSERT INTO prices VALUES (1, -999.99, '-9999999999999999.99', '-123456789012345678901234.5678', '1850-01-02', -1),
             (2, 0.05, '0', '1.5', '2024-02-29', 1700000000), (3, NULL, NULL, NULL, NULL, NULL)"
    ))
    .await;
    db.dao()
}

on_all! {
    async fn decimals_of_each_width_and_formatted_dates_come_back_whole(db: TestDb) {
        let dao = prices(&db).await;
        let before = rows_of::<Price>(&db).await;
        for name in ["prices.parquet", "prices.xlsx"] {
            let path = db.folder().join(name);
            dao.export(&path).await.unwrap();
            db.run("DELETE FROM prices").await;
            dao.import(&path).await.unwrap();
            assert_eq!(rows_of::<Price>(&db).await, before, "{name}");
            assert_eq!(dao.get(1).await.unwrap().valid, NaiveDate::from_ymd_opt(1850, 1, 2));
        }
        db.run("UPDATE prices SET small = 1000 WHERE id = 2").await;
        let export = dao.export(db.folder().join("prices.parquet"));
        fails(export.await, ErrorKind::Value, &["Price.small", "id = 2", "DECIMAL(5, 2)"]);
    }

    async fn a_folder_has_a_manifest_of_version_2_and_loads_all_or_nothing(db: TestDb) {
        let (registry, out) = (library(&db, 3000).await, db.folder().join("out"));
        let before = rows_of::<Author>(&db).await;
        for compression in [None, Some(Compression::Gzip), Some(Compression::Zstd)] {
            let export = registry.export(&out).format(Format::Parquet);
            compression.into_iter().fold(export, |export, it| export.compression(it)).await.unwrap();
            let manifest: serde_json::Value = serde_json::from_str(&read(out.join("manifest.json"))).unwrap();
            assert_eq!((&manifest["version"], &manifest["files"][1]["file"]), (&2.into(), &"author.parquet".into()));
            db.run("DELETE FROM articles; DELETE FROM authors").await;
            assert_eq!(registry.import(&out).await.unwrap().rows(), 6000);
            assert!(rows_of::<Author>(&db).await == before);
        }

        db.run("DELETE FROM articles; DELETE FROM authors WHERE id <> 2500").await;
        let mentions = ["author.parquet, row 2500, column `id` (\"2500\")"];
        fails(registry.import(&out).await, ErrorKind::UniqueViolation, &mentions);
        assert_eq!(db.dao::<Author>().count().await.unwrap(), 1);

        let mut bytes = fs::read(out.join("article.parquet")).unwrap();
        bytes[100] ^= 1;
        fs::write(out.join("article.parquet"), bytes).unwrap();
        fails(registry.import(&out).await, ErrorKind::Input, &["article.parquet", "SHA-256"]);
    }

    async fn groups_and_empty_results_are_written_too(db: TestDb) {
        library(&db, 3).await;
        for (format, name) in [(Format::Parquet, "a.parquet"), (Format::Xlsx, "a.xlsx")] {
            let groups = db.dao::<Article>().query().group_by(Article::AUTHOR_ID);
            let mut bytes = Vec::new();
            let export = groups.aggregate(expr::count().named("id")).export_to(&mut bytes);
            assert_eq!(export.format(format).await.unwrap().files()[0].bytes, bytes.len() as u64);
            let tx = db.begin().await.unwrap();
            tx.execute_script("DELETE FROM articles").await.unwrap();
            let path = super::file(&db, name, bytes);
            // Each count is 1, so as a key the second is one too many.
            fails(tx.dao::<Article>().import(&path).await, ErrorKind::UniqueViolation, &["column `id` (\"1\")"]);
            tx.dao::<Article>().export(&path).await.unwrap();
            assert_eq!(tx.dao::<Article>().import(&path).await.unwrap().rows(), 0);
            tx.rollback().await.unwrap();
        }
    }
}

#[tokio::test]
async fn rows_past_one_row_group_come_back_and_the_limit_holds() {
    let db = TestDb::new(Backend::Sqlite).await;
    library(&db, 40).await;
    db.run("DELETE FROM articles; UPDATE authors SET name = id || printf('%.*c', 1000000, 'x')")
        .await;
    let (authors, path) = (db.dao::<Author>(), db.folder().join("a.parquet"));
    let before = authors.all().await.unwrap();
    authors.export(&path).compression(Compression::Zstd).await.unwrap();
    db.run("DELETE FROM authors").await;
    for (limit, row) in [(1000, "row 1:"), (1_000_001, "row 10:")] {
        let import = authors.import(&path).max_record_bytes(limit);
        fails(import.await, ErrorKind::Input, &[row, "`max_record_bytes`"]);
    }
    authors.import(&path).await.unwrap();
    assert!(authors.all().await.unwrap() == before);
}

#[tokio::test]
async fn verbatim_cells_are_restored_as_they_were() {
    #[derive(GenericDao)]
    #[dao(table = "odd", no_register)]
    struct Odd {
        #[dao(id)]
        id: i64,
        #[dao(file(verbatim))]
        day: Option<NaiveDate>,
    }
    let db = TestDb::new(Backend::Sqlite).await;
    db.run(
        "CREATE TABLE odd (id INTEGER PRIMARY KEY, day);
         INSERT INTO odd VALUES (1, '1996-07-08 00:00:00.000'), (2, NULL), (3, 'soon'), (4, 7), (5, '7')",
    )
    .await;
    let (registry, out) = (registry!(db; Odd), db.folder().join("out"));
    let before = rows_of::<Odd>(&db).await;
    registry.export(&out).format(Format::Parquet).await.unwrap();
    assert_eq!(registry.export(out.join("a.xlsx")).format(Format::Xlsx).await.unwrap().rows(), 5);
    db.run("DELETE FROM odd").await;
    registry.import(&out).await.unwrap();
    assert_eq!(rows_of::<Odd>(&db).await, before);
}

#[derive(GenericDao)]
#[dao(table = "staff", no_register)]
struct Employee {
    #[dao(id)]
    id: i64,
    #[dao(file(width = 5))]
    name: String,
    skills: Vec<i32>,
    #[dao(references = Employee, relation = boss)]
    boss_id: Option<i64>,
    #[dao(references = Employee, relation = mentor)]
    mentor_id: i64,
}

#[derive(GenericDao)]
#[dao(table = "copies", order_column = "name", no_register)]
struct Copied {
    name: Option<String>,
    skills: Option<Vec<i32>>,
    number: Option<i64>,
}

on_all! {
    async fn what_lies_behind_a_missing_row_is_null(db: TestDb) {
        let list = db.pick("TEXT", "INTEGER[]", "JSON");
        db.run(&format!(
            "CREATE TABLE staff (id BIGINT PRIMARY KEY, name {{text}} NOT NULL, skills {list} NOT NULL, boss_id BIGINT, mentor_id BIGINT NOT NULL);
             CREATE TABLE copies (name {{text}}, skills {list}, number BIGINT)"
        ))
        .await;
        let (staff, path) = (db.dao::<Employee>(), db.folder().join("a.parquet"));
        let employee = |id, name: &str, boss_id| Employee { id, name: name.into(), skills: vec![], boss_id, mentor_id: id };
        staff.upsert_many(&[employee(1, "Ann", None), employee(2, "Bo", Some(1))]).await.unwrap();
        let copied = async |export: generic_dao::Export<'_>| {
            export.await.unwrap();
            db.run("DELETE FROM copies").await;
            db.dao::<Copied>().import(&path).ignore_unknown_columns().await.unwrap();
            let mut rows = Vec::from_iter(rows_of::<Copied>(&db).await.lines().map(String::from));
            rows.sort();
            rows
        };
        let name = || Employee::BOSS.to(Employee::NAME).named("name");
        let skills = Employee::BOSS.to(Employee::SKILLS).named("skills");
        let number = Employee::BOSS.to(Employee::ID * 7).named("number");
        assert_eq!(copied(staff.query().select(skills.clone()).export(&path)).await, [",,", ",[],"]);
        assert_eq!(copied(staff.query().select((name(), skills, number)).export(&path)).await, [",,", "Ann,[],7"]);
        let far = Employee::MENTOR.to(Employee::BOSS).to(Employee::NAME).named("name");
        assert_eq!(copied(staff.query().select(far).export(&path)).await, [",,", "Ann,,"]);
        assert_eq!(copied(staff.query().with(Employee::BOSS).export(&path)).await, ["Ann,[],", "Bo,[],"]);
        let highest = Employee::BOSS.to(Employee::ID).max().named("number");
        let groups = staff.query().group_by(name()).aggregate(highest);
        assert_eq!(copied(groups.export(&path)).await, [",,", "Ann,,1"]);

        // Spaces stand for NULL, so they cannot stand for the empty string too.
        db.run("UPDATE staff SET name = ''").await;
        let fixed = staff.query().select(name()).export(&path).format(Format::FixedWidth);
        fails(fixed.await, ErrorKind::Value, &["Employee.name", "would read back as NULL"]);
        let required = staff.query().select(Employee::MENTOR.to(Employee::NAME));
        required.export(&path).format(Format::FixedWidth).await.unwrap();
    }
}

/// Writes a value to Parquet from a field of its type, and imports it into a field of another.
macro_rules! read_as {
    ($value:expr, $from:ty => $to:ty) => {{
        #[derive(GenericDao)]
        #[dao(table = "written", no_register)]
        struct Written {
            #[dao(id)]
            id: i64,
            value: $from,
        }
        #[derive(GenericDao)]
        #[dao(table = "loaded", no_register)]
        struct Loaded {
            #[dao(id)]
            id: i64,
            value: $to,
        }
        let db = TestDb::new(Backend::Sqlite).await;
        db.run(
            "CREATE TABLE written (id INTEGER PRIMARY KEY, value);
             CREATE TABLE loaded (id INTEGER PRIMARY KEY, value)",
        )
        .await;
        let path = db.folder().join("a.parquet");
        db.dao::<Written>().upsert(&Written { id: 1, value: $value }).await.unwrap();
        db.dao::<Written>().export(&path).await.unwrap();
        match db.dao::<Loaded>().import(&path).await {
            Ok(_) => Ok(db.dao::<Loaded>().get(1).await.unwrap().value),
            Err(error) => Err(error),
        }
    }};
}

#[tokio::test]
async fn a_float_that_may_be_rounded_is_no_integer() {
    let double = async |float| read_as!(float, f64 => i64);
    let single = async |float| read_as!(float, f32 => i64);
    assert_eq!(double(-9_007_199_254_740_991.0).await.unwrap(), 1 - (1 << 53));
    assert_eq!(single(16_777_215.0).await.unwrap(), (1 << 24) - 1);
    let why = ["row 1, column `value`", "may be a rounded integer"];
    for float in [1_i64 << 60, 1 << 53, -1 << 53] {
        fails(double(float as f64).await, ErrorKind::Input, &why);
    }
    fails(single(-16_777_216.0).await, ErrorKind::Input, &why);
    fails(single(123_456_792.0).await, ErrorKind::Input, &["\"123456792\"", why[1]]);
    fails(read_as!(vec![123_456_792.0], Vec<f32> => Vec<i64>), ErrorKind::Input, &why);
    assert_eq!(read_as!(1e300, f64 => f64).unwrap(), 1e300);
}

#[tokio::test]
async fn the_elements_of_a_list_convert_as_single_values_do() {
    let texts = async |bytes: &[u8]| read_as!(vec![Some(bytes.to_vec()), None], Vec<Option<Vec<u8>>> => Vec<Option<String>>);
    assert_eq!(texts("é\"".as_bytes()).await.unwrap(), [Some("é\"".into()), None]);
    fails(texts(b"\xff").await, ErrorKind::Input, &["column `value`", "not UTF-8"]);
    let (uuid, bytes) = (Uuid::from_bytes([0xfe; 16]), vec![0xfe; 16]);
    assert_eq!(read_as!(vec![bytes.clone()], Vec<Vec<u8>> => Vec<Uuid>).unwrap(), [uuid]);
    assert_eq!(read_as!(vec![uuid], Vec<Uuid> => Vec<Vec<u8>>).unwrap(), [bytes]);
    fails(read_as!(vec![1234], Vec<i32> => Vec<Vec<u8>>), ErrorKind::Input, &["expected bytes"]);

    let integers = async |floats| read_as!(floats, Vec<f64> => Vec<i32>);
    assert_eq!(integers(vec![3.0, -0.0, -2e9]).await.unwrap(), [3, 0, -2_000_000_000]);
    fails(integers(vec![3.5]).await, ErrorKind::Input, &["an integer", "3.5"]);
    assert_eq!(read_as!(vec![3.0, 0.5], Vec<f64> => Vec<String>).unwrap(), ["3", "0.5"]);
    assert_eq!(read_as!(vec![1e-7], Vec<f64> => Vec<Decimal>).unwrap(), [Decimal::new(1, 7)]);

    let local = async |text: &str| read_as!(vec![text.into()], Vec<String> => Vec<NaiveDateTime>);
    assert_eq!(local("2024-02-29T10:00:00").await.unwrap()[0].to_string(), "2024-02-29 10:00:00");
    fails(local("2024-02-29T10:00:00+02:00").await, ErrorKind::Input, &["offset would be lost"]);
}
