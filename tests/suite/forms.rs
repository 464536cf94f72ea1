//! `#[derive(DaoProjection)]` and `#[derive(DaoFilter)]`.

use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use crate::finders::{Guest, guests, ids};
use crate::support::fails;

#[derive(Debug, PartialEq, DaoProjection)]
#[dao(entity = Guest)]
struct Card {
    r#type: Option<String>,
    #[dao(skip)]
    notes: Vec<Card>,
    #[dao(field = name)]
    title: String,
}

#[derive(Debug, PartialEq, DaoProjection)]
#[dao(rename_all = "PascalCase")]
struct Total {
    #[dao(column = "type")]
    label: String,
    head_count: u32,
}

#[derive(Default, DaoFilter)]
#[dao(entity = Guest)]
struct Search<'a> {
    r#type: Option<&'a str>,
    #[dao(field = age, op = "ge")]
    min_age: Option<i32>,
    #[dao(field = [name, r#type], op = "contains_ignore_case")]
    text: Option<String>,
    #[dao(field = id, op = "is_in")]
    ids: Option<Vec<i64>>,
    #[dao(field = age, op = "is_null")]
    ageless: Option<bool>,
    #[dao(skip)]
    _page: u32,
}

on_all! {
    async fn a_projection_reads_only_its_columns(db: TestDb) {
        let dao = guests(&db).await;
        db.run("ALTER TABLE guests DROP COLUMN age").await;
        let bo = Card { r#type: Some("day".into()), notes: Vec::new(), title: "Bo".into() };
        assert_eq!(dao.filter(Guest::ID.eq(2)).project::<Card>().one().await.unwrap(), bo);
        assert_eq!(db.sql("SELECT * FROM guests WHERE id = 2").one::<Card>().await.unwrap(), bo);
        let renamed = db.sql("SELECT type, full_name AS title FROM guests");
        fails(renamed.all::<Card>().await, ErrorKind::Schema, &["Card", "`full_name`"]);
        let empty = db.sql("SELECT type, NULL AS full_name FROM guests");
        fails(empty.all::<Card>().await, ErrorKind::Value, &["Guest.name"]);
    }

    async fn a_projection_without_an_entity_reads_any_result(db: TestDb) {
        guests(&db).await;
        let totals = db.sql("SELECT count(*) AS HeadCount, type FROM guests GROUP BY type ORDER BY type");
        assert_eq!(totals.first().await.unwrap(), Some(Total { label: "day".into(), head_count: 2 }));
        let negative = db.sql("SELECT -1 AS headcount, 'x' AS type");
        fails(negative.one::<Total>().await, ErrorKind::Value, &["`headcount`", "-1"]);
    }

    async fn a_form_filters_by_what_is_filled_in(db: TestDb) {
        let dao = guests(&db).await;
        let empty = Search::default;
        let found = async |form: Search<'_>| ids(dao.filter(form).all().await);
        assert_eq!(found(empty()).await, [1, 2, 3, 4]);
        assert_eq!(found(Search { min_age: Some(36), ..empty() }).await, [1, 4]);
        assert_eq!(found(Search { min_age: Some(36), r#type: Some("day"), ..empty() }).await, [1]);
        assert_eq!(found(Search { text: Some("DA".into()), ..empty() }).await, [1, 2, 4]);
        assert_eq!(found(Search { text: Some("DA".into()), ids: Some(vec![2, 3]), ..empty() }).await, [2]);
        assert_eq!(found(Search { ids: Some(Vec::new()), ..empty() }).await, [0; 0]);
        assert_eq!(found(Search { ageless: Some(false), ..empty() }).await, [1, 3, 4]);

        fails(dao.filter(empty()).delete().await, ErrorKind::Input, &["Filter::all()"]);
        let form = Search { ageless: Some(true), ..empty() };
        assert_eq!(dao.filter(&form).delete().await.unwrap(), 1);
        assert_eq!(found(form).await, [0; 0]);
    }
}
