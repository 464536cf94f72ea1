//! Related rows with a query's own: `with`, projections, forms, sorting by name, and export.

use futures_util::TryStreamExt;
use generic_dao::prelude::*;
use generic_dao::{ErrorKind, Query, expr};

use super::shop::{Customer, Invoice, Line, money, shop};
use crate::support::{TestDb, fails, result_and_statements};

#[derive(Debug, PartialEq, DaoProjection)]
#[dao(entity = Line)]
struct LineView {
    item: String,
    #[dao(from = Line::PRICE * Line::UNITS)]
    cost: rust_decimal::Decimal,
}

#[derive(Debug, PartialEq, DaoProjection)]
#[dao(entity = Invoice)]
struct Heading {
    id: i64,
    #[dao(from = Invoice::CUSTOMER.to(Customer::NAME))]
    buyer: String,
    #[dao(from = Invoice::LINES.count())]
    line_count: u64,
}

#[derive(Debug, PartialEq, DaoProjection)]
#[dao(entity = Invoice)]
struct InvoiceView {
    id: i64,
    #[dao(from = Invoice::CUSTOMER)]
    customer: Customer,
    #[dao(from = Invoice::LINES)]
    lines: Vec<LineView>,
}

#[derive(Default, DaoFilter)]
#[dao(entity = Invoice)]
struct Search {
    #[dao(from = Invoice::CUSTOMER.to(Customer::NAME), op = "starts_with_ignore_case")]
    buyer: Option<String>,
    #[dao(from = Invoice::LINES.count(), op = "ge")]
    least_lines: Option<u64>,
}

async fn ids(query: Query<Invoice>) -> Vec<i64> {
    query.select(Invoice::ID).all().await.unwrap()
}

async fn csv(export: generic_dao::Export<'_>, db: &TestDb) -> String {
    export.await.unwrap();
    std::fs::read_to_string(db.folder().join("out.csv")).unwrap().replace("\r\n", "\n")
}

fn selects(statements: &[String]) -> usize {
    statements.iter().filter(|sql| sql.contains("SELECT")).count()
}

