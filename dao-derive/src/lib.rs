//! The macros of `generic-dao`.
