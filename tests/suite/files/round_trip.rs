//! Every field type through every format and back.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use generic_dao::prelude::*;
use generic_dao::{Format, Json};
use proptest::prelude::*;
use rust_decimal::Decimal;
use serde_json::json;
use uuid::Uuid;

use super::read;
use crate::support::{TestDb, seeded};

#[derive(Debug, Clone, Copy, PartialEq, DaoValue)]
pub(super) enum Mood {
    Calm,
    #[dao(rename = "=cross")]
    Cross,
}

#[derive(Debug, Clone, PartialEq, GenericDao)]
#[dao(table = "everything", no_register)]
pub(super) struct Everything {
    #[dao(id)]
    id: i32,
    flag: Option<bool>,
    tiny: i8,
    small: i16,
    big: Option<i64>,
    byte: u8,
    word: u16,
    long: u32,
    huge: u64,
    narrow: f32,
    wide: Option<f64>,
    #[dao(precision = 14, scale = 3)]
    money: Option<Decimal>,
    letter: Option<char>,
    #[dao(file(width = 12))]
    text: Option<String>,
    #[dao(len = 6)]
    bytes: Option<Vec<u8>>,
    mood: Option<Mood>,
    uuid: Uuid,
    day: Option<NaiveDate>,
    clock: NaiveTime,
    local: NaiveDateTime,
    instant: DateTime<Utc>,
    time_day: time::Date,
    time_instant: time::OffsetDateTime,
    jiff_local: jiff::civil::DateTime,
    jiff_instant: jiff::Timestamp,
    #[dao(file(width = 120))]
    document: Option<serde_json::Value>,
    #[dao(file(width = 40))]
    typed: Option<Json<(i32, bool)>>,
    #[dao(file(width = 200))]
    list: Option<Vec<Option<String>>>,
}

pub(super) async fn create(db: &TestDb) -> Dao<Everything> {
    let list = db.pick("TEXT", "TEXT[]", "JSON");
    db.run(&format!(
        r#"CREATE TABLE everything (id INTEGER PRIMARY KEY, flag BOOLEAN, tiny SMALLINT, small SMALLINT,
           big BIGINT, byte SMALLINT, word INTEGER, "long" BIGINT, huge BIGINT, narrow {{float}},
           wide {{float}}, money DECIMAL(14, 3), letter {{text}}, text {{text}}, bytes {{bytes}},
           mood {{text}}, uuid {{uuid}}, day DATE, clock {{time}}, local {{timestamp}},
           instant {{instant}}, time_day DATE, time_instant {{instant}}, jiff_local {{timestamp}},
           jiff_instant {{instant}}, document {{json}}, typed {{json}}, list {list})"#
    ))
    .await;
    db.dao()
}

/// What CSV, JSON and spreadsheets give a meaning to.
fn text() -> impl Strategy<Value = String> {
    let pieces = [
        "a", "NULL", ",", ";", "\"", "'", "=", "-", "1", " ", "\t", "\n", "\r", "\\", "é", "😀",
        "\u{feff}",
    ];
    prop::collection::vec(prop::sample::select(pieces.to_vec()), 0..4)
        .prop_map(|parts| parts.concat())
}

