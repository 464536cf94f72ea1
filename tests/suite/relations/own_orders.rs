//! Columns whose type or collation has an order of its own, behind paths and in aggregates.

use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind, Query, expr};

use crate::queries::scrolled;
use crate::support::{TestDb, fails};

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
enum Urgency {
    Low,
    Medium,
    High,
}

#[derive(Debug, GenericDao)]
#[dao(table = "queues", no_register, many(jobs = Job))]
struct Queue {
    #[dao(id)]
    id: i64,
    urgency: Urgency,
    name: String,
}

#[derive(Debug, GenericDao)]
#[dao(table = "jobs", no_register)]
struct Job {
    #[dao(id)]
    id: i64,
    #[dao(references = Queue, relation = queue)]
    queue_id: i64,
    urgency: Urgency,
    name: String,
    #[dao(sql_type(postgres = "interval"))]
    took: String,
    #[dao(sql_type(postgres = "interval"))]
    allowed: String,
    flag: bool,
}

#[derive(Debug, GenericDao)]
#[dao(table = "notes", no_register)]
struct Note {
    #[dao(id)]
    id: i64,
    body: String,
    rank: Option<i64>,
}

async fn fill(db: &TestDb) {
    let urgency = db.pick("TEXT", "urgency", "ENUM('Low', 'Medium', 'High')");
    let (name, span) =
        (db.pick("TEXT COLLATE NOCASE", "TEXT", "TEXT"), db.pick("TEXT", "INTERVAL", "TEXT"));
    db.run(&format!(
        "{} CREATE TABLE queues (id INTEGER PRIMARY KEY, urgency {urgency} NOT NULL, name {name} NOT NULL);
         CREATE TABLE jobs (id INTEGER PRIMARY KEY, queue_id INTEGER NOT NULL, urgency {urgency} NOT NULL,
           name TEXT NOT NULL, took {span} NOT NULL, allowed {span} NOT NULL, flag BOOLEAN NOT NULL DEFAULT FALSE);
         INSERT INTO queues VALUES (1, 'Low', 'Brazil'), (2, 'High', 'argentina'), (3, 'Medium', 'Chile');
         INSERT INTO jobs (id, queue_id, urgency, name, took, allowed) VALUES
           (1, 1, 'High', 'BRAZIL', '10 days', '9 days'), (2, 2, 'Low', 'x', '9 days', '10 days'),
           (3, 3, 'Medium', 'Chile', '20 days', '20 days'), (4, 1, 'Low', 'y', '2 days', '3 days')",
        db.pick("", "CREATE TYPE urgency AS ENUM ('Low', 'Medium', 'High');", ""),
    ))
    .await;
}

async fn jobs(query: Query<Job>) -> Vec<i64> {
    query.select(Job::ID).all().await.unwrap()
}

on! { [postgres, mysql]
    async fn a_native_enum_keeps_its_declared_order(db: TestDb) {
        fill(&db).await;
        let tx = db.begin().await.unwrap();
        let (queues, all) = (tx.dao::<Queue>().query(), tx.dao::<Job>().query());
        let (theirs, most) = (Job::QUEUE.to(Queue::URGENCY), Queue::JOBS.max(Job::URGENCY));
        for query in [all.clone(), all.clone().for_update()] {
            assert_eq!(jobs(query.clone().filter(Job::URGENCY.gt(theirs.clone()))).await, [1]);
            let sorted = query.order_by(theirs.clone().desc()).select(Job::ID);
            assert_eq!(sorted.all().await.unwrap(), [2, 3, 4, 1]);
            assert_eq!(scrolled(&sorted, 1).await, [2, 3, 4, 1]);
        }
        let urgent = queues.clone().filter(most.clone().ge(Urgency::Medium));
        assert_eq!(urgent.select(Queue::ID).all().await.unwrap(), [1, 3]);
        let extremes = queues.aggregate((most.clone().min(), most.clone().max())).one().await.unwrap();
        assert_eq!(extremes, (Some(Urgency::Low), Some(Urgency::High)));
        let sorted = queues.order_by(most.asc()).select(Queue::ID);
        assert_eq!((sorted.all().await.unwrap(), scrolled(&sorted, 1).await), (vec![2, 3, 1], vec![2, 3, 1]));

        let groups = all.group_by(Job::QUEUE_ID).aggregate(Job::URGENCY.max());
        let urgent = groups.having(Job::URGENCY.max().ge(Urgency::Medium)).order_by(Job::URGENCY.max().asc());
        assert_eq!(urgent.all().await.unwrap(), [(3, Some(Urgency::Medium)), (1, Some(Urgency::High))]);
    }
}

