//! Servers that one test starts for itself, from the programs installed on the machine. Each has its
//! own folder, listens on 127.0.0.1 only, and is stopped when dropped.

#[cfg(target_os = "linux")]
pub mod cluster;

use std::fs::{self, File};
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use generic_dao::{Backend, Db};
use tempfile::TempDir;
use url::Url;

use super::{PATIENCE, programs};

/// The servers refuse to run as root, so under root they run as this user and group.
const NOBODY: u32 = 65534;

pub struct Server {
    /// A database that the test may fill.
    pub url: String,
    port: u16,
    program: &'static str,
    arguments: Vec<String>,
    process: Option<Child>,
    folder: TempDir,
    under_root: bool,
    /// Linux kills it when the thread that started it ends, so even a killed test leaves nothing.
    ends_with_thread: bool,
}

impl Server {
    /// An empty PostgreSQL, or an empty MariaDB or MySQL.
    pub async fn of(backend: Backend) -> Self {
        let mut server = Self::prepare(backend);
        server.start().await;
        server
    }

    /// The same, to be configured further before [`start`](Self::start).
    pub fn prepare(backend: Backend) -> Self {
        if backend == Backend::Postgres {
            let server = Self::postgres();
            server.run("initdb", "-D data -U postgres -A trust -E UTF8 --no-locale --no-sync");
            return server;
        }
        let is_mariadb = programs::find(backend, "mariadbd").is_some();
        let mut server = Self::new(if is_mariadb { "mariadbd" } else { "mysqld" });
        let (port, folder) = (server.port, server.folder().display().to_string());
        let program = programs::installed(backend, server.program);
        let options = [
            "--no-defaults".to_owned(),
            format!("--basedir={}", program.ancestors().nth(2).unwrap().display()),
            format!("--datadir={folder}/data"),
            "--innodb-buffer-pool-size=32M".into(),
        ];
        server.configure(&options);
        if is_mariadb {
            let small_log = "--innodb-log-file-size=16M";
            let mut install = server.command("mariadb-install-db");
            install.args(options).args([small_log, "--skip-name-resolve"]);
            succeed(install.arg("--auth-root-authentication-method=normal"));
            server.configure([small_log]);
        } else {
            let script = server.put("init.sql", b"CREATE DATABASE test;\n");
            let mut install = server.command("mysqld");
            install.args(options).args(["--initialize-insecure", "--innodb-flush-method=nosync"]);
            succeed(install.arg(format!("--init-file={script}")));
            // The X protocol would listen on every address.
            server.configure(["--mysqlx=OFF", "--secure-file-priv=NULL"]);
            server.configure(["--innodb-flush-method=nosync", "--sync-binlog=0"]);
        }
        server.url = format!("mysql://root@127.0.0.1:{port}/test");
        server.configure([
            format!("--socket={folder}/socket"),
            format!("--port={port}"),
            "--bind-address=127.0.0.1".into(),
        ]);
        server
    }

    fn postgres() -> Self {
        let mut server = Self::new("postgres");
        let port = server.port.to_string();
        server.url = format!("postgres://postgres@127.0.0.1:{port}/postgres");
        // Without `fsync` a commit still survives the end of the process, which is all a test does.
        server.configure(["-D", "data", "-h", "127.0.0.1", "-p", &port, "-k", "", "--fsync=off"]);
        server
    }

    /// A streaming replica of this PostgreSQL.
    pub async fn replica(&self) -> Self {
        let mut replica = self.copy_for_replica();
        replica.start().await;
        replica
    }

    fn copy_for_replica(&self) -> Self {
        let replica = Self::postgres();
        let copy = format!("-D data -d {} -R --checkpoint=fast --no-sync", self.url);
        replica.run("pg_basebackup", &copy);
        replica
    }

    /// PgBouncer in transaction mode, in front of one database.
    pub async fn pgbouncer(database_url: &str, server_connections: u32) -> Self {
        let mut bouncer = Self::new("pgbouncer");
        let (url, port) = (Url::parse(database_url).unwrap(), bouncer.port);
        let password = url.password().map(|word| format!("password={word}")).unwrap_or_default();
        let settings = format!(
            "[databases]\n\
             pooled = host={} port={} dbname={} user={} {password}\n\
             [pgbouncer]\n\
             listen_addr = 127.0.0.1\n\
             listen_port = {port}\n\
             unix_socket_dir =\n\
             auth_type = any\n\
             pool_mode = transaction\n\
             default_pool_size = {server_connections}\n\
             server_round_robin = 1\n",
            url.host_str().unwrap(),
            url.port().unwrap_or(5432),
            &url.path()[1..],
            url.username(),
        );
        bouncer.put("pgbouncer.ini", settings.as_bytes());
        bouncer.configure(["pgbouncer.ini"]);
        bouncer.url = format!("postgres://client@127.0.0.1:{port}/pooled");
        bouncer.start().await;
        bouncer
    }

