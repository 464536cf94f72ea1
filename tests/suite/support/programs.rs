//! The databases' own programs, in the version that goes with the server under test.

use std::path::PathBuf;
use std::process::Command;

use generic_dao::Backend;
use url::Url;

use super::TestDb;

/// Looks only in the folder that the backend's variable names, if that is set.
pub(super) fn find(backend: Backend, program: &str) -> Option<PathBuf> {
    let named = match backend {
        Backend::Sqlite => None,
        Backend::Postgres => std::env::var_os("GENERIC_DAO_POSTGRES_PROGRAMS"),
        _ => std::env::var_os("GENERIC_DAO_MYSQL_PROGRAMS"),
    };
    match named.map(PathBuf::from) {
        Some(folder) => first_with(program, [folder.with_file_name("sbin"), folder]),
        None => on_machine(program),
    }
}

pub(super) fn installed(backend: Backend, program: &str) -> PathBuf {
    find(backend, program).unwrap_or_else(|| panic!("{program} is not installed"))
}

/// Debian keeps server programs off a user's `PATH`.
pub(super) fn on_machine(program: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let versions = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten().flatten();
    let mut postgres: Vec<_> = versions.map(|version| version.path().join("bin")).collect();
    postgres.sort();
    let folders = postgres.into_iter().rev().chain(std::env::split_paths(&path));
    first_with(program, folders.chain(["/usr/sbin".into()]))
}

fn first_with(program: &str, folders: impl IntoIterator<Item = PathBuf>) -> Option<PathBuf> {
    folders.into_iter().map(|folder| folder.join(program)).find(|file| file.is_file())
}

impl TestDb {
    /// `sqlite3`, `psql`, `mariadb` or `mysql` on this database, in UTF-8, stopping at the first
    /// error. It reads SQL from its input, or from an argument after [`Self::sql_flag`].
    pub fn client(&self) -> Command {
        let mysql = if self.is_mysql() { "mysql" } else { "mariadb" };
        let mut client = self.aimed(self.pick("sqlite3", "psql", mysql));
        if self.backend() == Backend::Postgres {
            client.args(["--no-psqlrc", "--set=ON_ERROR_STOP=1"]);
        }
        client
    }

    /// What goes before SQL among the arguments of [`Self::client`].
    pub fn sql_flag(&self) -> Option<&'static str> {
        self.pick(None, Some("-c"), Some("-e"))
    }

    /// `sqlite3`, `pg_dump`, `mariadb-dump` or `mysqldump` on this database, in UTF-8. Add options
    /// to it, or for SQLite a command such as `.dump`.
    pub fn dump_tool(&self) -> Command {
        let mysql = if self.is_mysql() { "mysqldump" } else { "mariadb-dump" };
        let mut tool = self.aimed(self.pick("sqlite3", "pg_dump", mysql));
        // Or else the dump lists the transactions of the whole server.
        tool.args(self.is_mysql().then_some("--set-gtid-purged=OFF"));
        tool
    }

    fn aimed(&self, program: &str) -> Command {
        let mut command = Command::new(installed(self.backend(), program));
        match self.backend() {
            Backend::Sqlite => command.args(["-batch", "-bail", &self.url["sqlite:".len()..]]),
            Backend::Postgres => {
                command.env("PGCLIENTENCODING", "UTF8").args(["--no-password", "-d", &self.url])
            }
            _ => {
                let url = Url::parse(&self.url).unwrap();
                command
                    .env("MYSQL_PWD", url.password().unwrap_or_default())
                    .args(["--no-defaults", "--default-character-set=utf8mb4", "--protocol=tcp"])
                    // Or else MariaDB 11 warns of an account that has no password.
                    .args(self.is_mariadb().then_some("--skip-ssl-verify-server-cert"))
                    .args(["-h", url.host_str().unwrap(), "-u", url.username()])
                    .args(["-P", &url.port().unwrap_or(3306).to_string(), &url.path()[1..]])
            }
        };
        command
    }
}
