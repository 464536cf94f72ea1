//! The root package only owns the tests and the examples; the library is in `dao-core`.
