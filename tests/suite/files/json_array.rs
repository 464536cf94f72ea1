//! A `.json` file that holds one array.

use generic_dao::{Backend, ErrorKind};

use super::{Author, empty_library, file, rows_of};
use crate::support::{TestDb, fails};

on_all! {
    async fn an_array_loads_as_its_lines_would(db: TestDb) {
        empty_library(&db).await;
        let objects = [r#"{"id": 1, "name": "a\\\"],[{", "email": null}"#, r#"{"Name": "é\\", "id": 2}"#];
        for text in [
            format!("[{}]", objects.join(",")),
            format!("\u{feff} [\r\n  {}\r\n]\r\n", objects.join(" ,\r\n  ").replace(": ", ":\r\n    ")),
            objects.join("\n"),
        ] {
            db.run("DELETE FROM authors").await;
            db.dao::<Author>().import(file(&db, "a.json", &text)).await.unwrap();
            assert_eq!(rows_of::<Author>(&db).await, "1,\"a\\\"\"],[{\",\n2,é\\,\n", "{text}");
        }
        assert_eq!(db.dao::<Author>().import(file(&db, "a.json", " [ ] ")).await.unwrap().rows(), 0);
    }
}

#[tokio::test]
async fn the_limit_is_for_each_element() {
    let db = TestDb::new(Backend::Sqlite).await;
    empty_library(&db).await;
    let objects = Vec::from_iter((1..=9000).map(|id| format!(r#"{{"id":{id},"name":"[é\"]"}}"#)));
    let path = file(&db, "a.json", format!("[{}]", objects.join(",")));
    let import = |limit| db.dao::<Author>().import(&path).max_record_bytes(limit);
    fails(import(objects[998].len()).await, ErrorKind::Input, &["row 1000", "`max_record_bytes`"]);
    assert_eq!(import(objects[999].len()).await.unwrap().rows(), 9000);
}

#[tokio::test]
async fn a_fault_is_told_by_the_number_of_its_row() {
    let db = TestDb::new(Backend::Sqlite).await;
    empty_library(&db).await;
    let import = |text: &str| {
        let text = text.replace('@', r#"{"id": 1, "name": "Al"}"#);
        db.dao::<Author>().import(file(&db, "a.json", text))
    };
    for (text, message) in [
        ("", "a.json: the file is empty"),
        ("[", "row 1: the file ends before its array does"),
        ("[@", "row 1: the file ends before"),
        ("[@,", "row 2: the file ends before"),
        ("[@,]", "row 2: there is a comma too many"),
        ("[@ @]", "trailing characters"),
        ("[@, 5]", "row 2: \"5\" is not one JSON object"),
        ("[[@]]", "is not one JSON object"),
        ("[@][@]", "'[' follows the end of the array"),
        (r#"[@, {"id": "x", "name": "Bo"}]"#, "a.json, row 2, column `id` (\"x\")"),
    ] {
        fails(import(text).await, ErrorKind::Input, &[message]);
    }
    let report = import(r#"[@, @, {"id": 2}, @]"#).dry_run().await.unwrap();
    assert_eq!(Vec::from_iter(report.bad_rows().iter().map(|row| row.line)), [2, 3, 4]);
    assert_eq!(db.dao::<Author>().count().await.unwrap(), 0);
}