fn everything() -> impl Strategy<Value = Everything> {
    use prop::num::{f32, f64};
    use prop::option::of;

    let integers = (of(any::<i64>()), any::<(i8, i16, u8, u16, u32)>(), 0..=i64::MAX as u64);
    let wide = f64::NORMAL | f64::SUBNORMAL | f64::POSITIVE | f64::NEGATIVE;
    let fractions = (f32::NORMAL, of(wide), of(-99_999_999_999_999..=99_999_999_999_999_i64));
    let texts = (text(), of(text()), of(prop::collection::vec(any::<u8>(), 0..=6)));
    // From the year 1000, where MySQL's dates begin, to the last that jiff has.
    let micros = -30_610_224_000_000_000..253_402_207_200_000_000_i64;
    let list = of(prop::collection::vec(of(text()), 0..3));
    (integers, fractions, texts, micros, list, any::<(u128, Option<bool>, u8)>()).prop_map(
        |(integers, fractions, texts, micros, list, (uuid, flag, choice))| {
            let (big, (tiny, small, byte, word, long), huge) = integers;
            let micros = if choice % 2 == 0 { micros } else { micros / 1_000_000 * 1_000_000 };
            let instant = DateTime::from_timestamp_micros(micros).unwrap();
            let time_instant =
                time::OffsetDateTime::from_unix_timestamp_nanos(i128::from(micros) * 1000).unwrap();
            let documents =
                [json!(null), json!(texts.0), json!(-5), json!({ "b": [1.5], "a": texts.0 })];
            Everything {
                id: 0,
                flag,
                tiny,
                small,
                big,
                byte,
                word,
                long,
                huge,
                narrow: fractions.0,
                wide: fractions.1,
                money: fractions.2.map(|units| Decimal::new(units, 3)),
                letter: texts.0.chars().next(),
                text: texts.1,
                bytes: texts.2,
                mood: flag.map(|flag| if flag { Mood::Calm } else { Mood::Cross }),
                uuid: Uuid::from_u128(uuid),
                day: flag.map(|_| instant.date_naive()),
                clock: instant.time(),
                local: instant.naive_utc(),
                instant,
                time_day: time_instant.date(),
                time_instant,
                jiff_local: instant.format("%FT%T%.f").to_string().parse().unwrap(),
                jiff_instant: jiff::Timestamp::from_microsecond(micros).unwrap(),
                document: documents.get(usize::from(choice % 5)).cloned(),
                typed: flag.map(|flag| Json((small.into(), flag))),
                list,
            }
        },
    )
}

/// The limits that `docs/file-formats.md` gives.
fn fits_fixed_width(row: &Everything) -> bool {
    let fits = |text: &String| {
        !text.is_empty()
            && !text.ends_with(' ')
            && !text.contains(['\r', '\n'])
            && !text.starts_with('\u{feff}')
    };
    row.text.iter().all(fits)
        && row.letter.iter().all(|letter| fits(&letter.to_string()))
        && row.bytes.iter().all(|bytes| !bytes.is_empty())
}

