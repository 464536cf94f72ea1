//! Character encodings.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, Result};

/// The character encoding of a file.
///
/// Those without a constant are parsed from their usual names:
///
/// ```
/// use generic_dao::Encoding;
///
/// assert_eq!("cp1252".parse::<Encoding>()?, Encoding::WINDOWS_1252);
/// assert_eq!("sjis".parse::<Encoding>()?.to_string(), "shift_jis");
/// # Ok::<(), generic_dao::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Encoding {
    pub(super) charset: &'static encoding_rs::Encoding,
    marked: bool,
}

const MARKED_UTF_8: &str = "utf-8-bom";

impl Encoding {
    /// UTF-8, the default.
    pub const UTF_8: Self = Self { charset: UTF_8, marked: false };
    /// UTF-8 behind a byte-order mark, by which Excel recognises it.
    pub const UTF_8_BOM: Self = Self { charset: UTF_8, marked: true };
    /// Little-endian UTF-16 behind a byte-order mark.
    pub const UTF_16: Self = Self { charset: UTF_16LE, marked: true };
    /// The code page of Western European Windows.
    pub const WINDOWS_1252: Self = Self { charset: encoding_rs::WINDOWS_1252, marked: false };

    pub(super) fn of(charset: &'static encoding_rs::Encoding) -> Self {
        Self { charset, marked: charset == UTF_16LE || charset == UTF_16BE }
    }

    /// The text with which a file starts.
    pub(super) fn mark(self) -> &'static str {
        if self.marked { "\u{feff}" } else { "" }
    }

    /// Whether every character can be written.
    pub(super) fn is_unicode(self) -> bool {
        self.marked || self.charset == UTF_8
    }

    /// The first character that would not read back as itself.
    pub(super) fn first_lost(self, text: &str) -> Option<char> {
        let survives = |text: &str| {
            self.charset.decode_without_bom_handling(&self.charset.encode(text).0).0 == text
        };
        if survives(text) {
            return None;
        }
        text.chars().find(|letter| !survives(letter.encode_utf8(&mut [0; 4])))
    }

    /// Converts UTF-8 in which [`first_lost`](Self::first_lost) found nothing.
    pub(super) fn encode(self, utf8: &[u8]) -> Cow<'_, [u8]> {
        if self.charset == UTF_8 {
            return utf8.into();
        }
        let text = String::from_utf8_lossy(utf8);
        if self.charset == UTF_16LE {
            text.encode_utf16().flat_map(u16::to_le_bytes).collect()
        } else if self.charset == UTF_16BE {
            text.encode_utf16().flat_map(u16::to_be_bytes).collect()
        } else {
            self.charset.encode(&text).0.into_owned().into()
        }
    }
}

impl Default for Encoding {
    fn default() -> Self {
        Self::UTF_8
    }
}

/// Reads `utf-8-bom` and the labels of the WHATWG Encoding Standard.
impl FromStr for Encoding {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        if name.eq_ignore_ascii_case(MARKED_UTF_8) {
            return Ok(Self::UTF_8_BOM);
        }
        encoding_rs::Encoding::for_label_no_replacement(name.as_bytes()).map(Self::of).ok_or_else(|| {
            Error::input(format!(
                "{name:?} is not an encoding; use a name such as utf-8, {MARKED_UTF_8}, utf-16 or windows-1252"
            ))
        })
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self { marked: true, charset } if charset == UTF_8 => f.write_str(MARKED_UTF_8),
            Self { charset, .. } => f.write_str(&charset.name().to_ascii_lowercase()),
        }
    }
}

impl fmt::Debug for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
