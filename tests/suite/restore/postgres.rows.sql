INSERT INTO scalars VALUES
(1, true, -32768, -2147483648, -9223372036854775808, 0, '-3.4028235e38', '-1.7976931348623157e308', -99999999.99,
    -0.0000000000000000000000000001, 0, -9999900, '-92233720368547758.08', '', 'a', '', '', '', '', '', '00000000-0000-0000-0000-000000000000',
    '0001-01-01', '00:00', '00:00', '00:00+15:59', '0001-01-01', '0001-01-01', '0001-01-01 00:00+00', '0001-01-01 00:00+00',
    '-1 year -2 mons -3 days -00:04:05.000006', '-1-2', 'null', 'null', '$.a[*] ? (@ > 1)', 'text <a/>', '000', '',
    '10.0.0.2', '10.0.0.0/8', '00:00:00:00:00:00', '00:00:00:00:00:00:00:00', '(0.1,-1e-300)', '{1,2,3}', '((0,0),(1,1))',
    '((0,0),(1,1))', '[(0,0),(1,1)]', '((0,0),(1,1),(2,0))', '<(0,0),0.30000000000000004>', '', 'a & !b', 'empty', '(,)',
    '[1.50,)', '[2024-01-01,infinity)', '[2024-01-01 00:00+05:30,)', '[2024-01-01,2024-02-01)', '[0.1,0.30000000000000004]',
    '{}', '{[2024-01-01,2024-02-01)}', '0/0', '10:20:10,14', '10:20:', '0', '0', '0', '(0,0)', 'pg_class', 'integer[]', 'now', 'english',
    '=r/pg_monitor', '', '1 2', '', '(,)', '("{""a"": 1}")', 0, '::1', '{}', ''),
(2, false, 32767, 2147483647, 9223372036854775807, 4294967295, '1e-45', '5e-324', 0.10,
    9999999999999999999999999999, 12, 100, '92233720368547758.07', '\377', '"é ', E' \n,"', E'=1+1\r\n\\N\t''😀', 'Name', 'MiXed',
    '\x00ff0a', 'ffffffff-ffff-ffff-ffff-ffffffffffff', '9999-12-31', '23:59:59.999999', '23:59:59', '23:59:59.999999-15:59',
    '9999-12-31 23:59:59.999999', '9999-12-31 23:59:59.999', '9999-12-31 23:59:59.999999+00', '9999-12-31 23:59:59+00',
    '178000000 years -1 day +00:00:01', '3 years', '{"a":[1,"é"],"b":null}', '{"b": 1.5, "a": "x"}', '$', '<a b="c">é</a>', '101', '111111111',
    '10.0.0.2/8', '::/0', 'ff:ff:ff:ff:ff:ff', 'ff:ff:ff:ff:ff:ff:ff:ff', '(NaN,Infinity)', '{0,1,0}', '((0,0),(0,0))',
    '((1,1),(1,1))', '((0,0))', '((0,0))', '<(0,0),0>', 'a:1A ''b c'':2', 'a <-> b', '[1,2)', '[1,)', '(,0]', 'empty', '(,)', '(,)', '(,)',
    '{[1,2),[5,)}', '{}', 'FFFFFFFF/FFFFFFFF', '1:1:', '1:1:', '4294967295', '18446744073709551615', '4294967295', '(4294967295,65535)',
    'zone', 'mood', 'pi', 'simple', 'pg_monitor=arwd/pg_monitor', 'c', '', 'it''s "ok"', '(1,"a,""b")', '(null)', 9999999999.99, '10.0.0.1/24',
    '{NULL,"NULL",""}', '"a"=>NULL, "é"=>"\""');
INSERT INTO scalars (id) VALUES (3);
INSERT INTO odd_scalars (id, price, free, huge, day, clock, local, instant, doc, docb) VALUES
    (1, 'NaN', 'Infinity', 115792089237316195423570985008687907853269984665640564039457584007913129639935, 'infinity', '24:00',
        '4713-01-01 BC', '294276-12-31 23:59:59+00', '[1e999, 1e999]', jsonb_build_object('avg', 10 / 3.0)),
    (2, 1.5, 1e-200, -1, '0044-03-15 BC', '01:00', '-infinity', '2024-01-01 00:00+00', '"\ud800"', '1e400');
DO $$ BEGIN
    EXECUTE (SELECT format('INSERT INTO arrays (id, %1$s) SELECT 1, %2$s FROM scalars WHERE id < 3 UNION ALL SELECT 2, %2$s FROM scalars',
            string_agg(quote_ident(attname), ', ' ORDER BY attnum),
            string_agg(format('array_agg(%I ORDER BY id)', attname), ', ' ORDER BY attnum))
        FROM pg_attribute WHERE attrelid = 'scalars'::regclass AND attnum > 1 AND attname NOT IN ('tags', 'numbers2'));
END $$;
INSERT INTO arrays (id, prose, docb, tags) VALUES (3, '{}', '{}', '{"{a}"}'), (4, NULL, NULL, NULL);
INSERT INTO odd_arrays VALUES (1, '{{1,2},{3,NULL}}', '[0:1]={a,b}', '{1.50}', ARRAY['{ "b": 1, "a": 2 }']::json[], ARRAY['1.10']::jsonb[]);
INSERT INTO spellings VALUES (1, 1.50, E'{ "b": 1,\n "a": 2, "a": 3 }', '[1.10]'), (2, 1.0, '1.50', '"1"'), (3, 7, 'null', 'null'), (4, NULL, NULL, NULL);
INSERT INTO only_here VALUES (1, 'NaN', 'Infinity', '"\u0000"'), (2, '-0', '-Infinity', NULL);

INSERT INTO transactions VALUES ('7', 'b'), ('7', 'b'), (NULL, NULL);
INSERT INTO points VALUES ('(1,2)', '[1]', '(1)'), ('(0,0)', NULL, NULL);
INSERT INTO documents VALUES ('{"a": 1}'), ('{"a": 1}'), (NULL);

INSERT INTO zone VALUES (1, 'north'), (2, 'south');
INSERT INTO booking (day, zone_id) SELECT date '2024-12-01' + n % 60, n % 2 + 1 FROM generate_series(1, 300) n;
INSERT INTO a_ticket SELECT id, id, day FROM booking_rest LIMIT 3;

INSERT INTO sale (amount) VALUES (1), (2), (500);
UPDATE ONLY sale SET amount = 200 WHERE amount = 2;
INSERT INTO sale_q1 (amount, region) VALUES (3, 'east');
INSERT INTO sale_q1_january (amount, region) VALUES (4, 'west');

WITH first AS (INSERT INTO store (manager_id) VALUES (2) RETURNING id)
INSERT INTO staff (id, store_id) SELECT n, id FROM first, generate_series(1, 200) n;
UPDATE staff SET boss_id = 200 WHERE id < 200;

INSERT INTO account (name) VALUES ('ada'), ('bob'), ('cy');
UPDATE profile SET bio = 'first' WHERE account_id = 1;
UPDATE a_nickname SET note = 'kept' WHERE name = 'bob';
DELETE FROM profile WHERE account_id = 3;
INSERT INTO purchase (account_id) VALUES (1), (1), (2);

INSERT INTO article (title, url, slug, settings) VALUES ('Fish soup', repeat('u', 900), repeat('s', 999), '[1]'), ('Bread', NULL, NULL, NULL);
INSERT INTO mention SELECT code, repeat('a', 300), title, '' FROM article;
