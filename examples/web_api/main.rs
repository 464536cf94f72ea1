//! A JSON API in axum: one generic set of handlers, mounted for three entities.
//!
//! ```sh
//! cargo run --example web_api          # in memory; add `-- URL` to use a database
//! curl localhost:3000/customers --json '{"name": "Ada", "email": "ada@example.com"}'
//! curl 'localhost:3000/customers?name=ad&sort=-name&page=1&size=20'
//! curl -X PATCH localhost:3000/customers/1 --json '{"phone": "555 0100"}'
//! curl localhost:3000/openapi.json
//! ```

mod entities;
mod failure;
mod handlers;
mod openapi;
#[cfg(test)]
mod tests;

use axum::routing::get;
use axum::{Json, Router};
use generic_dao::prelude::*;
use tokio::net::TcpListener;
use utoipa::openapi::{Info, OpenApi, Paths};

use crate::entities::{Customer, Order, Product};
use crate::handlers::routes;
use crate::openapi::describe;

async fn app(db: &Db) -> generic_dao::Result<Router> {
    Registry::new(db)?.create_tables().await?;
    let mut api = OpenApi::new(Info::new("Shop", "1"), Paths::new());
    describe::<Customer>(&mut api, "/customers");
    describe::<Product>(&mut api, "/products");
    describe::<Order>(&mut api, "/orders");
    Ok(Router::new()
        .route("/openapi.json", get(Json(api)))
        .nest("/customers", routes::<Customer>(db))
        .nest("/products", routes::<Product>(db))
        .nest("/orders", routes::<Order>(db)))
}

#[tokio::main]
async fn main() -> generic_dao::Result<()> {
    let url = std::env::args().nth(1).unwrap_or_else(|| "sqlite::memory:".to_owned());
    let app = app(&Db::connect(url).await?).await?;
    let listener = TcpListener::bind("127.0.0.1:3000").await?;
    println!("listening on http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}
