//! A named lock for SQLite: the operating system's lock on a file beside the database.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::LockKey;
use crate::error::{Error, Result};

/// The calls here do not wait for the lock and touch only a directory entry, so they run inline.
pub(super) struct FileLock {
    path: PathBuf,
    locked: Option<File>,
}

impl FileLock {
    pub fn new(database: &Path, key: &LockKey) -> Self {
        let mut folder = database.as_os_str().to_owned();
        folder.push("-locks");
        Self { path: Path::new(&folder).join(key.hex()), locked: None }
    }

    pub fn try_acquire(&mut self) -> Result<bool> {
        self.lock().map_err(|error| {
            Error::from(error).context(format_args!("cannot lock {}", self.path.display()))
        })
    }

    fn lock(&mut self) -> io::Result<bool> {
        if let Some(folder) = self.path.parent() {
            fs::create_dir_all(folder)?;
        }
        // The last holder may remove the file between our opening and our locking it.
        while !self.is_held() {
            let file = File::options().write(true).create(true).truncate(false).open(&self.path)?;
            match file.try_lock() {
                Ok(()) => self.locked = Some(file),
                Err(TryLockError::WouldBlock) => return Ok(false),
                Err(TryLockError::Error(error)) => return Err(error),
            }
        }
        Ok(true)
    }

    /// Whether the file that is locked is still the one that others would open.
    #[cfg(unix)]
    pub fn is_held(&self) -> bool {
        use std::os::unix::fs::MetadataExt;
        let identity =
            |metadata: io::Result<fs::Metadata>| metadata.ok().map(|file| (file.dev(), file.ino()));
        let locked = self.locked.as_ref().and_then(|file| identity(file.metadata()));
        locked.is_some() && locked == identity(fs::metadata(&self.path))
    }

    #[cfg(not(unix))]
    pub fn is_held(&self) -> bool {
        self.locked.is_some()
    }
}

impl Drop for FileLock {
    fn drop(&mut self) {
        // Elsewhere a waiter could not tell that its file is gone, so the empty files stay.
        if cfg!(unix) && self.is_held() {
            let _ = fs::remove_file(&self.path);
        }
    }
}
