//! Text in unusual encodings and collations, and in great amounts.

use generic_dao::ErrorKind;
use generic_dao::prelude::*;

use crate::support::fails;

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "words", no_register)]
struct Word {
    #[dao(id)]
    id: i64,
    text: String,
}

async fn ids(db: &Db, filter: Filter<Word>) -> Vec<i64> {
    db.dao::<Word>().filter(filter).select(Word::ID).all().await.unwrap()
}

async fn fill(db: &Db, texts: impl IntoIterator<Item = impl ToString>) {
    let word = |(text, id): (_, i64)| Word { id, text: ToString::to_string(&text) };
    let words: Vec<_> = texts.into_iter().zip(1..).map(word).collect();
    db.dao::<Word>().insert_many(&words).await.unwrap();
}

#[tokio::test]
async fn a_long_list_finds_texts_in_each_encoding_of_sqlite() {
    let odd = ["", "'", "\"\\", "a\0b", "a", "é😀", "007", "\u{feff}x"].map(String::from);
    let texts: Vec<_> = (0..40_000).map(|number| format!("né {number}")).chain(odd).collect();
    for encoding in ["UTF-8", "UTF-16le", "UTF-16be"] {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("words.db"), "").unwrap();
        let url = format!("sqlite:{}/words.db", folder.path().display());
        let db = Db::builder().max_connections(1).connect(url).await.unwrap();
        let table = "CREATE TABLE words (id INTEGER PRIMARY KEY, text TEXT)";
        db.execute_script(format!("PRAGMA encoding = '{encoding}'; {table}")).await.unwrap();
        assert_eq!(db.sql("PRAGMA encoding").one::<String>().await.unwrap(), encoding);
        let (texts, wanted) = match encoding {
            "UTF-8" => (&texts[..], &texts[1..]),
            // SQLite takes a leading U+FEFF for a byte-order mark when it converts.
            _ => (&texts[..texts.len() - 1], &texts[1..texts.len() - 1]),
        };
        fill(&db, texts).await;
        assert_eq!(ids(&db, Word::TEXT.is_in(wanted)).await.len(), wanted.len(), "{encoding}");
        let named = db.sql("SELECT id FROM words WHERE text NOT IN (:texts)");
        assert_eq!(
            named.bind("texts", wanted.to_vec()).all::<i64>().await.unwrap(),
            [1],
            "{encoding}"
        );
    }
}

on_all! {
    async fn case_is_ignored_in_a_text_of_megabytes(db: TestDb) {
        db.run(&format!("CREATE TABLE words (id BIGINT PRIMARY KEY, text {})", db.pick("TEXT", "TEXT", "LONGTEXT CHARACTER SET utf8mb4"))).await;
        let hay = "need ".repeat(720_000);
        let alphabets: String = ('Ā'..'į').chain('А'..='Я').chain('Ա'..='Ֆ').chain('Ѡ'..'ҁ').chain('Ḁ'..'ẕ').collect();
        fill(&db, [format!("{hay}NeedLÉ"), hay, alphabets.clone()]).await;
        assert_eq!(ids(&db, Word::TEXT.contains_ignore_case("nEEdlé")).await, [1]);
        assert_eq!(ids(&db, Word::TEXT.eq_ignore_case("need")).await, [0; 0]);
        for length in [120, usize::MAX] {
            let part: String = alphabets.to_lowercase().chars().take(length).collect();
            assert_eq!(ids(&db, Word::TEXT.contains_ignore_case(part)).await, [3]);
        }
    }

    async fn rows_with_a_large_document_can_be_sorted(db: TestDb) {
        #[derive(Debug, GenericDao)]
        #[dao(table = "papers", no_register)]
        struct Paper {
            #[dao(id)]
            id: i64,
            place: i64,
            body: serde_json::Value,
        }
        db.run("CREATE TABLE papers (id BIGINT PRIMARY KEY, place BIGINT NOT NULL, body {json} NOT NULL)").await;
        let papers = db.connect(Db::builder().max_connections(1)).await.dao::<Paper>();
        for (id, bytes) in [(1, 300_000), (2, 10), (3, 5_000_000)] {
            papers.insert(&Paper { id, place: -id, body: serde_json::json!({ "text": "x".repeat(bytes) }) }).await.unwrap();
        }
        let sorted = papers.query().order_by(Paper::PLACE.asc());
        assert_eq!(sorted.all().await.unwrap().iter().map(|paper| paper.id).collect::<Vec<_>>(), [3, 2, 1]);
        assert_eq!(sorted.first().await.unwrap().unwrap().id, 3);
    }
}

on! { [postgres]
    async fn a_nondeterministic_collation_does_not_change_the_text_operators(db: TestDb) {
        db.run("CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false); \
                CREATE TABLE words (id BIGINT PRIMARY KEY, text TEXT COLLATE loose)").await;
        fill(&db, ["Resume", "résumé", "resume"]).await;
        for (filter, expected) in [
            (Word::TEXT.eq("RESUME"), &[1, 2, 3][..]),
            (Word::TEXT.contains("sume"), &[1, 3]),
            (Word::TEXT.starts_with("r"), &[2, 3]),
            (Word::TEXT.ends_with("é"), &[2]),
            (Word::TEXT.like("R_s%"), &[1]),
            (Word::TEXT.eq_ignore_case("RESUME"), &[1, 3]),
            (Word::TEXT.eq_ignore_case("RÉSUMÉ"), &[2]),
            (Word::TEXT.contains_ignore_case("RES"), &[1, 3]),
        ] {
            assert_eq!(ids(&db, filter).await, expected);
        }
    }
}

on! { [mysql]
    async fn a_statement_past_the_packet_limit_is_refused_before_it_is_sent(db: TestDb) {
        db.run("CREATE TABLE words (id BIGINT PRIMARY KEY, text LONGTEXT)").await;
        let limit: usize = db.sql("SELECT @@max_allowed_packet").one::<u64>().await.unwrap().try_into().unwrap();
        let tx = db.begin().await.unwrap();
        let words = tx.dao::<Word>();
        for (texts, bytes) in [(40_000, limit / 80_000 + 1), (16, limit / 16)] {
            let list = Word::TEXT.is_in(vec!["x".repeat(bytes); texts]);
            fails(words.filter(list).count().await, ErrorKind::Input, &["max_allowed_packet"]);
        }
        let huge = Word { id: 1, text: "x".repeat(limit) };
        fails(words.insert(&huge).await, ErrorKind::Input, &["max_allowed_packet"]);
        fails(db.execute_script(format!("DO '{}'", huge.text)).await, ErrorKind::Input, &["max_allowed_packet"]);

        assert!(!words.filter(Word::TEXT.eq(&huge.text[100..])).exists().await.unwrap());
        tx.commit().await.unwrap();
    }
}
