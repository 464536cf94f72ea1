//! The bytes of each format and option, and the way back from them.

use chrono::NaiveDate;
use generic_dao::prelude::*;
use generic_dao::{Backend, Encoding, ErrorKind, Format, LineEnding};
use rust_decimal::Decimal;

use super::{Author, empty_library, file, read, rows_of};
use crate::support::{TestDb, fails};

#[derive(Debug, GenericDao)]
#[dao(table = "notes", order_column = "text", no_register)]
struct Note {
    #[dao(file(width = 5))]
    text: Option<String>,
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "payments", no_register)]
struct Payment {
    #[dao(id, file(width = 5, pad = '0'))]
    id: i32,
    #[dao(file(header = "Due date", format = "%d.%m.%Y", width = 10))]
    due: NaiveDate,
    #[dao(scale = 2, file(width = 5, pad = '0', implied_decimal))]
    amount: Decimal,
    #[dao(len = 4, file(align = "right", pad = '*'))]
    code: Option<String>,
    #[dao(file(skip))]
    secret: Option<String>,
}

async fn notes(db: &TestDb, texts: &[Option<&str>]) -> Dao<Note> {
    db.run("DROP TABLE IF EXISTS notes; CREATE TABLE notes (text {text})").await;
    let notes: Vec<_> = texts.iter().map(|text| Note { text: text.map(Into::into) }).collect();
    db.dao::<Note>().insert_many(&notes).await.unwrap();
    db.dao()
}

async fn texts(notes: &Dao<Note>) -> Vec<Option<String>> {
    notes.all().await.unwrap().into_iter().map(|note| note.text).collect()
}

async fn payments(db: &TestDb) -> Dao<Payment> {
    db.run(
        "CREATE TABLE payments (id INTEGER PRIMARY KEY, due DATE, amount DECIMAL(8, 2), code {text}, secret {text});
         INSERT INTO payments VALUES (-1, '2024-02-01', 0.05, 'あ', 'x'), (0, '2024-12-31', -12, NULL, 'y')",
    )
    .await;
    db.dao()
}

on_all! {
    async fn null_and_the_empty_string_stay_apart_in_a_lone_column(db: TestDb) {
        let path = db.folder().join("notes.csv");
        notes(&db, &[None, Some(""), Some("a")]).await.export(&path).await.unwrap();
        assert_eq!(read(&path), "text\n\n\"\"\na\n");
        let notes = notes(&db, &[]).await;
        notes.import(&path).await.unwrap();
        assert_eq!(texts(&notes).await, [None, Some("".into()), Some("a".into())]);
    }

    async fn a_layout_shapes_each_format(db: TestDb) {
        let payments = payments(&db).await;
        let clean = "-1,01.02.2024,0.05,あ\n0,31.12.2024,-12.00,\n";
        for (name, expected) in [
            ("p.csv", format!("id,Due date,amount,code\n{clean}")),
            ("p.tsv", format!("id,Due date,amount,code\n{clean}").replace(',', "\t")),
            ("p.txt", "-000101.02.202400005***あ\n0000031.12.2024-1200    \n".into()),
            ("p.jsonl", concat!(
                r#"{"id":-1,"Due date":"01.02.2024","amount":"0.05","code":"あ"}"#, "\n",
                r#"{"id":0,"Due date":"31.12.2024","amount":"-12.00","code":null}"#, "\n",
            ).into()),
        ] {
            let path = db.folder().join(name);
            payments.export(&path).await.unwrap();
            assert_eq!(read(&path), expected);
            db.run("DELETE FROM payments").await;
            payments.import(&path).await.unwrap();
            assert_eq!(rows_of::<Payment>(&db).await, clean, "{name}");
        }
    }

    async fn a_query_exports_its_rows_and_columns(db: TestDb) {
        empty_library(&db).await;
        db.run("INSERT INTO authors VALUES (1, 'Ada', 'a@x'), (2, 'Bo', NULL), (3, 'Cy', 'c@x')").await;
        let query = db.dao::<Author>().filter(Author::EMAIL.is_not_null()).order_by(Author::ID.desc());
        let path = db.folder().join("some.csv");
        assert_eq!(query.export(&path).await.unwrap().rows(), 2);
        assert_eq!(read(path), "id,name,email\n3,Cy,c@x\n1,Ada,a@x\n");

        let mut json = Vec::new();
        let narrow = query.limit(1).select((Author::EMAIL, Author::ID));
        narrow.export_to(&mut json).format(Format::JsonLines).await.unwrap();
        assert_eq!(json, b"{\"email\":\"c@x\",\"id\":3}\n");
    }
}

