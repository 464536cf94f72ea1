SET time_zone = '+00:00';
INSERT INTO scalars (id, yes, tiny, utiny, small, medium, umedium, plain, uplain, padded, big, ubig, single, wide, price, huge,
    bit1, bits, born, day, clock, clock6, local, local3, local6, stamp, stamp6, fixed, short, western, wide_text, tiny_text, prose,
    medium_text, long_text, four, token, text_token, raw, tiny_blob, plain_blob, medium_blob, long_blob, size, tags, doc, secret) VALUES
(0, false, -128, 0, -32768, -8388608, 0, -2147483648, 0, 0, -9223372036854775808, 0, -3.402823466e38, -1.7976931348623157e308,
    -99999999.99, -0.0000000000000000000000000001, 0, 0, 0, '0001-01-01', '00:00', '00:00', '0001-01-01', '0001-01-01', '0001-01-01',
    '1970-01-01 00:00:01', '1970-01-01 00:00:01', '', '', '', '', '', '', '', '', '', '', '00000000-0000-0000-0000-000000000000',
    '', '', '', '', '', '', '', 'null', 1),
(1, true, 127, 255, 32767, 8388607, 16777215, 2147483647, 4294967295, 42, 9223372036854775807, 9223372036854775807, 1.17549435e-38, 5e-324,
    0.10, 9999999999999999999999999999, 1, 9223372036854775807, 2155, '9999-12-31', '23:59:59', '23:59:59.999999', '9999-12-31 23:59:59',
    '9999-12-31 23:59:59.999', '9999-12-31 23:59:59.999999', '2038-01-19 03:14:07', '2038-01-19 03:14:07.999999', '"é', ' \n," ', 'é€', '😀',
    'NULL', '=1+1\r\n\\N\t''😀', '\\', REPEAT('long ', 20000), x'00ff', REPEAT(x'ff', 16), 'ffffffff-ffff-ffff-ffff-ffffffffffff',
    x'00ff0a', x'00', x'ff', x'0d0a', REPEAT(x'00ff', 50000), '1', 'b,1', '{"a":[1,"é"],"b":null}', NULL);
INSERT INTO scalars (id, size, tags) VALUES (2, 'it''s', '1');
INSERT INTO scalars (id) VALUES (3);
UPDATE scalars SET shape = ST_GeomFromText('POINT(1 2)', 4326), spot = POINT(0.1, -1e-300), trail = ST_GeomFromText('LINESTRING(0 0, 1 1)'),
    area = ST_GeomFromText('POLYGON((0 0, 1 0, 1 1, 0 0))'), spots = ST_GeomFromText('MULTIPOINT(0 0, 1 1)'),
    trails = ST_GeomFromText('MULTILINESTRING((0 0, 1 1))'), areas = ST_GeomFromText('MULTIPOLYGON(((0 0, 1 0, 1 1, 0 0)))'),
    shapes = ST_GeomFromText('GEOMETRYCOLLECTION(POINT(1 1))')
    /*M!100700 , address = '::ffff:10.0.0.1', uuid = '123e4567-e89b-12d3-a456-426614174000' */ /*M!101000 , old_address = '10.0.0.1' */
    /*M!110700 , embedding = VEC_FromText('[0.1,-2]') */ /*!90000 , embedding = STRING_TO_VECTOR('[0.1,-2]') */
    WHERE id = 1;

SET sql_mode = 'ALLOW_INVALID_DATES';
INSERT INTO odd_scalars VALUES
    (1, 2, 99999999999999999999999999999999999.999999999999999999999999999999, '-838:59:59', 'no such size', 'FFFFFFFF-FFFF-FFFF-FFFF-FFFFFFFFFFFF',
        '[0.1234567890123456789012, 18446744073709551615]', '{ "b": 1.0,  "a": "1" }'),
    (2, -1, 1.5, '100:00:00.5', 'large', 'x', '1', '1');
INSERT INTO only_here VALUES (18446744073709551615, 18446744073709551615, 'a\0b', '0000-00-00', '2024-02-31 01:02:03.004', '0000-00-00'),
    (1, NULL, NULL, '2024-00-01', '2024-01-01', '2024-01-01');
INSERT INTO no_key VALUES ('[1]', 'a', 'b'), ('[1]', 'a', 'b'), (NULL, 'none', NULL);
INSERT INTO only_documents VALUES ('[1]'), (NULL);
SET sql_mode = DEFAULT;

INSERT INTO reading (day, degrees) VALUES ('2024-01-01', 0.1), ('2026-01-01', 16777215);

SET foreign_key_checks = 0;
INSERT INTO store (manager_id) VALUES (2);
INSERT INTO staff (id, boss_id, store_id) VALUES (1, 3, 1), (2, 3, 1), (3, NULL, 1);
INSERT INTO ring VALUES (1, 2), (2, 3), (3, 1);
SET foreign_key_checks = 1;

INSERT INTO account (name) VALUES ('ada'), ('bob'), ('cy');
UPDATE profile SET bio = 'first' WHERE account_id = 1;
UPDATE a_nickname SET note = 'kept' WHERE name = 'bob';
DELETE FROM profile WHERE account_id = 3;
INSERT INTO purchase (account_id) VALUES (1), (1), (2);
UPDATE account SET changed = '2001-02-03 04:05:06';
