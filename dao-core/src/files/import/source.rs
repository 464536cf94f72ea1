//! A file that is read several times, as bytes or as lines, and must stay the same meanwhile.

use std::fs::{self, File, Metadata};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Take};
use std::path::{Path, PathBuf};
use std::sync::Weak;
use std::time::SystemTime;

use encoding_rs::{Decoder, DecoderResult};

use super::BadRow;
use crate::error::{Error, ErrorKind, Result};
use crate::files::report::place;
use crate::files::{Compression, Encoding, cannot, compression};

const CHUNK: usize = 64 * 1024;
/// A small packed file can hold any amount, and a record that is too long must be met soon.
const UNPACKED_SAMPLE: u64 = 16 << 20;

/// Lives as long as the import's future, so that a thread stops reading when that is dropped.
pub(super) type Alive = Weak<()>;

#[derive(Debug, Clone)]
pub(super) struct Source {
    /// The path as the caller knows it.
    pub path: PathBuf,
    /// The sheet that is read, if the file is a workbook.
    pub sheet: Option<String>,
    /// Places in it are told by the number of a row, rather than of a line.
    pub counts_rows: bool,
    pub compression: Option<Compression>,
    identity: Identity,
    alive: Alive,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Identity {
    size: u64,
    modified: Option<SystemTime>,
    #[cfg(unix)]
    inode: (u64, u64),
}

impl Identity {
    fn of(file: &Metadata) -> Self {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        Self {
            size: file.len(),
            modified: file.modified().ok(),
            #[cfg(unix)]
            inode: (file.dev(), file.ino()),
        }
    }
}

impl Source {
    pub fn new(path: PathBuf, alive: &Alive) -> Result<Self> {
        let found = fs::metadata(&path).map_err(cannot("read", &path))?;
        Self::regular(path, &found, alive)
    }

    /// A file of a folder, unless a link leads out of it. Whatever the link is changed to later,
    /// only the file that was found here is read.
    pub fn inside(folder: &Path, name: &str, alive: &Alive) -> Result<Self> {
        let path = folder.join(name);
        let real = fs::canonicalize(&path).map_err(cannot("read", &path))?;
        if !real.starts_with(fs::canonicalize(folder).map_err(cannot("read", folder))?) {
            return Err(Error::input(format!("{} is a link out of its folder", path.display())));
        }
        let found = fs::symlink_metadata(&real).map_err(cannot("read", &path))?;
        Self::regular(path, &found, alive)
    }

    fn regular(path: PathBuf, found: &Metadata, alive: &Alive) -> Result<Self> {
        if !found.is_file() {
            let message = format!("cannot read {}: it is not a regular file", path.display());
            return Err(Error::message(ErrorKind::Io, message));
        }
        let (identity, alive) = (Identity::of(found), alive.clone());
        Ok(Self { path, sheet: None, counts_rows: false, compression: None, identity, alive })
    }

    /// The first bytes as they are stored, which tell what kind of file it is.
    pub fn signature(&self) -> Result<Vec<u8>> {
        let mut start = Vec::new();
        self.stored()?.take(4).read_to_end(&mut start).map_err(cannot("read", &self.path))?;
        Ok(start)
    }

    pub fn size(&self) -> u64 {
        self.identity.size
    }

    /// An error about the file as a whole.
    pub fn error(&self, reason: impl std::fmt::Display) -> Error {
        Error::input(format!("{}: {reason}", place(&self.path, self.sheet.as_deref())))
    }

    pub fn stored(&self) -> Result<Bytes> {
        let file = File::open(&self.path).map_err(cannot("read", &self.path))?;
        Ok(Bytes { file, identity: self.identity, alive: self.alive.clone() })
    }

    /// The content, unpacked.
    pub fn bytes(&self) -> Result<Content> {
        let stored = self.stored()?;
        let content = match self.compression {
            Some(packed) => compression::unpack(packed, stored).map_err(|it| self.error(it))?,
            None => Box::new(stored),
        };
        Ok(BufReader::with_capacity(CHUNK, content))
    }

    /// As much of the content as is looked at to find its encoding.
    pub fn sample(&self) -> Result<Take<Content>> {
        Ok(self.bytes()?.take(if self.compression.is_some() { UNPACKED_SAMPLE } else { u64::MAX }))
    }

