//! The tests that run against real databases. `on_all!` runs one test on all three.

#[macro_use]
mod support;

mod derive;
mod files;
mod finders;
mod forms;
mod named_sql;
mod queries;
mod reading;
mod samples;
mod schema;
mod transactions;
mod values;
mod writing;
