//! gzip and Zstandard around a whole file.
#![cfg_attr(not(feature = "compression"), allow(dead_code, unused_imports, unused_variables))]

use std::borrow::Cow;
use std::fmt;
use std::io::{self, Read, Write};

use super::Compression;
#[cfg(not(feature = "compression"))]
use super::lacks;
use crate::error::Result;

/// Takes a file piece by piece, and gives the packed bytes as they become known.
pub(super) enum Packer {
    None,
    #[cfg(feature = "compression")]
    Gzip(Box<flate2::write::GzEncoder<Vec<u8>>>),
    #[cfg(feature = "compression")]
    Zstd(zstd::Encoder<'static, Vec<u8>>),
}

impl Packer {
    pub fn new(compression: Option<Compression>) -> Result<Self> {
        match compression {
            None => Ok(Self::None),
            #[cfg(feature = "compression")]
            Some(Compression::Gzip) => {
                let level = flate2::Compression::default();
                Ok(Self::Gzip(flate2::write::GzEncoder::new(Vec::new(), level).into()))
            }
            #[cfg(feature = "compression")]
            Some(Compression::Zstd) => {
                let mut encoder = zstd::Encoder::new(Vec::new(), zstd::DEFAULT_COMPRESSION_LEVEL)?;
                encoder.include_checksum(true)?;
                Ok(Self::Zstd(encoder))
            }
            #[cfg(not(feature = "compression"))]
            Some(_) => Err(lacks("compression")),
        }
    }

    pub fn pack<'a>(&mut self, bytes: &'a [u8]) -> Result<Cow<'a, [u8]>> {
        match self {
            Self::None => Ok(bytes.into()),
            #[cfg(feature = "compression")]
            Self::Gzip(encoder) => {
                encoder.write_all(bytes)?;
                Ok(std::mem::take(encoder.get_mut()).into())
            }
            #[cfg(feature = "compression")]
            Self::Zstd(encoder) => {
                encoder.write_all(bytes)?;
                Ok(std::mem::take(encoder.get_mut()).into())
            }
        }
    }

    pub fn finish(self) -> Result<Vec<u8>> {
        match self {
            Self::None => Ok(Vec::new()),
            #[cfg(feature = "compression")]
            Self::Gzip(encoder) => Ok(encoder.finish()?),
            #[cfg(feature = "compression")]
            Self::Zstd(encoder) => Ok(encoder.finish()?),
        }
    }
}

/// What a file that starts with these bytes is packed with.
pub(super) fn detect(start: &[u8]) -> Option<Compression> {
    match start {
        [0x1f, 0x8b, 0x08, ..] => Some(Compression::Gzip),
        // The second is a frame without content, with which `pzstd` begins.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Some(Compression::Zstd)
        }
        _ => None,
    }
}

/// The content of a file, which may be several packed ones in a row.
pub(super) fn unpack<'a>(
    compression: Compression,
    stored: impl Read + 'a,
) -> Result<Box<dyn Read + 'a>> {
    #[cfg(not(feature = "compression"))]
    return Err(lacks("compression").context(format_args!("it is packed with {compression}")));
    #[cfg(feature = "compression")]
    {
        let content: Box<dyn Read> = match compression {
            Compression::Gzip => Box::new(flate2::read::MultiGzDecoder::new(Stored(stored))),
            Compression::Zstd => Box::new(zstd::Decoder::new(Stored(stored))?),
        };
        Ok(Box::new(Unpacked { content, compression }))
    }
}

/// Wraps each failure of the file itself, so that it can be told from one of the decoder.
struct Stored<R>(R);

impl<R: Read> Read for Stored<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.0.read(into).map_err(|error| io::Error::new(error.kind(), error))
    }
}

struct Unpacked<'a> {
    content: Box<dyn Read + 'a>,
    compression: Compression,
}

impl Read for Unpacked<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.content.read(into).map_err(|error| {
            match error.get_ref().is_some_and(|cause| cause.is::<io::Error>()) {
                true => error,
                false => io::Error::other(Damage(self.compression, error)),
            }
        })
    }
}

/// Bytes that were read well, and cannot be unpacked.
#[derive(Debug)]
pub(super) struct Damage(Compression, io::Error);

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "its {} data is damaged or cut short ({})", self.0, self.1)
    }
}

impl std::error::Error for Damage {}
