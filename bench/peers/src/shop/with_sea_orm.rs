//! SeaORM's joins and loaders.

use anyhow::{Context, Result};
use sea_orm::sea_query::ExprTrait;
use sea_orm::{
    ColumnTrait, DatabaseConnection, DbBackend, EntityTrait, LoaderTrait, QueryFilter, QueryOrder,
    QuerySelect,
};

use super::{EXCLUDED, Question, Shop};
use crate::{Answer, Sqlx, answer, spelt_as};

/// An entity, and its relations: the name, the module at the other end, and SeaORM's attribute.
macro_rules! entity {
    ($module:ident, $table:literal, { $($field:ident: $ty:ty),* }, $($name:ident $other:ident $how:meta),*) => {
        mod $module {
            use sea_orm::entity::prelude::*;

            #[derive(Debug, Clone, PartialEq, DeriveEntityModel)]
            #[sea_orm(table_name = $table)]
            pub struct Model {
                #[sea_orm(primary_key)]
                pub id: i64,
                $(pub $field: $ty),*
            }

            #[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
            pub enum Relation {
                $(#[$how] $name),*
            }

            $(impl Related<super::$other::Entity> for Entity {
                fn to() -> RelationDef {
                    Relation::$name.def()
                }
            })*

            impl ActiveModelBehavior for ActiveModel {}
        }
        spelt_as!($module::Model: id, $($field),*);
    };
}

entity!(customer, "customers", { name: String, country: String },
    Sales sale sea_orm(has_many = "super::sale::Entity"));
entity!(sale, "sales", { customer_id: i64, note: Option<String>, cents: i64 },
    Customer customer sea_orm(
        belongs_to = "super::customer::Entity",
        from = "Column::CustomerId",
        to = "super::customer::Column::Id"
    ),
    Lines line sea_orm(has_many = "super::line::Entity"));
entity!(line, "sale_lines", { sale_id: i64, item: String, units: i32 },
    Sale sale sea_orm(belongs_to = "super::sale::Entity", from = "Column::SaleId", to = "super::sale::Column::Id"));

pub fn shop_with_sea_orm(sqlx: Sqlx) -> Shop {
    let db: DatabaseConnection = match sqlx {
        Sqlx::Sqlite(pool) => pool.into(),
        Sqlx::Postgres(pool) => pool.into(),
        Sqlx::MariaDb(pool) => pool.into(),
    };
    Box::new(move |question| Box::pin(ask(db.clone(), question)))
}

async fn ask(db: DatabaseConnection, question: Question) -> Result<Box<dyn Answer>> {
    let sales =
        |(low, high): (i64, i64)| sale::Entity::find().filter(sale::Column::Id.between(low, high));
    Ok(match question {
        Question::Join(ids) => {
            let pairs = sales(ids).find_also_related(customer::Entity);
            let pairs = pairs.filter(customer::Column::Country.ne(EXCLUDED));
            let pairs = pairs.order_by_asc(sale::Column::Id).all(&db).await?.into_iter();
            let pairs = pairs.map(|(sale, customer)| Some((sale, customer?)));
            answer(pairs.collect::<Option<Vec<_>>>().context("a sale has no customer")?)
        }
        Question::Nested((low, high)) => {
            let customers =
                customer::Entity::find().filter(customer::Column::Id.between(low, high));
            let customers = customers.order_by_asc(customer::Column::Id).all(&db).await?;
            let sales = sale::Entity::find().order_by_asc(sale::Column::Id);
            let sales = customers.load_many(sales, &db).await?;
            let counts = Vec::from_iter(sales.iter().map(Vec::len));
            let sales = Vec::from_iter(sales.into_iter().flatten());
            let lines = line::Entity::find().order_by_asc(line::Column::Id);
            let lines = sales.load_many(lines, &db).await?;
            let mut sales = sales.into_iter().zip(lines);
            let sales = counts.into_iter().map(|count| Vec::from_iter(sales.by_ref().take(count)));
            answer(Vec::from_iter(customers.into_iter().zip(sales)))
        }
        Question::Report(ids) => {
            let (country, cents) = (customer::Column::Country, sale::Column::Cents);
            let sum = match db.get_database_backend() {
                DbBackend::Postgres => cents.sum().cast_as("int8"),
                DbBackend::MySql => cents.sum().cast_as("SIGNED"),
                _ => cents.sum(),
            };
            let rows = sales(ids).inner_join(customer::Entity).select_only().column(country);
            let rows = rows.expr(sale::Column::Id.count()).expr(sum).expr(cents.max());
            let rows = rows.group_by(country).order_by_asc(country);
            answer(rows.into_tuple::<(String, i64, i64, i64)>().all(&db).await?)
        }
    })
}
