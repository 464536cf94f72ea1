//! A command line for a program's entities, in one line.
//!
//! ```text
//! cargo run --example admin -- create --database-url sqlite:library.db
//! cargo run --example admin -- export out --database-url sqlite:library.db
//! ```

mod entities;

fn main() -> std::process::ExitCode {
    generic_dao::cli::main()
}
