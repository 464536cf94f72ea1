//! Import of a registry: the manifest, and the order that foreign keys need.

use std::fs;

use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind, Format};

use super::{Article, Author, empty_library, file, library, read, rows_of};
use crate::support::{TestDb, fails};

#[derive(GenericDao)]
#[dao(table = "staff", no_register)]
struct Staff {
    #[dao(id)]
    id: i32,
    boss_id: Option<i32>,
    team_id: Option<i32>,
}

#[derive(GenericDao)]
#[dao(table = "teams", no_register)]
struct Team {
    #[dao(id)]
    id: i32,
    lead_id: i32,
}

#[derive(GenericDao)]
#[dao(table = "authors", order_column = "name", view, no_register)]
struct Byline {
    name: String,
}

/// Staff refer to each other and to teams, and teams to staff. `team_column` and `team_key` end the
/// definitions of `team_id` and of its foreign key.
async fn company(db: &TestDb, team_column: &str, team_key: &str) -> Registry {
    let key = format!("FOREIGN KEY (team_id) REFERENCES teams (id) {team_key}");
    let (inline, later) = match db.backend() {
        Backend::Sqlite => (format!(", {key}"), String::new()),
        _ => (String::new(), format!("ALTER TABLE staff ADD {key}")),
    };
    db.run(&format!(
        "CREATE TABLE staff (id INTEGER PRIMARY KEY, boss_id INTEGER, team_id INTEGER {team_column},
             FOREIGN KEY (boss_id) REFERENCES staff (id) {inline});
         CREATE TABLE teams (id INTEGER PRIMARY KEY, lead_id INTEGER NOT NULL,
             FOREIGN KEY (lead_id) REFERENCES staff (id));
         {later}"
    ))
    .await;
    Registry::builder().register::<Staff>().register::<Team>().build(db).unwrap()
}

/// Each one's boss comes later in the file, in another batch for most.
fn staff(count: u32, team_of_last: u32) -> String {
    let rows: String = (1..count).map(|id| format!("{id},{count},1\n")).collect();
    format!("{rows}{count},,{team_of_last}\n")
}

fn company_files(db: &TestDb, staff: &str) -> std::path::PathBuf {
    file(db, "in/staff.csv", format!("id,boss_id,team_id\n{staff}"));
    file(db, "in/Team.jsonl", "{\"id\": 1, \"lead_id\": 2}\n");
    db.folder().join("in")
}

async fn loads_the_cycle(db: &TestDb, registry: &Registry, count: u32) {
    let broken = company_files(db, &staff(count, 9));
    let place = format!("staff.csv, line {}, column `team_id` (\"9\")", count + 1);
    fails(registry.import(&broken).await, ErrorKind::ForeignKeyViolation, &[&place]);
    let report = registry.import(&broken).dry_run().await.unwrap();
    assert!(report.bad_rows().len() == 1 && report.to_string().contains(&place), "{report}");
    assert_eq!(rows_of::<Staff>(db).await, "");

    let rows = staff(count, 1);
    let report = registry.import(company_files(db, &rows)).await.unwrap();
    assert_eq!(report.rows(), u64::from(count) + 1);
    assert!(rows_of::<Staff>(db).await == rows);
    assert_eq!(rows_of::<Team>(db).await, "1,2\n");
}

