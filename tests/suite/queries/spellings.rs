//! Dates and decimals on SQLite, which keeps them as they were spelt.

use std::fmt::Debug;

use chrono::{DateTime, NaiveDate, NaiveTime, Utc};
use generic_dao::prelude::*;
use generic_dao::{Column, DaoValue, ErrorKind};
use rust_decimal::Decimal;

use super::scrolled;
use crate::support::{TestDb, fails};

#[derive(Debug, GenericDao)]
#[dao(table = "cells", no_register)]
struct Cell {
    #[dao(id)]
    id: i64,
    #[dao(column = "at")]
    instant: Option<DateTime<Utc>>,
    day: Option<NaiveDate>,
    time: Option<NaiveTime>,
    number: Option<Decimal>,
}

type Test<V> = fn(&V, &V) -> bool;

/// Stores the cells, and checks every comparison against the values that they are read as.
async fn compare_as_read<V>(
    db: &TestDb,
    column: Column<Cell, Option<V>>,
    declared: &str,
    cells: &str,
) -> Vec<(V, i64)>
where
    V: DaoValue + Ord + Debug + Clone,
{
    let (name, rows) =
        (column.name(), Vec::from_iter(cells.split(',').map(|cell| format!("({cell})"))));
    db.run(&format!(
        "DROP TABLE IF EXISTS cells; CREATE TABLE cells (id INTEGER PRIMARY KEY, {name} {declared});
         CREATE INDEX by_cell ON cells ({name}); INSERT INTO cells ({name}) VALUES {}",
        rows.join(",")
    ))
    .await;
    let dao = db.dao::<Cell>();
    let read = dao.query().select((column, Cell::ID)).all().await.unwrap();
    let mut read: Vec<_> = read.into_iter().map(|(value, id)| (value.unwrap(), id)).collect();
    for (value, id) in &read {
        let same_row = dao.filter(Cell::ID.eq(id)).select(column);
        let cases: [(_, Test<V>); 7] = [
            (column.eq(value), V::eq),
            (column.is_in([value]), V::eq),
            (column.in_query(same_row), V::eq),
            (column.lt(value), V::lt),
            (column.le(value), V::le),
            (column.gt(value), V::gt),
            (column.ge(value), V::ge),
        ];
        for (number, (filter, holds)) in cases.into_iter().enumerate() {
            let expected = read.iter().filter(|(other, _)| holds(other, value)).map(|(_, id)| *id);
            let found = dao.filter(filter).select(Cell::ID).all().await.unwrap();
            assert_eq!(
                found,
                Vec::from_iter(expected),
                "case {number} with {value:?} in {declared:?}"
            );
        }
    }
    read.sort();
    read
}

async fn sort_as_read<V>(db: &TestDb, column: Column<Cell, Option<V>>, declared: &str, cells: &str)
where
    V: DaoValue + Ord + Debug + Clone,
{
    let read = compare_as_read(db, column, declared, cells).await;
    db.run("INSERT INTO cells (id) VALUES (0)").await;
    let all = db.dao::<Cell>().query();
    assert_eq!(all.min(column).await.unwrap().as_ref(), read.first().map(|row| &row.0));
    assert_eq!(all.max(column).await.unwrap().as_ref(), read.last().map(|row| &row.0));
    let mut expected = Vec::from_iter([0].into_iter().chain(read.iter().map(|row| row.1)));
    for sort in [column.asc(), column.desc()] {
        for size in [1, 4] {
            let query = all.select(Cell::ID).order_by(sort.clone());
            assert_eq!(scrolled(&query, size).await, expected, "{declared:?}");
        }
        expected.reverse();
    }
}

const INSTANTS: &str = "'1996-07-08 00:00:00.000', '1996-07-08', '1996-07-08T00:00', '1996-07-08 00:00:00',
    '1996-07-08T09:30:00', '1996-07-08 10:00:00', '1996-07-08 09:30', '1996-07-08T09:30Z', '1996-07-08 09:30:00z',
    '1996-07-08 11:30+02', '1996-07-08 11:30:00+02', '1996-07-08 11:30:00+0200', '1996-07-08T11:30+02:00',
    '1996-07-08 09:30:00 UTC', '1996-07-08 09:30UTC', '1996-07-08 09:00:00 -00:30', '1996-07-08 15:15:00.5+0545',
    '1996-07-08 09:30:00.5', '1996-07-08 09:30:00.000001', '1996-07-08 09:30:00.9999999', '1996-07-08T09:30:59.999999Z',
    '1996-07-09 09:29:00+23:59', '1996-07-07 09:31:00-2359', '1996-07-10 00:00', '1996-07-12', '1996-07-20T01:00',
    '1996-07-01', '1995-12-31 23:00:00.25-01', '0001-01-01 00:00:00', '9999-12-31 23:59:59.999999'";

