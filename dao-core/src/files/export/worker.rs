//! The blocking thread that formats, hashes and writes an export's files.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::time::Duration;

use sha2::{Digest, Sha256};
use tokio::runtime::Handle;
use tokio::sync::mpsc::{self, Receiver, Sender};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use super::encoder::Encoder;
use super::staging::Staging;
use crate::error::{Error, ErrorKind, Result};
use crate::files::manifest::{self, ColumnEntry, FileEntry, Manifest, Preamble};
use crate::files::options::Style;
use crate::files::{BATCHES_IN_FLIGHT, ExportedFile, joined};
use crate::value::ValueBuffer;

pub(super) enum Destination {
    /// A file for each entity, and a manifest.
    Folder(PathBuf),
    File(PathBuf),
}

pub(super) enum Message {
    Rows(ValueBuffer),
    EndOfFile,
    Publish,
}

/// Dropping this closes the channel, upon which the thread removes what it has staged.
pub(super) struct Worker {
    messages: Sender<Message>,
    /// Gives `None` if the channel was closed before `Publish`.
    thread: JoinHandle<Result<Option<Vec<ExportedFile>>>>,
    /// Dropped after `messages`.
    cleanup: Cleanup,
}

/// Keeps the caller's runtime from ending before the thread has removed its files.
struct Cleanup(Option<ThreadEnd>);

impl Drop for Cleanup {
    fn drop(&mut self) {
        if let (Some(end), Ok(runtime)) = (self.0.take(), Handle::try_current()) {
            runtime.spawn_blocking(move || drop(end));
        }
    }
}

/// Waits for the thread when dropped, since a runtime that is ending drops its work unrun.
struct ThreadEnd(oneshot::Receiver<()>);

