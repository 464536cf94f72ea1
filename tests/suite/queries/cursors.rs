//! The text of cursors and sorts, which comes from clients.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use generic_dao::ErrorKind;
use generic_dao::prelude::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::{Person, people};
use crate::support::{fails, seeded};

fn fnv1a(bytes: &[u8]) -> [u8; 4] {
    let step = |hash: u32, &byte: &u8| (hash ^ u32::from(byte)).wrapping_mul(16_777_619);
    bytes.iter().fold(2_166_136_261, step).to_be_bytes()
}

/// A cursor for `-age,name`, written from the specification in `docs/queries.md`.
fn written(version: u8, flags: u8, cells: &[(u8, &[u8])]) -> String {
    let mut bytes = vec![version, flags];
    bytes.extend(fnv1a(b"person\0people\0-age\0+name\0+id"));
    for (tag, content) in cells {
        bytes.push(*tag);
        bytes.extend((content.len() as u16).to_be_bytes());
        bytes.extend(*content);
    }
    bytes.extend(fnv1a(&bytes));
    URL_SAFE_NO_PAD.encode(bytes)
}

const AFTER_ADA: &str = "AQB6Aw0taQACMzZzAANBZGFpAAExQWeFgA";

fn order() -> Sort<Person> {
    Person::AGE.desc().then(Person::NAME.asc())
}

on_all! {
    async fn version_1_stays_as_it_is(db: TestDb) {
        let query = people(&db).await.query().order_by(order()).select(Person::ID);
        let ada: [(u8, &[u8]); 3] = [(b'i', b"36"), (b's', b"Ada"), (b'i', b"1")];
        assert_eq!(written(1, 0, &ada), AFTER_ADA);
        assert_eq!(query.scroll(2, None).await.unwrap().next.unwrap().as_str(), AFTER_ADA);
        for (flags, expected) in [(0, vec![2, 3]), (1, vec![5]), (2, vec![1, 2]), (3, vec![5, 1])] {
            let cursor = written(1, flags, &ada).parse().unwrap();
            assert_eq!(query.scroll(2, Some(&cursor)).await.unwrap().items, expected);
        }
        fails(written(2, 0, &ada).parse::<Cursor>(), ErrorKind::Input, &["version 2"]);
    }

    async fn a_handwritten_cursor_gives_rows_or_an_input_error(db: TestDb) {
        let query = people(&db).await.query().order_by(order());
        let cells: [(u8, &[u8]); 20] = [
            (b'n', b""), (b'b', b"true"), (b'i', b"36"), (b'i', b"3"), (b'i', b"3000000000"),
            (b'i', b"18446744073709551615"), (b'f', b"NaN"), (b'f', b"2"), (b'd', b"1.5"), (b'd', b"x"),
            (b's', b"'; --"), (b's', b"\0"), (b's', b"7"), (b's', b"\xff"), (b'x', b"\xff"), (b'x', b"\0"),
            (b'D', b"2024-01-01"), (b'T', b"10:00:00"), (b'Z', b"2024-01-01T00:00:00Z"), (b'?', b""),
        ];
        let mut accepted = 0;
        for (flags, cells) in seeded(4000, (0..4_u8, vec(select(cells.to_vec()), 2..5))) {
            let found = match written(1, flags, &cells).parse() {
                Ok(cursor) => query.scroll(2, Some(&cursor)).await,
                Err(error) => Err(error),
            };
            match found {
                Ok(_) => accepted += 1,
                Err(error) => assert_eq!(error.kind(), ErrorKind::Input, "{cells:?}: {error}"),
            }
        }
        assert!(accepted > 10, "{accepted}");
    }
}

on! { [sqlite]
    async fn sort_values_must_fit_a_cursor(db: TestDb) {
        let query = people(&db).await.query().order_by(Person::NAME.asc());
        for bytes in [7_000, 40_000] {
            db.run(&format!("UPDATE people SET name = hex(zeroblob({bytes}))")).await;
            fails(query.scroll(1, None).await, ErrorKind::Input, &["16 KiB"]);
        }
    }
}

#[test]
fn any_damage_to_a_cursor_is_noticed() {
    for at in 0..AFTER_ADA.len() {
        fails(AFTER_ADA[..at].parse::<Cursor>(), ErrorKind::Input, &["damaged"]);
        for letter in (' '..='~').filter(|letter| !AFTER_ADA[at..].starts_with(*letter)) {
            let changed = format!("{}{letter}{}", &AFTER_ADA[..at], &AFTER_ADA[at + 1..]);
            fails(changed.parse::<Cursor>(), ErrorKind::Input, &["damaged"]);
        }
    }
    fails("A".repeat(16 * 1024 + 1).parse::<Cursor>(), ErrorKind::Input, &["16 KiB"]);
}

#[test]
fn arbitrary_text_is_no_cursor() {
    for text in seeded(5000, prop_oneof![any::<String>(), "[A-Za-z0-9_-]{0,60}"]) {
        fails(text.parse::<Cursor>(), ErrorKind::Input, &["cursor"]);
    }
}

#[test]
fn a_sort_names_only_allowed_fields() {
    let parse = |text| Sort::<Person>::parse(text, &["name", "age"]);
    assert_eq!(parse("-age, +name").unwrap(), order());
    assert_eq!(parse(" ").unwrap(), Sort::default());
    fails(parse("nmae"), ErrorKind::Input, &["nmae", "did you mean `name`"]);
    fails(parse("id"), ErrorKind::Input, &["\"id\"", "name, age"]);
    fails(parse("name,-name"), ErrorKind::Input, &["twice"]);
    fails(parse("name; DROP TABLE people"), ErrorKind::Input, &["cannot sort"]);
    fails(Sort::<Person>::parse("", &["nickname"]), ErrorKind::Input, &["nickname", "no field"]);
}

#[test]
fn arbitrary_text_is_a_sort_or_an_input_error() {
    let pieces = &["name", "age", "id", "-", "+", ",", ",", " ", "\0", "é", "'"];
    let near_misses = vec(select(&pieces[..]), 0..5).prop_map(|pieces| pieces.concat());
    let mut accepted = 0;
    for text in seeded(5000, prop_oneof![any::<String>(), near_misses]) {
        match Sort::<Person>::parse(&text, &["name", "age"]) {
            Ok(sort) => {
                assert_eq!(sort.to_string(), text.replace(['+', ' '], "").trim());
                accepted += usize::from(sort != Sort::default());
            }
            Err(error) => assert_eq!(error.kind(), ErrorKind::Input),
        }
    }
    assert!(accepted > 50, "{accepted}");
}