on_all! {
    async fn parents_are_loaded_first_and_views_are_passed_over(db: TestDb) {
        library(&db, 3).await;
        let builder = Registry::builder().register::<Author>().register::<Article>();
        let registry = builder.register::<Byline>().build(&db).unwrap();
        let out = db.folder().join("out");
        registry.export(&out).await.unwrap();
        db.run("DELETE FROM articles; DELETE FROM authors").await;

        let report = registry.import(&out).await.unwrap();
        let files: Vec<_> = report.files().iter().map(|file| (file.name, file.rows)).collect();
        assert_eq!(files, [("author", 3), ("article", 3)]);
        fails(registry.import(&out).await, ErrorKind::UniqueViolation, &["author.csv, line 2"]);
        assert_eq!(registry.import(&out).upsert().await.unwrap().rows(), 6);
        assert_eq!(rows_of::<Article>(&db).await, "1,1\n2,2\n3,3\n");
        fails(registry.get("byline").unwrap().import(out.join("byline.csv")).await, ErrorKind::Input, &["view"]);
    }

    async fn a_bad_last_file_undoes_the_first(db: TestDb) {
        let registry = empty_library(&db).await;
        file(&db, "in/author.csv", "id,name\n1,Al\n");
        let folder = db.folder().join("in");
        fails(registry.import(&folder).await, ErrorKind::Input, &["no file article.csv", "`only`"]);
        file(&db, "in/article.csv", "id,author_id\n1,2\n");
        fails(registry.import(&folder).await, ErrorKind::ForeignKeyViolation, &["article.csv, line 2"]);
        assert_eq!(rows_of::<Author>(&db).await, "");
    }

    async fn a_required_reference_to_a_later_row_of_the_same_table_loads(db: TestDb) {
        db.run(
            "CREATE TABLE teams (id INTEGER PRIMARY KEY, lead_id INTEGER NOT NULL,
                 FOREIGN KEY (lead_id) REFERENCES teams (id))",
        )
        .await;
        let import = |rows: &str| db.dao::<Team>().import(file(&db, "t.csv", format!("id,lead_id\n{rows}")));
        fails(import("1,2\n2,3\n").await, ErrorKind::ForeignKeyViolation, &["line 3, column `lead_id`"]);
        let ring: String = (1..=100).map(|id| format!("{id},{}\n", id % 100 + 1)).collect();
        import(&ring).await.unwrap();
        assert_eq!(rows_of::<Team>(&db).await, ring);
    }

    async fn a_cycle_with_a_nullable_key_loads(db: TestDb) {
        let registry = company(&db, "", "").await;
        loads_the_cycle(&db, &registry, 3000).await;
    }
}

on! { [sqlite, postgres]
    async fn a_cycle_with_a_deferrable_key_loads(db: TestDb) {
        let registry = company(&db, "NOT NULL", "DEFERRABLE").await;
        loads_the_cycle(&db, &registry, 5).await;
    }

    async fn a_cycle_whose_key_is_checked_at_the_commit_loads(db: TestDb) {
        let registry = company(&db, "NOT NULL", "DEFERRABLE INITIALLY DEFERRED").await;
        let only_boss = company_files(&db, "2,,9\n");
        let mentions = ["staff.csv, line 2, column `team_id` (\"9\")", "`teams` has no such row"];
        fails(registry.import(only_boss).await, ErrorKind::ForeignKeyViolation, &mentions);
        loads_the_cycle(&db, &registry, 5).await;
    }
}

on_all! {
    async fn a_cycle_of_required_keys_loads(db: TestDb) {
        let registry = company(&db, "NOT NULL", "").await;
        loads_the_cycle(&db, &registry, 5).await;
    }
}

on! { [postgres]
    async fn a_cycle_that_cannot_be_loaded_is_refused(db: TestDb) {
        let registry = company(&db, "NOT NULL", "").await;
        let not_the_owner = db.begin().await.unwrap();
        not_the_owner.execute_script("GRANT ALL ON staff, teams TO pg_monitor; SET LOCAL ROLE pg_monitor").await.unwrap();
        let import = registry.with_db(&not_the_owner).import(company_files(&db, &staff(2, 1)));
        let untouched = import.progress(|at| panic!("{at:?}"));
        fails(untouched.await, ErrorKind::Schema, &["`staff` and `teams`", "nullable or deferrable"]);
    }
}

