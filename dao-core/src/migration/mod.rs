//! Migrations that are written from the structs, and applied without losing a row.
//!
//! ```
//! use generic_dao::prelude::*;
//!
//! #[derive(GenericDao)]
//! #[dao(table = "notes")]
//! struct Note {
//!     #[dao(id, generated)]
//!     id: i64,
//!     text: String,
//! }
//!
//! # #[tokio::main] async fn main() -> generic_dao::Result<()> {
//! # let temporary = tempfile::tempdir()?;
//! # let folder = temporary.path();
//! let entities = Registry::builder().register::<Note>().entities()?;
//! entities.plan_migration(folder)?.write("add_notes")?;
//!
//! let db = Db::connect("sqlite::memory:").await?;
//! assert_eq!(db.migrate(folder).await?[0].description, "add notes");
//! assert!(entities.on(&db).check().await?.is_ok());
//! assert!(entities.plan_migration(folder)?.is_empty());
//! # Ok(()) }
//! ```

mod baseline;
mod history;
mod plan;
mod renames;
mod run;
mod source;
mod stop;
mod syntax;

pub use history::{Migration, State};
pub use plan::{Plan, Risk, Step};
pub use source::Migrations;

/// The [`Migrations`](crate::migration::Migrations) of a folder, compiled into the program. The path
/// is relative to the package's `Cargo.toml`.
///
/// ```ignore
/// db.migrate(generic_dao::migrations!("migrations")).await?;
/// ```
///
/// Cargo notices an edited file, and a migration that the library wrote. For one that is added by
/// hand, have `build.rs` print `cargo::rerun-if-changed=migrations`.
#[macro_export]
macro_rules! migrations {
    ($folder:literal $(,)?) => {
        $crate::migration::Migrations::__compiled($crate::__private::migration_files!($folder))
    };
}
