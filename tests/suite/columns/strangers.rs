//! A value that no cell reads as finds no row, whatever the database would convert it to.

use chrono::{DateTime, Utc};
use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};
use uuid::Uuid;

use crate::restore::dump::client;
use crate::support::{TestDb, fails};

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "things", no_register)]
struct ByText {
    #[dao(id)]
    id: String,
    n: i64,
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "things", no_register)]
struct ByNumber {
    #[dao(id)]
    id: i64,
    n: i64,
}

async fn things(db: &TestDb, key: &str, keys: &[&str]) {
    let rows: Vec<_> = keys.iter().map(|key| format!("({key}, 0)")).collect();
    let table = format!("CREATE TABLE things (id {key} PRIMARY KEY, n BIGINT NOT NULL)");
    db.run(&format!(
        "DROP TABLE IF EXISTS things; {table}; INSERT INTO things VALUES {}",
        rows.join(", ")
    ))
    .await;
}

on! { [sqlite, mysql]
    async fn text_finds_only_the_number_that_it_spells(db: TestDb) {
        for key in ["INT", "DOUBLE", "DECIMAL(9, 0)"] {
            things(&db, key, &["0", "7"]).await;
            let dao = db.dao::<ByText>();
            let padded = ["007", "7.0", "7e0"].into_iter().filter(|_| key == "INT");
            for stranger in ["abc", "", "7x", "7 or 1"].into_iter().chain(padded) {
                let (row, by_filter) = (ByText { id: stranger.into(), n: 1 }, dao.filter(ByText::ID.is_in([stranger, "1"])));
                assert_eq!(dao.find(stranger).await.unwrap(), None, "{key} {stranger}");
                assert!(!dao.delete(stranger).await.unwrap(), "{key} {stranger}");
                fails(dao.update(&row).await, ErrorKind::NotFound, &[]);
                fails(dao.update_many(&[ByText { id: "7".into(), n: 1 }, row]).await, ErrorKind::NotFound, &[]);
                assert_eq!((by_filter.update([ByText::N.set(1)]).await.unwrap(), by_filter.delete().await.unwrap()), (0, 0));
                assert_eq!(dao.filter(ByText::ID.ne(stranger)).count().await.unwrap(), 2);
            }
            assert_eq!(client(&db, "SELECT n FROM things"), "0\n0");
            assert!(dao.delete("7").await.unwrap());
        }
    }

    async fn a_number_finds_only_the_text_that_spells_it(db: TestDb) {
        things(&db, "VARCHAR(9)", &["'abc'", "'7x'", "'007'", "'7'"]).await;
        let dao = db.dao::<ByNumber>();
        assert!(!dao.delete(0).await.unwrap());
        assert_eq!(dao.filter(ByNumber::ID.is_in([0, 7])).delete().await.unwrap(), 1);
        assert_eq!(client(&db, "SELECT id FROM things ORDER BY id"), "007\n7x\nabc");
    }
}

on! { [mysql]
    async fn a_key_goes_by_the_type_that_its_column_has_now(db: TestDb) {
        things(&db, "VARCHAR(9)", &["'0'"]).await;
        let dao = db.dao::<ByText>();
        assert!(dao.exists("0").await.unwrap());
        client(&db, "ALTER TABLE things MODIFY id INT");
        assert!(!matches!(dao.delete("abc").await, Ok(true)));
        assert_eq!(db.dao::<ByNumber>().count().await.unwrap(), 1);

        let dao = db.connect(Db::builder()).await.dao::<ByText>();
        let row = ByText { id: "007".into(), n: 1 };
        fails(dao.insert(&row).await, ErrorKind::Value, &["ByText.id", "007"]);
        fails(dao.filter(ByText::ID.lt("abc")).delete().await, ErrorKind::Value, &["ByText.id"]);
        client(&db, "ALTER TABLE things MODIFY id VARCHAR(9)");
        assert_eq!(dao.insert(&row).await.unwrap(), row);
    }
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "links", no_register)]
struct Link {
    #[dao(id)]
    from_id: Uuid,
    #[dao(id)]
    to_id: Uuid,
    n: i64,
}

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "sessions", no_register)]
struct Session {
    #[dao(id, sql_type(sqlite = "BLOB", mysql = "BINARY(16)"))]
    id: Uuid,
    #[dao(sql_type(sqlite = "CHAR(32)", mysql = "CHAR(32)"))]
    token: Uuid,
    #[dao(unix = "seconds")]
    seen: DateTime<Utc>,
    #[dao(sql_type(postgres = "inet"))]
    address: String,
}

