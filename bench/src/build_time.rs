//! Times the debug build of one program with 100 entities, written with generic-dao and with sqlx.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, ensure};

use crate::Arguments;
use crate::programs::timed;
use crate::report::{Report, median};
use crate::workload::Work;

const ENTITIES: usize = 100;
const ROUNDS: usize = 3;
/// The fields after the key: name, type, and a value.
const FIELDS: [(&str, &str, &str); 11] = [
    ("name", "String", "\"a\".into()"),
    ("email", "Option<String>", "None"),
    ("city", "String", "\"b\".into()"),
    ("note", "Option<String>", "Some(\"c\".into())"),
    ("age", "i32", "30"),
    ("visits", "i64", "2"),
    ("parent", "Option<i64>", "Some(1)"),
    ("score", "f64", "1.5"),
    ("weight", "Option<f64>", "Some(2.5)"),
    ("active", "bool", "true"),
    ("photo", "Vec<u8>", "vec![1]"),
];

struct Program {
    name: &'static str,
    dependency: String,
    /// Has `Db`, `Result`, `connect` and `create`.
    prelude: &'static str,
    entity: fn(usize, bool) -> String,
    /// Whether each entity refers to the one before it, and the program reads both ends.
    is_related: bool,
}

pub fn measure(work: Work, arguments: &Arguments, report: &mut Report) -> Result<()> {
    eprintln!("Debug build; the first run also builds the dependencies");
    let bench = Path::new(env!("CARGO_MANIFEST_DIR"));
    let root = bench.join("target/build-time");
    let programs = programs(bench, work == Work::BuildRelated);
    fs::create_dir_all(&root)?;
    let workspace = "[workspace]\nmembers = [\"ours\", \"plain\"]\nresolver = \"3\"\n";
    fs::write(root.join("Cargo.toml"), workspace)?;
    fs::copy(bench.join("Cargo.lock"), root.join("Cargo.lock"))?;
    programs.iter().try_for_each(|program| program.write(&root))?;

    let [ours, plain] = &programs;
    let printed = ours.cargo(&root, "run")?.1;
    ensure!(printed == plain.cargo(&root, "run")?.1, "the two programs print different results");
    ensure!(printed.lines().count() == ENTITIES, "the programs did not use every entity");
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..arguments.rounds(ROUNDS) {
        for (program, times) in programs.iter().zip(&mut times) {
            // A newer source has Cargo compile this crate, and only this one, again.
            program.write(&root)?;
            times.push(program.cargo(&root, "build")?.0);
        }
    }
    report.builds.push((work, times.map(|mut times| median(&mut times))));
    Ok(())
}

