//! Where the bytes of one file go, counted and, for a manifest, hashed.

use std::io::{self, BufWriter, Write};

use sha2::{Digest, Sha256};
use tokio::sync::mpsc::Sender;

use super::staging::StagedFile;
use super::worker::stopped;
use crate::error::{Error, Result};
use crate::files::manifest;

const LENT_BUFFER: usize = 128 * 1024;

pub(super) struct Sink {
    outlet: Outlet,
    hasher: Option<Sha256>,
    bytes: u64,
}

enum Outlet {
    File(StagedFile),
    /// To the task that has the caller's writer.
    Pipe(Sender<Vec<u8>>),
}

pub(super) struct Stored {
    pub bytes: u64,
    pub sha256: Option<String>,
}

impl Sink {
    pub fn file(file: StagedFile) -> Self {
        Self { outlet: Outlet::File(file), hasher: None, bytes: 0 }
    }

    pub fn pipe(pipe: Sender<Vec<u8>>) -> Self {
        Self { outlet: Outlet::Pipe(pipe), hasher: None, bytes: 0 }
    }

    pub fn hashed(self) -> Self {
        Self { hasher: Some(Sha256::new()), ..self }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.bytes += bytes.len() as u64;
        if let Some(hasher) = &mut self.hasher {
            hasher.update(bytes);
        }
        match &mut self.outlet {
            _ if bytes.is_empty() => Ok(()),
            Outlet::File(file) => file.write(bytes),
            Outlet::Pipe(pipe) => pipe.blocking_send(bytes.into()).map_err(|_| stopped()),
        }
    }

    /// Has a library write here. If that fails for the sink's sake, the error is the sink's own,
    /// which names the file.
    #[cfg_attr(not(any(feature = "parquet", feature = "xlsx")), allow(dead_code))]
    pub fn lend(&mut self, work: impl FnOnce(&mut (dyn Write + Send)) -> Result<()>) -> Result<()> {
        let mut lent = Lent { sink: self, failure: None };
        let mut buffered = BufWriter::with_capacity(LENT_BUFFER, &mut lent);
        let worked = work(&mut buffered).and_then(|()| Ok(buffered.flush()?));
        drop(buffered.into_parts());
        lent.failure.map_or(worked, Err)
    }

    pub fn finish(self) -> Result<Stored> {
        if let Outlet::File(file) = self.outlet {
            file.sync()?;
        }
        Ok(Stored { bytes: self.bytes, sha256: self.hasher.map(manifest::hex_digest) })
    }
}

struct Lent<'a> {
    sink: &'a mut Sink,
    failure: Option<Error>,
}

impl Write for Lent<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // A ZIP archive tries to end itself after a failure, and prints a complaint if it cannot.
        if self.failure.is_none() {
            self.failure = self.sink.write(bytes).err();
            if self.failure.is_some() {
                return Err(io::ErrorKind::Other.into());
            }
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
