use proptest::prelude::*;
use proptest::test_runner::{Config, TestRng, TestRunner};

use super::{Argument, Tokens, check_sql, render};
use crate::error::ErrorKind;
use crate::lexer::{Kind, Problem};
use crate::sql::Access;
use crate::sql::Backend::{self, MySql, Postgres, Sqlite};
use crate::value::{Value, ValueKind};

const ALL: [Backend; 3] = [Sqlite, Postgres, MySql];

fn names(backend: Backend, sql: &str) -> crate::Result<Vec<&str>> {
    let tokens = Tokens::of(backend, sql)?.0.into_iter();
    Ok(tokens.filter(|token| token.kind == Kind::Parameter).map(|token| &token.text[1..]).collect())
}

fn arguments(mut names: Vec<&str>, is_list: bool) -> Vec<Argument> {
    names.sort_unstable();
    names.dedup();
    let (kind, value) = match is_list {
        true => (ValueKind::Array(&ValueKind::I64), Value::Array(vec![Value::Int(1)])),
        false => (ValueKind::I64, Value::Int(1)),
    };
    let argument = |name: &str| Argument { name: name.into(), kind, value: Ok(value.clone()) };
    names.into_iter().map(argument).collect()
}

fn for_all<S: Strategy>(strategy: S, test: impl Fn(S::Value)) {
    let config = Config { cases: 1500, failure_persistence: None, ..Config::default() };
    let random = TestRng::deterministic_rng(config.rng_algorithm);
    let passes = |value| {
        test(value);
        Ok(())
    };
    TestRunner::new_with_rng(config, random).run(&strategy, passes).unwrap();
}

#[test]
fn each_database_has_its_own_rules() {
    let cases: &[(&[Backend], &str, &[&str])] = &[
        (
            &ALL,
            "SELECT :a, ':b', 'it''s :c', \":d\", :a -- :e\n /* :f */ + :é_1;",
            &["a", "a", "é_1"],
        ),
        (&ALL, "SELECT a$b FROM t LIMIT:n ; -- ; :x", &["n"]),
        (&[Sqlite, MySql], "SELECT `:a``:b`, :c /* /* */ + :d", &["c", "d"]),
        (&[Sqlite, Postgres], r"SELECT '\', :a --:b", &["a"]),
        (&[Sqlite], "SELECT [:a], :b", &["b"]),
        (&[MySql], r#"SELECT '\':a', "\":b", @v := :c, 1--:d # :e"#, &["c", "d"]),
        (&[MySql], "SELECT /*!50000 :a, */ /*M! :b, */ /*+ :c */ 1", &["a", "b"]),
        (&[Postgres], r"SELECT E'\':a', name'\', :b::text, c::int", &["b"]),
        (&[Postgres], "SELECT $$:a$$, $t$ $$ :b $t$, /* /* :c */ :d */ :e --\r:f", &["e", "f"]),
        (
            &[Postgres],
            "SELECT a[1:n], a[i :j], a[f(1):k], a[:at], a[:lo : :hi]",
            &["at", "lo", "hi"],
        ),
        (
            &[Postgres],
            "SELECT ARRAY[:a, :b], f(x := :c), j ? :d, j ?| :e",
            &["a", "b", "c", "d", "e"],
        ),
    ];
    for (backends, sql, expected) in cases {
        for &backend in *backends {
            assert_eq!(names(backend, sql).unwrap(), *expected, "{backend}: {sql}");
        }
    }
}

#[test]
fn malformed_text_is_refused() {
    let cases: &[(&[Backend], &str, Problem)] = &[
        (&ALL, " /* */ ;", Problem::Empty),
        (&ALL, "SELECT '\0'", Problem::Nul),
        (&ALL, "SELECT 'a", Problem::Unclosed),
        (&ALL, "SELECT 1 /* a", Problem::Unclosed),
        (&ALL, "SELECT 1; SELECT 2", Problem::Several),
        (&ALL, "SELECT $1", Problem::Positional),
        (&ALL, "SELECT 1 WHERE a = ? AND b", Problem::Positional),
        (&ALL, "SELECT 1 LIMIT ?", Problem::Positional),
        (&[Sqlite], "SELECT @a", Problem::Positional),
        (&[Sqlite], "SELECT :1", Problem::Positional),
        (&[Sqlite, Postgres], "SELECT $a", Problem::Positional),
    ];
    for (backends, sql, problem) in cases {
        for &backend in *backends {
            assert_eq!(names(backend, sql).unwrap_err().to_string(), problem.message(), "{sql}");
        }
    }
}

#[test]
fn only_what_cannot_write_is_a_read() {
    let access = |backend, in_transaction, sql| {
        render(backend, in_transaction, sql, &[], None).unwrap().statement.access
    };
    for backend in ALL {
        for sql in [
            "(select count(*), replace(a, 'update', '') FROM t WHERE a IN (1))",
            "WITH x AS (SELECT 1) SELECT * FROM x -- delete",
        ] {
            assert_eq!(access(backend, false, sql), Access::Read, "{sql}");
        }
        for sql in [
            "WITH x AS (DELETE FROM t RETURNING a) SELECT * FROM x",
            "/* select */ INSERT INTO t SELECT 1",
            "WITH x AS (SELECT 1) UPDATE (t, x) SET a = 1",
            "SELECT a INTO b FROM t",
            "EXPLAIN ANALYZE UPDATE t SET a = 1",
            "PRAGMA user_version = 1",
            "CALL p",
        ] {
            assert_eq!(access(backend, true, sql), Access::Write, "{sql}");
        }
    }
    assert_eq!(access(Postgres, false, "SELECT nextval('s')"), Access::Write);
    assert_eq!(access(Postgres, true, "SELECT nextval('s')"), Access::Read);
}

#[test]
fn arbitrary_text_is_rendered_or_refused_as_input() {
    let piece = "[-:;'\"`$?#@*/\\\\()\\[\\], \n!=<eEM1é]|:a|:b| in \\(| not |\\(:a\\)|/\\*|\\*/| is null|\\PC";
    let text = prop::collection::vec(piece, 0..14).prop_map(|pieces| pieces.concat());
    for_all((text, any::<bool>()), |(sql, is_list)| {
        for backend in ALL {
            let found = names(backend, &sql).unwrap_or_default();
            match render(backend, false, &sql, &arguments(found.clone(), is_list), None) {
                Ok(rendered) => assert_eq!(rendered.statement.params.len(), found.len()),
                Err(error) => assert_eq!(error.kind(), ErrorKind::Input),
            }
        }
        let is_right = |backend| {
            names(backend, &sql)
                .is_ok_and(|found| !found.is_empty() && found.iter().all(|name| *name == "a"))
        };
        assert_eq!(check_sql(&sql, ["a"]).is_none(), ALL.into_iter().any(is_right));
    });
}

#[test]
fn arbitrary_text_in_quotes_stays_as_it_is() {
    for_all("([:;'\"`$?#*/\\\\a \n-]|\\PC){0,16}", |text| {
        for backend in ALL {
            let escaped = if backend == MySql { text.replace('\\', "\\\\") } else { text.clone() };
            let quoted = format!("'{}' AS {}", escaped.replace('\'', "''"), backend.quote(&text));
            let sql = format!("SELECT {quoted} LIMIT :n");
            let rendered =
                render(backend, false, &sql, &arguments(vec!["n"], false), None).unwrap();
            let mark = if backend == Postgres { "CAST($1 AS int8)" } else { "?" };
            assert_eq!(*rendered.statement.sql, format!("SELECT {quoted} LIMIT {mark}"));
        }
    });
}
