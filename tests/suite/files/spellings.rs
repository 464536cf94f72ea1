//! Files as people and spreadsheets save them: the same rows as the clean file, or a clear refusal.

use chrono::NaiveDate;
use generic_dao::prelude::*;
use generic_dao::{Backend, DateOrder, ErrorKind, Import};
use proptest::prelude::*;
use rust_decimal::Decimal;

use super::{file, rows_of};
use crate::support::{TestDb, fails, seeded};

#[derive(Debug, GenericDao)]
#[dao(table = "sales", no_register)]
struct Sale {
    #[dao(id, column = "sale_no")]
    id: i64,
    buyer_name: String,
    amount: Option<Decimal>,
    sold_on: Option<NaiveDate>,
    paid: Option<bool>,
}

const HEADER: &str = "sale_no,buyer_name,amount,sold_on,paid\n";
const ROWS: &str =
    "1,Zoë’s café,1234.5,2024-02-01,true\n2,\"Ng, Al\",-0.25,2024-12-31,false\n1000,Bo,,,\n";

struct Sales(TestDb);

impl Sales {
    async fn new() -> Self {
        let db = TestDb::new(Backend::Sqlite).await;
        db.run("CREATE TABLE sales (sale_no INTEGER PRIMARY KEY, buyer_name TEXT, amount TEXT, sold_on DATE, paid BOOLEAN)").await;
        Self(db)
    }

    fn named(&self, name: &str, content: impl AsRef<[u8]>) -> Import<'static> {
        self.0.dao::<Sale>().import(file(&self.0, name, content))
    }

    fn csv(&self, content: impl AsRef<[u8]>) -> Import<'static> {
        self.named("sales.csv", content)
    }

    /// Takes out the rows that an import gives.
    async fn rows(&self, import: Import<'_>) -> String {
        import.await.unwrap();
        let rows = rows_of::<Sale>(&self.0).await;
        self.0.run("DELETE FROM sales").await;
        rows
    }
}

fn clean() -> String {
    [HEADER, ROWS].concat()
}

fn with_delimiter(delimiter: &str) -> String {
    clean().replace(',', delimiter).replace(&format!("Ng{delimiter}"), "Ng,")
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[tokio::test]
async fn encodings_are_found() {
    let sales = Sales::new().await;
    let marked = format!("\u{feff}{}", clean());
    let western = clean().replace('’', "\u{92}").chars().map(|letter| letter as u8).collect();
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&clean(), u16::to_le_bytes),
        western,
    ] {
        assert_eq!(sales.rows(sales.csv(bytes)).await, ROWS);
    }
    let unicode_text = utf16(&format!("\u{feff}{}", with_delimiter("\t")), u16::to_le_bytes);
    assert_eq!(sales.rows(sales.named("sales.txt", unicode_text)).await, ROWS);
}

#[tokio::test]
async fn a_space_behind_the_delimiter_is_found_past_quoted_and_empty_cells() {
    let sales = Sales::new().await;
    for (rows, expected) in [
        ("1,\"Ng, Al\", 2\n2, Bo, 3\n", "1,\"Ng, Al\",2,,\n2,Bo,3,,\n"),
        ("1,\"Ng, Al\",\n2, Bo, 3\n", "1,\"Ng, Al\",,,\n2,Bo,3,,\n"),
        ("1, Al,\n", "1,Al,,,\n"),
        // Only the header is spaced, so this space is data.
        ("1, Al,2\n", "1, Al,2,,\n"),
    ] {
        let content = format!("sale_no, buyer_name, amount\n{rows}");
        assert_eq!(sales.rows(sales.csv(content)).await, expected, "{rows}");
    }
}

