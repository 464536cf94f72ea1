//! Entities made from a query.

use generic_dao::prelude::*;
use generic_dao::{Backend, ProblemKind};
use rust_decimal::Decimal;

use super::shop::{Customer, Invoice, Line, money, shop};

const SPENDING: &str = "
    SELECT customer_id, count(*) AS invoices, max(total) AS largest -- of all years: is it?
    FROM invoice GROUP BY customer_id;";

#[derive(Debug, PartialEq, GenericDao)]
#[dao(sql = SPENDING, order_column = "invoices desc", no_register, many(bills = Invoice, by = customer_id))]
struct Spending {
    #[dao(id, references = Customer, relation = customer)]
    customer_id: i32,
    invoices: i64,
    #[dao(scale = 2)]
    largest: Decimal,
}

#[derive(Debug, GenericDao)]
#[dao(table = "customer", view, no_register, one(spending = Spending, by = customer_id))]
struct Buyer {
    #[dao(id)]
    id: i32,
}

#[derive(Debug, GenericDao)]
#[dao(sql = "SELECT id FROM invoices", no_register)]
struct OfNoTable {
    #[dao(id)]
    id: i64,
}

#[derive(Debug, GenericDao)]
#[dao(sql = "SELECT id, date, total FROM invoice", no_register)]
struct Mistaken {
    #[dao(id)]
    id: i64,
    date: f64,
    totl: Decimal,
}

on_all! {
    async fn it_filters_pages_relates_and_exports(db: TestDb) {
        shop(&db).await;
        let dao = db.dao::<Spending>();
        let (zoe, ada) = (dao.get(1).await.unwrap(), dao.get(2).await.unwrap());
        assert_eq!(zoe, Spending { customer_id: 1, invoices: 2, largest: money("0.7") });
        assert_eq!(dao.filter(Spending::LARGEST.gt(money("3"))).one().await.unwrap(), ada);
        assert_eq!(dao.query().page(PageRequest::new(2, 1)).await.unwrap().items, [ada]);
        assert_eq!(crate::queries::scrolled(&dao.query().select(Spending::INVOICES), 1).await, [2, 1]);
        let related = (Spending::CUSTOMER.to(Customer::NAME), Spending::BILLS.select(Invoice::ID));
        assert_eq!(dao.query().select(related).first().await.unwrap().unwrap(), ("Zoë".into(), vec![10, 12]));
        let counts = db.dao::<Buyer>().query().select(Buyer::SPENDING.to(Spending::INVOICES));
        assert_eq!(counts.all().await.unwrap(), [Some(2), Some(1), None]);

        let (registry, folder) = (registry!(db; Spending, Customer, Invoice, Line), db.folder().join("out"));
        let report = registry.check().await.unwrap();
        assert!(report.problems().iter().all(|problem| problem.type_name != "Spending"), "{report}");
        registry.create_tables().await.unwrap();
        registry.export(&folder).await.unwrap();
        let file = std::fs::read_to_string(folder.join("spending.csv")).unwrap().replace("\r\n", "\n");
        assert_eq!(file, "customer_id,invoices,largest\n1,2,0.70\n2,1,20.00\n");
        db.run("DELETE FROM line; DELETE FROM invoice; DELETE FROM customer").await;
        registry.import(&folder).await.unwrap();
        assert_eq!(dao.get(1).await.unwrap(), zoe);
    }

    async fn the_check_finds_its_mistakes(db: TestDb) {
        shop(&db).await;
        let tx = db.begin().await.unwrap();
        let report = registry!(tx; OfNoTable, Mistaken).check().await.unwrap();
        let found = Vec::from_iter(report.problems().iter().map(|it| (it.type_name, it.field, it.kind)));
        let expected = [
            ("Mistaken", Some("date"), ProblemKind::Type),
            ("Mistaken", Some("totl"), ProblemKind::MissingColumn),
            ("OfNoTable", None, ProblemKind::MissingTable),
        ];
        assert_eq!(found, expected, "{report}");
        let text = report.to_string();
        for part in ["from_query.rs:", "did you mean `total`?", "OfNoTable (its query): it does not work", "invoices"] {
            assert!(text.contains(part), "{part} is missing from {text}");
        }
        if db.backend() == Backend::Postgres {
            assert_eq!(tx.dao::<Line>().query().count().await.unwrap(), 3);
        }
    }
}
