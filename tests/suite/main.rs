//! The tests that run against real databases. `on_all!` runs one test on all three.

#[macro_use]
mod support;

mod call_forms;
#[cfg(target_os = "linux")]
mod cluster;
mod columns;
mod connecting;
#[cfg(unix)]
mod deployment;
mod derive;
mod entities;
mod faults;
mod files;
mod finders;
mod forms;
mod ground;
mod inline;
mod locks;
mod migrations;
mod named_sql;
mod queries;
mod reading;
mod registry;
mod relations;
mod released;
mod restore;
mod reuse;
mod rules;
mod runtimes;
mod samples;
mod schema;
mod transactions;
mod values;
mod writing;