const DECIMALS: &str = "'9', '10', '10.0', '+10', '010', '1e1', '1.0E+1', '-9', '-10', '-10.5', '-10.55', '0', '-0.0', '.5', '0.50',
    '0.05', '5e-2', '0.000001', '-0.000001', '100', '1e20', 3, 2.5, -2.5, 1e-7, 9007199254740993, 9007199254740992";

const LONG_DECIMALS: &str = "'12345678901234567.11', '12345678901234567.10', '12345678901234567.1', '12345678901234567',
    '-12345678901234567.11', '-12345678901234567.1', '-12345678901234567.2', '9.99999999999999999999', '10.00000000000000000001'";

on! { [sqlite]
    async fn timestamps_compare_and_sort_across_spellings(db: TestDb) {
        sort_as_read(&db, Cell::INSTANT, "TEXT", INSTANTS).await;
        let with_numbers = format!("{INSTANTS}, 836818200, 0, -86400, 2000000000, julianday('1996-07-08 09:30')");
        sort_as_read(&db, Cell::INSTANT, "DATETIME", &with_numbers).await;
    }

    async fn the_librarys_own_timestamps_scroll_in_any_spelling(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "cells", order_column = "at", no_register)]
        struct Stamped {
            #[dao(id)]
            id: i64,
            #[dao(created_at)]
            at: DateTime<Utc>,
        }
        let stored = compare_as_read(&db, Cell::INSTANT, "TEXT", INSTANTS).await;
        assert_eq!(scrolled(&db.dao().query().select(Stamped::ID), 1).await.len(), stored.len());
    }

    async fn days_and_times_compare_across_spellings(db: TestDb) {
        let days = "'1996-07-08 00:00:00.000', '1996-07-08', '1996-07-08T00:00Z', '1996-07-07 22:00-02', '1996-07-07', '1997-01-01'";
        sort_as_read(&db, Cell::DAY, "DATE", days).await;
        let times = "'09:30', '09:30:00', '09:30:00.000', '09:30:00.5', '09:30:59.9999999', '10:00'";
        compare_as_read(&db, Cell::TIME, "TEXT", times).await;
        assert_eq!(scrolled(&db.dao().query().order_by(Cell::TIME.asc()).select(Cell::ID), 1).await, [1, 2, 3, 4, 5, 6]);
    }

    async fn a_cell_that_is_no_date_is_reported_not_skipped(db: TestDb) {
        compare_as_read(&db, Cell::DAY, "DATE", "'2020-01-01', '2021-01-01'").await;
        db.run("INSERT INTO cells (day) VALUES ('soon')").await;
        let newest = db.dao().query().order_by(Cell::DAY.desc()).select(Cell::DAY);
        fails(newest.first().await, ErrorKind::Value, &["soon"]);
    }

    async fn decimals_compare_and_sort_exactly(db: TestDb) {
        sort_as_read(&db, Cell::NUMBER, "TEXT", &format!("{DECIMALS}, {LONG_DECIMALS}")).await;
        sort_as_read(&db, Cell::NUMBER, "NUMERIC", DECIMALS).await;
        sort_as_read(&db, Cell::NUMBER, "NUMERIC", "0.1 + 0.2, 0.3, 1 / 3.0").await;
    }
}

#[derive(Debug, GenericDao)]
#[dao(table = "Orders", no_register)]
struct Order {
    #[dao(id, column = "OrderID")]
    id: i64,
    #[dao(column = "OrderDate")]
    date: Option<NaiveDate>,
}

#[tokio::test]
#[ignore = "needs the sample data"]
async fn northwind_has_two_orders_on_one_day() {
    let db = TestDb::northwind().await;
    let day = NaiveDate::from_ymd_opt(1996, 7, 8).unwrap();
    let orders = db.dao::<Order>().query().select(Order::ID);
    assert_eq!(orders.clone().filter(Order::DATE.eq(day)).all().await.unwrap(), [10250, 10251]);
    // The first window ends between those two.
    let by_date = scrolled(&orders.order_by(Order::DATE.asc()), 3).await;
    assert_eq!(by_date, Vec::from_iter(10248..=11077));
}
