//! What all the macros share.

pub mod arg;
pub mod attributes;
pub mod errors;
pub mod names;
pub mod shape;
pub mod subject;
pub mod suggest;
pub mod tokens;
