//! The column types of each database, with values as other programs write them, and the fields that read those.

use super::fields::*;
use crate::support::TestDb;

#[derive(Clone, Copy)]
pub struct Column {
    pub declared: &'static str,
    /// What the domain `tested` stands for.
    pub domain: Option<&'static str>,
    /// As SQL.
    pub values: &'static [&'static str],
    pub fields: &'static [Field],
}

const fn column(
    declared: &'static str,
    values: &'static [&str],
    fields: &'static [Field],
) -> Column {
    Column { declared, domain: None, values, fields }
}

const fn domain(base: &'static str, values: &'static [&str], fields: &'static [Field]) -> Column {
    Column { domain: Some(base), ..column("tested", values, fields) }
}

pub fn of(db: &TestDb) -> Vec<Column> {
    let has_vectors = db.is_mysql() || db.is_mariadb() && db.version() >= (11, 7);
    let own = if db.is_mariadb() { MARIADB } else { &[] };
    [db.pick(SQLITE, POSTGRES, MYSQL), own, if has_vectors { VECTORS } else { &[] }].concat()
}

pub const POSTGRES_TYPES: &str = "CREATE EXTENSION citext; CREATE EXTENSION hstore;
    CREATE TYPE size AS ENUM ('small', 'large'); CREATE TYPE pair AS (a integer, b text)";

