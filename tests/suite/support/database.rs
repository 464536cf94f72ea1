//! An empty database for one test.

use std::ops::Deref;
use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering};

use generic_dao::{Backend, Db, DbBuilder};
use tempfile::TempDir;
use url::Url;

/// Derefs to its [`Db`]. The database is removed when this is dropped.
pub struct TestDb {
    db: Db,
    pub url: String,
    /// The database's name on a server.
    pub name: String,
    /// What the database calls its version.
    release: String,
    folder: TempDir,
}

/// The URL of an account that may create databases.
pub fn server_url(backend: Backend) -> String {
    let (variable, default) = match backend {
        Backend::Postgres => {
            ("GENERIC_DAO_POSTGRES_URL", "postgres://postgres@127.0.0.1:5432/postgres")
        }
        _ => ("GENERIC_DAO_MYSQL_URL", "mysql://root@127.0.0.1:3306/mysql"),
    };
    std::env::var(variable).unwrap_or_else(|_| default.to_owned())
}

async fn on_server(backend: Backend, sql: &str) -> generic_dao::Result<()> {
    let server = Db::connect(server_url(backend)).await?;
    let result = server.execute_script(sql).await;
    server.close().await;
    result
}

/// Asks on a connection of its own, so that the test's pool stays unused.
async fn release_of(url: &str) -> String {
    let db = Db::connect(url).await.unwrap();
    let sql = match db.backend() {
        Backend::Sqlite => "SELECT sqlite_version()",
        Backend::Postgres => "SELECT current_setting('server_version')",
        _ => "SELECT version()",
    };
    let (release,) = db.sql(sql).one().await.unwrap();
    db.close().await;
    release
}

impl TestDb {
    pub async fn new(backend: Backend) -> Self {
        static CREATED: AtomicU32 = AtomicU32::new(0);
        let name =
            format!("dao_test_{}_{}", std::process::id(), CREATED.fetch_add(1, Ordering::Relaxed));
        let folder = TempDir::new().unwrap();
        let url = if backend == Backend::Sqlite {
            format!("sqlite:{}", folder.path().join("test.db").display())
        } else {
            on_server(backend, &format!("DROP DATABASE IF EXISTS {name}")).await.unwrap();
            on_server(backend, &format!("CREATE DATABASE {name}")).await.unwrap();
            let mut url = Url::parse(&server_url(backend)).unwrap();
            url.set_path(&name);
            url.into()
        };
        let db = Db::builder().create_if_missing(true).connect(&url).await.unwrap();
        let server = match backend {
            Backend::Sqlite => "sqlite::memory:".to_owned(),
            _ => server_url(backend),
        };
        Self { db, url, name, release: release_of(&server).await, folder }
    }

    /// Goes on with another SQLite file in [`folder`](Self::folder).
    pub(super) async fn switch_to(&mut self, url: String) {
        self.db = Db::connect(&url).await.unwrap();
        self.url = url;
    }

    /// A database that goes away by itself, with its server or its process.
    pub async fn at(url: &str) -> Self {
        let (db, folder) = (Db::connect(url).await.unwrap(), TempDir::new().unwrap());
        Self {
            db,
            url: url.to_owned(),
            name: String::new(),
            release: release_of(url).await,
            folder,
        }
    }

    /// A folder for the test's own files.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Another pool on the same database.
    pub async fn connect(&self, builder: DbBuilder) -> Db {
        builder.connect(&self.url).await.unwrap()
    }

    /// The one of three things that goes with this database.
    pub fn pick<T>(&self, sqlite: T, postgres: T, mysql: T) -> T {
        match self.backend() {
            Backend::Sqlite => sqlite,
            Backend::Postgres => postgres,
            _ => mysql,
        }
    }

    pub fn is_mariadb(&self) -> bool {
        self.release.contains("MariaDB")
    }

    /// MySQL itself, not MariaDB.
    pub fn is_mysql(&self) -> bool {
        self.backend() == Backend::MySql && !self.is_mariadb()
    }

    /// The major and the minor version, as in `db.version() >= (11, 4)`.
    pub fn version(&self) -> (u32, u32) {
        let mut numbers = self.release.split(|letter: char| !letter.is_ascii_digit());
        let mut next = || numbers.next().and_then(|number| number.parse().ok()).unwrap_or(0);
        (next(), next())
    }

    /// The table of MySQL's or MariaDB's status variables, for the `scope` `session` or `global`.
    pub fn status_table(&self, scope: &str) -> String {
        let schema = if self.is_mysql() { "performance_schema" } else { "information_schema" };
        format!("{schema}.{scope}_status")
    }

