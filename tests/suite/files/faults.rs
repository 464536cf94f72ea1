//! What is left when a process is killed, a disk is full or memory is short. Each test runs the work
//! in a child process: this binary again, with only that test and with [`JOB`] set.
#![cfg(target_os = "linux")]

use std::fs;
use std::io::{BufWriter, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Output};

use generic_dao::prelude::*;
use generic_dao::{Backend, Compression, ErrorKind, Progress};

use super::{Article, Author, contents, empty_library, file, library};
use crate::support::{TestDb, fails};

/// Holds the job, the database's URL and a path, on three lines.
const JOB: &str = "GENERIC_DAO_TEST_JOB";
const SIGKILL: i32 = 9;

/// Does the job of a child process, and prints its outcome and its peak memory.
async fn do_job(job: &str) {
    let [job, url, path] = job.lines().collect::<Vec<_>>()[..] else { panic!("{job}") };
    let db = Db::connect(url).await.unwrap();
    let registry =
        Registry::builder().register::<Author>().register::<Article>().build(&db).unwrap();
    let die_in_second_file = |at: Progress| {
        if job.ends_with("and die") && at.files_done == 1 && at.rows > 25_000 && at.rows < 40_000 {
            Command::new("sh").args(["-c", "kill -KILL $PPID"]).status().unwrap();
        }
    };
    let outcome = match job {
        "import one" => db.dao::<Author>().import(path).await.map(|report| report.rows()),
        "export one" => db.dao::<Author>().export(path).await.map(|report| report.rows()),
        "import" | "import and die" => {
            registry.import(path).progress(die_in_second_file).await.map(|report| report.rows())
        }
        _ => registry.export(path).progress(die_in_second_file).await.map(|report| report.rows()),
    };
    let status = fs::read_to_string("/proc/self/status").unwrap();
    println!("{outcome:?}\n{}", status.lines().find(|line| line.starts_with("VmHWM")).unwrap());
}

/// `limits` is shell code that runs first.
fn run_child(limits: &str, job: &str, db: &TestDb, path: &Path) -> Output {
    Command::new("sh")
        .args(["-c", &format!("{limits}\nexec \"$@\""), "sh"])
        .arg(std::env::current_exe().unwrap())
        .args([
            "--exact",
            "files::faults::a_record_past_the_limit_is_refused_in_little_memory",
            "--nocapture",
        ])
        .env(JOB, format!("{job}\n{}\n{}", db.url, path.display()))
        .output()
        .unwrap()
}

#[track_caller]
fn printed(output: &Output, mentions: &[&str]) -> String {
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(
        output.status.success() && mentions.iter().all(|part| text.contains(part)),
        "{output:?}"
    );
    text
}

fn peak_megabytes(printed: &str) -> u64 {
    let (_, rest) = printed.split_once("VmHWM:").unwrap();
    rest.split_whitespace().next().unwrap().parse::<u64>().unwrap() * 1024 / 1_000_000
}

/// With the signal ignored, a write past 100 kB fails as on a full disk.
const SMALL_DISK: &str = "trap '' XFSZ; ulimit -f 200";

/// The same at 50 kB, which packed files reach too.
const TINY_DISK: &str = "trap '' XFSZ; ulimit -f 100";

/// This test is also the entry point of every child.
#[tokio::test]
async fn a_record_past_the_limit_is_refused_in_little_memory() {
    if let Ok(job) = std::env::var(JOB) {
        return do_job(&job).await;
    }
    let db = TestDb::new(Backend::Sqlite).await;
    empty_library(&db).await;
    for (name, start) in
        [("open.csv", "id,name\n1,Al\n2,\"Bo\n"), ("long.jsonl", "\n\n{\"name\": \"")]
    {
        // The rest is a hole of 8 GiB, which takes no room on the disk.
        let path = file(&db, name, format!("\u{feff}{start}"));
        fs::File::options().write(true).open(&path).unwrap().set_len(8 << 30).unwrap();
        let child = run_child("ulimit -d 400000", "import one", &db, &path);
        let text = printed(&child, &["Err(Input", "line 3", "`max_record_bytes`"]);
        assert!(peak_megabytes(&text) < 150, "{text}");
    }

    // Each unpacks to 16 GiB, and a pass over all of that would use up the processor time.
    let gzip = |bytes: &[u8]| super::compression::packed(Compression::Gzip, bytes);
    let zstd = |bytes: &[u8]| super::compression::packed(Compression::Zstd, bytes);
    let filler = vec![b'a'; 4 << 20];
    for (name, start, pack) in [
        ("open.csv.gz", "id,name\n1,Al\n2,\"Bo\n", &gzip as &dyn Fn(&[u8]) -> Vec<u8>),
        ("long.json.zst", "[{\"id\": 1, \"name\": \"", &zstd),
    ] {
        let path =
            file(&db, name, [pack(start.as_bytes()), pack(&filler).repeat(1 << 12)].concat());
        let child = run_child("ulimit -d 400000; ulimit -t 120", "import one", &db, &path);
        let text = printed(&child, &["Err(Input", "`max_record_bytes`"]);
        assert!(peak_megabytes(&text) < 150, "{text}");
    }

    let import = |text: String| db.dao::<Author>().import(file(&db, "a.csv", text));
    let long = || format!("id,name\n1,{}\n", "a".repeat(97));
    fails(import(long()).max_record_bytes(99).await, ErrorKind::Input, &["line 2", "99 bytes"]);
    import(long()).max_record_bytes(100).await.unwrap();
    fails(import(format!("id,name\n{}", ",".repeat(1 << 20))).await, ErrorKind::Input, &["cells"]);
}