#[tokio::test]
async fn a_doubtful_encoding_is_not_guessed() {
    let sales = Sales::new().await;
    let second_row = |name: &[u8]| [b"id,buyer_name\n1,Al\n2,", name, b"\n"].concat();
    let cyrillic = second_row(b"\xc8\xe2\xe0\xed");
    let (polish, dos, mixed) = (b"Wa\xb3\xeasa", b"M\x81ller", b"Zo\xc3\xab or Zo\xeb");
    for bytes in [cyrillic.clone(), second_row(polish), second_row(dos), second_row(mixed)] {
        fails(sales.csv(bytes).await, ErrorKind::Input, &["sales.csv, line 3", "`encoding`"]);
    }
    let told = sales.csv(cyrillic).encoding("windows-1251".parse().unwrap());
    assert_eq!(sales.rows(told).await, "1,Al,,,\n2,Иван,,,\n");
    fails(sales.csv(b"PK\x03\x04").await, ErrorKind::Input, &["workbook"]);
}

#[tokio::test]
async fn a_short_text_in_another_script_is_not_taken_for_western() {
    let sales = Sales::new().await;
    let row = |name: &[u8]| [b"id,buyer_name\n1,", name, b"\n"].concat();
    for (encoding, bytes, text) in [
        ("shift_jis", &b"\x91\xdc\x93\xb8\x95\\"[..], "袋萄表"),
        ("shift_jis", b"\x93c\x92\x86", "田中"),
        ("shift_jis", b"\x8b\x9e\x93s", "京都"),
        ("shift_jis", b"\x83\\\x83t\x83g", "ソフト"),
        ("euc-kr", b"\xbc\xad\xbf\xef", "서울"),
        ("euc-kr", b"\x97\xcd\x8cc", "쀍똠"),
        ("gbk", b"\xb1\xb1\xbe\xa9", "北京"),
        ("big5", b"\xa4\xa4\xa4\xe5", "中文"),
        ("windows-1251", b"\xcd\xe5\xf2", "Нет"),
    ] {
        fails(sales.csv(row(bytes)).await, ErrorKind::Input, &["sales.csv", "`encoding`"]);
        let told = sales.csv(row(bytes)).encoding(encoding.parse().unwrap());
        assert_eq!(sales.rows(told).await, format!("1,{text},,,\n"));
    }
    for text in [
        "µm",
        "¡Hola!",
        "Ñu",
        "£5",
        "20 °C",
        "ação",
        "Größe",
        "«été»",
        "Þórður",
        "£££",
        "§§ 3",
        "It’s",
    ] {
        let bytes: Vec<_> = text.replace('’', "\u{92}").chars().map(|it| it as u8).collect();
        assert_eq!(sales.rows(sales.csv(row(&bytes))).await, format!("1,{text},,,\n"));
    }
}

#[tokio::test]
async fn a_header_with_too_many_columns_names_the_limit() {
    let sales = Sales::new().await;
    let header = |delimiter: &str, columns| {
        let others = (2..columns).map(|column| format!("{delimiter}c{column}"));
        format!("id{delimiter}buyer_name{}\n", others.collect::<String>())
    };
    for delimiter in [",", ";", "\t"] {
        let import = sales.csv(header(delimiter, 100_000));
        fails(import.await, ErrorKind::Input, &["line 1", "65536 columns"]);
    }
    let widest = sales.csv(header(",", 65_536)).ignore_unknown_columns().await.unwrap();
    assert_eq!(widest.files()[0].unknown_columns.len(), 65_534);
}

