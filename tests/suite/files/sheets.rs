//! Sheets as people keep them.

use std::fs::{self, File};
use std::io::{Cursor, Write, read_to_string};
use std::path::PathBuf;

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind, Import};
use rust_decimal::Decimal;
use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::rows_of;
use crate::support::{TestDb, fails};

#[derive(GenericDao)]
#[dao(table = "sales", no_register)]
struct Sale {
    #[dao(id)]
    id: i64,
    code: Option<String>,
    amount: Option<Decimal>,
    day: Option<NaiveDate>,
    clock: Option<NaiveTime>,
    paid: Option<bool>,
}

async fn create(db: &TestDb) {
    db.run(
        "CREATE TABLE sales (id BIGINT PRIMARY KEY, code {text}, amount DECIMAL(20, 6), day DATE,
             clock {time}, paid BOOLEAN)",
    )
    .await;
}

/// Rows on lines, and cells between bars: `'text`, `=formula→value`, `number` or `number@format`.
fn sheet(name: &str, rows: &str) -> Worksheet {
    let mut sheet = Worksheet::new();
    sheet.set_name(name).unwrap();
    for (line, row) in rows.lines().zip(0..) {
        for (cell, column) in line.trim().split('|').zip(0..) {
            let (number, format) = cell.split_once('@').unwrap_or((cell, "General"));
            match (number.parse::<f64>(), cell.split_once('→')) {
                (Ok(number), _) => sheet.write_with_format(
                    row,
                    column,
                    number,
                    &Format::new().set_num_format(format),
                ),
                (_, Some((formula, value))) => {
                    sheet.write(row, column, Formula::new(formula).set_result(value))
                }
                _ if cell == "TRUE" => sheet.write(row, column, true),
                _ => sheet.write(row, column, cell.strip_prefix('\'').unwrap_or(cell)),
            }
            .unwrap();
        }
    }
    sheet
}

fn workbook(db: &TestDb, sheets: impl IntoIterator<Item = Worksheet>) -> PathBuf {
    let (mut workbook, path) = (Workbook::new(), db.folder().join("in.xlsx"));
    sheets.into_iter().for_each(|sheet| workbook.push_worksheet(sheet));
    workbook.save(&path).unwrap();
    path
}

fn import(db: &TestDb, rows: &str) -> Import<'static> {
    db.dao::<Sale>().import(workbook(db, [sheet("Sheet1", rows)]))
}

on_all! {
    async fn a_sheet_is_read_as_it_shows(db: TestDb) {
        create(&db).await;
        let rows = "
            |Sales in 2024
            |Day|Monday

            |Paid|ID|Code|Amount|Day|Clock
            |TRUE|1|1234@00000|0.30000000000000004|45351@d.m.yy|0.75@h:mm

            |no|'2|12.5|'1.234,50|'29.02.2024|'9:05 pm
            |0|=1+2→3|=A1&\"x\"→7x|=B1/8→0.125|20240229|0.5@[h]:mm
            | |' |
            ||4|45351@yyyy-mm-dd|0.19@0%
            ||9007199254740991|TRUE";
        let report = import(&db, rows).await.unwrap();
        assert!(report.to_string().contains("sheet \"Sheet1\": 5 rows, below 4 lines of title"), "{report}");
        let expected = "1,01234,0.3,2024-02-29,18:00:00,true\n2,12.5,1234.5,2024-02-29,21:05:00,false\n\
            3,7x,0.125,2024-02-29,12:00:00,false\n4,2024-02-29,0.19,,,\n9007199254740991,true,,,,\n";
        assert_eq!(rows_of::<Sale>(&db).await, expected);
    }
}

