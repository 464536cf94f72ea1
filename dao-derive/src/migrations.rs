//! Compiles the files of a migration folder into the program.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Error, LitStr};

const DIALECTS: [&str; 4] = ["sqlite", "postgres", "mysql", "mariadb"];

/// A slice of each file's dialect, name and text.
pub fn expand(folder: &LitStr) -> TokenStream {
    let package = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    let path = package.join(folder.value());
    files(&path).unwrap_or_else(|error| {
        let message = format!("cannot read the migrations in `{}`: {error}", folder.value());
        Error::new(folder.span(), message).into_compile_error()
    })
}

fn files(root: &Path) -> io::Result<TokenStream> {
    let mut files = Vec::new();
    let dialects = DIALECTS.into_iter().filter(|dialect| root.join(dialect).is_dir());
    for dialect in [""].into_iter().chain(dialects) {
        for entry in fs::read_dir(root.join(dialect))? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.ends_with(".sql") && entry.path().is_file() {
                files.push((dialect, name, entry.path().to_string_lossy().into_owned()));
            }
        }
    }
    files.sort();
    let files = files
        .iter()
        .map(|(dialect, name, path)| quote!((#dialect, #name, ::core::include_str!(#path))));
    // Cargo watches only what is included. This file changes with each new migration.
    let snapshot = root.join("schema.json");
    let watched = snapshot.is_file().then(|| snapshot.to_string_lossy()).into_iter();
    Ok(quote!({
        #(const _: &[::core::primitive::u8] = ::core::include_bytes!(#watched);)*
        &[#(#files),*]
    }))
}
