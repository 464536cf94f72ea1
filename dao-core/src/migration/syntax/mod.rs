//! As much of SQL as it takes to tell the statements of a file and the pieces of a table apart.
//!
//! The same code reads what the library writes and what a database prints.

mod column;
mod directive;
mod part;
mod script;
mod table;
mod words;

pub(super) use column::{Column, Facet};
pub(super) use directive::{Directive, Instruction, Variants};
pub(super) use part::{Parent, Part, PartKind};
pub(super) use script::{Statement, statements};
pub(super) use table::{Item, Table};
pub(super) use words::{Words, lex};
