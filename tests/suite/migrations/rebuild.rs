//! What a SQLite table keeps when it is rebuilt.

use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use super::catalog::describe;
use super::{cells, dialect_folder, entities, folder, migrate_to, put, texts, write_next};
use crate::support::fails;

#[derive(GenericDao)]
#[dao(table = "authors", no_register)]
struct Author {
    #[dao(id, generated)]
    id: i64,
    name: Option<String>,
    fax: Option<String>,
}

#[derive(GenericDao)]
#[dao(table = "authors", no_register)]
struct NamedAuthor {
    #[dao(id, generated)]
    id: i64,
    #[dao(unique)]
    name: String,
    fax: Option<String>,
}

#[derive(GenericDao)]
#[dao(table = "authors", no_register)]
struct AuthorWithoutFax {
    #[dao(id, generated)]
    id: i64,
    name: Option<String>,
}

#[derive(GenericDao)]
#[dao(table = "shelves", no_register)]
struct Shelf {
    #[dao(id)]
    id: i64,
}

const OTHERS: &str = "
    ALTER TABLE authors ADD COLUMN extra TEXT DEFAULT 'theirs' COLLATE NOCASE CHECK (authors.extra <> '');
    CREATE TABLE books (author INTEGER REFERENCES authors ON DELETE CASCADE, title TEXT);
    CREATE TABLE log (line TEXT);
    CREATE INDEX by_fax ON authors (lower(fax)) WHERE fax NOT NULL;
    CREATE TRIGGER added AFTER INSERT ON authors BEGIN INSERT INTO log VALUES ('added ' || new.name); END;
    CREATE TRIGGER removed AFTER DELETE ON authors BEGIN INSERT INTO log VALUES ('removed ' || old.name); END;
    CREATE TRIGGER written AFTER INSERT ON books BEGIN UPDATE authors SET fax = 'busy' WHERE id = new.author; END;
    CREATE VIEW titles AS SELECT name, title FROM authors JOIN books ON author = id;
    INSERT INTO authors (id, name, extra) VALUES (1, 'Ada', 'kept'), (2, 'Bo', 'too'), (9, 'Gone', 'x');
    DELETE FROM authors WHERE id = 9;
    INSERT INTO books VALUES (1, 'Notes'), (2, 'Tales');
    DELETE FROM log";
const THEIR_SQL: &str =
    "SELECT sql FROM sqlite_schema WHERE name NOT LIKE '%authors%' AND sql NOT NULL";

on! { [sqlite]
    async fn it_keeps_children_the_counter_and_what_others_put_on_it(db: TestDb) {
        migrate_to(&db, &entities!(Author)).await;
        db.run(OTHERS).await;
        let theirs = texts(&db, THEIR_SQL).await;
        migrate_to(&db, &entities!(NamedAuthor)).await;

        assert_eq!(texts(&db, THEIR_SQL).await, theirs);
        assert_eq!(cells(&db, "authors", "id, name, fax, extra").await, ["1|Ada|busy|kept", "2|Bo|busy|too"]);
        assert_eq!(cells(&db, "titles", "name, title").await, ["Ada|Notes", "Bo|Tales"]);
        let authors = db.dao::<NamedAuthor>();
        assert_eq!(authors.insert(&NewNamedAuthor { name: "Cy".into(), fax: None }).await.unwrap().id, 10);
        authors.delete(1).await.unwrap();
        assert_eq!(cells(&db, "books", "title").await, ["Tales"]);
        assert_eq!(cells(&db, "log", "line").await, ["added Cy", "removed Ada"]);
        assert_eq!(texts(&db, "SELECT name FROM authors WHERE extra = 'THEIRS'").await, ["Cy"]);
        fails(db.execute_script("UPDATE authors SET extra = ''").await, ErrorKind::CheckViolation, &[]);
        assert_eq!(texts(&db, "PRAGMA integrity_check").await, ["ok"]);
    }

    async fn what_others_rest_on_is_not_dropped(db: TestDb) {
        migrate_to(&db, &entities!(Author)).await;
        db.run(OTHERS).await;
        let (before, snapshot) = (describe(&db).await, std::fs::read(folder(&db).join("schema.json")).unwrap());
        for (entities, cause) in [(entities!(AuthorWithoutFax), "by_fax"), (entities!(Shelf), "foreign key to it in books")] {
            let files = write_next(&db, &entities);
            let error = db.migrate(folder(&db)).await.unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
            assert_eq!(describe(&db).await, before);
            assert_eq!(cells(&db, "titles", "title").await, ["Notes", "Tales"]);
            files.iter().for_each(|file| std::fs::remove_file(file).unwrap());
            std::fs::write(folder(&db).join("schema.json"), &snapshot).unwrap();
        }
    }

    async fn one_by_hand_keeps_row_numbers_and_drops_no_row(db: TestDb) {
        db.run("CREATE TABLE words (word TEXT, code TEXT, parent REFERENCES words (word), UNIQUE (word));
            INSERT INTO words (rowid, word, code) VALUES (5, 'a', '007'), (8, 'b', '007');
            PRAGMA foreign_keys = OFF; UPDATE words SET parent = 'lost' WHERE word = 'a'").await;
        for (change, kind, cause) in [
            ("ADD UNIQUE (code) ON CONFLICT REPLACE", ErrorKind::UniqueViolation, "words.code"),
            ("MODIFY COLUMN code INTEGER", ErrorKind::Value, "would change '007'"),
            ("ADD FOREIGN KEY (code) REFERENCES words (word)", ErrorKind::ForeignKeyViolation, "2 of its rows"),
            ("DROP CONSTRAINT nothing", ErrorKind::Schema, "nothing"),
            ("PAINT it", ErrorKind::Input, "PAINT it"),
        ] {
            put(&db, &dialect_folder(&db), "1_words.sql", &format!("REBUILD TABLE words {change}"));
            fails(db.migrate(folder(&db)).await, kind, &[cause]);
        }
        put(&db, &dialect_folder(&db), "1_words.sql", "REBUILD TABLE words MODIFY COLUMN code INTEGER NOT NULL USING code + 1");
        db.migrate(folder(&db)).await.unwrap();
        assert_eq!(cells(&db, "words", "rowid, word, code, parent").await, ["5|a|8|lost", "8|b|8|-"]);
    }

    async fn the_usual_recipe_keeps_the_children_too(db: TestDb) {
        migrate_to(&db, &entities!(Author)).await;
        db.run("CREATE TABLE books (author INTEGER REFERENCES authors ON DELETE CASCADE);
            INSERT INTO authors (id) VALUES (1); INSERT INTO books VALUES (1)").await;
        put(&db, &dialect_folder(&db), "99999999999999_by_hand.sql", "PRAGMA foreign_keys = OFF; BEGIN;
            CREATE TABLE new (id INTEGER PRIMARY KEY); INSERT INTO new SELECT id FROM authors;
            DROP TABLE authors; ALTER TABLE new RENAME TO authors; COMMIT; PRAGMA foreign_keys = ON;");
        db.migrate(folder(&db)).await.unwrap();
        assert_eq!(cells(&db, "books", "author").await, ["1"]);
    }
}
