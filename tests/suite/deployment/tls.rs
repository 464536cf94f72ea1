//! TLS with a verified certificate.

use std::fs;
use std::path::Path;
use std::process::Command;

use generic_dao::prelude::*;
use generic_dao::sqlx::AssertSqlSafe;
use generic_dao::{Backend, ErrorKind};

use crate::faults::operations::{BATCHES, READS, SESSIONS};
use crate::faults::shop::Shop;
use crate::support::{Server, TestDb, fails, succeed};

/// Writes `NAME.key` and `NAME.crt`.
fn certify(folder: &Path, name: &str, options: &str) {
    let arguments = format!(
        "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN={name} -keyout {name}.key -out {name}.crt {options}"
    );
    succeed(Command::new("openssl").current_dir(folder).args(arguments.split_whitespace()));
}

/// Starts the server with a certificate for this address from the authority `trusted`.
async fn serve_as(server: &mut Server, backend: Backend, folder: &Path, address: &str) {
    let signed = "-CA trusted.crt -CAkey trusted.key -addext basicConstraints=CA:FALSE";
    certify(folder, "server", &format!("{signed} -addext subjectAltName={address}"));
    let [certificate, key] = ["server.crt", "server.key"]
        .map(|name| server.put(name, &fs::read(folder.join(name)).unwrap()));
    server.configure(match backend {
        Backend::Postgres => vec![
            "--ssl=on".into(),
            format!("--ssl-cert-file={certificate}"),
            format!("--ssl-key-file={key}"),
        ],
        _ => vec![
            if server.is_mysql() { "--tls-version=TLSv1.2,TLSv1.3" } else { "--ssl" }.into(),
            format!("--ssl-cert={certificate}"),
            format!("--ssl-key={key}"),
        ],
    });
    server.shut_down();
    server.start().await;
}

async fn verifies(backend: Backend) {
    let certificates = tempfile::tempdir().unwrap();
    let folder = certificates.path();
    certify(folder, "trusted", "");
    certify(folder, "stranger", "");
    let mut server = Server::prepare(backend);
    if backend == Backend::MySql {
        // The newer ones would make a certificate for themselves.
        server.configure([if server.is_mysql() { "--tls-version=" } else { "--skip-ssl" }]);
    }
    server.start().await;
    let db = TestDb::at(&server.url).await;
    let verified_by = |authority: &str| {
        let options =
            db.pick("", "sslmode=verify-full&sslrootcert", "ssl-mode=VERIFY_IDENTITY&ssl-ca");
        format!("{}?{options}={}/{authority}.crt", db.url, folder.display())
    };
    fails(Db::connect(verified_by("trusted")).await, ErrorKind::Connection, &["TLS"]);

    serve_as(&mut server, backend, folder, "DNS:another.invalid").await;
    fails(
        Db::connect(verified_by("trusted")).await,
        ErrorKind::Connection,
        &["not valid for name"],
    );

    serve_as(&mut server, backend, folder, "IP:127.0.0.1").await;
    fails(Db::connect(verified_by("stranger")).await, ErrorKind::Connection, &["UnknownIssuer"]);
    let shop = Shop::open(&db, Db::builder(), &verified_by("trusted")).await;
    let version = match backend {
        Backend::Postgres => "SELECT version FROM pg_stat_ssl WHERE pid = pg_backend_pid()".into(),
        _ => format!(
            "SELECT variable_value FROM {} WHERE variable_name = 'ssl_version'",
            db.status_table("session")
        ),
    };
    let (version,): (String,) = shop.subject.sql(AssertSqlSafe(version)).one().await.unwrap();
    assert!(version.starts_with("TLSv1."), "{version}");
    for operation in [READS, BATCHES, SESSIONS].into_iter().flatten() {
        shop.start(operation, &shop.subject).await.unwrap();
    }
}

#[tokio::test]
#[ignore = "needs openssl and the server programs of PostgreSQL"]
async fn postgres() {
    verifies(Backend::Postgres).await;
}

#[tokio::test]
#[ignore = "needs openssl and the server programs of MariaDB or MySQL"]
async fn mysql() {
    verifies(Backend::MySql).await;
}