on! { [postgres]
    async fn a_type_that_travels_as_text_keeps_its_order(db: TestDb) {
        fill(&db).await;
        let (queues, all) = (db.dao::<Queue>().query(), db.dao::<Job>().query());
        let text = |text: &str| Some(text.to_owned());
        assert_eq!(jobs(all.clone().filter(Job::TOOK.gt(Job::ALLOWED))).await, [1]);
        let extremes = (Job::TOOK.min(), Job::TOOK.max(), Job::TOOK.max().filter(Job::ID.lt(3)));
        assert_eq!(all.aggregate(extremes).one().await.unwrap(), (text("2 days"), text("20 days"), text("10 days")));
        let groups = all.group_by(Job::QUEUE_ID).aggregate(Job::TOOK.max());
        let slow = groups.having(Job::TOOK.max().gt("9 days")).order_by(Job::TOOK.max().desc());
        assert_eq!(slow.all().await.unwrap(), [(3, text("20 days")), (1, text("10 days"))]);
        let longest = Queue::JOBS.max(Job::TOOK);
        let sorted = queues.order_by(longest.clone().asc());
        assert_eq!(sorted.select(longest).all().await.unwrap(), ["9 days", "10 days", "20 days"].map(text));
        assert_eq!(scrolled(&sorted.select(Queue::ID), 1).await, [2, 1, 3]);
    }
}

on! { [sqlite]
    async fn a_path_keeps_its_collation_in_writes_and_under_locks(db: TestDb) {
        fill(&db).await;
        let tx = db.begin().await.unwrap();
        let (all, name) = (tx.dao::<Job>().query(), Job::QUEUE.to(Queue::NAME));
        assert_eq!(jobs(all.clone().order_by(name.clone().asc()).for_update()).await, [2, 1, 4, 3]);
        let (differs, flagged) = (name.ne(Job::NAME), all.clone().filter(Job::FLAG.eq(true)));
        assert_eq!(jobs(all.clone().filter(differs.clone())).await, [2, 4]);
        let flag = Job::FLAG.set(expr::Expr::from(differs.clone()));
        all.clone().filter(Filter::all()).update([flag]).await.unwrap();
        assert_eq!(jobs(flagged).await, [2, 4]);
        all.clone().filter(differs).delete().await.unwrap();
        assert_eq!(jobs(all).await, [1, 3]);
    }

    async fn integers_in_a_text_column_compute_as_numbers(db: TestDb) {
        db.run(
            "CREATE TABLE notes (id INTEGER PRIMARY KEY, body TEXT NOT NULL, rank TEXT);
             INSERT INTO notes VALUES (1, 'a', '3'), (2, 'a', '20'), (3, 'b', NULL)",
        )
        .await;
        let (notes, rank) = (db.dao::<Note>(), Note::RANK.unwrap_or(0));
        assert_eq!(notes.filter(rank.clone().eq(3)).select(Note::ID).all().await.unwrap(), [1]);
        assert_eq!(notes.filter(rank.gt(100)).count().await.unwrap(), 0);
        assert_eq!(notes.query().aggregate(Note::RANK.max()).one().await.unwrap(), Some(20));
    }
}

on! { [mysql]
    async fn keys_that_a_collation_pads_alike_stay_one_group(db: TestDb) {
        for ty in ["VARCHAR(20)", "TEXT"] {
            db.run(&format!(
                "DROP TABLE IF EXISTS notes;
                 CREATE TABLE notes (id INTEGER PRIMARY KEY, body {ty} COLLATE utf8mb4_unicode_ci, \"rank\" INTEGER);
                 INSERT INTO notes VALUES (1, 'a', 1), (2, 'Ä\u{a0}', 2), (3, 'a\u{3000}', 3), (4, 'a  ', 4)"
            ))
            .await;
            let groups = db.dao::<Note>().query().group_by(Note::BODY);
            assert_eq!(groups.aggregate(Note::RANK.count_distinct()).one().await.unwrap().1, 4, "{ty}");
        }
    }
}

on_all! {
    async fn long_keys_that_begin_alike_are_groups_of_their_own(db: TestDb) {
        let start = "x".repeat(1_100);
        db.run(&format!(
            "CREATE TABLE notes (id INTEGER PRIMARY KEY, body TEXT NOT NULL, \"rank\" INTEGER);
             INSERT INTO notes VALUES (1, '{start}b', 1), (2, '{start}a', 1), (3, '{start}b', 2), (4, '{start}B', 3)"
        ))
        .await;
        let groups = db.dao::<Note>().query().group_by(Note::BODY);
        let counted = groups.aggregate((expr::count(), Note::RANK.count_distinct())).order_by(Note::ID.min().asc());
        let counts = Vec::from_iter(counted.all().await.unwrap().into_iter().map(|group| group.1));
        match db.backend() {
            // Its column ignores case.
            Backend::MySql => assert_eq!(counts, [(3, 3), (1, 1)]),
            _ => assert_eq!(counts, [(2, 2), (1, 1), (1, 1)]),
        }
    }

    async fn an_aggregate_in_sql_covers_the_rows_of_a_group_also_for_a_key(db: TestDb) {
        fill(&db).await;
        let groups = db.dao::<Job>().query().group_by(Job::QUEUE_ID);
        let of_key = |sql| expr::sql::<Job, i64>(sql).bind("key", Job::QUEUE_ID);
        let figures = groups.aggregate((of_key("sum(:key)"), of_key("max(:key) + count(*)"), of_key("abs(:key)")));
        assert_eq!(figures.all().await.unwrap(), [(1, (2, 3, 1)), (2, (2, 3, 2)), (3, (3, 4, 3))]);
        let nested = expr::sql::<Job, i64>("sum(:rows)").bind("rows", expr::count());
        fails(groups.aggregate(nested).all().await, ErrorKind::Input, &["is an aggregate"]);
    }
}