#[tokio::test]
async fn a_cell_in_doubt_is_named_and_nothing_is_loaded() {
    let db = TestDb::new(Backend::Sqlite).await;
    create(&db).await;
    for (column, cell, why) in [
        ("day", "45351", "format it as a date"),
        ("day", "60@yyyy-mm-dd", "no such day"),
        ("day", "45351.5@yyyy-mm-dd", "without a time of day"),
        ("day", "'01/02/2024", "`date_order`"),
        ("clock", "1.5@[h]:mm", "a duration"),
        ("clock", "45351.5@h:mm", "a time of day"),
        ("amount", "45351@yyyy-mm-dd", "the cell is a date"),
        ("amount", "'1.234", "`decimal_mark`"),
        ("amount", "=1/0→#DIV/0!", "an error of its formula"),
        ("amount", "=1+1→", "no stored value"),
        ("code", "4111111111111110", "store it as text"),
        ("paid", "2", "true or false"),
    ] {
        let place = format!("in.xlsx, sheet \"Sheet1\", row 4, column `{column}`");
        fails(
            import(&db, &format!("id|{column}\n1\n\n2|{cell}")).await,
            ErrorKind::Input,
            &[&place, why],
        );
    }
    for (rows, message) in [
        ("id\n1.5", "row 2, column `id` (\"1.5\")"),
        ("id|code\n1|a\nTotal", "row 3, column `id` (\"Total\")"),
        ("id|code\n1|a||note", "row 2: \"note\" in column D is under no header"),
        ("id|cod\n1|a", "row 1: Sale has no column \"cod\"; did you mean `code`?"),
        ("id|ID\n1|2", "row 1: the column `id` is there twice"),
        ("1|a\nid|code\n2|b", "row 1: this row stands above the header in row 2"),
        ("code\na", "the column `id` is missing"),
        ("a|b", "found no header"),
        ("", "the sheet is empty"),
    ] {
        fails(import(&db, rows).await, ErrorKind::Input, &[message]);
    }
    let mut merged = sheet("Sheet1", "id|code\n1\n2");
    merged.merge_range(1, 1, 2, 1, "both", &Format::new()).unwrap();
    let merged = db.dao::<Sale>().import(workbook(&db, [merged]));
    fails(merged.await, ErrorKind::Input, &["row 3, column `code`", "merged"]);
    let long = import(&db, &format!("id|code\n1|{}", "a".repeat(101))).max_record_bytes(100);
    fails(long.await, ErrorKind::Input, &["row 2", "`max_record_bytes`"]);
    assert_eq!(db.dao::<Sale>().count().await.unwrap(), 0);

    import(&db, "id|amount|other\n1|'1.234|x|y")
        .decimal_mark(',')
        .ignore_unknown_columns()
        .await
        .unwrap();
    assert_eq!(rows_of::<Sale>(&db).await, "1,,1234,,,\n");
}

