//! An entity for each type of field, behind functions that do not name the type.

use std::collections::BTreeMap;

use generic_dao::DaoFuture;
use generic_dao::prelude::*;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Write {
    Insert,
    InsertMany,
    InsertManyReturning,
    Update,
    UpdateMany,
    UpsertMany,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Search {
    Eq,
    Ne,
    In,
    /// By an entity whose key the column is.
    Key,
}

/// The keys of the rows that have the value of this row.
type Searcher = fn(Db, Search, i64) -> DaoFuture<'static, Vec<i64>>;
/// The key of each row to write, and that of the row whose value it gets.
type Copies = Vec<(i64, i64)>;

/// A field `v` of the table `cells`.
pub struct Field {
    pub name: &'static str,
    pub read: fn(Db) -> DaoFuture<'static, BTreeMap<i64, String>>,
    pub write: fn(Db, Write, Copies) -> DaoFuture<'static, ()>,
    pub search: Option<Searcher>,
    pub is_a_key: bool,
}

macro_rules! fields {
    ($($name:ident: $how:ident $type:ty $([$($attribute:tt)+])?;)+) => {$(
        pub const $name: Field = {
            #[derive(Debug, Clone, GenericDao)]
            #[dao(table = "cells", no_register)]
            struct Cell {
                #[dao(id)]
                id: i64,
                $(#[dao($($attribute)+)])?
                v: Option<$type>,
            }
            Field {
                name: stringify!($type $($($attribute)+)?),
                read: |db| Box::pin(async move {
                    Ok(db.dao::<Cell>().all().await?.into_iter().map(|cell| (cell.id, format!("{:?}", cell.v))).collect())
                }),
                write: |db, how, copies| Box::pin(async move {
                    let dao = db.dao::<Cell>();
                    let sources = dao.filter(Cell::ID.lt(1000)).all().await?;
                    let copy = |&(id, source): &(i64, i64)| Cell { id, ..sources[source as usize - 1].clone() };
                    let rows: Vec<_> = copies.iter().map(copy).collect();
                    match how {
                        Write::Insert => for row in &rows { dao.insert(row).await?; },
                        Write::Update => for row in &rows { dao.update(row).await?; },
                        Write::InsertMany => _ = dao.insert_many(&rows).await?,
                        Write::InsertManyReturning => _ = dao.insert_many_returning(&rows).await?,
                        Write::UpdateMany => _ = dao.update_many(&rows).await?,
                        Write::UpsertMany => _ = dao.upsert_many(&rows).await?,
                    }
                    Ok(())
                }),
                search: fields!(@search $how $type $([$($attribute)+])?),
                is_a_key: matches!(stringify!($how).as_bytes(), b"key"),
            }
        };
    )+};
    (@search stored $($rest:tt)+) => { None };
    (@search $how:ident $($declaration:tt)+) => {
        Some(|db, how, id| Box::pin(async move {
            let value = db.dao::<Cell>().get(id).await?.v;
            let filter = match (how, value.clone()) {
                (Search::Key, Some(value)) => return fields!(@by $how db value $($declaration)+),
                (Search::In, Some(value)) => Cell::V.is_in([value]),
                (Search::Ne, Some(value)) => Cell::V.ne(value),
                (Search::Ne, None) => Cell::V.is_not_null(),
                (_, Some(value)) => Cell::V.eq(value),
                (_, None) => Cell::V.is_null(),
            };
            db.dao::<Cell>().filter(filter).select(Cell::ID).all().await
        }))
    };
    (@by compared $db:ident $value:ident $($rest:tt)+) => {{ _ = $value; Ok(Vec::new()) }};
    (@by key $db:ident $value:ident $type:ty $([$($attribute:tt)+])?) => {{
        #[derive(Debug, Clone, PartialEq, GenericDao)]
        #[dao(table = "cells", no_register)]
        struct ByValue {
            id: i64,
            #[dao(id $(, $($attribute)+)?)]
            v: $type,
        }
        let dao = $db.dao::<ByValue>();
        let found = dao.find_many([&$value]).await?;
        assert_eq!(dao.find(&$value).await?.as_ref(), found.first());
        for row in &found {
            // A twin would break the table's own key.
            assert_eq!(&dao.upsert(row).await?, row);
        }
        dao.upsert_many(&[&found[..], &found].concat()).await?;
        Ok(found.iter().map(|row| row.id).collect())
    }};
}

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
#[dao(rename_all = "lowercase")]
enum Size {
    Small,
    Large,
}

fields! {
    BOOL: key bool;
    INT: key i64;
    UNSIGNED: key u64;
    F32: compared f32;
    F64: compared f64;
    DECIMAL: key rust_decimal::Decimal;
    CENTS: compared rust_decimal::Decimal [scale = 2];
    TEXT: key String;
    SIZE: key Size;
    BYTES: key Vec<u8>;
    UUID: key uuid::Uuid;
    BINARY_UUID: key uuid::Uuid [sql_type = "BINARY(16)"];
    DATE: key chrono::NaiveDate;
    TIME: compared chrono::NaiveTime;
    LOCAL: key chrono::NaiveDateTime;
    INSTANT: compared chrono::DateTime<chrono::Utc>;
    MILLIS: compared chrono::DateTime<chrono::Utc> [unix = "millis"];
    JSON: stored serde_json::Value;
    INTS: stored Vec<Option<i64>>;
    TEXTS: stored Vec<Option<String>>;
    // A domain of this name stands for each type of PostgreSQL that travels as text and has an order.
    TESTED: key String [sql_type(postgres = "tested")];
    INET: key String [sql_type(postgres = "inet")];
    PAIR: compared String [sql_type(postgres = "pair")];
    POINT: compared String [sql_type(postgres = "point")];
    BOX: compared String [sql_type(postgres = "box")];
    XID: compared String [sql_type(postgres = "xid")];
    XML: compared String [sql_type(postgres = "xml")];
    JSON_TEXT: compared String [sql_type(postgres = "json")];
    // The same for the rest of those that have none.
    UNORDERED: stored String [sql_type(postgres = "tested")];
}