#[tokio::test]
async fn files_must_match_their_manifest() {
    let db = TestDb::new(Backend::Sqlite).await;
    let registry = library(&db, 2).await;
    let out = db.folder().join("out");
    registry.export(&out).await.unwrap();
    db.run("DELETE FROM articles; DELETE FROM authors").await;
    file(&db, "outside.csv", read(out.join("article.csv")));
    let outside = format!("{:?}", db.folder().join("outside.csv"));

    for (name, from, to, reason) in [
        ("article.csv", "2,2", "2,1", "article.csv does not match the manifest: its SHA-256"),
        ("article.csv", "2,2\n", "", "it has 17 bytes, not 21"),
        (
            "manifest.json",
            "article.csv",
            "gone.csv",
            "gone.csv does not match the manifest: it is missing",
        ),
        ("manifest.json", "article.csv", "../outside.csv", "not a file of its folder"),
        ("manifest.json", "\"article.csv\"", &outside, "not a file of its folder"),
        ("manifest.json", "article.csv", "a\\u0000'; --", "not a file of its folder"),
        ("manifest.json", "\"article\"", "\"other\"", "lists no file for `article`"),
        ("manifest.json", "\"version\": 1", "\"version\": 2", "version 2"),
        ("manifest.json", "\"version\": 1", "\"version\": 3", "version 3"),
        ("manifest.json", "\"files\"", "", "damaged"),
        ("manifest.json", "generic-dao-export", "app", "not the manifest of an export"),
        ("manifest.json", "\"type\"", "\"format\": \"%Y\", \"type\"", "another layout"),
    ] {
        let original = read(out.join(name));
        assert!(original.contains(from), "{from}");
        fs::write(out.join(name), original.replace(from, to)).unwrap();
        let import = registry.import(&out).progress(|at| panic!("{at:?}"));
        fails(import.await, ErrorKind::Input, &[reason]);
        fs::write(out.join(name), original).unwrap();
    }
    fails(registry.import(&out).format(Format::JsonLines).await, ErrorKind::Input, &["is csv"]);

    let later = read(out.join("manifest.json")).replace("\"rows\"", "\"added_later\": 1, \"rows\"");
    fs::write(out.join("manifest.json"), later).unwrap();
    assert_eq!(registry.only(["author"]).unwrap().import(&out).await.unwrap().rows(), 2);
}

#[cfg(unix)]
#[tokio::test]
async fn no_link_leads_an_import_out_of_its_folder() {
    let db = TestDb::new(Backend::Sqlite).await;
    let registry = library(&db, 1).await;
    let out = db.folder().join("out");
    registry.export(&out).await.unwrap();
    db.run("DELETE FROM articles; DELETE FROM authors").await;
    let link = |name: &str, folder: &str| {
        let target = db.folder().join(folder).join(format!("moved-{name}"));
        fs::write(&target, read(out.join(name))).unwrap();
        fs::remove_file(out.join(name)).unwrap();
        std::os::unix::fs::symlink(target, out.join(name)).unwrap();
    };

    for name in ["author.csv", "manifest.json"] {
        link(name, "");
        fails(registry.import(&out).await, ErrorKind::Input, &[name, "a link out of its folder"]);
    }
    fs::remove_file(out.join("manifest.json")).unwrap();
    fails(
        registry.import(&out).await,
        ErrorKind::Input,
        &["author.csv", "a link out of its folder"],
    );
    link("author.csv", "out");
    assert_eq!(registry.import(&out).await.unwrap().rows(), 2);
}

#[tokio::test]
async fn a_file_that_changes_after_it_was_verified_is_refused() {
    let db = TestDb::new(Backend::Sqlite).await;
    let registry = library(&db, 1).await;
    let out = db.folder().join("out");
    registry.export(&out).await.unwrap();
    db.run("DELETE FROM articles; DELETE FROM authors").await;
    let swap = |_| drop(file(&db, "out/article.csv", "id,author_id\n666,1\n"));
    fails(registry.import(&out).progress(swap).await, ErrorKind::Io, &["article.csv", "changed"]);
    assert_eq!(rows_of::<Author>(&db).await, "");
}