on_all! {
    async fn each_part_of_a_key_is_found_in_its_own_spelling(db: TestDb) {
        let ids = [0xa, 0xb].map(|last| Uuid::from_u128(0xabcdef << 104 | last));
        let spellings = |id: Uuid| [id.to_string(), id.to_string().to_uppercase(), id.simple().to_string()];
        db.run("CREATE TABLE links (from_id {text}, to_id {text}, n BIGINT NOT NULL, PRIMARY KEY (from_id, to_id))").await;
        for (from, to) in spellings(ids[0]).into_iter().flat_map(|from| spellings(ids[1]).map(|to| (from.clone(), to))) {
            db.run(&format!("DELETE FROM links; INSERT INTO links VALUES ('{from}', '{to}', 0)")).await;
            let (dao, link) = (db.dao::<Link>(), |from: usize, n| Link { from_id: ids[from], to_id: ids[1], n });
            assert_eq!(dao.find_many([(ids[0], ids[1]), (ids[1], ids[0])]).await.unwrap(), [link(0, 0)]);
            dao.upsert_many(&[link(0, 1), link(1, 1)]).await.unwrap();
            assert_eq!(dao.get((ids[0], ids[1])).await.unwrap(), link(0, 1));
            assert_eq!(dao.count().await.unwrap(), 2, "{from} {to}");
        }
    }

    async fn named_sql_stores_and_finds_values_as_the_entity_does(db: TestDb) {
        registry!(db; Session).create_tables().await.unwrap();
        let (dao, seen) = (db.dao::<Session>(), DateTime::from_timestamp(1_700_000_000, 0).unwrap());
        let row = Session { id: Uuid::from_u128(0xab), token: Uuid::from_u128(0xcd), seen, address: "10.0.0.2".into() };
        let address = db.pick("trim('10.0.0.2', ' ')", "'10.0.0.2'", "concat('10.0', '.0.2')");
        let insert = format!("INSERT INTO sessions (address, id, token, seen) VALUES ({address}, :id, :token, :seen)");
        let insert = dao.sql(generic_dao::sqlx::AssertSqlSafe(insert)).bind("id", row.id).bind("token", row.token);
        let later = seen + chrono::TimeDelta::milliseconds(1);
        fails(insert.clone().bind("seen", later).execute().await, ErrorKind::Value, &[":seen", "unix"]);
        insert.bind("seen", seen).execute().await.unwrap();
        assert_eq!(dao.all().await.unwrap(), std::slice::from_ref(&row));

        for query in [
            dao.sql("SELECT * FROM sessions WHERE id = :id").bind("id", row.id),
            dao.sql("SELECT s.* FROM sessions AS s WHERE :token = s.token").bind("token", row.token),
            dao.sql("SELECT * FROM sessions WHERE id IN (:ids) AND token NOT IN (:ids)").bind("ids", [row.id, Uuid::nil()]),
            dao.sql("WITH one AS (SELECT 1) SELECT * FROM sessions WHERE seen < :at").bind("at", later),
            dao.sql("SELECT * FROM sessions WHERE seen BETWEEN :from AND :to").bind("from", seen).bind("to", later),
        ] {
            assert_eq!(query.clone().all().await.unwrap(), std::slice::from_ref(&row), "{query:?}");
        }
        assert_eq!(dao.sql("SELECT * FROM sessions WHERE seen >= :at").bind("at", later).all().await.unwrap(), []);

        // Another table's column of the same name has a form of its own.
        db.run(&format!("CREATE TABLE other (id {{uuid}}); INSERT INTO other VALUES ('{}')", row.id)).await;
        for sql in [
            "SELECT sessions.* FROM sessions, other WHERE other.id = :id",
            "SELECT * FROM sessions WHERE EXISTS (SELECT 1 FROM other WHERE id = :id) AND id = :id",
        ] {
            assert_eq!(dao.sql(sql).bind("id", row.id).one().await.unwrap(), row, "{sql}");
        }
        assert_eq!(dao.filter(Session::ADDRESS.ends_with(".2")).count().await.unwrap(), 1);
        if db.backend() == Backend::Postgres {
            let cast = "SELECT id, token, seen, host(address) AS address FROM sessions";
            let moved = "WITH gone AS (DELETE FROM sessions RETURNING *) SELECT * FROM gone";
            let kept = "UPDATE sessions SET seen = seen RETURNING *";
            for sql in [cast, kept, moved] {
                assert_eq!(dao.sql(sql).one().await.unwrap(), row, "{sql}");
            }
        }
    }
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "places", no_register)]
struct Place {
    #[dao(id)]
    id: i64,
    #[dao(sql_type(postgres = "pair"))]
    pair: Option<String>,
    #[dao(sql_type(postgres = "box"))]
    frame: Option<String>,
    #[dao(sql_type(postgres = "interval"))]
    span: Option<String>,
    #[dao(sql_type(postgres = "int4multirange"))]
    gaps: Option<String>,
}

on! { [postgres]
    async fn a_type_that_travels_as_text_has_two_truth_values_and_a_total_order(db: TestDb) {
        db.run("CREATE TYPE pair AS (a integer, b text);
            CREATE TABLE places (id bigint PRIMARY KEY, pair pair, frame box, span interval, gaps int4multirange);
            INSERT INTO places VALUES (1, '(,)', '(1,1),(0,0)', '1 day', '{}'), (2, '(1,)', '(6,6),(5,5)', '24 hours', '{[1,2)}'),
                (3, NULL, NULL, NULL, NULL), (4, '(1,a)', '(1,1),(0,0)', '2 hours', '{}'), (5, '(,a)', NULL, '10 hours', NULL)").await;
        let dao = db.dao::<Place>();
        assert_eq!(dao.sql("SELECT * FROM places ORDER BY id").all().await.unwrap(), dao.all().await.unwrap());
        for column in [Place::PAIR, Place::FRAME, Place::SPAN, Place::GAPS] {
            let values = dao.query().select(column).all().await.unwrap();
            let nulls = values.iter().filter(|value| value.is_none()).count() as u64;
            assert_eq!(dao.filter(column.is_null()).count().await.unwrap(), nulls);
            assert_eq!(dao.filter(!column.is_null()).count().await.unwrap(), 5 - nulls);
            for order in [column.asc(), column.desc()] {
                let (query, mut scrolled, mut cursor) = (dao.query().order_by(order), Vec::new(), None);
                while scrolled.is_empty() || cursor.is_some() {
                    let window = query.scroll(1, cursor.as_ref()).await.unwrap();
                    scrolled.extend(window.items);
                    cursor = window.next;
                }
                assert_eq!(scrolled, query.all().await.unwrap(), "{query:?}");
            }
        }
    }
}
