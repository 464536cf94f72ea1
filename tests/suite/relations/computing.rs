//! What the model does not reach: limits of numbers, documents, fragments, and misplaced parts.

use chrono::{DateTime, NaiveDate, Utc};
use generic_dao::expr::{self, Period};
use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::shop::{Customer, Invoice, Line, money, shop};
use crate::support::{TestDb, fails, statements_of};

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
enum Grade {
    Poor,
    Good,
}

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "samples", no_register)]
struct Sample {
    #[dao(id)]
    id: i64,
    small: i8,
    wide: i64,
    unsigned: u32,
    single: f32,
    double: f64,
    exact: Decimal,
    flag: bool,
    grade: Grade,
    token: uuid::Uuid,
    day: NaiveDate,
    instant: DateTime<Utc>,
    #[dao(unix = "millis")]
    stamp: DateTime<Utc>,
    tags: Vec<String>,
    body: Value,
}

async fn sample(db: &TestDb) -> (Dao<Sample>, Sample) {
    registry!(db; Sample).create_tables().await.unwrap();
    let instant = "2023-12-31T23:30:00.5Z".parse().unwrap();
    let sample = Sample {
        id: 1,
        small: 100,
        wide: i64::MAX,
        unsigned: 3,
        single: 0.5,
        double: 1e308,
        exact: money("12345678901234567.1"),
        flag: true,
        grade: Grade::Good,
        token: uuid::Uuid::from_u128(0xabc),
        day: NaiveDate::from_ymd_opt(2023, 1, 1).unwrap(),
        instant,
        stamp: instant,
        tags: vec!["rust".into(), "a\"b".into()],
        body: json!({"address": {"city": "Oslo", "zip": 150}, "a.b": true, "it's \"x\"": 1, "items": [{"n": 1.5}], "none": null}),
    };
    db.dao().upsert(&sample).await.unwrap();
    (db.dao(), sample)
}

macro_rules! value {
    ($dao:expr, $expression:expr) => {
        $dao.query().select($expression).one().await
    };
}

