//! Versions, timestamps, soft delete, `exclusive` flags and hooks.

mod every_path;
mod exclusive;
mod hooks;
mod increments;
mod soft_delete;