#[tokio::test]
async fn a_lone_column_keeps_text_that_looks_like_structure() {
    let db = TestDb::new(Backend::Sqlite).await;
    let cases = [
        ("notes.tsv", true, [",", "a,", "text"]),
        ("notes.tsv", false, [",", "a,", "a;b"]),
        ("notes.csv", false, ["sep=;", "t;", "u,"]),
    ];
    for (name, header, values) in cases {
        let path = db.folder().join(name);
        notes(&db, &values.map(Some)).await.export(&path).header(header).await.unwrap();
        let notes = notes(&db, &[]).await;
        notes.import(&path).header(header).await.unwrap();
        assert_eq!(texts(&notes).await, values.map(|text| Some(text.to_owned())));
    }
    // Its header cannot show that this file was saved with semicolons.
    let import = || db.dao::<Note>().import(file(&db, "notes.csv", "text\na,\n"));
    fails(import().await, ErrorKind::Input, &["line 2", "`delimiter`"]);
    assert_eq!(import().delimiter(';').await.unwrap().rows(), 1);
}

#[derive(Debug, PartialEq, GenericDao)]
#[dao(table = "uploads", no_register)]
struct Upload {
    #[dao(id)]
    id: i64,
    content: Option<Vec<u8>>,
    details: Option<serde_json::Value>,
}

async fn uploads(db: &TestDb) -> Dao<Upload> {
    db.run(
        "CREATE TABLE uploads (id INTEGER PRIMARY KEY, content BLOB, details TEXT DEFAULT '{}')",
    )
    .await;
    db.dao()
}

#[tokio::test]
async fn a_null_document_does_not_become_the_default() {
    let db = TestDb::new(Backend::Sqlite).await;
    let (uploads, path) = (uploads(&db).await, db.folder().join("uploads.jsonl"));
    let upload = Upload { id: 1, content: None, details: None };
    uploads.insert(&upload).await.unwrap();
    uploads.export(&path).await.unwrap();
    db.run("DELETE FROM uploads").await;
    uploads.import(&path).await.unwrap();
    assert_eq!(uploads.all().await.unwrap(), [upload]);
}

#[tokio::test]
async fn bytes_are_read_as_psql_writes_them() {
    let db = TestDb::new(Backend::Sqlite).await;
    let uploads = uploads(&db).await;
    let import = |rows: &str| uploads.import(file(&db, "a.csv", format!("id,content\n{rows}")));
    import("1,\\x00fF\n2,\\x\n").await.unwrap();
    let contents = uploads.all().await.unwrap().into_iter().map(|upload| upload.content);
    assert_eq!(Vec::from_iter(contents), [Some(vec![0, 255]), Some(vec![])]);
    for digits in ["0", "+1", "é"] {
        fails(import(&format!("3,\\x{digits}")).await, ErrorKind::Input, &["hexadecimal"]);
    }
}

#[tokio::test]
async fn a_file_that_quotes_every_cell_has_no_other_null() {
    let db = TestDb::new(Backend::Sqlite).await;
    empty_library(&db).await;
    let quoted = "\"id\",\"name\",\"email\"\n\"1\",\"\",\"\"\n";
    for (text, expected) in [
        (quoted.to_owned(), "1,\"\",\n"),
        (format!("{quoted}\"2\",\"Bo\",\n"), "1,\"\",\"\"\n2,Bo,\n"),
    ] {
        db.run("DELETE FROM authors").await;
        db.dao::<Author>().import(file(&db, "a.csv", text)).await.unwrap();
        assert_eq!(rows_of::<Author>(&db).await, expected);
    }
}

