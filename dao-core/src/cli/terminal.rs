//! Arguments in; text and an exit code out.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;
use serde_json::json;

use crate::error::{Error, ErrorKind, Result};
use crate::schema::one_line;

const WRONG_USAGE: u8 = 2;

/// What a command has to say.
pub(super) struct Outcome {
    pub text: String,
    pub json: serde_json::Value,
    /// The one-line cause, if the result is a failure.
    pub failure: Option<String>,
}

impl Outcome {
    pub fn new(text: impl ToString, json: serde_json::Value) -> Self {
        Self { text: text.to_string(), json, failure: None }
    }
}

/// Parses the process's arguments, and runs the command on a runtime of its own.
pub(super) fn main<C: Parser, F: Future<Output = ExitCode>>(run: fn(C) -> F) -> ExitCode {
    let command = match C::try_parse() {
        Ok(command) => command,
        Err(help) if !help.use_stderr() => {
            _ = help.print();
            return ExitCode::SUCCESS;
        }
        // clap repeats an argument that it did not expect, and that is often the URL.
        Err(mistake) => {
            _ = write!(io::stderr(), "{}", without_passwords(&mistake.to_string()));
            return ExitCode::from(WRONG_USAGE);
        }
    };
    if tokio::runtime::Handle::try_current().is_ok() {
        let message = "`cli::main` was called inside a runtime; await `cli::Command::run` there";
        return finish(Err(Error::message(ErrorKind::Other, message)), false);
    }
    match tokio::runtime::Builder::new_multi_thread().enable_all().build() {
        Ok(runtime) => runtime.block_on(run(command)),
        Err(error) => finish(Err(Error::from(error).context("cannot start the runtime")), false),
    }
}

/// Prints a command's result.
pub(super) fn finish(result: Result<Outcome>, as_json: bool) -> ExitCode {
    let outcome = match result {
        Ok(outcome) => outcome,
        Err(error) if is_closed_pipe(&error) => return ExitCode::SUCCESS,
        Err(error) => {
            let message = without_passwords(&error.to_string());
            let json = json!({ "error": message, "kind": snake_case(error.kind()) });
            Outcome { text: String::new(), json, failure: Some(message) }
        }
    };
    let text = if as_json { format!("{:#}", outcome.json) } else { outcome.text };
    let printed = match text.trim_end() {
        "" => Ok(()),
        text => writeln!(io::stdout(), "{text}").and_then(|()| io::stdout().flush()),
    };
    // A reader such as `head` has seen all that it wants to.
    let unprinted = printed.err().filter(|error| error.kind() != io::ErrorKind::BrokenPipe);
    match outcome.failure.or(unprinted.map(|error| format!("cannot write the output: {error}"))) {
        Some(cause) => {
            tell("error", &cause);
            ExitCode::FAILURE
        }
        None => ExitCode::SUCCESS,
    }
}

/// One line on standard error, which may be closed too.
pub(super) fn tell(label: &str, message: &str) {
    _ = writeln!(io::stderr(), "{label}: {}", one_line(message));
}

/// A variant's name as JSON output spells it.
pub(super) fn snake_case(variant: impl std::fmt::Debug) -> String {
    heck::AsSnakeCase(format!("{variant:?}")).to_string()
}

fn is_closed_pipe(error: &Error) -> bool {
    error.kind() == ErrorKind::Io && error.io_kind() == Some(io::ErrorKind::BrokenPipe)
}

/// Hides what follows `scheme://user:` up to the line's last `@`, and the value of `password=`.
fn without_passwords(text: &str) -> String {
    let hide_in = |line: &str| {
        let mut line = line.to_owned();
        if let Some(user) = line.find("://").map(|scheme| scheme + 3)
            && let Some(end) = line.rfind('@').filter(|&end| end > user)
            && let Some(colon) = line[user..end].find(':')
        {
            line.replace_range(user + colon + 1..end, "***");
        }
        let mut parts = line.split("password=");
        let first = parts.next().unwrap_or_default().to_owned();
        parts.fold(first, |shown, part| {
            let end = part.find(['&', ' ', '\n']).unwrap_or(part.len());
            shown + "password=***" + &part[end..]
        })
    };
    text.split_inclusive('\n').map(hide_in).collect()
}

#[cfg(test)]
mod tests {
    use super::without_passwords;

    #[test]
    fn passwords_are_hidden() {
        for (text, shown) in [
            ("'mysql://me:p@s s:/@host/db' found", "'mysql://me:***@host/db' found"),
            ("postgres://host/db?password=é&user=me", "postgres://host/db?password=***&user=me"),
            ("postgres://me@host:5432/db\na@b", "postgres://me@host:5432/db\na@b"),
        ] {
            assert_eq!(without_passwords(text), shown);
        }
    }
}
