//! Builds and runs real programs.

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

pub const WORKSPACE: &str = env!("CARGO_MANIFEST_DIR");

/// Cargo without the variables that describe this test's package. Build scripts watch them, so
/// they would cause a rebuild now and another in the next ordinary run.
pub fn cargo() -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    for (name, _) in std::env::vars_os() {
        let prefixes = ["CARGO_PKG_", "CARGO_MANIFEST_", "OUT_DIR"];
        if prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            cargo.env_remove(name);
        }
    }
    cargo
}

/// Runs a `cargo build`, and gives the executables by name.
pub fn build(
    cargo: &mut Command,
    mut on_message: impl FnMut(&serde_json::Value),
) -> HashMap<String, PathBuf> {
    let output = cargo.arg("--message-format=json").output().unwrap();
    let mut executables = HashMap::new();
    for line in String::from_utf8(output.stdout).unwrap().lines() {
        let message: serde_json::Value = serde_json::from_str(line).unwrap();
        on_message(&message);
        if let Some(path) = message["executable"].as_str() {
            executables.insert(message["target"]["name"].as_str().unwrap().to_owned(), path.into());
        }
    }
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    executables
}

/// One of the workspace's programs. A run of just this suite has not built them.
pub fn program(name: &str) -> Command {
    static BUILT: LazyLock<HashMap<String, PathBuf>> = LazyLock::new(|| {
        let targets = "build --workspace --all-features --bin dao-scaffold --example admin --example blog --example nested_cli";
        build(cargo().current_dir(WORKSPACE).args(targets.split(' ')), |_| {})
    });
    let mut command = Command::new(&BUILT[name]);
    command.env_remove("DATABASE_URL");
    command
}

#[derive(Debug)]
pub struct Ran {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

pub fn run(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
}

impl Ran {
    /// The output of a run that succeeded without a word on standard error.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!((self.code, self.err.as_str()), (Some(0), ""), "{}", self.out);
        self.out
    }

    /// The output of a run that failed with one line that mentions `cause`.
    #[track_caller]
    pub fn failed(self, cause: &str) -> String {
        assert_eq!((self.code, self.err.lines().count()), (Some(1), 1), "{self:?}");
        assert!(self.err.starts_with("error: ") && self.err.contains(cause), "{self:?}");
        self.out
    }
}

#[track_caller]
pub fn json(text: String) -> serde_json::Value {
    serde_json::from_str(&text).unwrap_or_else(|error| panic!("{error} in: {text}"))
}