on_all! {
    async fn a_killed_export_leaves_the_earlier_one(db: TestDb) {
        let registry = library(&db, 40_000).await;
        let out = db.folder().join("out");
        registry.export(&out).await.unwrap();
        let before = contents(&out);
        db.run("DELETE FROM articles WHERE id = 1; UPDATE authors SET name = 'New' WHERE id = 1").await;

        assert_eq!(run_child("", "export and die", &db, &out).status.signal(), Some(SIGKILL));
        let mut after = contents(&out);
        assert!(after.pop_first().unwrap().0.starts_with(".generic-dao-staging-"));
        assert!(after == before);

        registry.export(&out).await.unwrap();
        assert!(contents(&out).keys().eq(before.keys()), "the next export removes what was staged");
    }

    async fn a_killed_import_loads_nothing(db: TestDb) {
        let registry = library(&db, 40_000).await;
        let out = db.folder().join("out");
        registry.export(&out).await.unwrap();
        db.run("DROP TABLE articles; DROP TABLE authors").await;
        empty_library(&db).await;

        assert_eq!(run_child("", "import and die", &db, &out).status.signal(), Some(SIGKILL));
        assert_eq!(db.dao::<Author>().count().await.unwrap(), 0);
        assert_eq!(registry.import(&out).await.unwrap().rows(), 80_000);
    }

    async fn a_full_disk_fails_an_export_and_leaves_the_earlier_one(db: TestDb) {
        let registry = library(&db, 40_000).await;
        let out = db.folder().join("out");
        registry.only(["author"]).unwrap().export(&out).await.unwrap();
        let before = contents(&out);

        printed(&run_child(SMALL_DISK, "export", &db, &out), &["Err(Io", "cannot write", "article.csv"]);
        assert!(contents(&out) == before);

        for name in ["author.csv.gz", "author.parquet", "author.xlsx"] {
            printed(&run_child(TINY_DISK, "export one", &db, &out.join(name)), &["Err(Io", "cannot write"]);
            assert!(contents(&out) == before);
        }

        let (writer, _) = tokio::io::duplex(1);
        fails(db.dao::<Author>().export_to(writer).await, ErrorKind::Io, &["cannot write the export"]);
        assert_eq!(db.dao::<Author>().count().await.unwrap(), 40_000);
    }
}

on! { [sqlite]
    async fn a_full_disk_fails_an_import_and_loads_nothing(db: TestDb) {
        empty_library(&db).await;
        let path = many_authors(&db, 40_000);
        printed(&run_child(SMALL_DISK, "import one", &db, &path), &["Err(Io"]);
        assert_eq!(db.dao::<Author>().count().await.unwrap(), 0);
    }
}

fn many_authors(db: &TestDb, count: u64) -> std::path::PathBuf {
    let path = db.folder().join("many.csv");
    let mut file = BufWriter::new(fs::File::create(&path).unwrap());
    writeln!(file, "id,name,email").unwrap();
    (1..=count).for_each(|id| writeln!(file, "{id},Author number {id},").unwrap());
    file.flush().unwrap();
    path
}

/// Set `GENERIC_DAO_TEST_ROWS=10000000` for the size that the manual states.
#[tokio::test]
async fn memory_does_not_grow_with_the_rows() {
    let many = std::env::var("GENERIC_DAO_TEST_ROWS").map_or(300_000, |rows| rows.parse().unwrap());
    let mut peaks = Vec::new();
    for count in [100_000, many] {
        let db = TestDb::new(Backend::Sqlite).await;
        empty_library(&db).await;
        let peak = |job, path: &Path| {
            peak_megabytes(&printed(&run_child("", job, &db, path), &[&format!("Ok({count})")]))
        };
        peaks.push([
            peak("import one", &many_authors(&db, count)),
            peak("export", &db.folder().join("out")),
        ]);
    }
    println!("megabytes of import and export, at 100000 and at {many} rows: {peaks:?}");
    for (few, many) in peaks[0].into_iter().zip(peaks[1]) {
        assert!(many < 100 && many < few + 10, "{peaks:?}");
    }
}