#[tokio::test]
async fn a_number_beyond_every_float_is_not_infinity() {
    #[derive(Debug, GenericDao)]
    #[dao(table = "gauges", order_column = "wide", no_register)]
    struct Gauge {
        wide: Option<f64>,
        narrow: Option<f32>,
        many: Option<Vec<f64>>,
    }
    let db = TestDb::new(Backend::Sqlite).await;
    db.run("CREATE TABLE gauges (wide REAL, narrow REAL, many TEXT)").await;
    let import = |name, text: String| db.dao::<Gauge>().import(file(&db, name, text));
    for number in ["1e309", "1e999999999", "-1e999999999", "1e99999999999999999999"] {
        for row in [format!("{number},,"), format!(",{number},"), format!(",,[{number}]")] {
            let csv = import("gauges.csv", format!("wide,narrow,many\n{row}\n"));
            fails(csv.await, ErrorKind::Input, &["line 2"]);
        }
        let json = import("gauges.jsonl", format!("{{\"wide\": {number}}}\n"));
        fails(json.await, ErrorKind::Input, &["line 1"]);
    }
    import("gauges.csv", "wide,narrow,many\n-Infinity,inf,\n".into()).await.unwrap();
    let stored = db.dao::<Gauge>().query().one().await.unwrap();
    assert_eq!((stored.wide, stored.narrow), (Some(f64::NEG_INFINITY), Some(f32::INFINITY)));
}

#[tokio::test]
async fn the_shape_of_the_table_is_found() {
    let sales = Sales::new().await;
    for text in [
        clean().replace('\n', "\r\n"),
        clean().replace('\n', "\r"),
        clean().trim_end().to_owned(),
        clean() + "\u{1a}",
        with_delimiter(";"),
        with_delimiter("\t"),
        with_delimiter("|"),
        with_delimiter(", "),
        format!("sep=^\r\n{}", with_delimiter("^")),
        format!("\"Best\" sales of 2024\nAmount in euros,,,,\n\n{}", clean()),
        clean().replace('\n', "\n\n,,,,\n  \n"),
        clean().replace('\n', ",,\n"),
        [HEADER, &ROWS.replace('\n', ",\n")].concat(),
        format!("ID, Buyer Name ,AMOUNT,soldOn,Paid?\n{ROWS}"),
        "paid,sold_on,amount,buyer_name,sale_no\ntrue,2024-02-01,1234.5,Zoë’s café,1\n\
         \"false\",\"2024-12-31\",\"-0.25\",\"Ng, Al\",\"2\"\n\"\",NULL, ,Bo,1000\n"
            .into(),
    ] {
        assert_eq!(sales.rows(sales.csv(&text)).await, ROWS, "{text}");
    }
    let headless = with_delimiter(";").split_once('\n').unwrap().1.to_owned();
    assert_eq!(sales.rows(sales.csv(headless).header(false)).await, ROWS);
}

#[tokio::test]
async fn a_delimiter_inside_a_cell_never_shifts_a_row() {
    let sales = Sales::new().await;
    for (rows, line) in [("1,5,Al\n2,1,234,\n", "line 3"), ("2,1,234,\n1,5,Al\n", "line 2")] {
        let text = format!("id,amount,buyer_name\n{rows}");
        fails(sales.csv(text).await, ErrorKind::Input, &[line, "quote any cell"]);
    }

    let (first, second) = ("1;a,b,c,d,e;;;\n", "2;Bo;;;\n");
    fails(sales.csv(first).header(false).await, ErrorKind::Input, &["','", "';'", "`delimiter`"]);
    let settled = sales.csv([first, second].concat()).header(false);
    assert_eq!(sales.rows(settled).await, "1,\"a,b,c,d,e\",,,\n2,Bo,,,\n");
    let by_name = sales.named("sales.tsv", first.replace(';', "\t")).header(false);
    assert_eq!(sales.rows(by_name).await, "1,\"a,b,c,d,e\",,,\n");
}

#[tokio::test]
async fn numbers_dates_and_booleans_are_read_as_the_file_shows() {
    let sales = Sales::new().await;
    for [first, second, third] in [
        [
            "1;Zoë’s café;1.234,50;01.02.2024;WAHR",
            "2;Ng, Al;-0,25;31.12.2024;FALSCH",
            "1.000;Bo;;;",
        ],
        ["1;Zoë’s café;1,234.50;2/1/2024;Yes", "2;Ng, Al;(0.25);12/31/2024;No", "1,000;Bo;N/A;;"],
        [
            "01;Zoë’s café;1 234,5;01/02/2024;1",
            "2.0;Ng, Al;−0,25;31/12/2024 00:00;0",
            "1 000;Bo;;;",
        ],
        ["+1;Zoë’s café;1.2345E3;1 Feb 2024;Y", " 2 ;Ng, Al;-.25;20241231;n", "1000;Bo;\\N;;"],
    ] {
        let text = format!("{}{first}\n{second}\n{third}\n", HEADER.replace(',', ";"));
        assert_eq!(sales.rows(sales.csv(&text)).await, ROWS, "{text}");
    }
}