#[tokio::test]
async fn formulas_are_guarded_and_come_back() {
    let db = TestDb::new(Backend::Sqlite).await;
    let path = db.folder().join("notes.csv");
    let original = ["'=1", "'tis", "+49 30 1234", "-5", "=A1,B1", "@x"].map(Some);
    let report = notes(&db, &original).await.export(&path).await.unwrap();
    assert_eq!(read(&path), "text\n''=1\n'tis\n+49 30 1234\n-5\n\"'=A1,B1\"\n'@x\n");
    assert_eq!(report.guarded_cells(), 3);

    let restored = notes(&db, &[]).await;
    assert_eq!(restored.import(&path).await.unwrap().guarded_cells(), 3);
    assert_eq!(texts(&restored).await, original.map(|text| text.map(String::from)));

    assert_eq!(restored.export(&path).exact().await.unwrap().guarded_cells(), 0);
    assert_eq!(read(&path), "text\n'=1\n'tis\n+49 30 1234\n-5\n\"=A1,B1\"\n@x\n");
    let restored = notes(&db, &[]).await;
    restored.import(&path).exact().await.unwrap();
    assert_eq!(texts(&restored).await, original.map(|text| text.map(String::from)));
}

#[tokio::test]
async fn options_shape_csv_and_the_manifest_remembers_them() {
    let db = TestDb::new(Backend::Sqlite).await;
    let registry = empty_library(&db).await;
    db.run("INSERT INTO authors VALUES (1, 'é~a,b', '''=1')").await;
    let out = db.folder().join("out");
    let text = "1~\"é~a,b\"~'=1\r\n";
    let utf16: Vec<_> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (encoding, expected) in [
        (Encoding::UTF_8_BOM, format!("\u{feff}{text}").into_bytes()),
        (Encoding::UTF_16, utf16),
        (Encoding::WINDOWS_1252, b"1~\"\xe9~a,b\"~'=1\r\n".to_vec()),
    ] {
        let export = registry.export(&out).delimiter('~').header(false).exact();
        export.line_ending(LineEnding::CrLf).encoding(encoding).await.unwrap();
        assert_eq!(std::fs::read(out.join("author.csv")).unwrap(), expected);
        db.run("DELETE FROM authors").await;
        registry.import(&out).await.unwrap();
        assert_eq!(rows_of::<Author>(&db).await, "1,\"é~a,b\",'=1\n");
    }

    db.run("UPDATE authors SET name = 'Łukasz'").await;
    let western = registry.export(&out).encoding(Encoding::WINDOWS_1252);
    fails(western.await, ErrorKind::Value, &["Author.name", "id = 1", "windows-1252 has no 'Ł'"]);
    fails(registry.export(&out).delimiter('"').await, ErrorKind::Input, &["delimiter"]);
}

#[tokio::test]
async fn fixed_width_refuses_what_it_would_lose() {
    let db = TestDb::new(Backend::Sqlite).await;
    let path = db.folder().join("notes.txt");
    for (text, reason) in [
        ("sixsix", "has 6 characters, and the field's width is 5"),
        ("a\nb", "line break"),
        ("a ", "could not be told from the padding"),
        ("", "would read back as NULL"),
    ] {
        fails(
            notes(&db, &[Some(text)]).await.export(&path).await,
            ErrorKind::Value,
            &["Note.text", reason],
        );
    }
    notes(&db, &[None, Some(" あ")]).await.export(&path).header(true).await.unwrap();
    assert_eq!(read(&path), "text \n     \n あ   \n");
    let restored = notes(&db, &[]).await;
    restored.import(&path).header(true).await.unwrap();
    assert_eq!(texts(&restored).await, [None, Some(" あ".into())]);

    #[derive(GenericDao)]
    #[dao(table = "notes", order_column = "text", no_register)]
    struct Unbounded {
        text: String,
    }
    fails(
        db.dao::<Unbounded>().export(&path).await,
        ErrorKind::Input,
        &["Unbounded.text", "width"],
    );
}

#[tokio::test]
async fn a_fixed_width_line_may_lose_only_its_last_spaces() {
    let db = TestDb::new(Backend::Sqlite).await;
    let payments = payments(&db).await;
    let import = |line: &str| payments.import(file(&db, "p.txt", format!("\n{line}\r\n")));
    fails(
        import("0000701.02.2024001").await,
        ErrorKind::Input,
        &["line 2", "inside the column `amount`"],
    );
    fails(import("0000701.02.202400100****x").await, ErrorKind::Input, &["past the last column"]);
    fails(import("000072024-02-0100100").await, ErrorKind::Input, &["`Due date`", "%d.%m.%Y"]);
    import("0000701.02.202400000").await.unwrap();
    let payment = payments.get(7).await.unwrap();
    assert_eq!((payment.amount, payment.code), (Decimal::ZERO, None));
}
