//! Export of one entity and of a registry: the files, the snapshot, and what a failure leaves.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::FutureExt;
use generic_dao::prelude::*;
use generic_dao::{Backend, ErrorKind};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::{Article, Author, contents, empty_library, library, read};
use crate::support::{TestDb, fails};

#[derive(GenericDao)]
#[dao(table = "authors", name = "strict", no_register)]
struct AuthorWithEmail {
    #[dao(id)]
    id: i64,
    email: String,
}

#[derive(GenericDao)]
#[dao(table = "autors", name = "typo", no_register)]
struct Misspelt {
    #[dao(id)]
    id: i64,
}

on_all! {
    async fn a_registry_writes_its_files_and_a_manifest(db: TestDb) {
        let registry = empty_library(&db).await;
        db.run(r#"INSERT INTO authors VALUES (2, 'Bo "B", jr', ''), (1, 'Åda', NULL)"#).await;
        let out = db.folder().join("new/out");
        let report = tokio::spawn(registry.export(&out).into_future()).await.unwrap().unwrap();

        let authors = "id,name,email\n1,Åda,\n2,\"Bo \"\"B\"\", jr\",\"\"\n";
        assert_eq!(read(out.join("author.csv")), authors);
        assert_eq!(read(out.join("article.csv")), "id,author_id\n");
        assert_eq!(contents(&out).len(), 3);
        let files: Vec<_> = report.files().iter().map(|file| (file.name, file.rows)).collect();
        assert_eq!((files, report.rows()), (vec![("article", 0), ("author", 2)], 2));

        let mut manifest: serde_json::Value = serde_json::from_str(&read(out.join("manifest.json"))).unwrap();
        manifest["files"].as_array_mut().unwrap().remove(0);
        let expected = json!({
            "kind": "generic-dao-export",
            "version": 1,
            "options": {
                "format": "csv", "encoding": "utf-8", "line_ending": "lf",
                "header": true, "delimiter": ",", "formula_guard": true,
            },
            "files": [{
                "name": "author", "file": "author.csv", "view": false, "rows": 2,
                "bytes": authors.len(), "sha256": format!("{:x}", Sha256::digest(authors)),
                "columns": [
                    { "name": "id", "type": "integer", "nullable": false },
                    { "name": "name", "type": "text", "nullable": false },
                    { "name": "email", "type": "text", "nullable": true },
                ],
            }],
        });
        assert_eq!(manifest, expected);
    }

    async fn one_entity_gives_the_same_bytes_by_every_way(db: TestDb) {
        let registry = library(&db, 5000).await;
        let rows: String = (1..=5000).map(|id| format!("{id},Anon,\n")).collect();
        let expected = format!("id,name,email\n{rows}");

        let (typed, named) = (db.folder().join("typed.csv"), db.folder().join("named.CSV"));
        db.dao::<Author>().export(&typed).await.unwrap();
        registry.get("author").unwrap().export(&named).await.unwrap();
        let (mut written, mut seen) = (Vec::new(), Vec::new());
        let export = db.dao::<Author>().export_to(&mut written);
        let report = export.progress(|at| seen.push((at.name, at.rows, at.files_done))).await.unwrap();

        assert!(read(typed) == expected && read(named) == expected && written == expected.as_bytes());
        assert_eq!(report.files()[0].bytes, expected.len() as u64);
        assert!(seen.len() > 2 && seen.is_sorted(), "{seen:?}");
        assert_eq!(seen.last(), Some(&("author", 5000, 1)));
    }

    async fn a_transaction_exports_its_own_rows(db: TestDb) {
        let registry = library(&db, 1).await;
        let tx = db.begin().await.unwrap();
        tx.execute_script("INSERT INTO articles VALUES (2, 1)").await.unwrap();
        assert_eq!(registry.with_db(&tx).export(db.folder().join("out")).await.unwrap().rows(), 3);
        tx.commit().await.unwrap();
    }

    async fn a_registry_export_is_one_snapshot(db: TestDb) {
        library(&db, 1).await;
        // The parent is read first, so a later snapshot for the child would show an orphan.
        #[derive(GenericDao)]
        #[dao(table = "authors", name = "a_parent", no_register)]
        struct Parent {
            #[dao(id)]
            id: i64,
        }
        let registry = Registry::builder().register::<Parent>().register::<Article>().build(&db).unwrap();
        let (other, mut next) = (db.clone(), 1);
        let commit_a_pair = |_| {
            next += 1;
            let pair = format!(
                "BEGIN; INSERT INTO authors (id, name) VALUES ({next}, 'New');
                 INSERT INTO articles VALUES ({next}, {next}); COMMIT"
            );
            let runtime = tokio::runtime::Handle::current();
            tokio::task::block_in_place(|| runtime.block_on(other.execute_script(pair))).unwrap();
        };
        let out = db.folder().join("out");
        registry.export(&out).progress(commit_a_pair).await.unwrap();

        assert!(db.dao::<Article>().count().await.unwrap() > 2);
        assert_eq!(read(out.join("a_parent.csv")), "id\n1\n");
        assert_eq!(read(out.join("article.csv")), "id,author_id\n1,1\n");
    }

    async fn a_failed_export_leaves_the_earlier_one(db: TestDb) {
        let registry = library(&db, 3).await;
        let out = db.folder().join("out");
        registry.export(&out).await.unwrap();
        fs::write(out.join("notes.txt"), "mine").unwrap();
        let before = contents(&out);
        db.run("INSERT INTO authors (id, name) VALUES (4, 'New')").await;

        let authors = || Registry::builder().register::<Author>();
        let unfit = authors().register::<AuthorWithEmail>().build(&db).unwrap();
        fails(unfit.export(&out).await, ErrorKind::Value, &["AuthorWithEmail.email", "id = 1", "NULL"]);
        let missing = authors().register::<Misspelt>().build(&db).unwrap();
        fails(missing.export(&out).await, ErrorKind::Schema, &["autors", "did you mean `authors`"]);
        fails(db.dao::<AuthorWithEmail>().export(out.join("author.csv")).await, ErrorKind::Value, &[]);
        assert_eq!(contents(&out), before);

        assert_eq!(registry.export(&out).await.unwrap().rows(), 7);
        assert_eq!(read(out.join("notes.txt")), "mine");
    }

    async fn a_cancelled_export_leaves_the_earlier_one(db: TestDb) {
        let registry = library(&db, 20_000).await;
        let out = db.folder().join("out");
        registry.export(&out).await.unwrap();
        let before = contents(&out);
        db.run("UPDATE authors SET name = 'Changed'").await;

        let halfway = Arc::new(AtomicBool::new(false));
        let flag = halfway.clone();
        let export = registry.export(&out).progress(move |at| {
            if at.name == "author" {
                flag.store(true, Ordering::SeqCst);
                // Without budget, the export yields at its next await however fast the rest is.
                while tokio::task::coop::consume_budget().now_or_never().is_some() {}
            }
        });
        let mut export = export.into_future();
        std::future::poll_fn(|context| {
            assert!(export.as_mut().poll(context).is_pending());
            if halfway.load(Ordering::SeqCst) { ().into() } else { std::task::Poll::Pending }
        })
        .await;
        assert_eq!(contents(&out).len(), before.len() + 1, "the files are being staged");
        drop(export);

        let cleaned_up = async {
            while contents(&out).len() > before.len() {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        };
        tokio::time::timeout(Duration::from_secs(60), cleaned_up).await.unwrap();
        assert!(contents(&out) == before);
        assert_eq!(db.dao::<Author>().count().await.unwrap(), 20_000);
    }
}

#[tokio::test]
async fn a_target_that_cannot_be_written_is_named() {
    let db = TestDb::new(Backend::Sqlite).await;
    let registry = library(&db, 1).await;
    let file = db.folder().join("file");
    fs::write(&file, "").unwrap();
    fails(registry.export(file.join("out")).await, ErrorKind::Io, &["cannot create", "file/out"]);
    fails(db.dao::<Author>().export(file.join("a.csv")).await, ErrorKind::Io, &["cannot create"]);
    fails(db.dao::<Author>().export("a.ods").await, ErrorKind::Input, &["a.ods", "`format`"]);

    let out = db.folder().join("out");
    fs::create_dir_all(out.join("author.csv")).unwrap();
    fails(registry.export(&out).await, ErrorKind::Io, &["author.csv", "not a regular file"]);
    assert_eq!(contents(&out).len(), 1);

    let site = db.folder().join("site");
    fs::create_dir(&site).unwrap();
    fs::write(site.join("manifest.json"), r#"{"name": "A web app"}"#).unwrap();
    let before = contents(&site);
    fails(registry.export(&site).await, ErrorKind::Input, &["manifest.json", "another folder"]);
    assert_eq!(contents(&site), before);
}

#[cfg(unix)]
#[tokio::test]
async fn files_get_ordinary_permissions_or_keep_theirs() {
    use std::os::unix::fs::PermissionsExt;

    let db = TestDb::new(Backend::Sqlite).await;
    let registry = library(&db, 1).await;
    let mode = |name: &str| fs::metadata(db.folder().join(name)).unwrap().permissions().mode();
    fs::write(db.folder().join("ordinary"), "").unwrap();
    fs::write(db.folder().join("author.csv"), "").unwrap();
    fs::set_permissions(db.folder().join("author.csv"), fs::Permissions::from_mode(0o640)).unwrap();

    registry.export(db.folder()).await.unwrap();
    assert_eq!(mode("article.csv"), mode("ordinary"));
    assert_eq!(mode("manifest.json"), mode("ordinary"));
    assert_eq!(mode("author.csv") & 0o777, 0o640);
}
