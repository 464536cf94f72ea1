//! `ignore_case`, on a table that the library made and on one that knows nothing of it.

use generic_dao::prelude::*;
use generic_dao::{DaoExt, ErrorKind, ProblemKind, expr};

use super::create;
use crate::support::{TestDb, fails};

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "coupons", no_register)]
struct Coupon {
    #[dao(id)]
    id: i64,
    #[dao(unique, ignore_case)]
    code: String,
    #[dao(ignore_case, index)]
    shop: Option<String>,
    note: String,
}

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "logins", no_register, many(visits = Visit))]
struct Login {
    #[dao(id, ignore_case, len = 40)]
    name: String,
    tries: i32,
}

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "visits", no_register)]
struct Visit {
    #[dao(id)]
    id: i64,
    #[dao(references = Login, relation = login)]
    login_name: String,
}

fn coupon(id: i64, code: &str, shop: Option<&str>, note: &str) -> Coupon {
    Coupon { id, code: code.into(), shop: shop.map(Into::into), note: note.into() }
}

async fn compare_without_case(db: &TestDb) {
    let coupons = db.dao::<Coupon>();
    let rows = [
        coupon(1, "Bravo", Some("North"), "BRAVO"),
        coupon(2, "alpha", Some("NORTH"), "x"),
        coupon(3, "CAFE", None, "x"),
        coupon(4, "zulu\nLine", Some("east"), "ALPHA"),
        coupon(5, "zulu café", Some("north "), "x"),
    ];
    coupons.insert_many(&rows).await.unwrap();
    let notes = coupons.query().select(Coupon::NOTE);
    let cases: [(Filter<Coupon>, &[i64]); 15] = [
        (Coupon::CODE.eq("bRAVO"), &[1]),
        (Coupon::CODE.eq("café"), &[]),
        (Coupon::CODE.eq("ZULU CAFE"), &[]),
        (Coupon::SHOP.eq("north"), &[1, 2]),
        (Coupon::SHOP.ne("north"), &[3, 4, 5]),
        (Coupon::CODE.is_in(["ALPHA", "cafe", "none"]), &[2, 3]),
        (Coupon::CODE.not_in(["ALPHA", "cafe"]), &[1, 4, 5]),
        (Coupon::CODE.between("ALPHA", "bravo"), &[1, 2]),
        (Coupon::CODE.contains("RAV"), &[1]),
        (Coupon::CODE.starts_with("ca"), &[3]),
        (Coupon::CODE.ends_with("LINE"), &[4]),
        (Coupon::CODE.like("Z%_l_NE"), &[4]),
        (Coupon::NOTE.eq(Coupon::CODE), &[1]),
        (Coupon::CODE.in_query(notes), &[1, 2]),
        (Coupon::NOTE.eq("bravo"), &[]),
    ];
    for (filter, expected) in cases {
        assert_eq!(
            coupons.filter(&filter).select(Coupon::ID).all().await.unwrap(),
            expected,
            "{filter:?}"
        );
    }

    let (sorted, mut scrolled, mut cursor) =
        (coupons.filter(Coupon::ID.lt(5)).order_by(Coupon::CODE.asc()), Vec::new(), None);
    for _ in 0..4 {
        let window = sorted.scroll(1, cursor.as_ref()).await.unwrap();
        scrolled.extend(window.items.iter().map(|row| row.id));
        cursor = window.next;
    }
    assert_eq!((scrolled, cursor), (vec![2, 1, 3, 4], None));

    let groups =
        coupons.query().group_by(Coupon::SHOP).aggregate(expr::count()).all().await.unwrap();
    let groups = Vec::from_iter(
        groups.into_iter().map(|(shop, count)| (shop.unwrap_or_default().to_lowercase(), count)),
    );
    assert_eq!(
        groups,
        [("", 1), ("east", 1), ("north", 2), ("north ", 1)]
            .map(|(shop, count)| (shop.to_owned(), count))
    );
    assert_eq!(coupons.query().aggregate(Coupon::SHOP.count_distinct()).all().await.unwrap(), [3]);

    // The case is kept, and can be changed.
    assert_eq!(coupons.update(&coupon(1, "BRAVO", None, "")).await.unwrap().code, "BRAVO");
    assert_eq!(
        coupons.upsert_by(Coupon::CODE, &coupon(9, "brAvo", None, "")).await.unwrap(),
        coupon(1, "brAvo", None, "")
    );
    coupons
        .update_many(&[coupon(1, "bravo", None, ""), coupon(2, "ALPHA", None, "")])
        .await
        .unwrap();
    assert_eq!(
        coupons.filter(Coupon::ID.le(2)).select(Coupon::CODE).all().await.unwrap(),
        ["bravo", "ALPHA"]
    );
}

on_all! {
    async fn text_is_compared_and_unique_without_case(db: TestDb) {
        create(registry!(db; Coupon)).await;
        compare_without_case(&db).await;
        let (coupons, twin) = (db.dao::<Coupon>(), coupon(6, "cafe", None, ""));
        assert_eq!(fails(coupons.insert(&twin).await, ErrorKind::UniqueViolation, &[]).fields(), ["code"]);
        assert_eq!(coupons.insert_or_ignore(&twin).await.unwrap(), None);
        coupons.insert(&coupon(6, "CAFÉ", None, "")).await.unwrap();
        // Other programs can still use the column.
        assert_eq!(db.sql("SELECT id FROM coupons WHERE code LIKE 'zulu c%'").all::<i64>().await.unwrap(), [5]);
    }

    async fn a_column_that_tells_case_is_compared_without_it_too(db: TestDb) {
        db.run("CREATE TABLE coupons (id BIGINT PRIMARY KEY, code {text} NOT NULL UNIQUE, shop {text}, note {text} NOT NULL);
                CREATE INDEX by_shop ON coupons (shop)").await;
        compare_without_case(&db).await;
        let report = registry!(db; Coupon).check().await.unwrap();
        let found = Vec::from_iter(report.problems().iter().map(|it| (it.kind, it.field.unwrap())));
        assert_eq!(found, [(ProblemKind::MissingConstraint, "code"), (ProblemKind::MissingIndex, "shop")], "{report}");
    }

    async fn a_key_is_found_in_any_case(db: TestDb) {
        create(registry!(db; Login, Visit)).await;
        let (logins, login) = (db.dao::<Login>(), |name: &str, tries| Login { name: name.into(), tries });
        logins.insert_many(&[login("Ada", 0), login("Bob", 0)]).await.unwrap();
        fails(logins.insert(&login("ADA", 0)).await, ErrorKind::UniqueViolation, &[]);
        assert_eq!(logins.get("aDA").await.unwrap(), login("Ada", 0));
        assert_eq!(logins.find_many(["BOB", "eve"]).await.unwrap(), [login("Bob", 0)]);
        assert_eq!(logins.upsert(&login("ada", 1)).await.unwrap(), login("Ada", 1));
        logins.upsert_many(&[login("ADA", 2), login("bob", 3)]).await.unwrap();
        let visit = db.dao::<Visit>().insert(&Visit { id: 1, login_name: "Ada".into() }).await.unwrap();
        assert!(logins.delete("BOB").await.unwrap());
        assert_eq!(logins.query().with(Login::VISITS).all().await.unwrap(), [(login("Ada", 2), vec![visit])]);
        assert_eq!(db.dao::<Visit>().filter(Visit::LOGIN.to(Login::NAME).eq("ADA")).count().await.unwrap(), 1);
    }
}
