//! Workbooks that an export writes. `python` checks how they look to another program.

use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind, Format};

use super::{Article, Author, contents, empty_library, library, rows_of};
use crate::support::{TestDb, fails};

on_all! {
    async fn a_registry_is_one_workbook_that_loads_all_or_nothing(db: TestDb) {
        let (registry, path) = (library(&db, 300).await, db.folder().join("new/report.xlsx"));
        let before = (rows_of::<Author>(&db).await, rows_of::<Article>(&db).await);
        let report = registry.export(&path).format(Format::Xlsx).jobs(2).await.unwrap();
        assert!(report.to_string().ends_with("report.xlsx, sheet \"author\": 300 rows\n600 rows in 2 sheets"), "{report}");
        assert_eq!(Vec::from_iter(contents(&db.folder().join("new")).into_keys()), ["report.xlsx"]);

        db.run("DELETE FROM articles WHERE id <> 7; DELETE FROM authors WHERE id <> 7").await;
        let mentions = ["report.xlsx, sheet \"author\", row 8, column `id` (\"7\")"];
        fails(registry.import(&path).await, ErrorKind::UniqueViolation, &mentions);
        let report = registry.import(&path).dry_run().await.unwrap();
        let bad = Vec::from_iter(report.bad_rows().iter().map(|row| (row.sheet.as_deref(), row.line)));
        assert_eq!((bad, report.rows()), (vec![(Some("author"), 8), (Some("article"), 8)], 598));
        assert_eq!(db.dao::<Author>().count().await.unwrap(), 1);

        registry.import(&path).upsert().await.unwrap();
        assert!((rows_of::<Author>(&db).await, rows_of::<Article>(&db).await) == before);
    }
}

#[tokio::test]
async fn without_the_format_a_registry_writes_a_folder_of_any_name() {
    let db = TestDb::new(Backend::Sqlite).await;
    let (registry, path) = (library(&db, 1).await, db.folder().join("report.xlsx"));
    registry.export(&path).await.unwrap();
    assert_eq!(contents(&path).len(), 3);
    assert_eq!(registry.import(&path).upsert().await.unwrap().rows(), 2);
}

#[tokio::test]
async fn text_comes_back_as_it_is_or_is_refused() {
    let db = TestDb::new(Backend::Sqlite).await;
    empty_library(&db).await;
    let (authors, path) = (db.dao::<Author>(), db.folder().join("a.xlsx"));
    let longest = "😀".repeat(16_383) + "a";
    let texts = [
        "=1+1",
        "'=1",
        "#N/A",
        "007",
        "1e3",
        "TRUE",
        "",
        " ",
        "\r",
        "a\r\nb",
        "\u{1}\0\u{ffff}",
        "<&>]]>",
        "_x0041_",
        "_x005F_x0041_",
        "_x0041_x0042_",
        "_x000D",
        "_x00",
        "\u{a0}a\u{85}\u{2028}",
        &longest,
    ];
    let author =
        |(text, id): (&str, i64)| Author { id, name: text.into(), email: Some(text.into()) };
    let written = Vec::from_iter(texts.into_iter().zip(1..).map(author));
    authors.upsert_many(&written).await.unwrap();
    authors.export(&path).await.unwrap();
    db.run("DELETE FROM authors").await;
    authors.import(&path).await.unwrap();
    for (read, written) in authors.all().await.unwrap().iter().zip(&written) {
        assert_eq!(read, written);
    }

    let before = std::fs::read(&path).unwrap();
    for (text, why) in [(&*(longest.clone() + "a"), "32768 characters"), ("_x0041\r", "`_x`")] {
        authors.upsert(&author((text, 1))).await.unwrap();
        fails(authors.export(&path).await, ErrorKind::Value, &["Author.name", "id = 1", why]);
    }
    assert!(std::fs::read(&path).unwrap() == before);
}

#[derive(GenericDao)]
#[dao(table = "notes", order_column = "text", no_register)]
struct Note {
    text: Option<String>,
}

#[tokio::test]
async fn a_row_in_which_nothing_shows_is_not_lost() {
    let db = TestDb::new(Backend::Sqlite).await;
    db.run("CREATE TABLE notes (text TEXT); INSERT INTO notes VALUES (NULL), (''), (' '), ('a')")
        .await;
    let path = db.folder().join("a.xlsx");
    for header in [true, false] {
        db.dao::<Note>().export(&path).header(header).await.unwrap();
        db.run("DELETE FROM notes").await;
        db.dao::<Note>().import(&path).header(header).await.unwrap();
        assert_eq!(rows_of::<Note>(&db).await, "\n\"\"\n \na\n");
    }
}

#[tokio::test]
async fn more_rows_than_a_sheet_holds_are_refused() {
    #[derive(GenericDao)]
    #[dao(table = "flags", no_register)]
    struct Flag {
        #[dao(id)]
        id: i64,
    }
    let db = TestDb::new(Backend::Sqlite).await;
    let all = db.series(1 << 20);
    db.run(&format!(
        "CREATE TABLE flags (id INTEGER PRIMARY KEY); INSERT INTO flags SELECT n FROM {all}"
    ))
    .await;
    let out = db.folder().join("out");
    let export = db.dao::<Flag>().export(out.join("a.xlsx"));
    fails(export.await, ErrorKind::Input, &["Flag has more rows than the 1048575", "Parquet"]);
    assert!(contents(&out).is_empty());
}

#[tokio::test]
async fn a_name_that_a_sheet_cannot_have_is_refused() {
    #[derive(GenericDao)]
    #[dao(table = "authors", no_register)]
    struct AuthorsWhoHaveWrittenNothingAtAll {
        #[dao(id)]
        id: i64,
    }
    let db = TestDb::new(Backend::Sqlite).await;
    let (registry, path) = (library(&db, 1).await, db.folder().join("a.xlsx"));
    let export = || db.dao::<AuthorsWhoHaveWrittenNothingAtAll>().export(&path);
    fails(export().await, ErrorKind::Input, &["31 characters", "another `name`", "`sheet`"]);
    for (name, why) in
        [("", "1 to 31"), ("2024/25", "none of"), ("'a", "apostrophe"), ("History", "Excel")]
    {
        fails(export().sheet(name).await, ErrorKind::Input, &["cannot be called", why]);
    }
    let both = registry.export(&path).format(Format::Xlsx).sheet("All");
    fails(both.await, ErrorKind::Input, &["names one sheet"]);
    fails(export().format(Format::Csv).sheet("All").await, ErrorKind::Input, &["only xlsx"]);
    assert!(!path.exists());

    let name = "Zoë's <authors> & \"others\" 2024";
    assert_eq!(export().sheet(name).await.unwrap().files()[0].sheet.as_deref(), Some(name));
    let import = db.dao::<AuthorsWhoHaveWrittenNothingAtAll>().import(&path).sheet(name);
    assert_eq!(import.upsert().await.unwrap().rows(), 1);
}