    /// SQL for this database from SQL with `"quoted names"` and these stand-ins for types:
    /// `{id}` (a generated key), `{text}` (indexable, compared by code point), `{bytes}`, `{float}`,
    /// `{timestamp}`, `{instant}`, `{time}`, `{uuid}` and `{json}`. `{now}` is a timestamp's default.
    pub fn portable(&self, sql: &str) -> String {
        let exact_text = match self.is_mysql() {
            true => "VARCHAR(250) COLLATE utf8mb4_0900_bin",
            false => "VARCHAR(250) COLLATE utf8mb4_nopad_bin",
        };
        let types = [
            (
                "{id}",
                "INTEGER PRIMARY KEY",
                "BIGINT GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY",
                "BIGINT AUTO_INCREMENT PRIMARY KEY",
            ),
            ("{text}", "TEXT", "TEXT COLLATE \"C\"", exact_text),
            ("{bytes}", "BLOB", "BYTEA", "LONGBLOB"),
            ("{float}", "REAL", "DOUBLE PRECISION", "DOUBLE"),
            ("{timestamp}", "DATETIME", "TIMESTAMP", "DATETIME(6)"),
            ("{instant}", "DATETIME", "TIMESTAMPTZ", "DATETIME(6)"),
            ("{now}", "CURRENT_TIMESTAMP", "CURRENT_TIMESTAMP", "CURRENT_TIMESTAMP(6)"),
            ("{time}", "TEXT", "TIME", "TIME(6)"),
            ("{uuid}", "TEXT", "UUID", "CHAR(36)"),
            ("{json}", "TEXT", "JSONB", "JSON"),
        ];
        let mut sql =
            types.iter().fold(sql.to_owned(), |sql, (stand_in, sqlite, postgres, mysql)| {
                sql.replace(stand_in, self.pick(sqlite, postgres, mysql))
            });
        if self.backend() == Backend::MySql {
            let mut in_string = false;
            let requote = |letter| {
                in_string ^= letter == '\'';
                if letter == '"' && !in_string { '`' } else { letter }
            };
            sql = sql.chars().map(requote).collect();
        }
        sql
    }

    /// Runs a [`portable`](Self::portable) script.
    pub async fn run(&self, sql: &str) {
        self.execute_script(self.portable(sql))
            .await
            .unwrap_or_else(|error| panic!("{error}\nin: {sql}"));
    }

    /// Has the server end every other session on this database, and waits until they are gone.
    pub async fn end_other_sessions(&self) {
        let admin = self.connect(Db::builder().max_connections(1)).await;
        let sessions = self.pick(
            "",
            "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'",
            "SELECT id FROM information_schema.processlist WHERE db = database() AND id <> connection_id()",
        );
        while let Some(id) = admin.sql(sessions).first::<i64>().await.unwrap() {
            let end = self.pick(
                String::new(),
                format!("SELECT pg_terminate_backend({id}, 5000)"),
                format!("KILL {id}"),
            );
            // The session may have ended by itself meanwhile.
            let _ = admin.execute_script(end).await;
        }
        admin.close().await;
    }

    /// A subquery of the numbers from 1 to `last`, in a column `n`.
    pub fn series(&self, last: u32) -> String {
        if self.is_mysql() {
            // A recursive query would stop at `cte_max_recursion_depth`.
            let array = format!("CONCAT('[0', REPEAT(',0', {last} - 1), ']')");
            let table = format!("JSON_TABLE({array}, '$[*]' COLUMNS (seq FOR ORDINALITY)) AS s");
            return format!(
                "(SELECT CAST(seq AS SIGNED) AS n FROM {table} WHERE seq <= {last}) AS series"
            );
        }
        self.pick(
            format!("(WITH RECURSIVE s(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM s WHERE n < {last}) SELECT n FROM s) AS series"),
            format!("generate_series(1, {last}) AS series(n)"),
            format!("(SELECT CAST(seq AS SIGNED) AS n FROM seq_1_to_{last}) AS series"),
        )
    }
}

impl Deref for TestDb {
    type Target = Db;

    fn deref(&self) -> &Db {
        &self.db
    }
}

impl Drop for TestDb {
    fn drop(&mut self) {
        let (backend, name) = (self.backend(), &self.name);
        let sql = match backend {
            Backend::Sqlite => return,
            _ if name.is_empty() => return,
            Backend::Postgres => format!("DROP DATABASE {name} WITH (FORCE)"),
            // A failed test may have left a transaction open.
            _ => format!("SET SESSION lock_wait_timeout = 5; DROP DATABASE {name}"),
        };
        let remove = move || {
            tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build()
                .unwrap()
                .block_on(on_server(backend, &sql))
        };
        if let Ok(Err(error)) = std::thread::spawn(remove).join() {
            eprintln!("could not remove the database {name}: {error}");
        }
    }
}
