//! Relations, expressions and groups.

mod cases;
mod computing;
mod from_query;
mod keys;
mod loading;
mod model;
mod plans;
mod shop;
mod world;
