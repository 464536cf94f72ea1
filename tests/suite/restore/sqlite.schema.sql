-- What the declared types promise, and then what a column can really hold.
CREATE TABLE scalars (
    id INTEGER PRIMARY KEY, yes BOOLEAN, big BIGINT, wide REAL, price DECIMAL(10, 2), free NUMERIC, short VARCHAR(5),
    prose TEXT, code STRING, raw BLOB, token UUID, raw_token BINARY(16), day DATE, clock TIME, local DATETIME,
    instant TIMESTAMPTZ, seconds DATETIME, millis TIMESTAMP, doc JSON, untyped
);
CREATE TABLE spellings (
    id INTEGER PRIMARY KEY, yes BOOLEAN, big INTEGER, price DECIMAL(10, 2), free NUMERIC, digits TEXT, prose TEXT, raw BLOB,
    token UUID, day DATE, clock TIME, local DATETIME, doc JSON, number, loose
);
CREATE TABLE only_here (id INTEGER PRIMARY KEY, wide REAL, prose TEXT, anything);
CREATE TABLE exact (id INT PRIMARY KEY, whole INT, any_kind ANY, wide REAL) STRICT, WITHOUT ROWID;
CREATE TABLE null_keys (code TEXT PRIMARY KEY, note TEXT);
CREATE TABLE no_key (doc JSON, note);
CREATE TABLE long_keys (url TEXT PRIMARY KEY, other TEXT UNIQUE);

-- A required cycle.
CREATE TABLE store (id INTEGER PRIMARY KEY AUTOINCREMENT, manager_id INTEGER NOT NULL REFERENCES staff);
CREATE TABLE staff (id INTEGER PRIMARY KEY, boss_id INTEGER REFERENCES Staff (id), store_id INTEGER NOT NULL REFERENCES store);

-- Triggers that stamp rows, fill other tables and count.
CREATE TABLE account (id INTEGER PRIMARY KEY, name TEXT NOT NULL, changed TEXT, orders INTEGER NOT NULL DEFAULT 0,
    letters INTEGER NOT NULL AS (length(name)) STORED, shout TEXT AS (name || '!'));
CREATE TABLE a_nickname (name TEXT PRIMARY KEY NOT NULL, note TEXT);
CREATE TABLE profile (account_id INTEGER PRIMARY KEY REFERENCES account, bio TEXT);
CREATE TABLE purchase (id INTEGER PRIMARY KEY, account_id INTEGER NOT NULL REFERENCES account);
CREATE TABLE audit (at TEXT NOT NULL DEFAULT (hex(randomblob(8))), what TEXT NOT NULL);
CREATE TRIGGER welcome AFTER INSERT ON account BEGIN
    INSERT INTO profile (account_id) VALUES (NEW.id);
    INSERT INTO "a_nickname" (name) VALUES (NEW.name);
    UPDATE account SET changed = hex(randomblob(8)) WHERE id = NEW.id;
END;
CREATE TRIGGER stamp AFTER UPDATE OF name, orders ON ACCOUNT BEGIN
    UPDATE account SET changed = hex(randomblob(8)) WHERE id = NEW.id;
    INSERT INTO audit (what) VALUES ('changed');
END;
CREATE TRIGGER count_order AFTER INSERT ON purchase BEGIN
    UPDATE account SET orders = orders + 1 WHERE id = NEW.account_id;
END;

-- Full-text tables: indexes of another table, with and without a trigger, and ones with their own rows.
CREATE TABLE recipe (id INTEGER PRIMARY KEY, title TEXT NOT NULL);
CREATE VIRTUAL TABLE recipe_index USING fts5(title, content='recipe', content_rowid='id');
CREATE VIRTUAL TABLE recipe_synced USING fts5(title, content = recipe, content_rowid = id);
CREATE VIRTUAL TABLE recipe_copy USING fts5(title);
CREATE TRIGGER sync AFTER INSERT ON recipe BEGIN
    INSERT INTO recipe_synced (rowid, title) VALUES (NEW.id, NEW.title);
    INSERT INTO recipe_copy (rowid, title) VALUES (NEW.id, NEW.title);
END;
CREATE TABLE herb (name TEXT PRIMARY KEY NOT NULL);
CREATE VIRTUAL TABLE herb_index USING fts4(name, content="herb");
CREATE VIRTUAL TABLE note USING fts5(body, rank_hint UNINDEXED);
CREATE VIRTUAL TABLE old_note USING fts3(body);
CREATE VIRTUAL TABLE note_words USING fts5vocab(note, row);
CREATE VIRTUAL TABLE area USING rtree(id, west, east);

CREATE VIEW averages AS SELECT avg(orders) AS orders, json_object('avg', 10 / 3.0) AS doc FROM account;
