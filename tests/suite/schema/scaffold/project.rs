//! A new crate around scaffolded source.

use std::collections::{BTreeSet, HashMap};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::schema::programs::{WORKSPACE, build, cargo, run};

const MAIN: &str =
    "mod entities;\n\nfn main() -> std::process::ExitCode {\n    generic_dao::cli::main()\n}\n";

/// Builds one program for each named source, unedited and with only the dependencies that the
/// sources' headers list, and all drivers. Neither rustfmt nor the compiler may have anything to say.
pub fn compile(package: &str, sources: &[(String, String)]) -> HashMap<String, PathBuf> {
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let folder = scratch.join(package);
    fs::create_dir_all(&folder).unwrap();
    let lock = File::create(folder.join("in-use")).unwrap();
    lock.lock().unwrap();
    _ = fs::remove_dir_all(folder.join("src"));
    for (name, source) in sources {
        let program = folder.join("src/bin").join(name);
        fs::create_dir_all(&program).unwrap();
        fs::write(program.join("main.rs"), MAIN).unwrap();
        fs::write(program.join("entities.rs"), source).unwrap();
    }
    fs::write(folder.join("Cargo.toml"), manifest(package, sources)).unwrap();
    fs::copy(Path::new(WORKSPACE).join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
    // Or else the workspace's settings would apply.
    fs::write(folder.join("rustfmt.toml"), "").unwrap();

    let cargo = || {
        let mut cargo = cargo();
        // The workspace's own folder has most of the dependencies built.
        cargo.current_dir(&folder).env("CARGO_TARGET_DIR", scratch.parent().unwrap());
        cargo
    };
    assert_eq!(run(cargo().args(["fmt", "--check"])).ok(), "");
    // Not `--offline`: the sources may list a crate, or a feature, that the workspace never fetched.
    build(cargo().arg("build"), |message| {
        let is_own = message["manifest_path"]
            .as_str()
            .is_some_and(|path| Path::new(path).starts_with(&folder));
        if let Some(text) = message["message"]["rendered"].as_str().filter(|_| is_own) {
            panic!("{text}");
        }
    })
}

fn manifest(package: &str, sources: &[(String, String)]) -> String {
    // Every driver, so that the entities can be tried on any database.
    let always = ["cli", "sqlite", "postgres", "mysql"].map(String::from);
    let (mut features, mut others) = (BTreeSet::from(always), BTreeSet::new());
    for (_, source) in sources {
        let listed = source.lines().skip_while(|line| *line != "// [dependencies]").skip(1);
        for line in listed.map_while(|line| line.strip_prefix("// ")) {
            match line.split_once("features = ") {
                Some((_, list)) => {
                    features.extend(
                        serde_json::from_str::<Vec<String>>(list.trim_end_matches('}')).unwrap(),
                    );
                }
                None => _ = others.insert(line),
            }
        }
    }
    let workspace = fs::read_to_string(Path::new(WORKSPACE).join("Cargo.toml")).unwrap();
    format!(
        "[workspace]\n[package]\nname = {package:?}\nedition = \"2024\"\n[dependencies]\n\
         generic-dao = {{ path = {:?}, features = {:?} }}\n{}\n{}",
        Path::new(WORKSPACE).join("dao-core"),
        Vec::from_iter(features),
        Vec::from_iter(others).join("\n"),
        &workspace[workspace.find("[profile.").unwrap()..]
    )
}