on_all! {
    async fn every_type_comes_back_from_every_format(db: TestDb) {
        let dao = create(&db).await;
        let registry = Registry::builder().register::<Everything>().build(&db).unwrap();
        let numbered = |(row, id)| Everything { id, ..row };
        let all: Vec<_> = seeded(300, everything()).into_iter().zip(1..).map(numbered).collect();
        let (fitting, unfit): (Vec<_>, Vec<_>) = all.iter().cloned().partition(fits_fixed_width);
        assert!(fitting.len() > 50 && unfit.len() > 50);

        for (format, name, rows) in [
            (Format::Csv, "everything.csv", &all),
            (Format::JsonLines, "everything.jsonl", &all),
            (Format::FixedWidth, "everything.txt", &fitting),
            (Format::Parquet, "everything.parquet", &all),
        ] {
            dao.insert_many(rows).await.unwrap();
            let out = db.folder().join(format.to_string());
            registry.export(&out).format(format).await.unwrap();
            // By the manifest, and as a file of unknown origin.
            for import in [registry.import(&out), dao.import(out.join(name))] {
                db.run("DELETE FROM everything").await;
                assert_eq!(import.await.unwrap().rows(), rows.len() as u64);
                for (read, written) in dao.all().await.unwrap().iter().zip(rows) {
                    assert_eq!(read, written, "{format}");
                }
            }
            db.run("DELETE FROM everything").await;
        }

        dao.insert_many(&all).await.unwrap();
        let workbook = db.folder().join("all.xlsx");
        registry.export(&workbook).format(Format::Xlsx).await.unwrap();
        for import in [registry.import(&workbook), dao.import(&workbook)] {
            db.run("DELETE FROM everything").await;
            assert_eq!(import.await.unwrap().rows(), all.len() as u64);
            for (read, written) in dao.all().await.unwrap().iter().zip(&all) {
                assert_eq!(read, written, "xlsx");
            }
        }
        db.run("DELETE FROM everything").await;

        dao.insert_many(&unfit).await.unwrap();
        for row in &unfit {
            let export = dao.filter(Everything::ID.eq(row.id)).export_to(Vec::new());
            let refused = export.format(Format::FixedWidth).await.unwrap_err();
            assert!(refused.to_string().contains("fixed-width"), "{refused}");
        }
    }

    async fn usual_csv_is_what_the_general_way_writes(db: TestDb) {
        let dao = create(&db).await;
        let numbered = |(row, id)| Everything { id, bytes: None, ..row };
        let rows: Vec<_> = seeded(300, everything()).into_iter().zip(1..).map(numbered).collect();
        dao.insert_many(&rows).await.unwrap();
        let mut files = [Vec::new(), Vec::new()];
        // A number could hold a plus, so with that delimiter no cell takes a short cut.
        for (file, delimiter) in files.iter_mut().zip(['|', '+']) {
            dao.export_to(file).delimiter(delimiter).await.unwrap();
        }
        let [short, general] = files.map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(short.replace('|', "+"), general);
    }

    async fn a_decimal_without_a_scale_is_written_alike_too(db: TestDb) {
        #[derive(GenericDao)]
        #[dao(table = "amounts", no_register)]
        struct Amount {
            #[dao(id)]
            id: i32,
            amount: Decimal,
        }
        db.run(
            "CREATE TABLE amounts (id INTEGER PRIMARY KEY, amount DECIMAL(20, 8));
             INSERT INTO amounts VALUES (1, 100), (2, -0.25), (3, 0), (4, 1.00000001), (5, 123456789012.5)",
        )
        .await;
        for delimiter in [',', '+'] {
            let mut file = Vec::new();
            db.dao::<Amount>().export_to(&mut file).delimiter(delimiter).await.unwrap();
            let text = String::from_utf8(file).unwrap().replace(delimiter, ",");
            assert_eq!(text, "id,amount\n1,100\n2,-0.25\n3,0\n4,1.00000001\n5,123456789012.5\n");
        }
    }

    async fn a_row_gives_the_same_bytes_from_every_database(db: TestDb) {
        let dao = create(&db).await;
        let header = "id,flag,tiny,small,big,byte,word,long,huge,narrow,wide,money,letter,text,bytes,mood,uuid,\
            day,clock,local,instant,time_day,time_instant,jiff_local,jiff_instant,document,typed,list\n";
        let row = "1,true,-128,0,-9223372036854775808,255,1,2,3,0.1,1e300,1.500,é,\"\",'+/8=,'=cross,\
            00000000-0000-0000-0000-0000000000ff,2024-02-29,01:02:03.000400,2021-01-01T00:00:00,\
            2021-01-01T00:00:00.500000Z,1999-12-31,2000-01-01T12:00:00Z,2000-01-01T12:00:00,2000-01-01T12:00:00Z,\
            \"{\"\"a\"\":null,\"\"b\"\":1}\",\"[1,false]\",\"[\"\"x\"\",null]\"\n";
        let path = super::file(&db, "everything.csv", [header, row].concat());
        dao.import(&path).await.unwrap();
        let stored = dao.get(1).await.unwrap();
        assert_eq!((stored.bytes, stored.mood), (Some(vec![0xfb, 0xff]), Some(Mood::Cross)));
        dao.export(&path).await.unwrap();
        assert_eq!(read(&path), [header, row].concat());
    }
}

#[derive(Debug, GenericDao)]
#[dao(table = "edges", no_register)]
struct Edge {
    #[dao(id)]
    id: u64,
    float: f64,
    exact: Decimal,
}

on! { [postgres]
    async fn what_only_postgres_stores_comes_back(db: TestDb) {
        db.run(
            "CREATE TABLE edges (id NUMERIC(20) PRIMARY KEY, float FLOAT8, exact NUMERIC);
             INSERT INTO edges VALUES (1, 'NaN', 1.500), (2, '-Infinity', 100), (3, '-0', 0.00),
                 (18446744073709551615, 'Infinity', 12345678901234567.10)",
        )
        .await;
        let expected = "1,NaN,1.5\n2,-inf,100\n3,-0,0\n18446744073709551615,inf,12345678901234567.1\n";
        for name in ["edges.csv", "edges.jsonl", "edges.parquet", "edges.xlsx"] {
            let path = db.folder().join(name);
            db.dao::<Edge>().export(&path).await.unwrap();
            db.run("DELETE FROM edges").await;
            db.dao::<Edge>().import(&path).await.unwrap();
            assert_eq!(super::rows_of::<Edge>(&db).await, expected);
        }
    }
}