    pub fn lines(&self, encoding: Encoding, max_record_bytes: usize) -> Result<Lines<'_>> {
        Ok(Lines {
            source: self,
            bytes: self.bytes()?,
            encoding,
            decoder: Some(encoding.charset.new_decoder_with_bom_removal()),
            is_malformed: false,
            text: String::with_capacity(CHUNK),
            used: 0,
            number: 0,
            max_record_bytes,
        })
    }
}

type Content = BufReader<Box<dyn Read>>;

pub(super) struct Bytes {
    file: File,
    identity: Identity,
    alive: Alive,
}

impl Read for Bytes {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.alive.strong_count() == 0 {
            return Err(io::Error::other("the import was cancelled"));
        }
        if Identity::of(&self.file.metadata()?) != self.identity {
            return Err(io::Error::other("it was changed during the import"));
        }
        self.file.read(into)
    }
}

impl Seek for Bytes {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// The lines of a file in UTF-8. LF, CRLF and CR each end one.
pub(super) struct Lines<'a> {
    source: &'a Source,
    bytes: Content,
    encoding: Encoding,
    /// `None` once all that can be decoded is in `text`.
    decoder: Option<Decoder>,
    is_malformed: bool,
    text: String,
    used: usize,
    /// The number of the line that was read last.
    pub number: u64,
    max_record_bytes: usize,
}

impl Lines<'_> {
    /// Appends the next line, with its ending, to the record that began on line `first`.
    /// Returns whether there was one.
    pub fn append(&mut self, record: &mut String, first: u64) -> Result<bool> {
        let start = record.len();
        while self.fill()? {
            let rest = &self.text[self.used..];
            let after_cr = record[start..].ends_with('\r');
            let length = match after_cr {
                true => rest.starts_with('\n').into(),
                false => {
                    memchr::memchr2(b'\n', b'\r', rest.as_bytes()).map_or(rest.len(), |at| at + 1)
                }
            };
            if record.len() + length > self.max_record_bytes {
                return Err(self.too_long(first));
            }
            record.push_str(&rest[..length]);
            self.used += length;
            if after_cr || record.ends_with('\n') {
                break;
            }
        }
        // Programs from DOS end a file with Ctrl-Z.
        let found = !matches!(&record[start..], "" | "\u{1a}");
        self.number += u64::from(found);
        Ok(found)
    }

    /// The text that comes next, whatever its lines are. It is empty only at the end.
    pub fn peek(&mut self) -> Result<&str> {
        self.fill()?;
        Ok(&self.text[self.used..])
    }

    /// Moves past so many bytes of what [`peek`](Self::peek) gave.
    pub fn skip(&mut self, length: usize) {
        self.used += length;
    }

    /// Returns whether any text is left.
    fn fill(&mut self) -> Result<bool> {
        while self.used == self.text.len() {
            let Some(decoder) = &mut self.decoder else {
                if !self.is_malformed {
                    return Ok(false);
                }
                let reason = format!("the text is not {}; set `encoding`", self.encoding);
                return Err(BadRow::new(self.source, self.number + 1, reason).into_error());
            };
            let bytes = self.bytes.fill_buf().map_err(cannot("read", &self.source.path))?;
            let is_last = bytes.is_empty();
            self.text.clear();
            self.used = 0;
            let (outcome, taken) =
                decoder.decode_to_string_without_replacement(bytes, &mut self.text, is_last);
            self.bytes.consume(taken);
            self.is_malformed = matches!(outcome, DecoderResult::Malformed(..));
            if is_last || self.is_malformed {
                self.decoder = None;
            }
        }
        Ok(true)
    }

    fn too_long(&self, first: u64) -> Error {
        let cause = if self.number >= first { "is a quote left open? If not, " } else { "" };
        BadRow::new(self.source, first, too_long(self.max_record_bytes, cause)).into_error()
    }
}

/// `cause` is a question to put before the advice, or empty.
pub(super) fn too_long(max_record_bytes: usize, cause: &str) -> String {
    format!("the record is longer than {max_record_bytes} bytes; {cause}raise `max_record_bytes`")
}

pub(super) fn without_line_ending(line: &str) -> &str {
    let line = line.strip_suffix('\n').unwrap_or(line);
    line.strip_suffix('\r').unwrap_or(line)
}
