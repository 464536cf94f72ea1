//! Files that appear whole or not at all: written aside, synced, then renamed.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use tempfile::TempDir;

use crate::error::{Error, ErrorKind, Result};
use crate::files::cannot;

const PREFIX: &str = ".generic-dao-staging-";
const LOCK: &str = "lock";
const SYNC_BYTES: usize = 8 << 20;

/// A hidden folder inside the target folder, so on the same file system. Dropping it removes it.
pub(super) struct Staging {
    /// Held while the export lives. Declared first, because Windows removes no open file.
    _lock: File,
    hidden: TempDir,
    folder: PathBuf,
    targets: Vec<PathBuf>,
}

pub(super) struct StagedFile {
    file: File,
    target: PathBuf,
    /// The bytes since the last sync began, and the thread that does that.
    unsynced: usize,
    syncing: Option<JoinHandle<io::Result<()>>>,
}

impl Staging {
    /// `names` are the files to come, in the order in which they are published.
    pub fn new(folder: &Path, names: &[OsString]) -> Result<Self> {
        let targets: Vec<_> = names.iter().map(|name| folder.join(name)).collect();
        targets.iter().try_for_each(|target| ensure_replaceable(target))?;
        let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
        fs::create_dir_all(folder).map_err(cannot("create the folder", folder))?;
        remove_abandoned(folder);
        let prepare = || {
            let hidden = tempfile::Builder::new().prefix(PREFIX).tempdir_in(folder)?;
            let mut lock = File::create_new(hidden.path().join(LOCK))?;
            // The byte says that the lock was taken. Without locks, nobody removes this folder.
            if lock.try_lock().is_ok() {
                lock.write_all(b"\n")?;
            }
            Ok((lock, hidden))
        };
        let (lock, hidden) = prepare().map_err(cannot("write to the folder", folder))?;
        Ok(Self { _lock: lock, hidden, folder: folder.into(), targets })
    }

    fn staged_path(&self, index: usize) -> PathBuf {
        self.hidden.path().join(index.to_string())
    }

    /// Where other files may lie until the export ends.
    pub fn scratch(&self) -> &Path {
        self.hidden.path()
    }

    /// It gets the permissions of the file it will replace, or else those of any new file.
    pub fn file(&self, index: usize) -> Result<StagedFile> {
        let target = self.targets[index].clone();
        let file = File::create_new(self.staged_path(index)).map_err(cannot("write", &target))?;
        if let Ok(earlier) = fs::metadata(&target) {
            // Not every file system has permissions.
            let _ = file.set_permissions(earlier.permissions());
        }
        Ok(StagedFile { file, target, unsynced: 0, syncing: None })
    }

    /// Renames the files into place. The last is not durable before the others are.
    pub fn publish(self) -> Result<()> {
        // Only Unix opens a folder. There, the lock keeps two exports from mixing their files.
        let handle = File::open(&self.folder).ok();
        if let Some(handle) = &handle {
            let _ = handle.lock();
        }
        for (index, target) in self.targets.iter().enumerate() {
            fs::rename(self.staged_path(index), target).map_err(cannot("replace", target))?;
            if index + 2 >= self.targets.len() {
                handle.iter().try_for_each(sync_folder).map_err(cannot("sync", &self.folder))?;
            }
        }
        Ok(())
    }
}

impl StagedFile {
    /// The disk works on what is written while more is made, so the last sync has little left to do.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(cannot("write", &self.target))?;
        self.unsynced += bytes.len();
        if self.unsynced >= SYNC_BYTES && self.syncing.as_ref().is_none_or(JoinHandle::is_finished)
        {
            self.end_earlier_sync()?;
            let start = |file: File| thread::Builder::new().spawn(move || file.sync_data());
            (self.unsynced, self.syncing) = (0, self.file.try_clone().and_then(start).ok());
        }
        Ok(())
    }

    /// The system reports a failed write only once, to whichever sync comes first.
    fn end_earlier_sync(&mut self) -> Result<()> {
        let ended = self.syncing.take().and_then(|thread| thread.join().ok());
        ended.unwrap_or(Ok(())).map_err(cannot("write", &self.target))
    }

    pub fn sync(mut self) -> Result<()> {
        self.end_earlier_sync()?;
        self.file.sync_all().map_err(cannot("write", &self.target))
    }
}

/// Some network file systems cannot sync a folder.
fn sync_folder(folder: &File) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, Unsupported};
    match folder.sync_all() {
        Err(error) if matches!(error.kind(), InvalidInput | Unsupported) => Ok(()),
        outcome => outcome,
    }
}

/// A rename would fail on a folder, and would replace a device or a pipe with a file.
fn ensure_replaceable(target: &Path) -> Result<()> {
    if fs::metadata(target).is_ok_and(|found| !found.is_file()) {
        let message = format!("cannot replace {}: it is not a regular file", target.display());
        return Err(Error::message(ErrorKind::Io, message));
    }
    Ok(())
}

/// Removes what a killed export left. Failing to do so harms nothing.
fn remove_abandoned(folder: &Path) {
    let is_abandoned = |hidden: &Path| {
        let lock = hidden.join(LOCK);
        fs::symlink_metadata(&lock).is_ok_and(|lock| lock.is_file() && lock.len() > 0)
            && File::options().write(true).open(&lock).is_ok_and(|lock| lock.try_lock().is_ok())
    };
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(PREFIX) && is_abandoned(&entry.path()) {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}
