//! Relations, expressions and groups.

mod cases;
mod computing;
mod from_query;
mod keys;
mod loading;
mod model;
mod odd_tables;
mod own_orders;
mod plans;
mod shop;
mod short_cuts;
mod unlike_keys;
mod world;
