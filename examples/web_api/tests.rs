//! The API, over real HTTP on loopback.

use std::net::SocketAddr;

use generic_dao::Db;
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

struct Api {
    address: SocketAddr,
    db: Db,
}

impl Api {
    /// The server ends with the test's runtime.
    async fn start() -> Self {
        let db = Db::connect("sqlite::memory:").await.unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        tokio::spawn(axum::serve(listener, crate::app(&db).await.unwrap()).into_future());
        Self { address, db }
    }

    /// The status and the JSON of the response to a request like `GET /customers`.
    async fn send(&self, request: &str, body: Value) -> (u16, Value) {
        let body = body.to_string();
        let headers = format!("Content-Type: application/json\r\nContent-Length: {}", body.len());
        let request = format!("{request} HTTP/1.0\r\n{headers}\r\n\r\n{body}");
        let mut socket = TcpStream::connect(self.address).await.unwrap();
        socket.write_all(request.as_bytes()).await.unwrap();
        let mut response = String::new();
        socket.read_to_string(&mut response).await.unwrap();
        let (head, body) = response.split_once("\r\n\r\n").unwrap();
        let status = head.split(' ').nth(1).unwrap().parse().unwrap();
        (status, serde_json::from_str(body).unwrap_or_default())
    }

    async fn get(&self, path: &str) -> (u16, Value) {
        self.send(&format!("GET {path}"), Value::Null).await
    }

    async fn add_customer(&self, name: &str) -> (u16, Value) {
        self.send(
            "POST /customers",
            json!({ "name": name, "email": format!("{name}@example.com") }),
        )
        .await
    }
}

fn each(listing: &Value, field: &str) -> Value {
    listing["items"].as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}

#[tokio::test]
async fn each_entity_is_created_read_updated_and_deleted() {
    let api = Api::start().await;
    let rows = [
        (
            "/customers",
            "1",
            json!({ "name": "Ada", "email": "a@example.com" }),
            "name",
            json!("Eve"),
        ),
        ("/products", "tea", json!({ "sku": "tea", "cents": 450 }), "cents", json!(500)),
        (
            "/orders",
            "1",
            json!({ "customer_id": 1, "sku": "tea", "quantity": 2 }),
            "quantity",
            json!(3),
        ),
    ];
    for (path, id, new, field, changed) in &rows {
        let (status, mut row) = api.send(&format!("POST {path}"), new.clone()).await;
        assert_eq!((status, &row[field]), (201, &new[field]));
        assert_eq!(api.get(&format!("{path}/{id}")).await, (200, row.clone()));

        row[field] = changed.clone();
        let (status, stored) = api.send(&format!("PUT {path}/{id}"), row).await;
        assert_eq!((status, &stored[field]), (200, changed));
        assert_eq!(api.get(path).await.1["items"], json!([stored]));
    }
    for (path, id, ..) in rows.iter().rev() {
        for status in [204, 404] {
            assert_eq!(api.send(&format!("DELETE {path}/{id}"), Value::Null).await.0, status);
        }
        assert_eq!(api.get(&format!("{path}/{id}")).await.0, 404);
    }
}

#[tokio::test]
async fn a_search_is_filtered_sorted_and_paged() {
    let api = Api::start().await;
    for name in ["Anna", "Bob", "Dan", "Hana", "Joan"] {
        api.add_customer(name).await;
    }
    let (_, page) = api.get("/customers?name=AN&sort=-name&page=2&size=3").await;
    assert_eq!(each(&page, "name"), json!(["Anna"]));
    assert_eq!((&page["total_items"], &page["total_pages"]), (&json!(4), &json!(2)));
    assert_eq!(each(&api.get("/customers?name=%25").await.1, "name"), json!([]));

    let (_, first) = api.get("/customers/scroll?name=an&size=3").await;
    assert_eq!(each(&first, "name"), json!(["Anna", "Dan", "Hana"]));
    let next = first["next"].as_str().unwrap();
    let (_, second) = api.get(&format!("/customers/scroll?name=an&size=3&cursor={next}")).await;
    assert_eq!((each(&second, "name"), &second["next"]), (json!(["Joan"]), &Value::Null));

    for (sku, cents) in [("jam", 300), ("rye", 200), ("tea", 450)] {
        api.send("POST /products", json!({ "sku": sku, "cents": cents })).await;
    }
    let (_, cheap) = api.get("/products?min_cents=200&max_cents=300&sort=cents").await;
    assert_eq!(each(&cheap, "sku"), json!(["rye", "jam"]));
}

