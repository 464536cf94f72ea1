//! The session's time zone: UTC, or the database's own.

use chrono::{DateTime, Utc};
use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use crate::support::fails;

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "events", no_register)]
struct Event {
    #[dao(id)]
    id: i64,
    at: DateTime<Utc>,
}

fn event() -> Event {
    Event { id: 1, at: "2024-01-01T20:00:00Z".parse().unwrap() }
}

async fn text(db: &Db, sql: &'static str) -> String {
    db.sql(sql).one().await.unwrap()
}

on! { [postgres]
    async fn a_session_is_in_utc_unless_it_keeps_the_databases_zone(db: TestDb) {
        let keeping = || Db::builder().keep_time_zone(true);
        let of_client = db.client().args(["-Atc", "SHOW TimeZone"]).env_remove("PGTZ").output().unwrap().stdout;
        assert_eq!(text(&db.connect(keeping()).await, "SHOW TimeZone").await, String::from_utf8(of_client).unwrap().trim());

        db.run("CREATE TABLE events (id BIGINT PRIMARY KEY, at TIMESTAMPTZ NOT NULL)").await;
        db.run(&format!("ALTER DATABASE {} SET TimeZone = 'Asia/Kolkata'", db.name)).await;
        let (usual, kept) = (db.connect(Db::builder()).await, db.connect(keeping().max_connections(1)).await);
        kept.execute_script("RESET ALL").await.unwrap();
        assert_eq!(kept.dao::<Event>().insert(&event()).await.unwrap(), event());
        assert_eq!(usual.dao::<Event>().get(1).await.unwrap(), event());
        let local = "SELECT at::timestamp::text FROM events";
        assert_eq!(text(&usual, local).await, "2024-01-01 20:00:00");
        assert_eq!(text(&kept, local).await, "2024-01-02 01:30:00");

        db.run(&format!("ALTER ROLE CURRENT_USER IN DATABASE {} SET TimeZone = 'Asia/Tokyo'", db.name)).await;
        assert_eq!(text(&db.connect(keeping()).await, local).await, "2024-01-02 05:00:00");
    }

    async fn check_names_what_the_databases_zone_would_change(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "days", view, order_column = "day", no_register)]
        struct Day {
            day: Option<chrono::NaiveDate>,
        }
        #[derive(GenericDao)]
        #[dao(table = "instants", view, order_column = "at", no_register)]
        struct Instant {
            at: Option<DateTime<Utc>>,
        }
        db.run("CREATE TABLE events (id BIGINT PRIMARY KEY, at TIMESTAMPTZ NOT NULL DEFAULT now(), made TIMESTAMP DEFAULT now(),
                in_utc TIMESTAMP DEFAULT (now() AT TIME ZONE 'UTC'), day DATE DEFAULT CURRENT_DATE, plain DATE);
            CREATE VIEW days AS SELECT at::date AS day FROM events; CREATE VIEW instants AS SELECT at FROM events").await;
        let warnings = async |zone: &str, builder| {
            db.run(&format!("ALTER DATABASE {} SET TimeZone = '{zone}'", db.name)).await;
            let report = registry!(db.connect(builder).await; Event, Day, Instant).check().await.unwrap();
            for problem in report.problems() {
                assert!(problem.kind == generic_dao::ProblemKind::TimeZone && problem.message.contains(zone), "{problem}");
            }
            Vec::from_iter(report.problems().iter().map(|it| it.column.clone().unwrap_or(it.table.into())))
        };
        assert_eq!(warnings("Asia/Kolkata", Db::builder()).await, ["days", "made", "day"]);
        assert_eq!(warnings("Europe/London", Db::builder()).await.len(), 3);
        assert!(warnings("Asia/Kolkata", Db::builder().keep_time_zone(true)).await.is_empty());
        assert!(warnings("Etc/GMT", Db::builder()).await.is_empty());
    }

    async fn a_zone_that_the_account_cannot_see_is_not_guessed(db: TestDb) {
        let url = format!("{}?options[role]=pg_signal_backend", db.url);
        let refused = Db::builder().keep_time_zone(true).connect(url).await;
        fails(refused, ErrorKind::Connection, &["ALTER DATABASE", "TimeZone"]);
    }
}

on! { [mysql]
    async fn a_zone_that_would_shift_instants_is_refused(db: TestDb) {
        fails(Db::builder().keep_time_zone(true).connect(&db.url).await, ErrorKind::Input, &["TIMESTAMP"]);
    }
}
