//! This program depends on `strict-models` but never names it, so that crate is not linked.

use store::{ErrorKind, Registry};

#[test]
fn the_empty_registry_error_explains_linking() {
    let error = Registry::builder().discover().entities().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Registry);
    let message = error.to_string();
    assert!(message.contains("linked") && message.contains("use models as _;"), "{message}");
}