#[tokio::test]
async fn errors_become_status_codes() {
    let api = Api::start().await;
    let (_, ada) = api.add_customer("Ada").await;
    let taken = json!({ "error": "email is taken", "fields": ["email"] });
    assert_eq!(api.add_customer("Ada").await, (409, taken));
    let too_long = json!({ "error": "name is not valid", "fields": ["name"] });
    assert_eq!(api.add_customer(&"x".repeat(81)).await, (422, too_long));
    assert_eq!(api.send("PUT /customers/2", ada).await.0, 400);

    let (_, tea) = api.send("POST /products", json!({ "sku": "tea", "cents": 450 })).await;
    for status in [200, 409] {
        assert_eq!(api.send("PUT /products/tea", tea.clone()).await.0, status);
    }
    let order = |customer| json!({ "customer_id": customer, "sku": "tea", "quantity": 1 });
    let (status, refusal) = api.send("POST /orders", order(2)).await;
    assert_eq!((status, &refusal["fields"]), (409, &json!(["customer_id"])));
    assert_eq!(api.send("POST /orders", order(1)).await.0, 201);
    assert_eq!(api.send("DELETE /customers/1", Value::Null).await.0, 409);

    for query in ["?page=0", "?size=10001", "?sort=email", "/scroll?cursor=nonsense"] {
        assert_eq!(api.get(&format!("/customers{query}")).await.0, 400, "{query}");
    }

    api.db.execute_script("DROP TABLE orders").await.unwrap();
    let hidden = json!({ "error": "something went wrong", "fields": [] });
    assert_eq!(api.get("/orders").await, (500, hidden));
    api.db.close().await;
    assert_eq!(api.get("/customers").await.0, 503);
}

#[tokio::test]
async fn a_patch_changes_only_what_it_names() {
    let api = Api::start().await;
    let (_, mut ada) = api.add_customer("Ada").await;
    for (field, value) in [("phone", json!("555")), ("name", json!("Eve")), ("phone", Value::Null)]
    {
        ada[field] = value.clone();
        assert_eq!(
            api.send("PATCH /customers/1", json!({ field: value })).await,
            (200, ada.clone())
        );
    }
    assert_eq!(api.send("PATCH /customers/2", json!({})).await.0, 404);
    api.send("POST /products", json!({ "sku": "tea", "cents": 450 })).await;
    for status in [200, 409] {
        assert_eq!(
            api.send("PATCH /products/tea", json!({ "cents": 1, "version": 1 })).await.0,
            status
        );
    }
}

#[tokio::test]
async fn the_openapi_document_describes_what_is_served() {
    let api = Api::start().await;
    let (_, document) = api.get("/openapi.json").await;
    let keys = |object: &Value| Vec::from_iter(object.as_object().unwrap().keys().cloned());
    assert_eq!(keys(&document["paths"]["/orders/{id}"]), ["delete", "get", "patch", "put"]);
    for path in ["/customers", "/customers/scroll"] {
        let schema = &document["paths"][path]["get"]["responses"]["200"]["content"]["application/json"]
            ["schema"];
        assert_eq!(keys(&schema["properties"]), keys(&api.get(path).await.1));
    }
    let parameters = document["paths"]["/customers"]["get"]["parameters"].as_array().unwrap();
    let names = Vec::from_iter(
        parameters.iter().map(|it| (it["name"].as_str().unwrap(), it["required"] == true)),
    );
    assert_eq!(names, ["name", "email", "sort", "page", "size"].map(|name| (name, false)));
    let text = document.to_string();
    for reference in text.split("\"$ref\":\"#").skip(1).map(|rest| rest.split('"').next().unwrap())
    {
        assert!(document.pointer(reference).is_some(), "{reference} leads nowhere");
    }
    assert_eq!(document["components"]["schemas"]["Cursor"]["type"], "string");
}
