//! Splits a JSON array into its elements as it is read. serde_json would hold an element of any size.

use super::BadRow;
use super::source::{Lines, Source, too_long};
use crate::error::{Error, Result};
use crate::files::Encoding;

pub(super) struct Elements<'a> {
    source: &'a Source,
    text: Lines<'a>,
    max_record_bytes: usize,
    count: u64,
    is_closed: bool,
}

/// Where in an element the reading is.
#[derive(Default)]
struct Nesting {
    depth: usize,
    in_string: bool,
    is_escaped: bool,
}

/// Whether an array is what comes next. If so, it moves past the bracket.
pub(super) fn starts_one(text: &mut Lines<'_>) -> Result<bool> {
    let is_array = next_sign(text)? == Some('[');
    text.skip(is_array.into());
    Ok(is_array)
}

/// Moves past white space, and gives the character behind it.
fn next_sign(text: &mut Lines<'_>) -> Result<Option<char>> {
    loop {
        let ahead = text.peek()?;
        let rest = ahead.trim_ascii_start();
        let (spaces, sign) = (ahead.len() - rest.len(), rest.chars().next());
        text.skip(spaces);
        if sign.is_some() || spaces == 0 {
            return Ok(sign);
        }
    }
}

impl<'a> Elements<'a> {
    pub fn open(source: &'a Source, encoding: Encoding, max_record_bytes: usize) -> Result<Self> {
        let mut text = source.lines(encoding, max_record_bytes)?;
        starts_one(&mut text)?;
        let is_closed = next_sign(&mut text)? == Some(']');
        text.skip(is_closed.into());
        Ok(Self { source, text, max_record_bytes, count: 0, is_closed })
    }

    /// Appends the next element, which is not checked beyond its brackets, and gives its number.
    pub fn next_into(&mut self, element: &mut String) -> Result<Option<u64>> {
        if self.is_closed {
            // Programs from DOS end a file with Ctrl-Z.
            return match next_sign(&mut self.text)? {
                None | Some('\u{1a}') => Ok(None),
                Some(sign) => Err(self.source.error(format_args!(
                    "{sign:?} follows the end of the array; the file must hold just one"
                ))),
            };
        }
        // An encoding error names the row behind this one.
        self.text.number = self.count;
        self.count += 1;
        if matches!(next_sign(&mut self.text)?, Some(',' | ']')) {
            return Err(self.error("there is a comma too many"));
        }
        let mut nesting = Nesting::default();
        loop {
            let ahead = self.text.peek()?;
            let end = ahead.bytes().position(|byte| nesting.ends_at(byte));
            let length = end.unwrap_or(ahead.len());
            if ahead.is_empty() {
                return Err(self.error("the file ends before its array does"));
            }
            if element.len() + length > self.max_record_bytes {
                return Err(self.error(&too_long(self.max_record_bytes, "")));
            }
            element.push_str(&ahead[..length]);
            self.is_closed = ahead[length..].starts_with(']');
            self.text.skip(length + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(Some(self.count));
            }
        }
    }

    fn error(&self, reason: &str) -> Error {
        BadRow::new(self.source, self.count, reason).into_error()
    }
}

impl Nesting {
    /// Whether this byte is the comma or the bracket behind the element.
    fn ends_at(&mut self, byte: u8) -> bool {
        match byte {
            _ if self.is_escaped => self.is_escaped = false,
            b'"' => self.in_string ^= true,
            _ if self.in_string => self.is_escaped = byte == b'\\',
            b',' | b']' if self.depth == 0 => return true,
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        false
    }
}
