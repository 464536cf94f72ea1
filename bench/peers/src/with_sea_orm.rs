//! SeaORM, on a pool of sqlx.

use anyhow::{Context, Result, bail};
use sea_orm::ActiveValue::{NotSet, Set};
use sea_orm::{
    ActiveModelTrait, ColumnTrait, DatabaseConnection, EntityTrait, LoaderTrait, PaginatorTrait,
    QueryFilter, QueryOrder, TransactionTrait,
};

use crate::{
    Answer, Bulk, Call, Checkout, Contender, Engine, NewPerson, PAGE_SIZE, Pending, Sqlx, answer,
    connect_sqlx, spelt_as,
};

mod person {
    use sea_orm::entity::prelude::*;

    #[derive(Debug, Clone, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "people")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub name: String,
        pub email: Option<String>,
        pub score: f64,
        pub age: i32,
    }

    #[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
    pub enum Relation {
        #[sea_orm(has_many = "super::order::Entity")]
        Orders,
    }

    impl Related<super::order::Entity> for Entity {
        fn to() -> RelationDef {
            Relation::Orders.def()
        }
    }

    impl ActiveModelBehavior for ActiveModel {}
}

mod order {
    use sea_orm::entity::prelude::*;

    #[derive(Debug, Clone, PartialEq, DeriveEntityModel)]
    #[sea_orm(table_name = "orders")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub person_id: i64,
        pub amount: f64,
    }

    #[derive(Debug, Clone, Copy, EnumIter, DeriveRelation)]
    pub enum Relation {
        #[sea_orm(
            belongs_to = "super::person::Entity",
            from = "Column::PersonId",
            to = "super::person::Column::Id"
        )]
        Person,
    }

    impl Related<super::person::Entity> for Entity {
        fn to() -> RelationDef {
            Relation::Person.def()
        }
    }

    impl ActiveModelBehavior for ActiveModel {}
}

spelt_as!(person::Model: id, name, email, score, age);
spelt_as!(order::Model: id, person_id, amount);

struct SeaOrm(DatabaseConnection);

pub async fn connect_sea_orm(
    engine: Engine,
    url: &str,
    checkout: Checkout,
) -> Result<Box<dyn Contender>> {
    Ok(Box::new(SeaOrm(match connect_sqlx(engine, url, checkout).await? {
        Sqlx::Sqlite(pool) => pool.into(),
        Sqlx::Postgres(pool) => pool.into(),
        Sqlx::MariaDb(pool) => pool.into(),
    })))
}

impl Contender for SeaOrm {
    fn prepare(&self, call: &Call) -> Pending {
        let rows = match call {
            Call::InsertMany(rows, _) => rows.iter().cloned().map(active).collect(),
            _ => Vec::new(),
        };
        Box::pin(run(self.0.clone(), call.clone(), rows))
    }

    fn bulk_ways(&self) -> Vec<Bulk> {
        Bulk::chunk_sizes()
    }
}

fn active(NewPerson { name, email, score, age }: NewPerson) -> person::ActiveModel {
    let (name, email, score, age) = (Set(name), Set(email), Set(score), Set(age));
    person::ActiveModel { id: NotSet, name, email, score, age }
}

async fn run(
    db: DatabaseConnection,
    call: Call,
    rows: Vec<person::ActiveModel>,
) -> Result<Box<dyn Answer>> {
    use person::{Column, Entity as People};
    let between = |(low, high): (i64, i64)| People::find().filter(Column::Id.between(low, high));
    Ok(match call {
        Call::Get(id) => answer(People::find_by_id(id).one(&db).await?.context("no such row")?),
        Call::Between(ids) => answer(between(ids).order_by_asc(Column::Id).all(&db).await?),
        Call::All => answer(People::find().order_by_asc(Column::Id).all(&db).await?),
        Call::Page(ids, age) => {
            let query = between(ids).filter(Column::Age.gte(age));
            let query = query.order_by_asc(Column::Name).order_by_asc(Column::Id);
            let pages = query.paginate(&db, PAGE_SIZE);
            answer((pages.fetch_page(1).await?, pages.num_items().await?))
        }
        Call::WithOrders(ids) => {
            let people = between(ids).order_by_asc(Column::Id).all(&db).await?;
            let orders = order::Entity::find().order_by_asc(order::Column::Id);
            let orders = people.load_many(orders, &db).await?;
            answer(people.into_iter().zip(orders).collect::<Vec<_>>())
        }
        Call::Insert(new) => answer(active(new).insert(&db).await?),
        Call::Update(row) => {
            let new =
                NewPerson { name: row.name, email: row.email, score: row.score, age: row.age };
            let update = People::update_many().set(active(new));
            update.filter(Column::Id.eq(row.id)).exec(&db).await?;
            answer(())
        }
        Call::InsertMany(_, way) => {
            let Bulk::Values(size) = way else { bail!("SeaORM has no {way:?}") };
            let transaction = db.begin().await?;
            let mut rows = rows.into_iter();
            while rows.len() > 0 {
                let insert = People::insert_many(rows.by_ref().take(size));
                insert.exec_without_returning(&transaction).await?;
            }
            answer(transaction.commit().await?)
        }
    })
}
