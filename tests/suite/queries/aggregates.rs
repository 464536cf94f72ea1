//! `sum`, `avg`, `min` and `max`.

use generic_dao::prelude::*;
use generic_dao::{ErrorKind, Numeric};
use rust_decimal::Decimal;

use super::{Person, people};
use crate::support::fails;

#[derive(Debug, PartialEq, DaoValue)]
struct Cents(i64);

impl Numeric for Cents {
    type Sum = Cents;
    type Average = f64;
}

#[derive(GenericDao)]
#[dao(table = "amounts", no_register)]
struct Amount {
    #[dao(id)]
    id: i64,
    small: i8,
    large: Cents,
    #[dao(scale = 2)]
    price: Decimal,
    exact: Decimal,
    ratio: f32,
}

fn decimal(text: &str) -> Decimal {
    text.parse().unwrap()
}

on_all! {
    async fn aggregates_pass_over_nulls(db: TestDb) {
        let people = people(&db).await;
        let all = people.query();
        assert_eq!(all.sum(Person::AGE).await.unwrap(), 178);
        assert_eq!(all.avg(Person::AGE).await.unwrap(), Some(44.5));
        assert_eq!(all.min(Person::AGE).await.unwrap(), Some(36));
        assert_eq!(all.max(Person::NAME).await.unwrap().as_deref(), Some("Ed"));
        for none in [people.filter(Filter::none()), people.filter(Person::AGE.is_null())] {
            assert_eq!(none.sum(Person::AGE).await.unwrap(), 0);
            assert_eq!(none.avg(Person::AGE).await.unwrap(), None);
            assert_eq!(none.max(Person::AGE).await.unwrap(), None);
        }
        let last = all.order_by(Person::NAME.desc()).limit(3);
        assert_eq!(last.sum(Person::AGE).await.unwrap(), 106);
        assert_eq!(last.avg(Person::ID).await.unwrap(), Some(4.0));
        assert_eq!(last.min(Person::ID).await.unwrap(), Some(3));
        assert_eq!(last.min(Person::AGE).await.unwrap(), Some(36));
    }

    async fn sums_are_exact_or_fail(db: TestDb) {
        let (exact, max) = (db.pick("TEXT", "NUMERIC", "DECIMAL(40, 10)"), i64::MAX);
        db.run(&format!(
            "CREATE TABLE amounts (id INTEGER PRIMARY KEY, small SMALLINT, large BIGINT, price DECIMAL(10, 2), exact {exact}, ratio REAL);
             INSERT INTO amounts VALUES (1, 127, {max}, 0.1, '12345678901234567.01', 16777216),
               (2, 127, {max}, 0.2, '0.000000001', 1), (3, 126, -{max}, 0.7, '-9', 1),
               (4, 0, 0, -1.02, '79228162514264337593543950335', 0)"
        ))
        .await;
        let up_to = |id: i64| db.dao().filter(Amount::ID.le(id));
        assert_eq!(up_to(3).sum(Amount::SMALL).await.unwrap(), 380);
        assert_eq!(up_to(3).avg(Amount::SMALL).await.unwrap(), Some(380.0 / 3.0));
        assert_eq!(up_to(3).sum(Amount::LARGE).await.unwrap(), Cents(max));
        fails(up_to(2).sum(Amount::LARGE).await, ErrorKind::Value, &["Amount.large", "18446744073709551614"]);
        assert_eq!(up_to(2).avg(Amount::LARGE).await.unwrap(), Some(max as f64));
        assert_eq!(up_to(2).sum(Amount::PRICE).await.unwrap().to_string(), "0.30");
        assert_eq!(up_to(3).avg(Amount::PRICE).await.unwrap(), Some(Decimal::ONE / decimal("3")));
        let last_three = db.dao().filter(Amount::ID.gt(1));
        assert_eq!(last_three.avg(Amount::PRICE).await.unwrap(), Some(decimal("-0.04")));
        assert_eq!(up_to(3).sum(Amount::EXACT).await.unwrap().to_string(), "12345678901234558.010000001");
        fails(up_to(4).sum(Amount::EXACT).await, ErrorKind::Value, &["Amount.exact"]);
        assert_eq!(up_to(3).min(Amount::EXACT).await.unwrap(), Some(decimal("-9")));
        assert_eq!(up_to(3).sum(Amount::RATIO).await.unwrap(), 16_777_218.0);
    }
}
