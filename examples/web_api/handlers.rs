//! The handlers, written once for any entity.

use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use generic_dao::prelude::*;
use generic_dao::{DaoExt, Error, ErrorKind, IntoFilter, IntoKey, Patch, Window};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::failure::Failure;

pub trait Resource:
    Keyed<Key: IntoKey<Self::Key> + DeserializeOwned + PartialEq>
    + Writable<New: DeserializeOwned>
    + Serialize
    + DeserializeOwned
{
    /// The body of a `PATCH`.
    type Patch: Patch<Self> + DeserializeOwned + Send;
    /// The query string of a search.
    type Search: IntoFilter<Self> + DeserializeOwned + Send;
    /// The fields that a request may sort by.
    const SORTABLE: &[&str];

    fn id(&self) -> &Self::Key;
}

pub fn routes<T: Resource>(db: &Db) -> Router {
    Router::new()
        .route("/", get(search::<T>).post(create::<T>))
        .route("/scroll", get(scroll::<T>))
        .route("/{id}", get(read::<T>).put(update::<T>).patch(patch::<T>).delete(delete::<T>))
        .with_state(db.dao::<T>())
}

#[derive(Deserialize)]
struct Listing {
    #[serde(default)]
    sort: String,
    cursor: Option<String>,
    #[serde(flatten)]
    page: PageRequest,
}

impl Listing {
    fn query<T: Resource>(
        &self,
        dao: &Dao<T>,
        form: T::Search,
    ) -> Result<generic_dao::Query<T>, Error> {
        Ok(dao.filter(form).order_by(Sort::parse(&self.sort, T::SORTABLE)?))
    }
}

async fn search<T: Resource>(
    State(dao): State<Dao<T>>,
    Query(listing): Query<Listing>,
    Query(form): Query<T::Search>,
) -> Result<Json<Page<T>>, Failure> {
    Ok(Json(listing.query(&dao, form)?.page(listing.page).await?))
}

async fn scroll<T: Resource>(
    State(dao): State<Dao<T>>,
    Query(listing): Query<Listing>,
    Query(form): Query<T::Search>,
) -> Result<Json<Window<T>>, Failure> {
    let cursor = listing.cursor.as_deref().map(str::parse::<Cursor>).transpose()?;
    Ok(Json(listing.query(&dao, form)?.scroll(listing.page.size, cursor.as_ref()).await?))
}

async fn create<T: Resource>(
    State(dao): State<Dao<T>>,
    Json(new): Json<T::New>,
) -> Result<(StatusCode, Json<T>), Failure> {
    Ok((StatusCode::CREATED, Json(dao.insert(&new).await?)))
}

async fn read<T: Resource>(
    State(dao): State<Dao<T>>,
    Path(id): Path<T::Key>,
) -> Result<Json<T>, Failure> {
    Ok(Json(dao.get(id).await?))
}

async fn update<T: Resource>(
    State(dao): State<Dao<T>>,
    Path(id): Path<T::Key>,
    Json(row): Json<T>,
) -> Result<Json<T>, Failure> {
    if *row.id() != id {
        return Err(
            Error::new(ErrorKind::Input, "the key in the body is not the one in the path").into()
        );
    }
    Ok(Json(dao.update(&row).await?))
}

async fn patch<T: Resource>(
    State(dao): State<Dao<T>>,
    Path(id): Path<T::Key>,
    Json(patch): Json<T::Patch>,
) -> Result<Json<T>, Failure> {
    Ok(Json(dao.patch(id, &patch).await?))
}

async fn delete<T: Resource>(
    State(dao): State<Dao<T>>,
    Path(id): Path<T::Key>,
) -> Result<StatusCode, Failure> {
    Ok(if dao.delete(id).await? { StatusCode::NO_CONTENT } else { StatusCode::NOT_FOUND })
}
