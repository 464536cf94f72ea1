//! Several `--database-url`, through the `admin` example.

use generic_dao::Backend;
use tempfile::TempDir;

use crate::schema::programs::{Ran, json, program, run};
use crate::support::Cluster;

fn admin(urls: &[String], arguments: &str) -> Ran {
    let flags = urls.iter().flat_map(|url| ["--database-url", url]);
    run(program("admin").args(arguments.split(' ')).args(flags))
}

pub async fn commands_reach_the_writer_and_export_a_replica(cluster: &Cluster) {
    let urls = cluster.urls([2, 1, 0]);
    assert_eq!(admin(&urls, "create").ok(), "created authors\ncreated books\n");
    assert_eq!(admin(&urls, "check --strict").ok(), "checked 2 entities: 0 errors, 0 warnings\n");
    let mut from_variable = program("admin");
    run(from_variable.env("DATABASE_URL", urls.join(",")).args(["check", "--strict"])).ok();
    admin(&urls[..2], "check").failed("cannot connect to the cluster");

    let folder = TempDir::new().unwrap();
    let file = folder.path().join("author.csv");
    std::fs::write(&file, "id,name\n1,Ada\n").unwrap();
    admin(&urls, &format!("import {}", file.display())).ok();
    for node in [1, 2] {
        cluster[node].until("SELECT name FROM authors", "Ada").await;
    }
    let whole = admin(&urls, &format!("export {}/out --replica --json", folder.path().display()));
    assert_eq!(json(whole.ok())["rows"], 1);

    if cluster.backend == Backend::MySql {
        let report = admin(&urls[..1], "check").ok();
        assert!(report.starts_with("warning: this server is a Galera node"), "{report}");
        let report = json(admin(&urls[..1], "check --strict --json").failed("do not match"));
        assert_eq!(report["problems"][0]["kind"], "node_local");
    }

    // Each node shows its own port as the author's name.
    cluster[0].execute("DROP TABLE books").await;
    cluster[0].execute("DROP TABLE authors").await;
    let port = match cluster.backend {
        Backend::Postgres => "current_setting('port')",
        _ => {
            let function = "CREATE FUNCTION own_port() RETURNS TEXT NO SQL RETURN @@port";
            cluster[0].execute(function).await;
            "own_port()"
        }
    };
    cluster[0].execute(&format!("CREATE VIEW authors AS SELECT 1 AS id, {port} AS name")).await;
    let rows_of =
        |node: usize| format!("id,name\n1,{}\n", &cluster[node].place()["127.0.0.1:".len()..]);
    for node in [1, 2] {
        cluster[node].until("SELECT 'there' FROM authors WHERE name <> 'Ada'", "there").await;
    }
    let export =
        |flags| admin(&urls, &format!("export - --only author --line-ending lf{flags}")).ok();
    assert_eq!(export(""), rows_of(0));
    let rows = export(" --replica");
    assert!(rows == rows_of(1) || rows == rows_of(2), "{rows}");
}
