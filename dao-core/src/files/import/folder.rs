//! Finds the files of a registry's entities in a folder, and holds them against its manifest.

use std::fs;
use std::io::{self, Read};
use std::path::Path;

use sha2::{Digest, Sha256};

use super::Settings;
use super::source::{Alive, Source};
use super::survey::Reading;
use crate::catalog::Catalog;
use crate::entity::EntityDef;
use crate::error::{Error, Result};
use crate::files::manifest::{self, FileEntry, Manifest, Preamble};
use crate::files::options::Choices;
use crate::files::{Compression, DateOrder, Format, cannot};

const MAX_MANIFEST_BYTES: u64 = 64 << 20;
const CHOOSE: &str = "to import just some entities, choose them with `only`";

pub(super) fn survey(
    folder: &Path,
    tables: &[&'static EntityDef],
    catalog: &Catalog,
    settings: Settings,
    alive: &Alive,
) -> Result<Vec<Reading>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).map_err(cannot("read the folder", folder))? {
        names.extend(entry.map_err(cannot("read the folder", folder))?.file_name().into_string());
    }
    names.sort();
    if !names.iter().any(|name| name == manifest::FILE_NAME) {
        let reading = |entity: &&'static EntityDef| {
            let name = file_of(folder, &names, entity, settings.choices.format)?;
            Reading::new(Source::inside(folder, name, alive)?, entity, catalog, settings, None)
        };
        return tables.iter().map(reading).collect();
    }

    let source = Source::inside(folder, manifest::FILE_NAME, alive)?;
    let manifest = read_manifest(&source)?;
    let settings = settings_of(&manifest, settings).map_err(|error| source.error(error))?;
    let compression = manifest.options.compression.as_deref().map(str::parse).transpose();
    let compression = compression.map_err(|error| source.error(error))?;
    let mut files = Vec::new();
    for entry in &manifest.files {
        if !manifest::is_plain_file_name(&entry.file) {
            return Err(source.error(format_args!("{:?} is not a file of its folder", entry.file)));
        }
        if !names.contains(&entry.file) {
            return Err(mismatch(&folder.join(&entry.file), "it is missing"));
        }
        let mut file = verified(Source::inside(folder, &entry.file, alive)?, entry)?;
        file.compression = compression;
        files.push((entry, file));
    }
    let reading = |entity: &&'static EntityDef| {
        let Some(position) = files.iter().position(|(entry, _)| entry.name == entity.name) else {
            return Err(
                source.error(format_args!("it lists no file for `{}`; {CHOOSE}", entity.name))
            );
        };
        let (entry, file) = files.swap_remove(position);
        Reading::new(file, entity, catalog, settings, Some(entry))
    };
    tables.iter().map(reading).collect()
}

/// Without a manifest, the one file that has the entity's name, in any letter case.
fn file_of<'a>(
    folder: &Path,
    names: &'a [String],
    entity: &EntityDef,
    format: Option<Format>,
) -> Result<&'a str> {
    let is_its = |name: &&String| {
        let path = Path::new(name);
        let stem = Compression::unpacked_name(path).file_stem();
        stem.is_some_and(|stem| stem.eq_ignore_ascii_case(entity.name))
            && Format::of_imported(path).is_ok_and(|found| format.is_none_or(|it| it == found))
    };
    // A workbook often lies beside the CSV that was saved from it, and an archive beside its content.
    let is_plain = |name: &&String| {
        let path = Path::new(name);
        Compression::of_path(path).is_none() && Format::of_path(path).is_ok_and(Format::is_text)
    };
    let (plain, others): (Vec<_>, Vec<_>) = names.iter().filter(is_its).partition(is_plain);
    let found = if plain.is_empty() { others } else { plain };
    let (folder, name) = (folder.display(), entity.name);
    match found[..] {
        [only] => Ok(only),
        [] => {
            let extension = format.unwrap_or_default().extension();
            Err(Error::input(format!("{folder} has no file {name}.{extension}; {CHOOSE}")))
        }
        [first, second, ..] => Err(Error::input(format!(
            "{folder} has both {first} and {second}; remove one, or set `format`"
        ))),
    }
}

fn read_manifest(source: &Source) -> Result<Manifest> {
    let mut text = Vec::new();
    let mut bytes = source.bytes()?.take(MAX_MANIFEST_BYTES);
    bytes.read_to_end(&mut text).map_err(cannot("read", &source.path))?;
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
    let damaged = |error| source.error(format_args!("the manifest is damaged: {error}"));
    let preamble: Preamble = serde_json::from_slice(text).map_err(damaged)?;
    if !preamble.is_ours() {
        return Err(source.error("it is not the manifest of an export"));
    }
    let is_known =
        |version: &serde_json::Value| (1..=manifest::LATEST_VERSION).any(|known| *version == known);
    if let Some(version) = preamble.version.filter(|version| !is_known(version)) {
        return Err(source.error(format_args!(
            "it has version {version}, and this release reads up to version {}",
            manifest::LATEST_VERSION
        )));
    }
    let manifest: Manifest = serde_json::from_slice(text).map_err(damaged)?;
    if manifest.version != manifest.options.version() {
        let reason = format!("its options are not those of version {}", manifest.version);
        return Err(source.error(format_args!("the manifest is damaged: {reason}")));
    }
    Ok(manifest)
}

/// The manifest knows how its files were written, so it replaces what the caller said of that.
fn settings_of(manifest: &Manifest, settings: Settings) -> Result<Settings> {
    let options = &manifest.options;
    let format = options.format.parse()?;
    if let Some(asked) = settings.choices.format.filter(|asked| *asked != format) {
        return Err(Error::input(format!("the export is {format}, not {asked}")));
    }
    let choices = Choices {
        format: Some(format),
        delimiter: options.delimiter,
        header: Some(options.header),
        encoding: Some(options.encoding.parse()?),
        exact: !options.formula_guard,
    };
    // No exported date depends on the order, but with one chosen the file needs no survey.
    Ok(Settings {
        choices,
        decimal_mark: Some('.'),
        date_order: Some(DateOrder::DayFirst),
        ..settings
    })
}

fn verified(source: Source, entry: &FileEntry) -> Result<Source> {
    if source.size() != entry.bytes {
        let sizes = format!("it has {} bytes, not {}", source.size(), entry.bytes);
        return Err(mismatch(&source.path, &sizes));
    }
    let mut hasher = Sha256::new();
    io::copy(&mut source.bytes()?, &mut hasher).map_err(cannot("read", &source.path))?;
    if !manifest::hex_digest(hasher).eq_ignore_ascii_case(&entry.sha256) {
        return Err(mismatch(&source.path, "its SHA-256 differs"));
    }
    Ok(source)
}

fn mismatch(file: &Path, how: &str) -> Error {
    Error::input(format!(
        "{} does not match the manifest: {how}; export again or, if the files were changed on purpose, remove {}",
        file.display(),
        manifest::FILE_NAME
    ))
}
