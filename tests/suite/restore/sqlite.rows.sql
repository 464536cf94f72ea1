INSERT INTO scalars VALUES
(-1, 0, -9223372036854775808, -1.7976931348623157e308, -99999999.99, -0.000001, '', '', 'a', x'', '00000000-0000-0000-0000-000000000000',
    zeroblob(16), '0001-01-01', '00:00:00', '0001-01-01 00:00:00', '0001-01-01 00:00:00', -1, 170812800000, 'null', 1),
(0, 1, 9223372036854775807, 4.9406564584124654e-324, 0.1, 9223372036854775807, ' ,"é ', '=1+1' || char(13, 10, 9) || '\N''😀', 'b', x'00ff0a',
    'ffffffff-ffff-ffff-ffff-ffffffffffff', x'ffffffffffffffffffffffffffffffff', '9999-12-31', '23:59:59.999999',
    '9999-12-31 23:59:59.999999', '9999-12-31 23:59:59.999999', 1704067200, 1704067200001, '{"a":[1,"é"],"b":null}', 2);
INSERT INTO scalars (id) VALUES (1);
INSERT INTO spellings VALUES
(1, 'true', 'many', 0.1 + 0.2, 0.1 + 0.7, '1.50', x'6869', 'text', 'FFFFFFFF-FFFF-FFFF-FFFF-FFFFFFFFFFFF', '2024-01-01T00:00:00Z', '9:00',
    '1996-07-08 00:00:00.000', '{ "b": 1, "a": 2 }', 1, '1'),
(2, 1, 7, 3, 1e20, '007', 'x''00''', x'ff', 'x', '2024-01-01', '09:00', 2460310.5, '1.5', 1.0, 1),
(3, 'f', 1.5, NULL, NULL, '', '''quoted''', NULL, NULL, 1704067200, NULL, '2024-01-01T10:00:00.123456789+02:00', '"1"', 2.5, 1.0),
(4, NULL, NULL, NULL, NULL, NULL, '', x'', NULL, NULL, NULL, 1704067200, NULL, NULL, '');
INSERT INTO only_here VALUES (1, 9e999, 'a' || char(0) || 'b', x'ff'), (2, -9e999, NULL, 1), (3, NULL, NULL, 'one');
INSERT INTO exact VALUES (1, 1, '1', 1), (2, NULL, 1, 0.1);
INSERT INTO null_keys VALUES (NULL, 'a'), (NULL, 'a'), ('x', NULL);
INSERT INTO no_key VALUES ('[1]', 'b'), ('[1]', 'b'), (NULL, NULL);
INSERT INTO long_keys VALUES (hex(zeroblob(200)), hex(zeroblob(600)));

INSERT INTO store (manager_id) VALUES (2);
INSERT INTO staff VALUES (1, 3, 1), (2, 3, 1), (3, NULL, 1);

INSERT INTO account (name) VALUES ('ada'), ('bob'), ('cy');
UPDATE profile SET bio = 'first' WHERE account_id = 1;
UPDATE a_nickname SET note = 'kept' WHERE name = 'bob';
DELETE FROM profile WHERE account_id = 3;
INSERT INTO purchase (account_id) VALUES (1), (1), (2);

INSERT INTO recipe VALUES (7, 'soup'), (9, 'bread'), (30, 'apple pie');
INSERT INTO recipe_index (recipe_index) VALUES ('rebuild');
INSERT INTO herb VALUES ('thyme'), ('basil'), ('sage');
INSERT INTO herb_index (herb_index) VALUES ('rebuild');
INSERT INTO note (rowid, body, rank_hint) VALUES (5, 'water the sage', 1), (50, 'buy bread', 'high');
INSERT INTO old_note (rowid, body) VALUES (4, 'sage advice');
INSERT INTO area VALUES (3, 0.1, 0.2), (8, -1e30, 1e30);
