//! A JSON API in axum: one generic set of handlers, mounted for three entities.
//!
//! ```sh
//! cargo run --example web_api          # in memory; add `-- URL` to use a database
//! curl localhost:3000/customers --json '{"name": "Ada", "email": "ada@example.com"}'
//! curl 'localhost:3000/customers?name=ad&sort=-name&page=1&size=20'
//! ```

mod entities;
mod failure;
mod handlers;
#[cfg(test)]
mod tests;

use axum::Router;
use generic_dao::prelude::*;
use tokio::net::TcpListener;

use crate::entities::{Customer, Order, Product};
use crate::handlers::routes;

async fn app(db: &Db) -> generic_dao::Result<Router> {
    Registry::new(db)?.create_tables().await?;
    Ok(Router::new()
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
