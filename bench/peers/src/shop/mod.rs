//! Questions that take three related tables to answer.

mod with_sea_orm;
mod with_sqlx;

pub use with_sea_orm::shop_with_sea_orm;
pub use with_sqlx::shop_with_sqlx;

use crate::{Answer, Ids, Pending};

/// The customers in this country are left out of a join.
pub const EXCLUDED: &str = "Country 7";

#[derive(Debug, Clone, Copy)]
pub enum Question {
    /// These sales, each with its customer, unless that is in [`EXCLUDED`].
    Join(Ids),
    /// These customers with their sales, and those with their lines.
    Nested(Ids),
    /// For each country, the number, the sum and the largest of these sales.
    Report(Ids),
}

pub type Shop = Box<dyn Fn(Question) -> Pending + Send + Sync>;

/// The country, and its three figures.
impl Answer for (String, i64, i64, i64) {
    fn spell(&self, text: &mut String) {
        *text += &format!("{self:?}\n");
    }
}
