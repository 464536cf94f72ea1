CREATE EXTENSION citext;
CREATE EXTENSION hstore;
CREATE TYPE mood AS ENUM ('sad', '', 'it''s "ok"');
CREATE TYPE pair AS (a integer, b text);
CREATE TYPE tagged AS (body json);
CREATE TYPE floatrange AS RANGE (subtype = float8);
CREATE DOMAIN cents AS numeric(12, 2) CHECK (VALUE >= 0);
CREATE DOMAIN host AS inet;
CREATE DOMAIN tags AS text[];

-- Every type, and an array of each. The three tables hold the usual values, and those that no Rust
-- type does.
CREATE TABLE scalars (
    id integer PRIMARY KEY, yes boolean, small smallint, medium integer, big bigint, ident oid,
    single real, wide double precision, price numeric(10, 2), free numeric, huge numeric(78, 0),
    hundreds numeric(5, -2), cash money, letter "char", fixed character(4), short varchar(5), prose text,
    label name, caseless citext, raw bytea, token uuid, day date, clock time, clock0 time(0), zoned timetz,
    local timestamp, local3 timestamp(3), instant timestamptz, instant0 timestamptz(0), span interval,
    years interval year to month, doc json, docb jsonb, route jsonpath, page xml, bits bit(3), more_bits varbit(9),
    address inet, network cidr, mac macaddr, mac8 macaddr8, spot point, ray line, segment lseg, frame box,
    trail path, shape polygon, ring circle, words tsvector, question tsquery, ints int4range, longs int8range,
    numbers numrange, locals tsrange, instants tstzrange, days daterange, floats floatrange, gaps int4multirange,
    day_gaps datemultirange, lsn pg_lsn, snapshot pg_snapshot, old_snapshot txid_snapshot, tx xid, tx8 xid8,
    command cid, place tid, relation regclass, kind regtype, routine regproc, config regconfig, grant_ aclitem,
    cursor_ refcursor, numbers2 int2vector, mood mood, pair pair, tagged tagged, cents cents, host host,
    tags tags, pairs hstore
);
CREATE TABLE odd_scalars (LIKE scalars INCLUDING ALL);
DO $$ BEGIN
    EXECUTE (SELECT format('CREATE TABLE arrays (id integer PRIMARY KEY, %s)',
            string_agg(format('%I %s[]', attname, format_type(atttypid, atttypmod)), ', ' ORDER BY attnum))
        FROM pg_attribute WHERE attrelid = 'scalars'::regclass AND attnum > 1);
END $$;
CREATE TABLE odd_arrays (id integer PRIMARY KEY, grid integer[], shifted text[], zeros numeric[], docs json[], docbs jsonb[]);
CREATE TABLE spellings (id integer PRIMARY KEY, free numeric, doc json, docb jsonb);
CREATE TABLE only_here (id integer PRIMARY KEY, wide double precision, single real, doc json);

-- Tables without a key, or without anything to sort by.
CREATE TABLE transactions (tx xid, note text);
CREATE TABLE points (spot point, doc json, tagged tagged);
CREATE TABLE documents (doc jsonb);

-- Partitions whose foreign keys are their own, in a schema that is not scaffolded, and one referred to.
CREATE SCHEMA parts;
CREATE TABLE zone (id integer PRIMARY KEY, name text NOT NULL);
CREATE TABLE booking (id serial, day date NOT NULL, zone_id integer NOT NULL, PRIMARY KEY (id, day)) PARTITION BY RANGE (day);
CREATE TABLE parts.booking_2024 PARTITION OF booking FOR VALUES FROM ('2024-01-01') TO ('2025-01-01') PARTITION BY HASH (id);
CREATE TABLE parts.booking_2024_all PARTITION OF parts.booking_2024 FOR VALUES WITH (MODULUS 1, REMAINDER 0);
CREATE TABLE booking_rest PARTITION OF booking DEFAULT;
ALTER TABLE parts.booking_2024_all ADD FOREIGN KEY (zone_id) REFERENCES zone;
ALTER TABLE booking_rest ADD FOREIGN KEY (zone_id) REFERENCES zone;
CREATE TABLE a_ticket (id integer PRIMARY KEY, booking_id integer NOT NULL, day date NOT NULL,
    FOREIGN KEY (booking_id, day) REFERENCES booking_rest (id, day));

