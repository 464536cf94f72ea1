//! Looks through a workbook's ZIP archive before calamine does, which checks no checksum of a sheet
//! and holds a cell of any size in memory.

use std::io::{BufReader, Read};

use memchr::memmem;
use zip::ZipArchive;

use crate::error::Result;
use crate::files::import::source::{Source, too_long};
use crate::files::import::typed::damaged;

/// What the names of the parts that are read have in them.
const READ_PARTS: [&str; 5] = ["sheet", "sharedstrings", "styles", "workbook", ".rels"];
/// Allows for markup, and for the parts that have no rows, however low the limit for a record is.
const LEAST_ALLOWANCE: usize = 32 << 20;
/// The text that the sheets share is held in memory whole. It may be as long as this many records.
const SHARED_RECORDS: usize = 16;
const CHUNK: usize = 64 * 1024;
/// So much of a chunk is looked at again with the next, for an attribute that lies across both.
const OVERLAP: usize = 256;

/// Says whether the workbook asks for its formulas to be worked out when it is opened.
pub(super) fn verify(source: &Source, max_record_bytes: usize) -> Result<bool> {
    match &source.signature()?[..] {
        [b'P', b'K', ..] => {}
        [] => return Err(source.error("the file is empty")),
        [0xd0, 0xcf, 0x11, 0xe0] => {
            return Err(source.error(
                "the workbook has a password, or the old format .xls; save it as .xlsx without one",
            ));
        }
        _ => return Err(source.error("it is not an xlsx workbook; if it is text, set `format`")),
    }
    let stored = BufReader::new(source.stored()?);
    let mut archive = ZipArchive::new(stored).map_err(|error| damaged(source, error))?;
    let allowance = max_record_bytes.max(LEAST_ALLOWANCE);
    let (mut asks_to_calculate, mut has_workbook) = (false, false);
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(|error| damaged(source, error))?;
        let name = String::from_utf8_lossy(part.name_raw()).to_ascii_lowercase();
        if !READ_PARTS.iter().any(|known| name.contains(known)) || name.contains("embeddings") {
            continue;
        }
        let is_workbook = name.contains("workbook") && name.ends_with(".xml");
        has_workbook |= is_workbook;
        let (mut chunk, mut total, mut unbroken) = (Vec::new(), 0, 0);
        loop {
            chunk.drain(..chunk.len().saturating_sub(OVERLAP));
            let read = part.by_ref().take(CHUNK as u64).read_to_end(&mut chunk);
            let read = read.map_err(|error| damaged(source, format_args!("{name}: {error}")))?;
            if read == 0 {
                break;
            }
            let has = |text: &str| memmem::find(&chunk, text.as_bytes()).is_some();
            asks_to_calculate |= is_workbook && is_set(&chunk, "fullCalcOnLoad");
            // The tags of a row and of a shared text, with any prefix.
            let breaks = ["row>", "<row ", "si>"].into_iter().any(has);
            unbroken = if breaks { 0 } else { unbroken + read };
            total += read;
            if unbroken > allowance {
                return Err(
                    source.error(format_args!("in {name}, {}", too_long(max_record_bytes, "")))
                );
            }
            if name.contains("sharedstrings") && total / SHARED_RECORDS > allowance {
                return Err(source.error(format_args!(
                    "its sheets share more than {} bytes of text; raise `max_record_bytes`",
                    allowance * SHARED_RECORDS
                )));
            }
        }
    }
    if !has_workbook {
        return Err(source.error("it is a ZIP archive, but not an xlsx workbook; save it as .xlsx"));
    }
    Ok(asks_to_calculate)
}

/// Whether a boolean attribute is true, in any spelling that XML allows.
fn is_set(xml: &[u8], attribute: &str) -> bool {
    memmem::find_iter(xml, attribute).any(|at| {
        let mut parts = xml[at + attribute.len()..].split(|byte| matches!(byte, b'"' | b'\''));
        let mut next = || parts.next().map(<[u8]>::trim_ascii);
        matches!((next(), next()), (Some(b"="), Some(b"1" | b"true")))
    })
}
