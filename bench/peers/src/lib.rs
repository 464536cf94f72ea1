//! The calls that every contender makes, and the libraries that generic-dao is compared with.

mod batches;
mod invoices;
pub mod shop;
mod with_diesel;
mod with_sea_orm;
mod with_sqlx;

use std::fmt::Write;
use std::pin::Pin;
use std::sync::Arc;

use anyhow::Result;
pub use invoices::Invoice;
pub use with_diesel::{connect_diesel, connect_diesel_async};
pub use with_sea_orm::connect_sea_orm;
pub use with_sqlx::{Sqlx, connect_sqlx};

/// The size of every pool; sqlx's default.
pub const POOL_SIZE: u32 = 10;
pub const PAGE_SIZE: u64 = 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Engine {
    Sqlite,
    Postgres,
    MariaDb,
}

/// Whether a pool tests each connection before it hands it out, as all the peers' do by default.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Checkout {
    Tested,
    Untested,
}

#[derive(
    Debug, Clone, sqlx::FromRow, diesel::Queryable, diesel::Identifiable, diesel::AsChangeset,
)]
#[diesel(table_name = with_diesel::people, treat_none_as_null = true)]
pub struct Person {
    pub id: i64,
    pub name: String,
    pub email: Option<String>,
    pub score: f64,
    pub age: i32,
}

#[derive(Debug, Clone, diesel::Insertable)]
#[diesel(table_name = with_diesel::people, treat_none_as_default_value = false)]
pub struct NewPerson {
    pub name: String,
    pub email: Option<String>,
    pub score: f64,
    pub age: i32,
}

#[derive(Debug, sqlx::FromRow, diesel::Queryable, diesel::Identifiable, diesel::Associations)]
#[diesel(table_name = with_diesel::orders, belongs_to(Person))]
pub struct Order {
    pub id: i64,
    pub person_id: i64,
    pub amount: f64,
}

/// The lowest and the highest key.
pub type Ids = (i64, i64);

#[derive(Debug, Clone)]
pub enum Call {
    Get(i64),
    /// A list, through a filter on the key.
    Between(Ids),
    All,
    /// The second page, by name, of those who have reached an age, and how many they are.
    Page(Ids, i32),
    /// People, each with their orders.
    WithOrders(Ids),
    /// Gives the row as stored.
    Insert(NewPerson),
    Update(Person),
    /// All or nothing.
    InsertMany(Arc<[NewPerson]>, Bulk),
}

/// A way to insert many rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bulk {
    /// The library chooses.
    Automatic,
    /// `INSERT … VALUES` with this many rows in a statement.
    Values(usize),
    Unnest,
    Copy,
}

impl Bulk {
    /// The largest stays below SQLite's limit on parameters.
    fn chunk_sizes() -> Vec<Self> {
        [1, 25, 100, 250, 1000, 2500, 5000].map(Self::Values).into()
    }
}

pub type Pending = Pin<Box<dyn Future<Output = Result<Box<dyn Answer>>> + Send>>;

pub trait Contender: Send + Sync {
    /// Only the future is timed, so this may first copy the arguments into the library's types.
    fn prepare(&self, call: &Call) -> Pending;

    fn bulk_ways(&self) -> Vec<Bulk>;

    /// Whether its futures block, so that concurrent callers need a thread each.
    fn blocks(&self) -> bool {
        false
    }
}

/// A result in the library's own types, spelt out for comparison once the clock has stopped.
pub trait Answer: Send {
    fn spell(&self, text: &mut String);
}

pub fn answer(value: impl Answer + 'static) -> Box<dyn Answer> {
    Box::new(value)
}

/// Implements [`Answer`] for a struct with these fields.
#[macro_export]
macro_rules! spelt_as {
    ($row:ty: $($field:ident),+) => {
        impl $crate::Answer for $row {
            fn spell(&self, text: &mut String) {
                use std::fmt::Write as _;
                let _ = writeln!(text, "{:?}", ($(&self.$field),+));
            }
        }
    };
}

spelt_as!(Person: id, name, email, score, age);
spelt_as!(Order: id, person_id, amount);

impl Answer for () {
    fn spell(&self, _: &mut String) {}
}

impl Answer for u64 {
    fn spell(&self, text: &mut String) {
        let _ = writeln!(text, "{self}");
    }
}

impl<T: Answer> Answer for Vec<T> {
    fn spell(&self, text: &mut String) {
        self.iter().for_each(|item| item.spell(text));
    }
}

impl<A: Answer, B: Answer> Answer for (A, B) {
    fn spell(&self, text: &mut String) {
        self.0.spell(text);
        self.1.spell(text);
    }
}