#[rustfmt::skip]
const SQLITE: &[Column] = &[
    column("BOOLEAN", &["0", "1", "'t'", "'true'", "'TRUE'", "'f'", "'False'"], &[BOOL]),
    column("BOOLEAN", &["1", "'f'"], &[BOOL, TEXT]),
    column("TEXT", &["'1'", "'t'", "'true'", "'TRUE'", "'0'", "'f'", "'False'"], &[BOOL]),
    column("INTEGER", &["-9223372036854775808", "0", "9007199254740992", "9007199254740993", "9223372036854775807"], &[INT, TEXT, DECIMAL]),
    column("INTEGER", &["0", "9223372036854775807"], &[UNSIGNED]),
    column("TEXT", &["'7'", "'-1'"], &[INT]),
    column("", &["7", "'8'", "'-1'"], &[INT, TEXT]),
    column("REAL", &["0.1", "0.1 + 0.2", "-1.7976931348623157e308", "5e-324", "1e20", "7", "9e999"], &[F64, TEXT]),
    column("REAL", &["0.1", "0.30000001192092896", "16777216"], &[F32]),
    column("TEXT", &["'1'", "'1.50'", "'0.30000000000000004'"], &[F64, DECIMAL]),
    column("", &["1.5", "'2.50'", "3"], &[F64]),
    column("", &["1.5", "'x'", "'1.50'", "3", "x'6869'"], &[TEXT]),
    column("DECIMAL(10, 2)", &["0.1 + 0.2", "14", "-99999999.99", "1.5"], &[CENTS]),
    column("NUMERIC", &["0.1", "14", "9223372036854775807"], &[DECIMAL, TEXT]),
    column("TEXT", &["'1.5'", "'2.50'", "'3'"], &[CENTS]),
    column("TEXT", &["'79228162514264337593543950335'", "'-0.0000000000000000000000000001'"], &[DECIMAL]),
    column("TEXT", &["''", "'é😀'", "'007'", "'7'", "'it''s %_'", "x'6869'", "'a' || char(0) || 'b'"], &[TEXT, BYTES]),
    column("STRING", &["'a'", "7", "1.5"], &[TEXT]),
    column("TEXT", &["'small'", "CAST('large' AS BLOB)"], &[SIZE]),
    column("BLOB", &["x''", "x'00ff'", "'text'"], &[BYTES]),
    column("TEXT", &["'123e4567-e89b-12d3-a456-42661417400a'", "'ABCDEF00-0000-4000-8000-00000000000B'", "'fedcba9876544210bedcba987654321c'", "'AAAAAAAABBBB4CCC8DDDEEEEEEEEEEED'", "x'0f0f0f0f0f0f4f0f8f0f0f0f0f0f0f0e'"], &[UUID, BINARY_UUID]),
    column("UUID", &["'123e4567-e89b-12d3-a456-42661417400a'", "'ABCDEF00-0000-4000-8000-00000000000B'", "CAST('fedcba98-7654-4210-bedc-ba987654321c' AS BLOB)"], &[UUID]),
    column("BLOB", &["x'123e4567e89b12d3a45642661417400a'", "'ABCDEF00-0000-4000-8000-00000000000B'", "'fedcba9876544210bedcba987654321c'", "'AAAAAAAABBBB4CCC8DDDEEEEEEEEEEED'"], &[UUID, BINARY_UUID]),
    column("DATE", &["'0001-01-01'", "'9999-12-31'", "'2024-02-29 00:00:00.000'", "'2024-03-01T00:00:00Z'", "1704067200"], &[DATE]),
    column("TIME", &["'00:00'", "'09:30:00.5'", "'23:59:59.999999'"], &[TIME, TEXT]),
    column("DATETIME", &["'0001-01-01 00:00:00'", "'9999-12-31 23:59:59.999999'", "'2024-01-01T10:00:00.123456789+02:00'", "'2024-01-02'", "1704067201", "2460310.75"], &[LOCAL, INSTANT, TEXT]),
    column("INTEGER", &["-1", "1704067200001"], &[MILLIS]),
    column("JSON_TEXT", &[r#"'{"a":[1,"é"],"b":null}'"#, "'null'", "'0.1'"], &[JSON, TEXT]),
    column("JSON_TEXT", &["'[]'", "'[1,null]'"], &[INTS]),
    column("TEXT", &["'[]'", r#"'["a",null,""]'"#], &[TEXTS]),
];

#[rustfmt::skip]
const POSTGRES: &[Column] = &[
    column("boolean", &["true", "false"], &[BOOL, TEXT]),
    column("text", &["'1'", "'t'", "'true'", "'TRUE'", "'0'", "'f'", "'False'"], &[BOOL]),
    column("smallint", &["-32768", "32767"], &[INT, TEXT]),
    column("integer", &["-2147483648", "0", "2147483647"], &[INT, DECIMAL, F64]),
    column("bigint", &["-9223372036854775808", "0", "9007199254740992", "9007199254740993", "9223372036854775807"], &[INT, TEXT, DECIMAL]),
    column("oid", &["0", "4294967295"], &[INT]),
    column("numeric(20)", &["0", "18446744073709551615"], &[UNSIGNED]),
    column("real", &["0.1", "'-3.4028235e38'", "'1e-45'", "'NaN'", "'Infinity'"], &[F32, F64]),
    column("double precision", &["0.1", "'5e-324'", "'-1.7976931348623157e308'", "'NaN'", "'-Infinity'"], &[F64]),
    column("double precision", &["0.1", "0.3::real"], &[F32]),
    column("numeric(10, 2)", &["-99999999.99", "0.1", "0"], &[CENTS, DECIMAL, TEXT, F64]),
    column("numeric", &["1.50", "-0.0000000000000000000000000001", "79228162514264337593543950335"], &[DECIMAL]),
    column("numeric", &["1e77", "1e77 + 1", "1.50", "'NaN'", "'-Infinity'"], &[TEXT]),
    column("text", &["''", "'é😀'", "'007'", "'7'", "'it''s %_'"], &[TEXT]),
    column("varchar(7)", &["''", "'é😀'", "'007'", "'7'", "'it''s %_'"], &[TEXT]),
    column("character(4)", &["'a'", "''", "'é'"], &[TEXT]),
    column("name", &["''", "'é😀'", "'007'", "'7'", "'it''s %_'"], &[TEXT]),
    column(r#""char""#, &["'a'", "'B'"], &[TEXT]),
    column("citext", &["'MiXed'", "'other'"], &[TEXT]),
    column("size", &["'small'", "'large'"], &[SIZE, TEXT]),
    column("bytea", &["''", r"'\x00ff'"], &[BYTES]),
    column("uuid", &["'123e4567-e89b-12d3-a456-42661417400a'", "'ABCDEF00-0000-4000-8000-00000000000B'", "'fedcba9876544210bedcba987654321c'", "'AAAAAAAABBBB4CCC8DDDEEEEEEEEEEED'"], &[UUID, TEXT]),
    column("text", &["'123e4567-e89b-12d3-a456-42661417400a'", "'ABCDEF00-0000-4000-8000-00000000000B'", "'fedcba9876544210bedcba987654321c'", "'AAAAAAAABBBB4CCC8DDDEEEEEEEEEEED'"], &[UUID]),
    column("character(36)", &["'123e4567-e89b-12d3-a456-42661417400a'", "'ABCDEF00-0000-4000-8000-00000000000B'"], &[UUID]),
    column("bytea", &[r"'\x123e4567e89b12d3a45642661417400a'", r"'\xabcdef0000004000800000000000000b'"], &[UUID]),
    column("date", &["'0001-01-01'", "'9999-12-31'"], &[DATE, LOCAL, TEXT]),
    column("time", &["'00:00'", "'23:59:59.999999'"], &[TIME, TEXT]),
    column("timestamp", &["'0001-01-01'", "'9999-12-31 23:59:59.999999'"], &[LOCAL, INSTANT, TEXT]),
    column("timestamptz(0)", &["'0001-01-01 00:00+00'", "'2024-01-01 00:00+05:30'"], &[LOCAL, INSTANT, TEXT]),
    column("bigint", &["-1", "1704067200001"], &[MILLIS]),
    column("jsonb", &[r#"'{"b": null, "a": [1, "é"]}'"#, "'null'", "'0.1'"], &[JSON, TEXT]),
    column("json", &[r#"'{"a":[1,"é"],"b":null}'"#, "'null'"], &[JSON]),
    column("json", &[r#"'{ "b": 1, "a": 2 }'"#, "'1.50'"], &[JSON_TEXT]),
    column("integer[]", &["'{}'", "'{1,NULL}'"], &[INTS]),
    column("varchar(5)[]", &["'{}'", r#"'{NULL,"NULL",""}'"#], &[TEXTS]),
    column("inet", &["'10.0.0.2'", "'10.0.0.2/8'", "'::1'"], &[INET]),
    column("pair", &["'(,)'", "'(1,)'", r#"'(1,"a,""b")'"#], &[PAIR]),
    column("point", &["'(0.1,-1e-300)'", "'(NaN,0)'"], &[POINT]),
    column("box", &["'((0,0),(1,1))'", "'((5,5),(6,6))'"], &[BOX]),
    column("xid", &["'0'", "'4294967295'"], &[XID]),
    column("xml", &["'text <a/>'", "''"], &[XML]),
    domain("money", &["'-92233720368547758.08'", "'0.1'"], &[TESTED]),
    domain("timetz", &["'00:00+15:59'", "'23:59:59.999999-15:59'"], &[TESTED]),
    domain("interval", &["'-1 year -2 mons -3 days -00:04:05.000006'", "'178000000 years'"], &[TESTED]),
    domain("bit(3)", &["'000'", "'101'"], &[TESTED]),
    domain("varbit", &["''", "'111111111'"], &[TESTED]),
    domain("cidr", &["'10.0.0.0/8'", "'::/0'"], &[TESTED]),
    domain("macaddr", &["'ff:ff:ff:ff:ff:ff'"], &[TESTED]),
    domain("macaddr8", &["'00:00:00:00:00:00:00:00'"], &[TESTED]),
    domain("tsvector", &["''", "'a:1A b:2'"], &[TESTED]),
    domain("tsquery", &["'a & !b'", "'a <-> b'"], &[TESTED]),
    domain("int4range", &["'empty'", "'[1,2)'"], &[TESTED]),
    domain("numrange", &["'[1.50,)'"], &[TESTED]),
    domain("tstzrange", &["'[2024-01-01 00:00+05:30,)'"], &[TESTED]),
    domain("daterange", &["'[2024-01-01,infinity)'"], &[TESTED]),
    domain("int4multirange", &["'{}'", "'{[1,2),[5,)}'"], &[TESTED]),
    domain("pg_lsn", &["'0/0'", "'FFFFFFFF/FFFFFFFF'"], &[TESTED]),
    domain("xid8", &["'18446744073709551615'"], &[TESTED]),
    domain("tid", &["'(4294967295,65535)'"], &[TESTED]),
    domain("regclass", &["'pg_class'"], &[TESTED]),
    domain("regtype", &["'integer[]'"], &[TESTED]),
    domain("hstore", &["''", "'a=>NULL'"], &[TESTED]),
    domain("integer[]", &["'{{1,2},{3,NULL}}'", "'[0:1]={1,2}'"], &[TESTED]),
    domain("timestamp", &["'infinity'", "'4713-01-01 BC'"], &[TESTED]),
    domain("jsonb", &["'1.10'", "'1e400'"], &[TESTED]),
    domain("line", &["'{1,2,3}'"], &[UNORDERED]),
    domain("lseg", &["'((0,0),(1,1))'"], &[UNORDERED]),
    domain("path", &["'[(0,0),(1,1)]'"], &[UNORDERED]),
    domain("polygon", &["'((0,0),(1,1),(2,0))'"], &[UNORDERED]),
    domain("circle", &["'<(0,0),0.30000000000000004>'"], &[UNORDERED]),
    domain("jsonpath", &["'$.a[*] ? (@ > 1)'"], &[UNORDERED]),
    domain("pg_snapshot", &["'10:20:10,14'"], &[UNORDERED]),
    domain("cid", &["'7'"], &[UNORDERED]),
];

#[rustfmt::skip]
const MYSQL: &[Column] = &[
    column("BOOLEAN", &["0", "1"], &[BOOL, INT, TEXT]),
    column("BIT(1)", &["0", "1"], &[BOOL, INT]),
    column("VARCHAR(5)", &["'1'", "'t'", "'true'", "'TRUE'", "'0'", "'f'", "'False'"], &[BOOL]),
    column("TINYINT", &["-128", "127"], &[INT]),
    column("SMALLINT UNSIGNED", &["0", "65535"], &[INT]),
    column("MEDIUMINT", &["-8388608", "8388607"], &[INT]),
    column("INT", &["-2147483648", "0", "2147483647"], &[INT, TEXT, DECIMAL, F64]),
    column("INT(8) ZEROFILL", &["0", "42"], &[INT, TEXT]),
    column("BIGINT", &["-9223372036854775808", "0", "9007199254740992", "9007199254740993", "9223372036854775807"], &[INT, TEXT, DECIMAL]),
    column("BIGINT UNSIGNED", &["0", "7", "18446744073709551614", "18446744073709551615"], &[UNSIGNED, TEXT]),
    column("BIT(16)", &["0", "5", "53", "65535"], &[INT, TEXT]),
    column("BIT(64)", &["5", "9223372036854775808", "18446744073709551615"], &[UNSIGNED]),
    column("YEAR", &["0", "1901", "2000", "2155"], &[INT, TEXT]),
    column("VARCHAR(5)", &["'0'", "'7'", "'-1'"], &[INT]),
    column("ENUM('2', '1', '5')", &["'1'", "'2'", "'5'"], &[INT, TEXT]),
    column("FLOAT", &["0.1", "16777215", "-3.402823466e38", "1.17549435e-38"], &[F32]),
    column("FLOAT", &["0.1", "16777215", "1.2345678"], &[F64, TEXT, DECIMAL]),
    column("DOUBLE", &["0.1", "0.30000000000000004", "5e-324", "-1.7976931348623157e308", "1e15"], &[F64, TEXT]),
    column("DOUBLE", &["0.1", "0.30000001192092896"], &[F32]),
    column("DECIMAL(10, 2)", &["-99999999.99", "0.1", "0"], &[CENTS, DECIMAL, TEXT, F64]),
    column("DECIMAL(65, 0)", &["1000000000000000000000000000000000000000000000000000000000000", "1000000000000000000000000000000000000000000000000000000000001"], &[TEXT]),
    column("DECIMAL(40, 28)", &["-0.0000000000000000000000000001", "1.5"], &[DECIMAL]),
    column("VARCHAR(9)", &["'1.50'", "'0'"], &[DECIMAL]),
    column("CHAR(7) CHARACTER SET utf8mb4", &["''", "'é😀'", "'007'", "'7'", "'it''s %_'"], &[TEXT]),
    column("VARCHAR(7) COLLATE utf8mb4_bin", &["''", "'é😀'", "'007'", "'7'", "'it''s %_'"], &[TEXT, BYTES]),
    column("VARCHAR(7) CHARACTER SET latin1", &["'é€'", "''"], &[TEXT]),
    column("VARCHAR(7) CHARACTER SET utf16", &["''", "'é😀'", "'007'", "'7'", "'it''s %_'"], &[TEXT]),
    column("TINYTEXT", &["'a'", "''"], &[TEXT]),
    column("LONGTEXT CHARACTER SET utf8mb4", &["''", "'é😀'", "'007'", "'7'", "'it''s %_'", "REPEAT('long ', 900)"], &[TEXT]),
    column("ENUM('small', 'large')", &["'small'", "'large'"], &[SIZE, TEXT]),
    column("SET('a', 'b', '1')", &["''", "'b,1'", "'1'", "'a'"], &[TEXT]),
    column("BINARY(4)", &["x'00ff'", "x'01'"], &[BYTES]),
    column("VARBINARY(7)", &["''", "'é😀'", "'007'", "'7'", "'it''s %_'"], &[BYTES, TEXT]),
    column("MEDIUMBLOB", &["x''", "x'00ff0a'"], &[BYTES]),
    column("GEOMETRY", &["ST_GeomFromText('POINT(1 2)')", "ST_GeomFromText('LINESTRING(0 0, 1 1)')"], &[BYTES]),
    column("CHAR(36)", &["'123e4567-e89b-12d3-a456-42661417400a'", "'ABCDEF00-0000-4000-8000-00000000000B'"], &[UUID]),
    column("CHAR(36) COLLATE utf8mb4_bin", &["'123e4567-e89b-12d3-a456-42661417400a'", "'ABCDEF00-0000-4000-8000-00000000000B'", "'fedcba9876544210bedcba987654321c'", "'AAAAAAAABBBB4CCC8DDDEEEEEEEEEEED'"], &[UUID]),
    column("VARCHAR(64)", &["'123e4567-e89b-12d3-a456-42661417400a'", "'ABCDEF00-0000-4000-8000-00000000000B'", "'fedcba9876544210bedcba987654321c'", "'AAAAAAAABBBB4CCC8DDDEEEEEEEEEEED'"], &[UUID]),
    column("BINARY(16)", &["x'123e4567e89b12d3a45642661417400a'", "x'abcdef0000004000800000000000000b'"], &[BINARY_UUID]),
    column("DATE", &["'0001-01-01'", "'9999-12-31'"], &[DATE, LOCAL, TEXT]),
    column("TIME(6)", &["'00:00'", "'23:59:59.999999'"], &[TIME]),
    column("TIME", &["'-838:59:59'", "'100:00:00'", "'00:00:00'"], &[TEXT]),
    column("DATETIME(6)", &["'0001-01-01'", "'9999-12-31 23:59:59.999999'"], &[LOCAL, INSTANT, TEXT]),
    column("DATETIME", &["'2024-02-29 10:00:00'"], &[LOCAL]),
    column("TIMESTAMP(3) NULL", &["'1970-01-01 00:00:01'", "'2038-01-19 03:14:07.999'"], &[LOCAL, INSTANT, TEXT]),
    column("BIGINT", &["-1", "1704067200001"], &[MILLIS]),
    column("JSON", &[r#"'{"a":[1,"é"],"b":null}'"#, "'null'", "'0.1'", r#"'"x"'"#], &[JSON, TEXT]),
    column("JSON", &["'[]'", "'[1,null]'"], &[INTS]),
];

#[rustfmt::skip]
const MARIADB: &[Column] = &[
    column("UUID", &["'123e4567-e89b-12d3-a456-42661417400a'", "'ABCDEF00-0000-4000-8000-00000000000B'"], &[UUID, TEXT]),
    column("INET6", &["'::ffff:10.0.0.1'", "'::'"], &[TEXT]),
    column("INET4", &["'10.0.0.1'"], &[TEXT]),
];

#[rustfmt::skip]
const VECTORS: &[Column] = &[
    column("VECTOR(2)", &["x'cdcccc3d000000c0'"], &[BYTES]),
];
