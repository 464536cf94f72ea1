//! Import of one file: all or nothing, the row at fault, upsert and dry run.

use std::error::Error;

use chrono::{DateTime, Utc};
use generic_dao::prelude::*;
use generic_dao::{BadRow, ErrorKind, ImportReport};

use super::{Article, Author, NewAuthor, empty_library, file, library, rows_of};
use crate::support::fails;

/// A header, and authors with these ids on the lines from 2 on.
fn authors(ids: impl IntoIterator<Item = u32>) -> String {
    let rows: String = ids.into_iter().map(|id| format!("{id},Anon,\n")).collect();
    format!("id,name,email\n{rows}")
}

#[derive(Debug, GenericDao)]
#[dao(table = "pages", no_register)]
struct WikiPage {
    #[dao(id)]
    id: i32,
    #[dao(len = 5)]
    title: String,
    #[dao(computed)]
    doubled: i32,
    #[dao(version)]
    version: i32,
    #[dao(created_at)]
    created: DateTime<Utc>,
    #[dao(deleted_at)]
    deleted: Option<DateTime<Utc>>,
}

on_all! {
    async fn keys_are_kept_and_the_next_insert_goes_on_behind_them(db: TestDb) {
        empty_library(&db).await;
        let dao = db.dao::<Author>();
        let mut last = None;
        let import = dao.import(file(&db, "a.csv", authors(0..30_000)));
        let report = import.progress(|at| last = Some((at.name, at.rows, at.files_done))).await.unwrap();
        assert_eq!((report.rows(), last), (30_000, Some(("author", 30_000, 1))));
        let next = dao.insert(&NewAuthor { name: "New".into(), email: None }).await.unwrap();
        assert!(next.id >= 30_000 && dao.exists(0).await.unwrap(), "{next:?}");

        let keyless = dao.import(file(&db, "b.csv", "name\nLast\n"));
        tokio::spawn(keyless.into_future()).await.unwrap().unwrap();
        assert!(dao.filter(Author::NAME.eq("Last")).one().await.unwrap().id > next.id);
    }

    async fn a_row_that_cannot_be_read_is_named_and_nothing_is_loaded(db: TestDb) {
        empty_library(&db).await;
        let dao = db.dao::<Author>();
        let late = file(&db, "late.csv", authors(1..=30_000) + "x1,Anon,\n");
        let error = fails(dao.import(&late).await, ErrorKind::Input, &["late.csv, line 30002, column `id` (\"x1\")"]);
        let row = error.source().unwrap().downcast_ref::<BadRow>().unwrap();
        assert_eq!((&row.path, row.line, error.fields()), (&late, 30_002, &["id"][..]));

        for rest in ["3,Cy,\r\n", "3,\"Cy\",\r\n"] {
            let open = file(&db, "open.csv", format!("id,name,email\r\n1,Al,\r\n2,\"Bo,\r\n{rest}"));
            fails(dao.import(open).await, ErrorKind::Input, &["open.csv, line 3", "quote"]);
        }
        let after_break = file(&db, "break.csv", "id,name,email\n1,\"A\r\nl\",\n,Bo,\n");
        fails(dao.import(after_break).await, ErrorKind::Input, &["line 4", "a value is required"]);
        fails(dao.import(db.folder().join("none.csv")).await, ErrorKind::Io, &["none.csv"]);
        assert_eq!(dao.count().await.unwrap(), 0);
    }

    async fn a_row_that_the_database_refuses_is_named(db: TestDb) {
        library(&db, 1).await;
        let twice = file(&db, "twice.csv", authors((2..=9000).chain([77, 9001])));
        let mentions = ["twice.csv, line 9001, column `id` (\"77\")", "`upsert`"];
        fails(db.dao::<Author>().import(twice).await, ErrorKind::UniqueViolation, &mentions);
        let taken = file(&db, "taken.csv", "id,name,email\n2,Al,a@x\n3,Bo,a@x\n");
        fails(db.dao::<Author>().import(taken).await, ErrorKind::UniqueViolation, &["line 3, column `email` (\"a@x\")"]);
        let orphan = file(&db, "orphan.csv", "id,author_id\n2,1\n3,9\n");
        let mentions = ["line 3, column `author_id` (\"9\")"];
        fails(db.dao::<Article>().import(orphan).await, ErrorKind::ForeignKeyViolation, &mentions);
        assert_eq!(rows_of::<Author>(&db).await + &rows_of::<Article>(&db).await, "1,Anon,\n1,1\n");
    }

    async fn a_missing_parent_is_named_among_several_keys(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "reviews", no_register)]
        struct Review {
            #[dao(id)]
            id: i64,
            author_id: Option<i64>,
            article_id: Option<i64>,
        }
        library(&db, 1).await;
        db.run(
            "CREATE TABLE reviews (id INTEGER PRIMARY KEY, author_id BIGINT, article_id INTEGER,
                 FOREIGN KEY (author_id) REFERENCES authors (id), FOREIGN KEY (article_id) REFERENCES articles (id))",
        )
        .await;
        let reviews = file(&db, "reviews.csv", "id,author_id,article_id\n1,1,1\n2,9,1\n3,1,8\n4,,7\n");
        let report = db.dao::<Review>().import(reviews).dry_run().await.unwrap();
        let named = report.bad_rows().iter().map(|row| format!("{} {:?} {:?}", row.line, row.columns, row.texts));
        let expected = [r#"3 ["author_id"] ["9"]"#, r#"4 ["article_id"] ["8"]"#, r#"5 ["article_id"] ["7"]"#];
        assert_eq!(Vec::from_iter(named), expected);
    }

    async fn upsert_overwrites_the_columns_of_the_file_and_deletes_nothing(db: TestDb) {
        library(&db, 2).await;
        db.run("UPDATE authors SET email = 'kept' WHERE id = 2").await;
        let dao = db.dao::<Author>();
        dao.import(file(&db, "a.csv", "name,id\nTwo,2\nThree,3\n")).upsert().await.unwrap();
        assert_eq!(rows_of::<Author>(&db).await, "1,Anon,\n2,Two,kept\n3,Three,\n");

        let stolen = file(&db, "b.csv", "id,name,email\n4,Four,kept\n");
        fails(dao.import(stolen).upsert().await, ErrorKind::UniqueViolation, &["line 2"]);
        fails(dao.import(file(&db, "c.csv", "name\nAl\n")).upsert().await, ErrorKind::Input, &["`id`", "`upsert`"]);
        assert_eq!(dao.get(2).await.unwrap().name, "Two");
    }

    async fn a_dry_run_lists_every_bad_row_and_writes_nothing(db: TestDb) {
        library(&db, 1).await;
        let dao = db.dao::<Author>();
        let mixed = file(&db, "a.csv", "id,name,email\n1,Old,\n2,Al,a@x\nx,Bo,\n4,Cy\n5,Di,a@x\n6,Ed,\n");
        let report = dao.import(mixed).dry_run().await.unwrap();
        let found: Vec<_> = report.bad_rows().iter().map(|row| (row.line, row.kind, row.texts.concat())).collect();
        let (unique, input) = (ErrorKind::UniqueViolation, ErrorKind::Input);
        assert_eq!(found, [(2, unique, "1".into()), (4, input, "x".into()), (5, input, "".into()), (6, unique, "a@x".into())]);
        assert_eq!((report.is_ok(), report.rows()), (false, 2));
        assert!(report.to_string().ends_with("2 rows in 1 file, and 4 bad rows (dry run: nothing was written)"));

        let hopeless = file(&db, "b.csv", format!("id,name\n{}", "x,Al\n".repeat(5000)));
        let report = dao.import(hopeless).dry_run().await.unwrap();
        assert_eq!(report.bad_rows().len(), ImportReport::MAX_BAD_ROWS);
        assert!(dao.import(file(&db, "c.csv", authors(2..9))).dry_run().await.unwrap().is_ok());
        assert_eq!(rows_of::<Author>(&db).await, "1,Anon,\n");
    }

    async fn an_import_in_a_transaction_is_part_of_it(db: TestDb) {
        empty_library(&db).await;
        let tx = db.begin().await.unwrap();
        tx.dao::<Author>().import(file(&db, "a.csv", authors([1]))).await.unwrap();
        fails(tx.dao::<Author>().import(file(&db, "b.csv", authors([2, 1]))).await, ErrorKind::UniqueViolation, &[]);
        assert_eq!(rows_of::<Author>(&tx).await, "1,Anon,\n");
        tx.rollback().await.unwrap();
        assert_eq!(db.dao::<Author>().count().await.unwrap(), 0);
    }

    async fn rows_are_restored_as_they_were_and_supplied_where_a_column_is_missing(db: TestDb) {
        db.run(
            "CREATE TABLE pages (id INTEGER PRIMARY KEY, title {text}, doubled INTEGER GENERATED ALWAYS AS (id * 2) STORED,
                 version INTEGER NOT NULL, created {instant} NOT NULL, deleted {instant})",
        )
        .await;
        let dao = db.dao::<WikiPage>();
        let header = "id,title,doubled,version,created,deleted\n";
        let old = format!("{header}4,,99,7,2001-01-01T02:00:00+02:00,2002-02-02T00:00:00Z\n");
        dao.import(file(&db, "old.csv", old)).await.unwrap();
        assert_eq!(rows_of::<WikiPage>(&db).await, "4,\"\",8,7,2001-01-01T00:00:00Z,2002-02-02T00:00:00Z\n");

        let started = Utc::now() - chrono::TimeDelta::seconds(1);
        dao.import(file(&db, "new.csv", "id,title\n5,Fresh\n")).await.unwrap();
        let fresh = dao.get(5).await.unwrap();
        assert!(fresh.version == 1 && fresh.created > started, "{fresh:?}");
        let long = file(&db, "long.csv", "id,title\n6,Short\n7,Too long\n");
        fails(dao.import(long).await, ErrorKind::Value, &["line 3, column `title` (\"Too long\")", "`len` is 5"]);
    }

    async fn a_dropped_import_loads_nothing(db: TestDb) {
        empty_library(&db).await;
        let (sender, mut told) = tokio::sync::watch::channel(0);
        let import = db.dao::<Author>().import(file(&db, "a.csv", authors(1..=200_000)));
        tokio::select! {
            report = import.progress(move |at| sender.send(at.rows).unwrap()) => panic!("{report:?}"),
            halfway = told.wait_for(|rows| *rows > 40_000) => drop(halfway.unwrap()),
        }
        assert_eq!(db.dao::<Author>().count().await.unwrap(), 0);
        db.dao::<Author>().import(file(&db, "b.csv", authors([1]))).await.unwrap();
    }
}

on! { [mysql]
    async fn a_table_that_cannot_roll_back_is_refused(db: TestDb) {
        db.run("CREATE TABLE authors (id {id}, name {text}, email {text}) ENGINE = MyISAM").await;
        fails(db.dao::<Author>().import(file(&db, "a.csv", authors([1]))).await, ErrorKind::Schema, &["MyISAM"]);
    }
}

on! { [postgres]
    async fn an_identity_that_is_always_generated_is_restored(db: TestDb) {
        db.run("CREATE TABLE authors (id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name TEXT, email TEXT)").await;
        let dao = db.dao::<Author>();
        dao.import(file(&db, "few.csv", authors(5..10))).await.unwrap();
        dao.import(file(&db, "many.csv", authors(10..500))).await.unwrap();
        dao.import(file(&db, "again.csv", authors(490..510))).upsert().await.unwrap();
        dao.import(file(&db, "trial.csv", authors([9000]))).dry_run().await.unwrap();
        assert_eq!(dao.insert(&NewAuthor { name: "New".into(), email: None }).await.unwrap().id, 510);
    }
}
