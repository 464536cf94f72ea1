//! Each mistake gives one compile error, on the token to change, with the likely fix.
//!
//! `TRYBUILD=overwrite cargo test --test ui` refreshes the `.stderr` files; read the difference.

#[test]
fn mistakes_are_reported_once_and_clearly() {
    trybuild::TestCases::new().compile_fail("tests/ui/*/*.rs");
}
