//! Tables that other programs made are checked and scaffolded for what they are.

use chrono::NaiveDateTime;
use generic_dao::prelude::*;
use generic_dao::{ProblemKind, Severity};

use super::programs::{program, run};
use crate::restore::dump::client;

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "post", no_register)]
struct Post {
    #[dao(id)]
    id: i32,
    title: String,
}

/// What scaffolding writes for the table `stamped`.
#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "stamped", no_register)]
struct Stamped {
    #[dao(id)]
    id: i32,
    #[dao(scale = 0)]
    made: NaiveDateTime,
    #[dao(computed, scale = 0)]
    changed: NaiveDateTime,
}

macro_rules! wide {
    ($($field:ident)+) => {
        #[derive(Debug, Default, PartialEq, GenericDao)]
        #[dao(table = "wide", no_register)]
        struct Wide {
            #[dao(id)]
            id: i32,
            $(#[dao(len = 50)] $field: String,)+
        }

        fn full_row() -> Wide {
            Wide { id: 1, $($field: "😀".repeat(50),)+ }
        }
    };
}

wide!(a b c d e f g h i j k l m n o p q r s t u v w x y z aa ab ac ad ae af ag ah ai aj ak al am an ao);

on_all! {
    async fn many_short_texts_fit_in_one_row(db: TestDb) {
        super::create_cleanly(&registry!(db; Wide)).await;
        assert_eq!(db.dao::<Wide>().insert(&full_row()).await.unwrap(), full_row());
    }
}

on! { [mysql]
    async fn a_time_that_the_database_keeps_is_left_to_it(db: TestDb) {
        client(&db, "CREATE TABLE stamped (id INT PRIMARY KEY, made DATETIME NOT NULL,
                changed DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP);
            INSERT INTO stamped VALUES (1, '2001-01-01', '2001-01-01')");
        let scaffolded = run(program("dao-scaffold").args(["--database-url", &db.url]));
        let attributes = |field: &str| scaffolded.out.split(&format!("pub {field}:")).next().unwrap().rsplit("#[dao(").next().unwrap();
        assert!(attributes("made").starts_with("scale = 0)") && attributes("changed").starts_with("computed"), "{}", scaffolded.out);
        assert_eq!(scaffolded.err, "");
        assert_eq!(registry!(db; Stamped).check().await.unwrap().problems(), []);

        let before = db.dao::<Stamped>().get(1).await.unwrap();
        let after = db.dao().update(&Stamped { made: before.made + chrono::Days::new(1), ..before }).await.unwrap();
        assert!(after.changed > before.changed, "{after:?}");
    }

    async fn the_history_of_a_row_does_not_count_against_its_key(db: TestDb) {
        let history = ", since TIMESTAMP(6) AS ROW START, until TIMESTAMP(6) AS ROW END, PERIOD FOR SYSTEM_TIME (since, until)) WITH SYSTEM VERSIONING";
        client(&db, &format!("CREATE TABLE post (id INT PRIMARY KEY, title TEXT NOT NULL{}", if db.is_mariadb() { history } else { ")" }));
        assert_eq!(registry!(db; Post).check().await.unwrap().problems(), []);
        for title in ["first", "second"] {
            let post = Post { id: 1, title: title.into() };
            assert_eq!(db.dao().upsert(&post).await.unwrap(), post);
        }
    }
}

on! { [postgres]
    async fn a_not_null_that_older_rows_may_break_is_a_warning(db: TestDb) {
        client(&db, "CREATE TABLE post (id int PRIMARY KEY, title text); INSERT INTO post VALUES (1, NULL)");
        let found = async || {
            let report = registry!(db; Post).check().await.unwrap();
            Vec::from_iter(report.problems().iter().map(|problem| (problem.severity, problem.kind)))
        };
        assert_eq!(found().await, [(Severity::Error, ProblemKind::Nullability)]);
        if db.version().0 >= 18 {
            client(&db, "ALTER TABLE post ADD CONSTRAINT titled NOT NULL title NOT VALID");
            assert_eq!(found().await, [(Severity::Warning, ProblemKind::Nullability)]);
            client(&db, "DELETE FROM post; ALTER TABLE post VALIDATE CONSTRAINT titled");
            assert_eq!(found().await, []);
        }
    }
}
