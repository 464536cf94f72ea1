//! Embedded structs, constraints over several columns, `ignore_case`, and the writes of `DaoExt`.

mod checking;
mod constraints;
mod embedded;
mod ignore_case;
mod ignoring;
mod patches;

use generic_dao::Registry;

/// Creates the tables, in which `check` must then find nothing to say.
async fn create(registry: Registry) -> Registry {
    registry.create_tables().await.unwrap();
    let report = registry.check().await.unwrap();
    assert!(report.problems().is_empty(), "{report}");
    registry
}