    fn new(program: &'static str) -> Self {
        let folder = TempDir::new().unwrap();
        let under_root = folder.path().metadata().unwrap().uid() == 0;
        let (url, arguments) = Default::default();
        let server = Self {
            url,
            port: free_port(),
            program,
            arguments,
            process: None,
            folder,
            under_root,
            ends_with_thread: false,
        };
        server.hand_over(server.folder(), 0o700);
        server
    }

    /// MySQL itself, not MariaDB.
    pub fn is_mysql(&self) -> bool {
        self.program == "mysqld"
    }

    fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Adds command-line arguments for the next start.
    pub fn configure(&mut self, arguments: impl IntoIterator<Item = impl Into<String>>) {
        self.arguments.extend(arguments.into_iter().map(Into::into));
    }

    /// Writes a file that only the server can read, and gives its path.
    pub fn put(&self, name: &str, content: &[u8]) -> String {
        let path = self.folder().join(name);
        fs::write(&path, content).unwrap();
        self.hand_over(&path, 0o600);
        path.display().to_string()
    }

    fn hand_over(&self, path: &Path, mode: u32) {
        fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
        if self.under_root {
            chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
        }
    }

    fn command(&self, program: &str) -> Command {
        let path = match self.program {
            "pgbouncer" | "garbd" => programs::on_machine(program)
                .unwrap_or_else(|| panic!("{program} is not installed")),
            "postgres" => programs::installed(Backend::Postgres, program),
            _ => programs::installed(Backend::MySql, program),
        };
        let mut command =
            Command::new(if self.ends_with_thread { Path::new("setpriv") } else { &path });
        if self.ends_with_thread {
            command.arg("--pdeathsig=KILL").arg(path);
        }
        command.current_dir(self.folder()).stdin(Stdio::null());
        command.env("HOME", self.folder()).env("TMPDIR", self.folder());
        if self.under_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    fn run(&self, program: &str, arguments: &str) {
        succeed(self.command(program).args(arguments.split(' ')));
    }

    fn spawn(&mut self) {
        let log = File::create(self.folder().join("log")).unwrap();
        let mut command = self.command(self.program);
        command.args(&self.arguments).stdout(log.try_clone().unwrap()).stderr(log);
        self.process = Some(command.spawn().unwrap());
    }

    /// Returns when the server accepts connections.
    pub async fn start(&mut self) {
        self.spawn();
        let (log_path, process) = (self.folder().join("log"), self.process.as_mut().unwrap());
        let started = Instant::now();
        while let Err(error) = Db::builder().transaction_pooling(true).connect(&self.url).await {
            assert!(
                process.try_wait().unwrap().is_none() && started.elapsed() < PATIENCE,
                "{} did not start: {error}\n{}",
                self.program,
                String::from_utf8_lossy(&fs::read(&log_path).unwrap())
            );
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    }

    /// Ends the server with no chance to finish anything, so that the next start has to recover.
    pub fn crash(&mut self) {
        // Killing PostgreSQL would leave its child processes running.
        self.end(if self.program == "postgres" { "QUIT" } else { "KILL" });
    }

    /// Ends the server in good order, without waiting for its clients.
    pub fn shut_down(&mut self) {
        self.end(if self.program == "postgres" { "INT" } else { "TERM" });
    }

    fn end(&mut self, signal: &str) {
        let Some(mut process) = self.process.take() else { return };
        if let Ok(None) = process.try_wait() {
            let script = format!("kill -s {signal} {}", process.id());
            if !Command::new("sh").args(["-c", &script]).status().is_ok_and(|end| end.success()) {
                let _ = process.kill();
            }
            let _ = process.wait();
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.crash();
    }
}

/// Runs a program to its end, and shows its output if it fails.
pub fn succeed(command: &mut Command) {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let printed = [output.stdout, output.stderr].concat();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&printed));
}

/// Below the ports of outgoing connections, one of which could take it during a restart.
fn free_port() -> u16 {
    static TRIED: AtomicU32 = AtomicU32::new(0);
    let first = std::process::id() % 250 * 40;
    let next = || 20_000 + ((first + TRIED.fetch_add(1, Ordering::Relaxed)) % 10_000) as u16;
    let mut ports = std::iter::repeat_with(next);
    ports.find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok()).unwrap()
}