fn programs(bench: &Path, is_related: bool) -> [Program; 2] {
    let ours = Program {
        name: "ours",
        dependency: format!("generic-dao = {{ path = {:?} }}", bench.join("../dao-core")),
        prelude: "use generic_dao::{Result, prelude::*};
            async fn connect() -> Result<Db> { Db::connect(\"sqlite::memory:\").await }
            async fn create(db: &Db, sql: &'static str) -> Result<()> { db.execute_script(sql).await }",
        entity: our_entity,
        is_related,
    };
    let plain = Program {
        name: "plain",
        dependency: "sqlx = { version = \"0.9\", default-features = false, \
            features = [\"derive\", \"runtime-tokio\", \"sqlite-bundled\"] }"
            .into(),
        prelude: "use sqlx::{Result, SqlitePool as Db};
            async fn connect() -> Result<Db> { Db::connect(\"sqlite::memory:\").await }
            async fn create(db: &Db, sql: &'static str) -> Result<()> { sqlx::query(sql).execute(db).await.map(drop) }",
        entity: plain_entity,
        is_related,
    };
    [ours, plain]
}

impl Program {
    fn write(&self, root: &Path) -> Result<()> {
        let Self { name, dependency, prelude, entity, is_related } = self;
        let folder = root.join(name);
        fs::create_dir_all(folder.join("src"))?;
        let manifest = format!(
            "[package]\nname = \"{name}\"\nedition = \"2024\"\n\n[dependencies]\n{dependency}\n\
             tokio = {{ version = \"1\", features = [\"macros\", \"rt-multi-thread\"] }}\n"
        );
        fs::write(folder.join("Cargo.toml"), manifest)?;
        let columns = each_field(", ", |(name, _, _)| name.into());
        let table = |n| {
            format!(
                "create(&db, \"CREATE TABLE t{n} (id INTEGER PRIMARY KEY, {columns})\").await?;\n"
            )
        };
        let step = |n| {
            format!(
                "let (id, age, found) = use{n}(&db).await?;
                 println!(\"{{id}} {{age}} {{found}}\");\n"
            )
        };
        let source = format!(
            "#![allow(dead_code)]\n{prelude}\n{entities}
             #[tokio::main] async fn main() -> Result<()> {{ let db = connect().await?;\n{steps} Ok(()) }}\n",
            entities = (0..ENTITIES).map(|n| entity(n, *is_related)).collect::<String>(),
            steps = (0..ENTITIES).map(table).chain((0..ENTITIES).map(step)).collect::<String>(),
        );
        Ok(fs::write(folder.join("src/main.rs"), source)?)
    }

    fn cargo(&self, root: &Path, action: &str) -> Result<(Duration, String)> {
        let mut cargo = Command::new("cargo");
        cargo.args([action, "--quiet", "--package", self.name]).current_dir(root);
        timed(cargo.env("CARGO_INCREMENTAL", "0").env("CARGO_TARGET_DIR", root.join("target")))
    }
}

fn each_field(separator: &str, spell: fn((&str, &str, &str)) -> String) -> String {
    FIELDS.map(spell).join(separator)
}

fn declarations() -> String {
    each_field(", ", |(name, ty, _)| format!("{name}: {ty}"))
}

fn values() -> String {
    each_field(", ", |(name, _, value)| format!("{name}: {value}"))
}

/// The entities before and after one, in a ring.
fn neighbours(n: usize) -> (usize, usize) {
    ((n + ENTITIES - 1) % ENTITIES, (n + 1) % ENTITIES)
}

fn our_entity(n: usize, is_related: bool) -> String {
    let (mut fields, values, (before, after)) = (declarations(), values(), neighbours(n));
    let (mut relation, mut related) = (String::new(), "0".to_owned());
    if is_related {
        let reference = format!("#[dao(references = E{before}, relation = above)] parent:");
        fields = fields.replace("parent:", &reference);
        relation = format!(", many(below = E{after})");
        related = format!(
            "{{ let (above, below) = dao.query().select((E{n}::ABOVE, E{n}::BELOW)).get(row.id).await?;
                usize::from(above.is_some()) + below.len() }}"
        );
    }
    format!(
        "#[derive(GenericDao)] #[dao(table = \"t{n}\"{relation})]
         struct E{n} {{ #[dao(id, generated)] id: i64, {fields} }}
         async fn use{n}(db: &Db) -> Result<(i64, i32, usize)> {{
             let dao = db.dao::<E{n}>();
             let inserted = dao.insert(&NewE{n} {{ {values} }}).await?;
             let mut row = dao.get(inserted.id).await?;
             row.age += {n};
             let row = dao.update(&row).await?;
             let found = dao.filter(E{n}::AGE.gt(50).and(E{n}::NAME.eq(\"a\"))).all().await?;
             Ok((row.id, row.age, found.len() + {related}))
         }}\n"
    )
}

fn plain_entity(n: usize, is_related: bool) -> String {
    let (fields, values, (before, after)) = (declarations(), values(), neighbours(n));
    let related = match is_related {
        true => format!(
            "{{ let above: Option<E{before}> = sqlx::query_as(\"SELECT * FROM t{before} WHERE id = ?\")
                    .bind(row.parent).fetch_optional(db).await?;
                let below: Vec<E{after}> = sqlx::query_as(\"SELECT * FROM t{after} WHERE parent = ? ORDER BY id\")
                    .bind(row.id).fetch_all(db).await?;
                usize::from(above.is_some()) + below.len() }}"
        ),
        false => "0".to_owned(),
    };
    let columns = each_field(", ", |(name, _, _)| name.into());
    let marks = each_field(", ", |_| "?".into());
    let assignments = each_field(", ", |(name, _, _)| format!("{name} = ?"));
    let binds = each_field("", |(name, _, _)| format!(".bind(&row.{name})"));
    format!(
        "#[derive(sqlx::FromRow)] struct E{n} {{ id: i64, {fields} }}
         async fn use{n}(db: &Db) -> Result<(i64, i32, usize)> {{
             let row = E{n} {{ id: 0, {values} }};
             let id = sqlx::query(\"INSERT INTO t{n} ({columns}) VALUES ({marks})\")
                 {binds}.execute(db).await?.last_insert_rowid();
             let mut row: E{n} = sqlx::query_as(\"SELECT * FROM t{n} WHERE id = ?\")
                 .bind(id).fetch_one(db).await?;
             row.age += {n};
             sqlx::query(\"UPDATE t{n} SET {assignments} WHERE id = ?\")
                 {binds}.bind(row.id).execute(db).await?;
             let found: Vec<E{n}> = sqlx::query_as(\"SELECT * FROM t{n} WHERE age > ? AND name = ? ORDER BY id\")
                 .bind(50).bind(\"a\").fetch_all(db).await?;
             Ok((row.id, row.age, found.len() + {related}))
         }}\n"
    )
}
