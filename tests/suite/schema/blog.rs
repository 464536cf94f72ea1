//! The `blog` example, on tables that it creates.

use super::programs::{program, run};

const PAGES: &str = r#"Latest: 2 of 3
  notes by ada (followed) [], favourites: 0
  joins by bo ["rust", "sql"], favourites: 1
Tagged rust: 2 of 2
  joins by bo ["rust", "sql"], favourites: 1
  engines by ada (followed) ["history", "rust"], favourites: 2, yours too
Feed: 2 of 2
  notes by ada (followed) [], favourites: 0
  engines by ada (followed) ["history", "rust"], favourites: 2, yours too
By ada, for a guest: 2 of 2
  notes by ada [], favourites: 0
  engines by ada ["history", "rust"], favourites: 2
On engines.
  cy: More, please.
  bo: Well put.
Tags: [("rust", 2), ("history", 1), ("sql", 1)]
Authors: [("ada", (2, 2)), ("bo", (1, 1))]
"#;

on_all! {
    async fn the_blog_shows_the_same_pages_everywhere(db: TestDb) {
        assert_eq!(run(program("blog").arg(&db.url)).ok(), PAGES);
    }
}
