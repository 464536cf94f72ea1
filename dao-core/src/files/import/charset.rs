//! Finds the encoding of a file.

use std::io::{BufRead, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::BadRow;
use super::source::Source;
use crate::error::Result;
use crate::files::{Encoding, cannot};

/// Files that get a text file's name by mistake.
const NOT_TEXT: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a workbook or a ZIP archive"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"PAR1\x15", "Parquet"),
    (b"SQLite format 3\0", "a SQLite database"),
    (b"\xff\xfe\0\0", "UTF-32"),
    (b"\0\0\xfe\xff", "UTF-32"),
];

/// A byte-order mark counts first, then the caller's choice, then what the bytes show.
pub(super) fn detect(source: &Source, chosen: Option<Encoding>) -> Result<Encoding> {
    let mut bytes = source.bytes()?;
    let start = bytes.fill_buf().map_err(cannot("read", &source.path))?;
    if let Some((_, what)) = NOT_TEXT.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(source.error(format_args!("the file is {what}; save it as text in UTF-8")));
    }
    let marked = encoding_rs::Encoding::for_bom(start).map(|(charset, _)| Encoding::of(charset));
    if let Some(encoding) = marked.or(chosen).or_else(|| unmarked_utf16(start)) {
        return Ok(encoding);
    }
    // Damaged UTF-8 stays UTF-8, so that reading it names the line.
    if starts_as_utf8(source)? {
        return Ok(Encoding::UTF_8);
    }
    ensure_western(source)?;
    ensure_no_better_reading(source).map(|()| Encoding::WINDOWS_1252)
}

/// In UTF-16, every other byte of ASCII text is zero.
fn unmarked_utf16(start: &[u8]) -> Option<Encoding> {
    let pairs = start[..start.len().min(256)].as_chunks::<2>().0;
    let mostly_zero = |side: usize| {
        let zeros = pairs.iter().filter(|pair| pair[side] == 0 && pair[1 - side] != 0);
        zeros.count() * 2 > pairs.len()
    };
    let side = (0..2).find(|&side| mostly_zero(side))?;
    Some(Encoding::of([UTF_16BE, UTF_16LE][side]))
}

/// Whether the first character outside ASCII, if there is one, is UTF-8.
fn starts_as_utf8(source: &Source) -> Result<bool> {
    let mut bytes = source.sample()?;
    let mut decoder = UTF_8.new_decoder_without_bom_handling();
    let mut text = String::with_capacity(bytes.get_ref().capacity());
    // The end of a sample may lie inside a character.
    while bytes.limit() > 0 {
        let chunk = bytes.fill_buf().map_err(cannot("read", &source.path))?;
        let is_last = chunk.is_empty();
        text.clear();
        let (outcome, taken) =
            decoder.decode_to_string_without_replacement(chunk, &mut text, is_last);
        bytes.consume(taken);
        match outcome {
            _ if !text.is_ascii() => return Ok(true),
            DecoderResult::Malformed(..) => return Ok(false),
            _ if is_last => return Ok(true),
            _ => {}
        }
    }
    Ok(true)
}

/// Any bytes can be read as Windows-1252. This refuses those that then make no Western words, as
/// happens to most text in another code page, and to UTF-8 that was pasted in.
fn ensure_western(source: &Source) -> Result<()> {
    let mut bytes = source.sample()?;
    let (mut line, mut recent) = (1, [' '; 4]);
    loop {
        let chunk = bytes.fill_buf().map_err(cannot("read", &source.path))?;
        let length = chunk.len();
        if length == 0 {
            return Ok(());
        }
        for letter in WINDOWS_1252.decode_without_bom_handling(chunk).0.chars() {
            recent = [recent[1], recent[2], recent[3], letter];
            if !recent.iter().all(char::is_ascii) && is_garbled(recent) {
                let reason = format!(
                    "the file is not UTF-8, and as Windows-1252 it gives {:?}; set `encoding`",
                    String::from_iter(recent)
                );
                return Err(BadRow::new(source, line, reason).into_error());
            }
            line += u64::from(letter == '\r' || letter == '\n' && recent[2] != '\r');
        }
        bytes.consume(length);
    }
}

/// A few words in another script can pass for Western letters and signs, so a detector is asked too.
fn ensure_no_better_reading(source: &Source) -> Result<()> {
    let sample = lines_outside_ascii(source)?;
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, false);
    let guess = detector.guess(None, Utf8Detection::Deny);
    // It is often wrong about a short Western text, which has few such bytes in a row: it takes
    // `µm` for Big5, and cannot tell the code pages of the Latin script apart.
    let is_latin = guess.is_single_byte() && !guess.encode("äöü").2;
    let telling_run = if is_latin { 3 } else { 1 + usize::from(guess != SHIFT_JIS) };
    let is_outside = |byte: &u8| !byte.is_ascii() && *byte != 0xa0;
    // One sign over and over, as in `€€€`, tells nothing.
    let tells = |run: &[u8]| run.iter().all(is_outside) && run.windows(2).all(|it| it[0] != it[1]);
    if guess == WINDOWS_1252 || !sample.windows(telling_run).any(tells) {
        return Ok(());
    }
    Err(source.error(format_args!(
        "the file is not UTF-8, and looks more like {} than Windows-1252; set `encoding`",
        Encoding::of(guess)
    )))
}

/// The first of the lines that say anything about the encoding.
fn lines_outside_ascii(source: &Source) -> Result<Vec<u8>> {
    /// The detector is slow, and more text does not change its mind.
    const ENOUGH: usize = 64 * 1024;
    let (mut bytes, mut sample) = (source.sample()?, Vec::new());
    while sample.len() < ENOUGH {
        let start = sample.len();
        let line = bytes.by_ref().take(ENOUGH as u64).read_until(b'\n', &mut sample);
        if line.map_err(cannot("read", &source.path))? == 0 {
            break;
        }
        if sample[start..].is_ascii() {
            sample.truncate(start);
        }
    }
    Ok(sample)
}

fn is_garbled(recent: [char; 4]) -> bool {
    let [_, before, middle, after] = recent;
    let is_undefined = ('\u{80}'..='\u{9f}').contains(&after);
    let is_another_script = recent.iter().all(|letter| !letter.is_ascii() && *letter != '\u{a0}')
        && recent.iter().filter(|letter| letter.is_alphabetic()).count() >= 2;
    let is_utf8 = matches!(middle, 'Â' | 'Ã') && ('\u{a1}'..='\u{bf}').contains(&after);
    let is_capital_in_word =
        before.is_ascii_lowercase() && !middle.is_ascii() && middle.is_uppercase();
    let is_sign_in_word = before.is_ascii_alphabetic()
        && after.is_lowercase()
        && !middle.is_ascii()
        && !middle.is_alphabetic()
        && !"’‘´–—…·•°®™×\u{a0}\u{ad}".contains(middle);
    is_undefined || is_another_script || is_utf8 || is_capital_in_word || is_sign_in_word
}
