//! Writes generic-dao entities for the tables and views of an existing database.

fn main() -> std::process::ExitCode {
    generic_dao::__private::scaffold_main()
}