impl Drop for ThreadEnd {
    fn drop(&mut self) {
        while self.0.try_recv() == Err(oneshot::error::TryRecvError::Empty) {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

impl Worker {
    pub fn start(destination: Destination, style: Style, encoders: Vec<Encoder>) -> Self {
        let (messages, mut inbox) = mpsc::channel(BATCHES_IN_FLIGHT);
        let (running, ended) = oneshot::channel();
        let thread = crate::threads::spawn(move || {
            let _running = running;
            match destination {
                Destination::Folder(folder) => write_folder(&folder, style, encoders, &mut inbox),
                Destination::File(file) => write_file(&file, encoders, &mut inbox),
            }
        });
        Self { messages, thread, cleanup: Cleanup(Some(ThreadEnd(ended))) }
    }

    /// Fails if the thread has; [`finish`](Self::finish) then gives the reason.
    pub async fn send(&self, message: Message) -> Result<()> {
        self.messages.send(message).await.map_err(|_| stopped())
    }

    /// Publishes the files if all rows were read, and returns once nothing staged is left.
    pub async fn finish(mut self, mut read: Result<()>) -> Result<Vec<ExportedFile>> {
        if read.is_ok() {
            read = self.send(Message::Publish).await;
        }
        drop(self.messages);
        let files = joined(self.thread).await;
        self.cleanup.0 = None;
        let files = files?;
        read?;
        files.ok_or_else(stopped)
    }
}

fn stopped() -> Error {
    Error::message(ErrorKind::Other, "the export stopped before its end")
}

fn write_file(
    path: &Path,
    encoders: Vec<Encoder>,
    inbox: &mut Receiver<Message>,
) -> Result<Option<Vec<ExportedFile>>> {
    // A link is written through, as it would be by opening it.
    let linked = path.is_symlink().then(|| fs::canonicalize(path).ok()).flatten();
    let real = linked.as_deref().unwrap_or(path);
    let (Some(folder), Some(name)) = (real.parent(), real.file_name()) else {
        return Err(Error::input(format!("{:?} does not name a file", path.display())));
    };
    let mut staging = Staging::new(folder, &[name.into()])?;
    let mut files = Vec::new();
    for mut encoder in encoders {
        if !receive(&mut encoder, &mut staging, None, inbox)? {
            return Ok(None);
        }
        files.push(encoder.report(Some(path.into())));
    }
    publish(staging, files, inbox)
}

fn write_folder(
    folder: &Path,
    style: Style,
    encoders: Vec<Encoder>,
    inbox: &mut Receiver<Message>,
) -> Result<Option<Vec<ExportedFile>>> {
    let names = file_names(&encoders, style)?;
    let all_names = names.iter().map(String::as_str).chain([manifest::FILE_NAME]);
    let mut staging = Staging::new(folder, &all_names.map(OsString::from).collect::<Vec<_>>())?;
    spare_foreign_manifest(&folder.join(manifest::FILE_NAME))?;
    let (mut files, mut entries) = (Vec::new(), Vec::new());
    for (mut encoder, name) in encoders.into_iter().zip(names) {
        let mut hasher = Sha256::new();
        if !receive(&mut encoder, &mut staging, Some(&mut hasher), inbox)? {
            return Ok(None);
        }
        let file = encoder.report(Some(folder.join(&name)));
        entries.push(FileEntry {
            name: file.name.into(),
            file: name,
            view: encoder.layout().entity.view,
            rows: file.rows,
            bytes: file.bytes,
            sha256: manifest::hex_digest(hasher),
            columns: ColumnEntry::all(encoder.layout()),
        });
        files.push(file);
    }
    let mut text = serde_json::to_vec_pretty(&Manifest::new(style, entries))
        .map_err(|error| Error::new(ErrorKind::Other, error))?;
    text.push(b'\n');
    let mut file = staging.next_file()?;
    file.write(&text)?;
    file.sync()?;
    publish(staging, files, inbox)
}

/// Stages the next file. Returns whether all its rows came.
fn receive(
    encoder: &mut Encoder,
    staging: &mut Staging,
    mut hasher: Option<&mut Sha256>,
    inbox: &mut Receiver<Message>,
) -> Result<bool> {
    let mut file = staging.next_file()?;
    // An empty batch gives just the header.
    let mut batch = ValueBuffer::default();
    loop {
        let bytes = encoder.encode(&batch)?;
        if let Some(hasher) = &mut hasher {
            hasher.update(&bytes);
        }
        file.write(&bytes)?;
        match inbox.blocking_recv() {
            Some(Message::Rows(next)) => batch = next,
            Some(Message::EndOfFile) => return file.sync().map(|()| true),
            Some(Message::Publish) | None => return Ok(false),
        }
    }
}

fn publish(
    staging: Staging,
    files: Vec<ExportedFile>,
    inbox: &mut Receiver<Message>,
) -> Result<Option<Vec<ExportedFile>>> {
    match inbox.blocking_recv() {
        Some(Message::Publish) => staging.publish().map(|()| Some(files)),
        _ => Ok(None),
    }
}

fn file_names(encoders: &[Encoder], style: Style) -> Result<Vec<String>> {
    let mut taken = HashSet::new();
    let name = |encoder: &Encoder| {
        let entity = encoder.layout().entity;
        let name = format!("{}.{}", entity.name, style.format.extension());
        let fault = if !manifest::is_plain_file_name(&name) {
            "is not a plain file name"
        } else if !taken.insert(name.to_lowercase()) {
            "differs from another only in case, which many file systems ignore"
        } else {
            return Ok(name);
        };
        Err(Error::input(format!(
            "{name:?} {fault}; give {} ({}) another `name`",
            entity.type_name, entity.location
        )))
    };
    encoders.iter().map(name).collect()
}

/// Web apps and many tools have a `manifest.json` too. A damaged one is taken to be ours.
fn spare_foreign_manifest(path: &Path) -> Result<()> {
    let Ok(file) = fs::File::open(path) else { return Ok(()) };
    let is_foreign = match serde_json::from_reader::<_, Preamble>(BufReader::new(file)) {
        Ok(preamble) => !preamble.is_ours(),
        Err(error) => error.is_data(),
    };
    if is_foreign {
        return Err(Error::input(format!(
            "{} is not from an export and would be replaced; export to another folder",
            path.display()
        )));
    }
    Ok(())
}
