//! Where the bytes of one file go, counted and, for a manifest, hashed.

use sha2::{Digest, Sha256};
use tokio::sync::mpsc::Sender;

use super::staging::StagedFile;
use super::worker::stopped;
use crate::error::Result;
use crate::files::manifest;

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

    pub fn finish(self) -> Result<Stored> {
        if let Outlet::File(file) = self.outlet {
            file.sync()?;
        }
        Ok(Stored { bytes: self.bytes, sha256: self.hasher.map(manifest::hex_digest) })
    }
}
