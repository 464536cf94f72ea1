//! What the tests share: a database of their own, seeded randomness and the sample data.

mod database;
mod meter;
mod programs;
mod proxy;
mod samples;
#[cfg(unix)]
mod server;
mod statements;

use std::fmt::Debug;
use std::path::PathBuf;
use std::time::Duration;

pub use database::TestDb;
use generic_dao::{Error, ErrorKind};
pub use meter::Meter;
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;
pub use proxy::{Allowance, Proxy};
#[cfg(target_os = "linux")]
pub use server::cluster::{Cluster, patient, status};
#[cfg(unix)]
pub use server::{Server, succeed};
pub use statements::{logged, result_and_statements, statements_of};

/// Only a hang takes this long, even on a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Runs each `async fn name(db: TestDb)` on the listed databases, as `name::sqlite` and so on.
macro_rules! on {
    ($backends:tt $(async fn $name:ident($db:ident: TestDb) $body:block)*) => {$(
        async fn $name($db: $crate::support::TestDb) $body
        mod $name {
            on!(@tests $name $backends);
        }
    )*};
    (@tests $name:ident [$($backend:ident),+]) => { $(on!(@test $name $backend);)+ };
    (@test $name:ident sqlite) => { on!(@run $name sqlite Sqlite); };
    (@test $name:ident postgres) => { on!(@run $name postgres Postgres #[ignore = "needs a PostgreSQL server"]); };
    (@test $name:ident mysql) => { on!(@run $name mysql MySql #[ignore = "needs a MariaDB or MySQL server"]); };
    (@run $name:ident $test:ident $backend:ident $(#[$attribute:meta])?) => {
        #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
        $(#[$attribute])?
        async fn $test() {
            super::$name($crate::support::TestDb::new(generic_dao::Backend::$backend).await).await;
        }
    };
}

/// Runs each `async fn name(db: TestDb)` on all three databases.
macro_rules! on_all {
    ($($tests:tt)*) => { on!([sqlite, postgres, mysql] $($tests)*); };
}

/// The registry of these types on a database.
macro_rules! registry {
    ($db:expr; $($entity:ty),+) => {
        generic_dao::Registry::builder()$(.register::<$entity>())+.build(&$db).unwrap()
    };
}

/// Evaluates `$body` with the sqlx connection of `$db`, whichever type that has.
macro_rules! with_native {
    ($db:expr, |$connection:ident| $body:expr) => {{
        let mut native = $db.connection().await.unwrap();
        match $db.backend() {
            generic_dao::Backend::Sqlite => {
                let $connection = native.sqlite().unwrap();
                $body
            }
            generic_dao::Backend::Postgres => {
                let $connection = native.postgres().unwrap();
                $body
            }
            _ => {
                let $connection = native.mysql().unwrap();
                $body
            }
        }
    }};
}
pub(crate) use with_native;

/// The error of a call that must fail with this kind and mention each of these texts.
#[track_caller]
pub fn fails<T: Debug>(result: Result<T, Error>, kind: ErrorKind, mentions: &[&str]) -> Error {
    let error = result.expect_err("the call must fail");
    assert_eq!(error.kind(), kind, "{error}");
    for text in mentions {
        assert!(error.to_string().contains(text), "{text:?} is missing from: {error}");
    }
    error
}

/// Fails instead of hanging.
pub async fn in_time<T>(what: &str, work: impl Future<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, work).await.unwrap_or_else(|_| panic!("{what}: it hangs"))
}

/// Waits for something that happens in the background.
pub async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let waiting = async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    };
    in_time(what, waiting).await;
}

/// The same `count` values in every run.
pub fn seeded<S: Strategy>(count: usize, strategy: S) -> Vec<S::Value> {
    let mut runner = TestRunner::deterministic();
    (0..count).map(|_| strategy.new_tree(&mut runner).unwrap().current()).collect()
}

/// A file of the sample data, which `CONTRIBUTING.md` describes.
pub fn sample(path: &str) -> PathBuf {
    let folder = std::env::var_os("GENERIC_DAO_SAMPLES");
    PathBuf::from(folder.expect("set GENERIC_DAO_SAMPLES to the folder of the sample data"))
        .join(path)
}