#[tokio::test]
async fn what_the_file_leaves_open_needs_an_option() {
    let sales = Sales::new().await;
    let amount = |text: &str| sales.csv(format!("id;buyer_name;amount\n1;Al;{text}\n"));
    for text in ["1,234", "1.234"] {
        fails(
            amount(text).await,
            ErrorKind::Input,
            &["line 2", "`amount`", text, "`decimal_mark`"],
        );
    }
    assert_eq!(sales.rows(amount("1,234").decimal_mark(',')).await, "1,Al,1.234,,\n");
    assert_eq!(sales.rows(amount("1,234").decimal_mark('.')).await, "1,Al,1234,,\n");
    fails(amount("1,5").decimal_mark('.').await, ErrorKind::Input, &["`decimal_mark`"]);
    fails(amount("1,234\n2;Bo;1,5\n3;Cy;1.5").await, ErrorKind::Input, &["line 2"]);

    // Only commas between the cells show that the point is the decimal mark.
    let pointed =
        |delimiter| sales.csv("id,buyer_name,amount\n1,Al,1.234\n".replace(',', delimiter));
    assert_eq!(sales.rows(pointed(",")).await, "1,Al,1.234,,\n");
    for delimiter in ["\t", "|"] {
        fails(pointed(delimiter).await, ErrorKind::Input, &["`amount`", "`decimal_mark`"]);
    }

    let day = |text: &str| sales.csv(format!("id,buyer_name,sold_on\n1,Al,{text}\n"));
    fails(day("01/02/2024").await, ErrorKind::Input, &["`sold_on`", "01/02/2024", "`date_order`"]);
    let american = day("01/02/2024").date_order(DateOrder::MonthFirst);
    assert_eq!(sales.rows(american).await, "1,Al,,2024-01-02,\n");
    assert_eq!(sales.rows(day("01.02.2024")).await, "1,Al,,2024-02-01,\n");
    assert!(sales.rows(day("01.02.2024\n2,Bo,12.31.2024")).await.starts_with("1,Al,,2024-01-02,"));
    for mixed in ["01/02/2024\n2,Bo,31.12.2024", "01.02.2024\n2,Bo,12/31/2024"] {
        fails(day(mixed).await, ErrorKind::Input, &["line 2", "`date_order`"]);
    }
    fails(day("13/02/24").await, ErrorKind::Input, &["four digits"]);
    fails(day("2024-02-01 09:30").await, ErrorKind::Input, &["without a time of day"]);
    fails(day("2024-02-01T02:00+02:00").await, ErrorKind::Input, &["offset"]);

    // The row that settles it may come long after.
    let filler: String = (2..20_000).map(|id| format!("{id},Bo,\n")).collect();
    let rows = sales.rows(day(&format!("01/02/2024\n{filler}20000,Cy,13/02/2024"))).await;
    assert!(rows.starts_with("1,Al,,2024-02-01,\n"));
}

