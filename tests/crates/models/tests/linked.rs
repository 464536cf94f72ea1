//! The program of `unlinked.rs`, with the one line that its error asks for.

use store::Registry;
use strict_models as _;

#[test]
fn naming_the_crate_links_its_entities() {
    let entities = Registry::builder().discover().entities().unwrap();
    assert_eq!(entities.names(), ["author", "book", "loan"]);
}