on_all! {
    async fn numbers_widen_and_overflow_is_an_error(db: TestDb) {
        let (dao, _) = sample(&db).await;
        assert_eq!(value!(dao, Sample::SMALL * Sample::SMALL).unwrap(), 10_000);
        assert_eq!(value!(dao, Sample::UNSIGNED - 5).unwrap(), -2);
        assert_eq!(value!(dao, (-7 / Sample::UNSIGNED, Sample::SMALL / 0)).unwrap(), (Some(-2), None));
        assert_eq!(value!(dao, (Sample::SINGLE * Sample::SMALL, Sample::DOUBLE / 0.0)).unwrap(), (50.0, None));
        assert_eq!(value!(dao, Sample::EXACT + money("0.000001")).unwrap(), money("12345678901234567.100001"));
        assert_eq!(value!(dao, money("-2") / Sample::UNSIGNED).unwrap(), Some(money("-0.666666666667")));
        assert_eq!(value!(dao, Sample::WIDE - 1 + 1).unwrap(), i64::MAX);
        fails(value!(dao, Sample::WIDE + 1), ErrorKind::Value, &[]);
        fails(value!(dao, Sample::WIDE + 1 - 1), ErrorKind::Value, &[]);
        fails(value!(dao, (-1 - Sample::WIDE) / -1), ErrorKind::Value, &[]);
        fails(dao.filter((Sample::WIDE * 2).gt(0)).count().await, ErrorKind::Value, &[]);
        fails(value!(dao, Sample::DOUBLE * 10.0), ErrorKind::Value, &[]);
        fails(value!(dao, Sample::EXACT * Sample::EXACT), ErrorKind::Value, &[]);
        assert_eq!(dao.filter(Sample::SMALL.gt(Sample::UNSIGNED).and(Sample::SMALL.lt(Sample::WIDE))).count().await.unwrap(), 1);
    }

    async fn assignments_read_the_old_row_and_check_the_range(db: TestDb) {
        let (dao, old) = sample(&db).await;
        let row = dao.filter(Sample::ID.eq(1));
        fails(row.update([Sample::SMALL.set(Sample::SMALL + 28)]).await, ErrorKind::Value, &[]);
        fails(row.update([Sample::UNSIGNED.set(Sample::UNSIGNED - 4)]).await, ErrorKind::Value, &[]);
        assert_eq!(dao.get(1).await.unwrap(), old);
        let changes = [
            Sample::SMALL.set(Sample::UNSIGNED),
            Sample::UNSIGNED.set(Sample::SMALL),
            Sample::EXACT.set(Sample::EXACT * 2),
            Sample::SINGLE.set(Sample::SINGLE + 0.25),
            Sample::FLAG.set(expr::Expr::from(Sample::SMALL.lt(50))),
            Sample::GRADE.set(expr::when(Sample::FLAG.eq(true), Grade::Poor).otherwise(Sample::GRADE)),
            Sample::INSTANT.set(Sample::STAMP.start_of(Period::Day)),
            Sample::STAMP.set(Sample::INSTANT.start_of(Period::Hour)),
        ];
        assert_eq!(row.update(changes).await.unwrap(), 1);
        let (instant, stamp) = ("2023-12-31T00:00:00Z".parse().unwrap(), "2023-12-31T23:00:00Z".parse().unwrap());
        let exact = money("24691357802469134.2");
        let new = Sample { small: 3, unsigned: 100, exact, single: 0.75, flag: false, grade: Grade::Poor, instant, stamp, ..old };
        assert_eq!(dao.get(1).await.unwrap(), new);
    }

    async fn a_choice_and_a_group_keep_each_type(db: TestDb) {
        let (dao, row) = sample(&db).await;
        macro_rules! keeps {
            ($($column:ident $field:ident),*) => {$(
                let (column, name) = (Sample::$column, stringify!($field));
                let chosen = expr::when(Sample::ID.eq(1), column).otherwise(&row.$field);
                assert_eq!(value!(dao, chosen.clone()).unwrap(), row.$field, "{name}");
                let given = expr::when(Sample::ID.eq(2), column).otherwise(&row.$field);
                assert_eq!(value!(dao, given.clone()).unwrap(), row.$field, "{name}");
                let same = chosen.eq(&row.$field).and(given.eq(column)).and(column.eq(column));
                assert_eq!(dao.filter(same).count().await.unwrap(), 1, "{name}");
                let groups = dao.query().group_by(column).aggregate((column.max(), chosen.count_distinct()));
                assert_eq!(groups.all().await.unwrap(), [(row.$field, (Some(row.$field), 1))], "{name}");
            )*};
        }
        keeps!(SMALL small, WIDE wide, UNSIGNED unsigned, SINGLE single, DOUBLE double, EXACT exact, FLAG flag);
        keeps!(GRADE grade, TOKEN token, DAY day, INSTANT instant, STAMP stamp);
    }

    async fn instants_count_in_utc(db: TestDb) {
        let (dao, row) = sample(&db).await;
        for column in [Sample::INSTANT, Sample::STAMP] {
            assert_eq!(value!(dao, (column.year(), column.month(), column.day())).unwrap(), (2023, 12, 31));
            let monday: DateTime<Utc> = "2023-12-25T00:00:00Z".parse().unwrap();
            assert_eq!(value!(dao, column.start_of(Period::Week)).unwrap(), monday);
        }
        assert_eq!(value!(dao, Sample::DAY.start_of(Period::Week)).unwrap().to_string(), "2022-12-26");
        assert_eq!(value!(dao, Sample::DAY.start_of(Period::Hour)).unwrap(), row.day);
        if db.backend() == Backend::Postgres {
            let in_tokyo = generic_dao::sqlx::postgres::PgPoolOptions::new().after_connect(|connection, _| {
                Box::pin(async { generic_dao::sqlx::raw_sql("SET TIME ZONE 'Asia/Tokyo'").execute(connection).await.map(drop) })
            });
            let theirs = Db::from(in_tokyo.connect(&db.url).await.unwrap()).dao::<Sample>();
            assert_eq!(value!(theirs, Sample::INSTANT.year()).unwrap(), 2023);
        }
    }

    async fn lists_and_documents_are_looked_into(db: TestDb) {
        let (dao, _) = sample(&db).await;
        for (tag, is_there) in [("rust", true), ("a\"b", true), ("Rust", false), ("rus", false), ("%", false)] {
            assert_eq!(value!(dao, Sample::TAGS.has(tag)).unwrap(), is_there, "{tag}");
        }
        let body = Sample::BODY;
        assert_eq!(value!(dao, body.at::<String>("address.city")).unwrap().unwrap(), "Oslo");
        assert_eq!(value!(dao, (body.at::<i64>("address.zip") + 1, body.at::<f64>("items[0].n"))).unwrap(), (Some(151), Some(1.5)));
        assert_eq!(value!(dao, (body.at::<bool>("a\\.b"), body.at::<u8>("it's \"x\""))).unwrap(), (Some(true), Some(1)));
        assert_eq!(value!(dao, body.at::<Value>("items[0]")).unwrap(), Some(json!({"n": 1.5})));
        for path in ["none", "absent", "address.zip", "address", "items[1].n", "address[0].city", "items.n"] {
            assert_eq!(value!(dao, body.at::<String>(path)).unwrap(), None, "{path}");
        }
        assert_eq!(value!(dao, body.at::<i64>("address.city")).unwrap(), None);
        assert_eq!(dao.filter(body.at::<String>("address.city").eq("oslo")).count().await.unwrap(), 0);
        fails(value!(dao, body.at::<i64>("items[x]")), ErrorKind::Input, &["items[x]"]);
    }

    async fn a_fragment_takes_values_and_expressions(db: TestDb) {
        let (_, invoices, lines) = shop(&db).await;
        let rank = expr::sql::<Invoice, i64>("rank() OVER (ORDER BY :total DESC)").bind("total", Invoice::TOTAL);
        let ranked = invoices.query().order_by(rank.desc()).select((Invoice::ID, rank.clone()));
        assert_eq!(ranked.all().await.unwrap(), [(10, 3), (12, 2), (11, 1)]);
        assert_eq!(ranked.page(PageRequest::new(2, 2)).await.unwrap().items, [(11, 1)]);
        fails(invoices.filter(rank.eq(1)).all().await, ErrorKind::Input, &["window"]);
        fails(ranked.scroll(2, None).await, ErrorKind::Input, &["window"]);

        let hostile = "'); DROP TABLE line; -- :a ?";
        let replaced = expr::sql::<Line, String>("replace(:item, 'ai', :new) -- :unbound").bind("item", Line::ITEM).bind("new", hostile);
        assert_eq!(lines.query().select(replaced.clone()).get(1).await.unwrap(), format!("n{hostile}l"));
        let shorter = Invoice::LINES.any(replaced.char_count().lt(6));
        assert_eq!(invoices.filter(shorter).select(Invoice::ID).all().await.unwrap(), [10]);
        let sum = expr::sql::<Line, i64>(":units + :units").bind("units", Line::UNITS + 1);
        assert_eq!(lines.query().select(sum * 2).get(3).await.unwrap(), 32);
        fails(lines.query().select(expr::sql::<Line, i64>(":a")).all().await, ErrorKind::Input, &[":a"]);
        fails(lines.query().select(expr::sql::<Line, i64>("1").bind("b", 1)).all().await, ErrorKind::Input, &["b"]);
    }

    async fn a_misplaced_aggregate_or_column_is_refused_before_anything_is_sent(db: TestDb) {
        let (_, invoices, _) = shop(&db).await;
        let by_customer = invoices.query().group_by(Invoice::CUSTOMER_ID);
        let sent = statements_of(async {
            fails(invoices.filter(Invoice::TOTAL.sum().gt(Decimal::ZERO)).all().await, ErrorKind::Input, &["sum"]);
            fails(invoices.query().select(expr::count()).all().await, ErrorKind::Input, &["count"]);
            fails(invoices.query().order_by(Invoice::TOTAL.max().asc()).all().await, ErrorKind::Input, &["max"]);
            fails(by_customer.aggregate(Invoice::TOTAL).all().await, ErrorKind::Input, &["total"]);
            fails(by_customer.aggregate(Invoice::TOTAL.sum().max()).all().await, ErrorKind::Input, &["sum"]);
            let counts = by_customer.aggregate(expr::count());
            fails(counts.clone().having(Invoice::ID.gt(1)).all().await, ErrorKind::Input, &["id"]);
            fails(counts.order_by(Invoice::DATE.asc()).all().await, ErrorKind::Input, &["date"]);
            fails(invoices.query().select(Invoice::DATE).distinct().order_by(Invoice::ID.asc()).all().await, ErrorKind::Input, &["id"]);
        });
        assert_eq!(sent.await, [""; 0]);
    }

    async fn groups_are_paged_and_computed_with(db: TestDb) {
        let (_, invoices, _) = shop(&db).await;
        let country = Invoice::CUSTOMER.to(Customer::COUNTRY);
        let report = invoices.query().group_by(country.clone()).aggregate(Invoice::TOTAL.sum() / expr::count());
        let page = report.page(PageRequest::new(1, 1)).await.unwrap();
        assert_eq!((page.total_items, &page.items[..]), (2, &[(Some("fr".into()), Some(money("0.5")))][..]));
        let last = report.having(country.ne("fr")).one().await.unwrap();
        assert_eq!(last, (Some("uk".into()), Some(money("20"))));
        let nothing = invoices.filter(Filter::none()).aggregate((expr::count(), Invoice::TOTAL.sum(), Invoice::DATE.min()));
        assert_eq!(nothing.all().await.unwrap(), [(0, Decimal::ZERO, None)]);
    }
}

on! {
    [sqlite]
    async fn two_spellings_of_a_value_are_one_group(db: TestDb) {
        let (_, invoices, _) = shop(&db).await;
        db.run("INSERT INTO invoice VALUES (13, 1, '2024-02-01 00:00:00', '20.0'), (14, 1, '2024-02-01T00:00:00', 2e1)").await;
        let groups = invoices.query().group_by((Invoice::DATE, Invoice::TOTAL)).aggregate(expr::count());
        let day = NaiveDate::from_ymd_opt(2024, 2, 1).unwrap();
        assert_eq!(groups.having(expr::count().gt(1)).all().await.unwrap(), [((day, money("20")), 3)]);
        assert_eq!(invoices.query().select(Invoice::DATE).distinct().count().await.unwrap(), 3);
    }
}