#[tokio::test]
async fn columns_must_be_accounted_for() {
    let sales = Sales::new().await;
    let misspelt = "id,buyer_name,amuont\n1,Al,5\n";
    let hints = ["line 1", "\"amuont\"", "did you mean `amount`", "`ignore_unknown_columns`"];
    fails(sales.csv(misspelt).await, ErrorKind::Input, &hints);
    let report = sales.csv(misspelt).ignore_unknown_columns().dry_run().await.unwrap();
    assert_eq!(report.files()[0].unknown_columns, ["amuont"]);
    let indexed = sales.csv("Sales\n,id,buyer_name,\n0,1,Al\n").ignore_unknown_columns();
    assert_eq!(
        indexed
            .dry_run()
            .await
            .map(|report| (report.rows(), report.files()[0].title_lines))
            .unwrap(),
        (1, 1)
    );
    assert_eq!(report.files()[0].missing_columns, ["amount", "sold_on", "paid"]);

    for (text, reason) in [
        ("", "empty"),
        ("1,Al\n", "found no header"),
        ("id,amount\n1,5\n", "`buyer_name` is missing"),
        ("id,buyer_name,Sale No\n", "`sale_no` is there twice"),
        ("1,Al\nid,buyer_name\n2,Bo\n", "line 1: this row stands above the header"),
        ("id,buyer_name\n1,Ng, Al\n", "line 2: cell 3, \" Al\", is under no header"),
        (
            "id,buyer_name,paid\n1,Al,y\n2,B",
            "line 3: the row \"2,B\" has 2 of the file's 3 columns",
        ),
        ("id,buyer_name\n1.23457E+11,Al\n", "has a spreadsheet rounded"),
    ] {
        fails(sales.csv(text).await, ErrorKind::Input, &["sales.csv", reason]);
    }
    assert_eq!(sales.rows(sales.csv(HEADER)).await, "");
}

#[tokio::test]
async fn json_lines_take_keys_in_any_order_and_spelling() {
    let sales = Sales::new().await;
    let text = "\u{feff}{\"ID\": 1, \"buyerName\": \"Zo\\u00eb’s café\", \"amount\": 1234.50, \"sold_on\": \"2024-02-01\", \"paid\": 1}\r\n\r\n\
        {\"paid\":false,\"sold_on\":\"31.12.2024\",\"amount\":\"-0.25\",\"buyer_name\":\"Ng, Al\",\"id\":\"2\"}\n\
        {\"id\":1e3,\"buyer_name\":\"Bo\",\"paid\":null}";
    assert_eq!(sales.rows(sales.named("sales.ndjson", text)).await, ROWS);
    for (line, reason) in [
        (r#"[{"id": 2}]"#, "not one JSON object"),
        (r#"{"id": 2, "buyer_name": "Bo""#, "not one JSON object"),
        (r#"{"id": 2, "ID": 3}"#, "`sale_no` twice"),
        (r#"{"id": 2, "buyer_name": ["Bo"]}"#, "a single value"),
        (r#"{"id": 2, "buyer_name": null}"#, "a value is required"),
        (r#"{"id": 2}"#, "a value is required"),
        (r#"{"id": 2, "extra": 1}"#, "no column \"extra\""),
    ] {
        let text = format!("{{\"id\": 1, \"buyer_name\": \"Al\"}}\n{line}\n");
        fails(sales.named("sales.jsonl", text).await, ErrorKind::Input, &["line 2", reason]);
    }
}

#[tokio::test]
async fn arbitrary_damage_is_an_input_error_or_a_bad_row() {
    let sales = Sales::new().await;
    let pieces = [
        "\"",
        ",",
        ";",
        "\r",
        "\n",
        "é",
        ":",
        "/",
        "-",
        ".",
        "e",
        "9999999999",
        " ",
        "\0",
        "(",
        "'",
    ];
    let edit = (any::<prop::sample::Index>(), prop::sample::select(pieces.to_vec()), any::<bool>());
    let mut refused = 0;
    for edits in seeded(400, prop::collection::vec(edit, 1..5)) {
        let mut bytes = clean().into_bytes();
        for (at, piece, replaces) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..at + usize::from(replaces), piece.bytes());
        }
        match sales.csv(bytes).dry_run().await {
            Ok(report) => refused += usize::from(!report.is_ok()),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Input, "{error}"),
        }
    }
    assert!(refused > 50, "{refused}");
}
