//! Pages, windows, requests and cursors in axum's extractors, as they are.

use axum::body::to_bytes;
use axum::extract::Query;
use axum::response::IntoResponse;
use axum::{Json, http::Uri};
use generic_dao::Window;
use generic_dao::prelude::*;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::{Person, people};

#[derive(Deserialize)]
struct Search {
    cursor: Option<Cursor>,
    #[serde(flatten)]
    page: PageRequest,
}

fn extract<T: DeserializeOwned>(query: &str) -> Option<T> {
    let uri: Uri = format!("/people?{query}").parse().unwrap();
    Query::try_from_uri(&uri).ok().map(|Query(found)| found)
}

async fn body(response: impl IntoResponse) -> serde_json::Value {
    let bytes = to_bytes(response.into_response().into_body(), usize::MAX).await.unwrap();
    serde_json::from_slice(&bytes).unwrap()
}

#[test]
fn a_page_request_comes_from_a_query_string_or_json() {
    assert_eq!(extract("page=2&size=5"), Some(PageRequest::new(2, 5)));
    assert_eq!(extract("other=1"), Some(PageRequest::new(1, 20)));
    assert_eq!(extract::<PageRequest>("page=-1"), None);
    assert_eq!(extract::<Search>("size=5").unwrap().page, PageRequest::new(1, 5));
    let text = serde_json::to_string(&PageRequest::new(2, 5)).unwrap();
    assert_eq!(text, r#"{"page":2,"size":5}"#);
    assert_eq!(serde_json::from_str::<PageRequest>(&text).unwrap(), PageRequest::new(2, 5));
}

on! { [sqlite]
    async fn pages_and_windows_are_json(db: TestDb) {
        let query = people(&db).await.query();
        let page = query.page(PageRequest::new(2, 2)).await.unwrap().map(|person| person.name);
        let sent = body(Json(page.clone())).await;
        assert_eq!(sent, json!({"items": ["Cy", "Di"], "number": 2, "size": 2, "total_items": 5, "total_pages": 3}));
        assert_eq!(serde_json::from_value::<Page<String>>(sent).unwrap(), page);
        assert_eq!(Page::new(page.items.clone(), PageRequest::new(2, 2), 5), page);

        let window = query.scroll(2, None).await.unwrap().map(|person| person.id);
        let sent = body(Json(window.clone())).await;
        let next = sent["next"].as_str().unwrap().to_owned();
        assert_eq!(sent, json!({"items": [1, 2], "next": next, "previous": null}));
        assert_eq!(serde_json::from_value::<Window<i64>>(sent).unwrap(), window);
        let cursor = extract::<Search>(&format!("cursor={next}")).unwrap().cursor;
        assert_eq!(query.select(Person::ID).scroll(2, cursor.as_ref()).await.unwrap().items, [3, 4]);
        assert!(extract::<Search>(&format!("cursor={}", &next[1..])).is_none());
    }
}
