//! Entities into the sheets of one workbook. Each sheet waits in a file until all are packed.

mod sheet;

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rust_xlsxwriter::{Workbook, XlsxError};

use self::sheet::Sheet;
use super::destination::Plan;
use super::sink::Sink;
use super::worker::Jobs;
use crate::error::{Error, ErrorKind, Result};
use crate::files::layout::Layout;
use crate::files::message_of;

const LONGEST_NAME: usize = 31;
/// The most that a cell's XML is larger than the cell was in its batch.
const GROWTH_AS_XML: u64 = 7;

/// The entities' names, or the one that was chosen. None is cut or changed to make it fit.
pub(super) fn sheet_names(layouts: &[Layout], chosen: Option<String>) -> Result<Vec<String>> {
    if chosen.is_some() && layouts.len() != 1 {
        let message = format!("`sheet` names one sheet, and the workbook has {}", layouts.len());
        return Err(Error::input(message));
    }
    if layouts.is_empty() {
        return Err(Error::input("a workbook needs a sheet, and there is no entity to export"));
    }
    let mut taken = HashSet::new();
    let name = |layout: &Layout| {
        let entity = layout.entity;
        let name = chosen.as_deref().unwrap_or(entity.name);
        let fault = if !(1..=LONGEST_NAME).contains(&name.encode_utf16().count()) {
            &format!("a name has 1 to {LONGEST_NAME} characters")
        } else if name.contains(|letter: char| letter.is_control() || "*?:[]\\/".contains(letter)) {
            "a name has no control character, and none of * ? : [ ] \\ /"
        } else if name.starts_with('\'') || name.ends_with('\'') {
            "a name has no apostrophe at either end"
        } else if name.eq_ignore_ascii_case("history") {
            "Excel keeps that name for itself"
        } else if !taken.insert(name.to_lowercase()) {
            "it differs from another only in case"
        } else {
            return Ok(name.to_owned());
        };
        let error = Error::input(format!("a sheet cannot be called {name:?}: {fault}"));
        Err(match chosen {
            Some(_) => error,
            None => error.hint(format_args!(
                "give {} ({}) another `name`, or export it alone and set `sheet`",
                entity.type_name, entity.location
            )),
        })
    };
    layouts.iter().map(name).collect()
}

/// Gives the number of rows on each sheet.
pub(super) fn write(
    plan: &Plan,
    scratch: &Path,
    jobs: &mut Jobs,
    sink: &mut Sink,
) -> Result<Vec<u64>> {
    let mut workbook = Workbook::new();
    attempt(|| workbook.set_tempdir(scratch))?;
    let workbook = Mutex::new(workbook);
    let sheets = jobs.for_each_entity(|index, rows| {
        let blank = attempt(|| {
            let mut workbook = workbook.lock().unwrap_or_else(PoisonError::into_inner);
            workbook.new_worksheet_with_constant_memory()
        })?;
        let (layout, name) = (&plan.layouts[index], &plan.sheets[index]);
        let (mut sheet, mut size) = (Sheet::new(blank, layout, name, plan.style.header)?, 0);
        while let Some(batch) = rows.next_batch()? {
            sheet.append(&batch)?;
            size += batch.size() as u64;
        }
        Ok((sheet.finish()?, rows.count(), size))
    })?;

    let mut workbook = workbook.into_inner().unwrap_or_else(PoisonError::into_inner);
    let mut counts = Vec::new();
    for (sheet, rows, size) in sheets {
        if size * GROWTH_AS_XML > u32::MAX.into() {
            workbook.use_zip_large_file(true);
        }
        workbook.push_worksheet(sheet);
        counts.push(rows);
    }
    sink.lend(|writer| attempt(|| workbook.save_to_writer(writer)))?;
    Ok(counts)
}

/// Runs a call of rust_xlsxwriter, which panics if the disk refuses the rows of a sheet.
fn attempt<T>(call: impl FnOnce() -> Result<T, XlsxError>) -> Result<T> {
    let error = match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(result)) => return Ok(result),
        Ok(Err(error)) => Error::new(ErrorKind::Io, error),
        Err(panic) => Error::message(ErrorKind::Io, message_of(&*panic)),
    };
    Err(error.context("cannot write the workbook"))
}