#[tokio::test]
async fn the_sheet_is_the_chosen_the_named_or_the_only_fitting_one() {
    let db = TestDb::new(Backend::Sqlite).await;
    create(&db).await;
    let import = |names: &[&str]| {
        let content = |name: &&str| match *name {
            "Notes" => sheet(name, "Code\nSee the other sheets"),
            _ => sheet(name, "id|code\n1|a"),
        };
        db.dao::<Sale>().import(workbook(&db, names.iter().map(content))).upsert()
    };
    let taken = async |import: Import<'_>| import.await.unwrap().files()[0].sheet.clone().unwrap();
    assert_eq!(taken(import(&["Notes", "2024"])).await, "2024");
    assert_eq!(taken(import(&["2023", "SALE"])).await, "SALE");
    assert_eq!(taken(import(&["sale", "2024"]).sheet("2024")).await, "2024");
    fails(
        import(&["2023", "Notes", "2024"]).await,
        ErrorKind::Input,
        &[r#"["2023", "2024"]"#, "set `sheet`"],
    );
    fails(
        import(&["2023"]).sheet("2024").await,
        ErrorKind::Input,
        &[r#"no sheet "2024", only ["2023"]"#],
    );

    let both = registry!(db; Sale, super::Author).import(workbook(&db, [sheet("sale", "id")]));
    fails(both.await, ErrorKind::Input, &["no sheet \"author\"", "`only`"]);
    let text = db.dao::<Sale>().import(super::file(&db, "a.csv", "id\n")).sheet("2024");
    fails(text.await, ErrorKind::Input, &["only xlsx"]);
}

#[tokio::test]
async fn a_code_keeps_the_zeros_of_its_format() {
    let db = TestDb::new(Backend::Sqlite).await;
    create(&db).await;
    let zip = r"[<=99999]00000;00000\-0000";
    for (number, format, expected) in [
        ("21341234", r"00000\-0000", "021341234"),
        ("21341234", "000-00-0000", "021341234"),
        ("1234567890", r"000\.000\.000\-00", "01234567890"),
        ("1234", "00000;@", "01234"),
        ("1234", zip, "01234"),
        ("21341234", zip, "021341234"),
        ("1234", r"[>99999]00000\-0000;00000", "01234"),
        ("7", r#"[Color10][$-409]"No. 0;"000_0"#, "007"),
        ("7", "000;-000;0", "007"),
        ("0", "000;-000;0", "0"),
        ("7", "#,##0.00", "7"),
        ("7", r#"_(* #,##0.00_);_(* (#,##0.00);_(* "-"??_);_(@_)"#, "7"),
        ("7", "00%", "7"),
        ("7", "0E+00", "7"),
        ("7", "0 0/100", "7"),
        ("7", "000,", "7"),
        ("-7", "000", "-7"),
    ] {
        import(&db, &format!("id|code\n1|{number}@{format}")).upsert().await.unwrap();
        assert_eq!(db.dao::<Sale>().get(1).await.unwrap().code.unwrap(), expected, "{format}");
    }
}

/// A workbook as other programs write it: each of the texts is replaced in its XML.
fn rewritten(db: &TestDb, rows: &str, changes: &[(&str, &str)]) -> PathBuf {
    let path = workbook(db, [sheet("Sheet1", rows)]);
    let mut old = ZipArchive::new(Cursor::new(fs::read(&path).unwrap())).unwrap();
    let (mut new, mut found) = (ZipWriter::new(File::create(&path).unwrap()), 0);
    for index in 0..old.len() {
        let mut part = old.by_index(index).unwrap();
        let mut xml = read_to_string(&mut part).unwrap();
        for (from, to) in changes {
            found += xml.matches(from).count();
            xml = xml.replace(from, to);
        }
        let name = String::from_utf8_lossy(part.name_raw());
        new.start_file(name, SimpleFileOptions::default()).unwrap();
        new.write_all(xml.as_bytes()).unwrap();
    }
    new.finish().unwrap();
    assert_eq!(found, changes.len(), "{changes:?}");
    path
}

#[tokio::test]
async fn a_placeholder_is_not_the_value_of_a_formula() {
    let db = TestDb::new(Backend::Sqlite).await;
    create(&db).await;
    let import = |flag: &str, cell: &str| {
        let changes = [(r#"fullCalcOnLoad="1""#, flag), (r#"<c r="B2"><f>1+1</f><v>0</v>"#, cell)];
        db.dao::<Sale>().import(rewritten(&db, "id|code\n1|=1+1→0", &changes)).upsert()
    };
    let number = r#"<c r="B2"><f>1+1</f><v>0</v>"#;
    let text = r#"<c r="B2" t="str"><f>1+1</f><v>0</v>"#;
    let empty = r#"<c r="B2" t="str"><f>1+1</f><v></v>"#;
    let why = ["row 2, column `code`", "no stored value"];
    for (cell, stored) in [(number, "0"), (text, "0"), (empty, "")] {
        for flag in [r#"fullCalcOnLoad="1""#, r#"fullCalcOnLoad="true""#, "fullCalcOnLoad = '1'"] {
            fails(import(flag, cell).await, ErrorKind::Input, &why);
        }
        for flag in ["", r#"fullCalcOnLoad="0""#, r#"fullCalcOnLoad="false" iterate="1""#] {
            import(flag, cell).await.unwrap();
            assert_eq!(db.dao::<Sale>().get(1).await.unwrap().code.unwrap(), stored);
        }
    }

    // The archive is searched 64 KiB at a time.
    let mut archive = ZipArchive::new(File::open(rewritten(&db, "", &[])).unwrap()).unwrap();
    let xml = read_to_string(archive.by_name("xl/workbook.xml").unwrap()).unwrap();
    let spaces = " ".repeat((64 << 10) - xml.find("fullCalcOnLoad").unwrap() - 5);
    fails(import(&(spaces + r#"fullCalcOnLoad="1""#), number).await, ErrorKind::Input, &why);
}

#[derive(GenericDao)]
#[dao(table = "visits", no_register)]
struct Visit {
    #[dao(id)]
    id: i64,
    text: Option<String>,
    at: Option<NaiveDateTime>,
    clock: Option<NaiveTime>,
}

/// What the one cell beside the key is loaded as.
async fn visit(column: &str, cell: &str, changes: &[(&str, &str)]) -> generic_dao::Result<String> {
    let db = TestDb::new(Backend::Sqlite).await;
    db.run("CREATE TABLE visits (id INTEGER PRIMARY KEY, text TEXT, at, clock)").await;
    db.dao::<Visit>().import(rewritten(&db, &format!("id|{column}\n1|{cell}"), changes)).await?;
    Ok(rows_of::<Visit>(&db).await[1..].trim_matches([',', '\n']).into())
}

#[tokio::test]
async fn a_moment_in_iso_8601_is_rounded_to_the_millisecond() {
    let read = async |column, iso: &str| {
        visit(column, "7.5", &[("><v>7.5</v>", &format!(r#" t="d"><v>{iso}</v>"#))]).await
    };
    for (column, iso, expected) in [
        ("at", "2024-02-29T09:29:59.99999999999872", "2024-02-29T09:30:00"),
        ("at", "1969-12-31T09:30:00.1234", "1969-12-31T09:30:00.123000"),
        ("clock", "09:29:59.99999999999872", "09:30:00"),
        ("text", "09:30:00.0005", "09:30:00.001000"),
        ("text", "2024-02-28T23:59:59.9999999", "2024-02-29"),
    ] {
        assert_eq!(read(column, iso).await.unwrap(), expected);
    }
    fails(read("at", "9999-12-31T23:59:59.9999").await, ErrorKind::Input, &["no such day"]);
    fails(read("clock", "23:59:59.9999").await, ErrorKind::Input, &["a duration"]);
}

#[tokio::test]
async fn a_time_alone_gets_no_date_in_either_system() {
    for (system, leap_day) in
        [("", 45351.75), (r#"date1904="1" "#, 43889.75), (r#"date1904="true" "#, 43889.75)]
    {
        let properties = format!("<workbookPr {system}");
        let read = async |column, days: f64, format: &str| {
            visit(column, &format!("{days}@{format}"), &[("<workbookPr ", &properties)]).await
        };
        for format in ["h:mm", "mm:ss.0", "[$-F400]h:mm:ss AM/PM", r#"hh:mm "daily""#, "[h]:mm"] {
            for column in ["text", "clock"] {
                assert_eq!(read(column, 0.75, format).await.unwrap(), "18:00:00", "{format}");
                fails(read(column, 1.0, format).await, ErrorKind::Input, &["a duration"]);
            }
            for days in [0.75, 1.0, leap_day] {
                fails(read("at", days, format).await, ErrorKind::Input, &["a time and no date"]);
            }
        }
        for format in ["m/d/yy h:mm", "mmm h:mm", "DDD HH:MM", "mm"] {
            assert_eq!(read("at", leap_day, format).await.unwrap(), "2024-02-29T18:00:00");
        }
    }
}