-- Inheritance, with a trigger that sends new rows on to a child.
CREATE TABLE sale (id serial PRIMARY KEY, amount integer NOT NULL);
CREATE TABLE sale_q1 (region text) INHERITS (sale);
CREATE TABLE sale_q1_january () INHERITS (sale_q1);
CREATE FUNCTION route_sale() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF NEW.amount > 100 THEN INSERT INTO sale_q1 VALUES (NEW.*); RETURN NULL; END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER route_sale BEFORE INSERT ON sale FOR EACH ROW EXECUTE FUNCTION route_sale();

-- Required cycles: one that cannot be deferred, and a row's own table without a key to find it by.
CREATE TABLE store (id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY, manager_id integer NOT NULL);
CREATE TABLE staff (id integer PRIMARY KEY, badge integer GENERATED ALWAYS AS IDENTITY, boss_id integer REFERENCES staff,
    store_id integer NOT NULL REFERENCES store);
ALTER TABLE store ADD FOREIGN KEY (manager_id) REFERENCES staff;

-- Triggers that stamp rows, fill other tables and count.
CREATE TABLE account (id serial PRIMARY KEY, name text NOT NULL, changed timestamptz NOT NULL, orders integer NOT NULL DEFAULT 0);
CREATE TABLE a_nickname (name text PRIMARY KEY, note text);
CREATE TABLE profile (account_id integer PRIMARY KEY REFERENCES account, bio text);
CREATE TABLE purchase (id serial PRIMARY KEY, account_id integer NOT NULL REFERENCES account);
CREATE TABLE audit (at timestamptz NOT NULL DEFAULT clock_timestamp(), what text NOT NULL);
CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.changed = clock_timestamp(); RETURN NEW; END $$;
CREATE TRIGGER stamp BEFORE INSERT OR UPDATE ON account FOR EACH ROW EXECUTE FUNCTION stamp();
CREATE FUNCTION welcome() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    INSERT INTO profile VALUES (NEW.id);
    INSERT INTO public.a_nickname VALUES (NEW.name);
    INSERT INTO audit (what) VALUES ('new ' || NEW.name);
    RETURN NULL;
END $$;
CREATE TRIGGER welcome AFTER INSERT ON account FOR EACH ROW EXECUTE FUNCTION welcome();
CREATE FUNCTION count_order() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    UPDATE account SET orders = orders + 1 WHERE id = NEW.account_id;
    RETURN NULL;
END $$;
CREATE TRIGGER count_order AFTER INSERT ON purchase FOR EACH ROW EXECUTE FUNCTION count_order();
ALTER TABLE purchase ENABLE ALWAYS TRIGGER count_order;

-- Columns that the database supplies, and keys and indexes that are large for MySQL.
CREATE SEQUENCE countdown INCREMENT -1 START -1;
CREATE TABLE article (
    code text PRIMARY KEY DEFAULT md5(random()::text), number serial, place bigint NOT NULL DEFAULT nextval('countdown'),
    title text NOT NULL, url text UNIQUE, slug varchar(1000) UNIQUE, settings jsonb UNIQUE,
    length integer NOT NULL GENERATED ALWAYS AS (char_length(title)) STORED,
    search tsvector GENERATED ALWAYS AS (to_tsvector('english', title)) STORED
);
CREATE INDEX ON article USING gin (search);
CREATE TABLE mention (code text NOT NULL REFERENCES article, a varchar(500), b varchar(500), c text, PRIMARY KEY (a, b, c));

CREATE VIEW averages AS SELECT jsonb_build_object('avg', 10 / 3.0) AS doc, avg(amount) AS amount, interval '-1 day -2 minutes' AS span FROM sale;
CREATE MATERIALIZED VIEW zone_names AS SELECT name FROM zone;
