//! Schemas with the names and types that are easiest to get wrong.

use crate::support::TestDb;

/// One row in each of these tables, on every database.
const EVERYWHERE: &str = r#"
    CREATE TABLE "Option" ("type" INTEGER NOT NULL PRIMARY KEY, "self" INTEGER, "Self_" INTEGER, "2nd" INTEGER,
        "a b" INTEGER, a_b INTEGER, "%" INTEGER, "Größe" INTEGER, "名前" INTEGER,
        "x\ */ {}
#[panic]" INTEGER);
    INSERT INTO "Option" ("type") VALUES (1);
    CREATE TABLE items (id {id}, code VARCHAR(8) NOT NULL UNIQUE, price DECIMAL(10, 2) NOT NULL DEFAULT 0,
        doubled DECIMAL(12, 2) GENERATED ALWAYS AS (price * 2) STORED, parent BIGINT,
        made {timestamp} NOT NULL DEFAULT {now}, FOREIGN KEY (parent) REFERENCES items (id));
    INSERT INTO items (code, price) VALUES ('a', 1.5);
    CREATE TABLE new_items (b INTEGER NOT NULL, a INTEGER NOT NULL, PRIMARY KEY (a, b));
    INSERT INTO new_items VALUES (1, 2);
    CREATE TABLE "new items!" (a INTEGER, b INTEGER,
        "a column with a name as long as all of the databases will take" {instant} NULL,
        "ééééééééééééééééééééééééééééé" DECIMAL(10, 2) UNIQUE, FOREIGN KEY (a, b) REFERENCES new_items (a, b));
    INSERT INTO "new items!" (a, b) VALUES (2, 1);
    CREATE TABLE con (document {json});
    INSERT INTO con VALUES ('[1]');
    CREATE VIEW totals AS SELECT count(*) AS items, sum(price) AS total, max(code) AS last_code FROM items;
"#;

const SQLITE: &str = r#"
    CREATE TABLE loose (id TEXT PRIMARY KEY, untyped, mixed INTEGER, day DATE, stamp DATE, flag BOOLEAN,
        cents DECIMAL(4, 2), short VARCHAR(2), uuid UUID, raw_uuid UUID, picture, nothing_yet,
        odd "x); DROP TABLE items; --");
    INSERT INTO loose VALUES ('a', 1, 1, 'soon', '2024-01-01 10:00', 2, 1.239, 'abc',
        '00000000-0000-0000-0000-000000000001', randomblob(16), x'ff', NULL, 1);
    INSERT INTO loose (id, untyped, mixed) VALUES ('b', 1.5, 'many');
    CREATE TABLE profiles (item INTEGER PRIMARY KEY REFERENCES ITEMS);
    CREATE VIRTUAL TABLE search USING fts5(body);
    CREATE VIEW broken AS SELECT * FROM gone;
"#;

const POSTGRES: &str = r#"
    CREATE TYPE mood AS ENUM ('very happy', 'very_happy', '', '1', 'self', 'it''s "ok"');
    CREATE DOMAIN code AS VARCHAR(4) NOT NULL;
    CREATE TYPE pair AS (a INTEGER, b TEXT);
    CREATE TABLE special (id UUID PRIMARY KEY DEFAULT gen_random_uuid(), counter INTEGER GENERATED ALWAYS AS IDENTITY,
        mood mood, moods mood[], code code, span INTERVAL, address INET, bits BIT(3), pair pair, numbers INTEGER[],
        gaps INTEGER[], grid INTEGER[][], huge NUMERIC, forever DATE, page XML, words TSVECTOR, "Case" INTEGER, "case" INTEGER);
    INSERT INTO special VALUES (DEFAULT, DEFAULT, '', '{1,self}', 'ab', '1 day', '10.0.0.1', '101', (1, 'a'), '{1}',
        '{NULL}', '{{1},{2}}', 1e40, 'infinity', '<a/>', 'a b', 1, 2);
    CREATE TABLE events (at DATE NOT NULL, place POINT, page XML) PARTITION BY RANGE (at);
    CREATE TABLE events_2024 PARTITION OF events FOR VALUES FROM ('2024-01-01') TO ('2025-01-01');
    INSERT INTO events VALUES ('2024-05-05', '(1,2)', '<a/>');
    CREATE MATERIALIZED VIEW frozen AS SELECT mood FROM special;
"#;

const MYSQL: &str = r#"
    CREATE TABLE special (id BINARY(16) PRIMARY KEY, size ENUM('x-small', 'X small', 'it''s', 'a\\b'), tags SET('a', 'b'),
        flag TINYINT(1), tristate TINYINT(1), bit BIT(1), bits BIT(9), born YEAR, big BIGINT UNSIGNED, span TIME,
        seen TIMESTAMP(6) NULL, uuid CHAR(36), not_uuid CHAR(36), place POINT, wide DECIMAL(65, 30), ratio FLOAT,
        secret INTEGER INVISIBLE);
    INSERT INTO special VALUES (UNHEX(REPEAT('ab', 16)), 'a\\b', 'a,b', 1, 2, 1, 300, 2024, 18446744073709551615, '100:00:00',
        '2024-01-01', UUID(), 'x', POINT(1, 2), 1.5, 0.1);
"#;

/// Returns the number of rows in all tables and views.
pub async fn create(db: &TestDb) -> u64 {
    db.run(EVERYWHERE).await;
    db.execute_script(db.pick(SQLITE, POSTGRES, MYSQL)).await.unwrap();
    6 + db.pick(2, 3, 1)
}
