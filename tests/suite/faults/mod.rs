//! What remains when a future is dropped, a connection is cut, a server restarts or a disk is full,
//! and that hostile text stays data.

mod cut;
mod disk;
mod dropped;
pub mod operations;
#[cfg(unix)]
mod restart;
pub mod shop;
mod slow;
mod spawn;
mod text;