on_all! {
    async fn each_relation_to_many_costs_one_statement_however_many_rows_there_are(db: TestDb) {
        let (customers, invoices, _) = shop(&db).await;
        db.run(&format!(
            "INSERT INTO invoice SELECT n + 100, 3, '2024-01-01', 1 FROM {0};
             INSERT INTO line SELECT n + 100, n + 100, 'pin', 1, 1 FROM {0}",
            db.series(70_000)
        ))
        .await;
        let tree = customers.query().with(Customer::INVOICES.with(Invoice::LINES));
        let (rows, sent) = result_and_statements(tree.all()).await;
        assert_eq!(selects(&sent), 3, "{sent:#?}");
        assert_eq!(rows[2].1.len(), 70_000);
        assert!(rows[2].1.iter().all(|(invoice, lines)| lines.len() == 1 && lines[0].id == invoice.id));

        let flat = invoices.query().with((Invoice::CUSTOMER, Invoice::CUSTOMER.to(Customer::NAME).char_count()));
        assert_eq!(selects(&result_and_statements(flat.limit(5).all()).await.1), 1);
        let page = invoices.query().project::<InvoiceView>().page(PageRequest::new(1, 2));
        let (page, sent) = result_and_statements(page).await;
        assert_eq!((page.total_items, selects(&sent)), (70_003, 3), "{sent:#?}");
        let streamed = invoices.query().with(Invoice::LINES).stream();
        let lines = streamed.try_fold(0, async |so_far, (_, lines)| Ok(so_far + lines.len())).await;
        assert_eq!(lines.unwrap(), 70_003);
    }

    async fn every_way_to_run_a_query_gives_the_nested_projection(db: TestDb) {
        let (customers, invoices, _) = shop(&db).await;
        let line = |item: &str, cost| LineView { item: item.into(), cost: money(cost) };
        let lines = vec![line("nail", "0.1"), line("screw", "0.2")];
        let expected = InvoiceView { id: 10, customer: customers.get(1).await.unwrap(), lines };
        let views = invoices.query().project::<InvoiceView>();
        assert_eq!(views.get(10).await.unwrap(), expected);
        assert_eq!(views.find(99).await.unwrap(), None);
        assert_eq!(views.first().await.unwrap().unwrap(), expected);
        assert_eq!(views.clone().filter(Invoice::ID.eq(10)).one().await.unwrap(), expected);
        assert_eq!(views.scroll(1, None).await.unwrap().items[0], expected);
        assert_eq!(views.stream().try_next().await.unwrap().unwrap(), expected);
        assert_eq!(views.get(11).await.unwrap().lines, []);
        let tx = db.begin().await.unwrap();
        let locked = tx.dao::<Invoice>().query().for_update().project::<InvoiceView>();
        assert_eq!(locked.all().await.unwrap()[0], expected);
        assert_eq!(locked.stream().try_collect::<Vec<_>>().await.unwrap().len(), 3);
    }

    async fn a_missing_parent_or_a_second_row_for_one_is_an_error(db: TestDb) {
        let (customers, invoices, _) = shop(&db).await;
        let only = customers.query().select(Customer::ONLY_INVOICE.select(Invoice::ID));
        assert_eq!((only.get(2).await.unwrap(), only.get(3).await.unwrap()), (Some(11), None));
        fails(only.all().await, ErrorKind::TooManyRows, &["only_invoice"]);
        let total = Customer::ONLY_INVOICE.to(Invoice::TOTAL);
        fails(customers.filter(total.gt(money("0"))).count().await, ErrorKind::TooManyRows, &["only_invoice"]);

        db.run("INSERT INTO invoice VALUES (13, 99, '2024-01-01', 1)").await;
        fails(invoices.query().with(Invoice::CUSTOMER).all().await, ErrorKind::Value, &["customer"]);
        fails(invoices.query().project::<Heading>().all().await, ErrorKind::Value, &["customer"]);
        assert_eq!(ids(invoices.filter(!Invoice::CUSTOMER.matches(Filter::all()))).await, [13]);
    }

    async fn forms_and_sorting_by_name_follow_paths(db: TestDb) {
        let (_, invoices, _) = shop(&db).await;
        assert_eq!(ids(invoices.filter(Search { buyer: Some("ZOË".into()), ..Search::default() })).await, [10, 12]);
        assert_eq!(ids(invoices.filter(Search { least_lines: Some(2), ..Search::default() })).await, [10]);
        fails(invoices.filter(Search::default()).delete().await, ErrorKind::Input, &[]);
        let sort = Sort::parse("customer.name,-total", &["customer.name", "total"]).unwrap();
        assert_eq!(ids(invoices.query().order_by(sort)).await, [11, 12, 10]);
        fails(Sort::<Invoice>::parse("customer.country", &["customer.name"]), ErrorKind::Input, &["customer.country"]);
    }

    async fn text_that_a_related_column_cannot_hold_matches_nothing(db: TestDb) {
        let (customers, invoices, _) = shop(&db).await;
        let name = Invoice::CUSTOMER.to(Customer::NAME);
        assert_eq!(ids(invoices.filter(name.eq("Жанна"))).await, [0; 0]);
        assert_eq!(ids(invoices.filter(name.is_in(["😀", "Zoë"]))).await, [10, 12]);
        assert_eq!(ids(invoices.filter(Invoice::LINES.none(Line::ITEM.eq("😀")))).await, [10, 11, 12]);
        assert_eq!(customers.query().select(Customer::NAME.concat("😀")).get(1).await.unwrap(), "Zoë😀");
        assert_eq!(customers.query().select(Customer::COUNTRY.unwrap_or("Ж")).get(3).await.unwrap(), "Ж");
    }

    async fn an_export_has_the_names_of_fields_paths_and_expressions(db: TestDb) {
        let ((_, invoices, _), file) = (shop(&db).await, db.folder().join("out.csv"));
        let first = invoices.query().limit(1);
        assert_eq!(csv(first.project::<Heading>().export(&file), &db).await, "id,buyer,line_count\n10,Zoë,2\n");
        let columns = (Invoice::CUSTOMER.to(Customer::NAME), (Invoice::TOTAL * 3).named("thrice"));
        assert_eq!(csv(first.select(columns).export(&file), &db).await, "customer.name,thrice\nZoë,0.90\n");
        assert_eq!(
            csv(first.select(Invoice::ID).with(Invoice::CUSTOMER).export(&file), &db).await,
            "id,customer.id,customer.name,customer.country\n10,1,Zoë,fr\n"
        );
        let years = invoices.query().group_by(Invoice::DATE.year().named("year"));
        let report = years.aggregate((expr::count().named("invoices"), Invoice::TOTAL.sum().named("total")));
        assert_eq!(csv(report.export(&file), &db).await, "year,invoices,total\n2024,2,20.30\n2025,1,0.70\n");
        fails(first.with(Invoice::LINES).export(&file).await, ErrorKind::Input, &["lines"]);
    }

    async fn related_rows_are_read_after_another_session_altered_their_table(db: TestDb) {
        let (_, invoices, _) = shop(&db).await;
        let (other, query) = (db.connect(Db::builder()).await, invoices.query().with(Invoice::LINES));
        let expected = query.all().await.unwrap();
        for (way, ty) in ["INTEGER", "BIGINT"].into_iter().cycle().take(5).enumerate() {
            let read = async || match way {
                0 => query.all().await,
                1 => query.page(PageRequest::new(1, 5)).await.map(|page| page.items),
                2 => query.scroll(5, None).await.map(|window| window.items),
                3 => query.stream().try_collect().await,
                _ => Ok(vec![query.get(10).await?, query.get(11).await?, query.get(12).await?]),
            };
            assert_eq!(read().await.unwrap(), expected);
            let alter = db.pick(
                format!("ALTER TABLE line ADD COLUMN extra_{way} {ty}"),
                format!("ALTER TABLE line ALTER COLUMN invoice_id TYPE {ty}"),
                format!("ALTER TABLE line MODIFY invoice_id {ty} NOT NULL"),
            );
            other.execute_script(&alter).await.unwrap();
            assert_eq!(read().await.unwrap(), expected, "way {way}");
        }
    }

    async fn the_statements_of_one_call_see_one_snapshot(db: TestDb) {
        let (_, invoices, _) = shop(&db).await;
        let writer = (*db).clone();
        let writing = tokio::spawn(async move {
            for _ in 0..150 {
                let tx = writer.begin().await.unwrap();
                tx.dao::<Line>().filter(Line::ID.eq(3)).update([Line::UNITS.set(Line::UNITS + 1)]).await.unwrap();
                let total = Invoice::TOTAL.set(Invoice::LINES.sum(Line::PRICE * Line::UNITS));
                tx.dao::<Invoice>().filter(Invoice::ID.eq(12)).update([total]).await.unwrap();
                tx.commit().await.unwrap();
            }
        });
        while !writing.is_finished() {
            let (invoice, lines) = invoices.query().with(Invoice::LINES.project::<LineView>()).get(12).await.unwrap();
            assert_eq!(invoice.total, lines[0].cost);
        }
        writing.await.unwrap();
        assert_eq!(invoices.get(12).await.unwrap().total, money("15.70"));
    }
}
