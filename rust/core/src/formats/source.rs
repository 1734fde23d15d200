//! From bytes to text, however an editor saved them.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::{ParseError, ReadError};
use crate::circuit::limits::MAX_FILE_BYTES;

/// ASCII's "substitute", which stands for whatever could not be decoded.
///
/// A code page cannot be told from its bytes, and need not be: in a comment the character does not
/// matter, and anywhere else the lexer reports it.
pub const UNDECODED: char = '\x1a';

/// A program's text, and the file that held it.
#[derive(Clone)]
pub struct Source<'a> {
    pub text: Cow<'a, str>,
    pub path: Option<PathBuf>,
}

impl<'a> Source<'a> {
    pub fn from_text(text: &'a str) -> Result<Self, ParseError> {
        check_size(text.len() as u64, None)?;
        Ok(Self { text: text.into(), path: None })
    }

    pub fn from_bytes(bytes: Cow<'a, [u8]>, path: &Path) -> Result<Self, ParseError> {
        check_size(bytes.len() as u64, Some(path))?;
        Ok(Self { text: decode(bytes).into(), path: Some(path.to_owned()) })
    }

    pub fn from_file(path: &Path) -> Result<Self, ReadError> {
        let failed = |source| ReadError::Io { path: path.to_owned(), source };
        let file = File::open(path).map_err(failed)?;
        let size = file.metadata().map_err(failed)?.len();
        check_size(size, Some(path))?;
        // A pipe has no size to check beforehand.
        let mut bytes = Vec::with_capacity(size as usize);
        file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(failed)?;
        Ok(Self::from_bytes(bytes.into(), path)?)
    }

    pub fn name(&self) -> Option<String> {
        self.path.as_ref().map(|path| path.display().to_string())
    }
}

pub fn too_large() -> String {
    format!("the text passes the limit of {} MiB", MAX_FILE_BYTES >> 20)
}

fn check_size(size: u64, path: Option<&Path>) -> Result<(), ParseError> {
    if size <= MAX_FILE_BYTES as u64 {
        return Ok(());
    }
    let file = path.map(|path| path.display().to_string());
    Err(ParseError { message: too_large(), file, line: 1, column: 1 })
}

/// The text of a file in UTF-8, UTF-16 or UTF-32, with its byte-order mark if it has one. Without
/// the mark, the zero bytes of the first character give a wide encoding away.
pub fn decode(bytes: Cow<[u8]>) -> String {
    match *bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=0x7F, 0, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=0x7F, ..] => utf32(&bytes, u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(&bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes.into_owned()).unwrap_or_else(|error| utf8(error.as_bytes())),
    }
}

fn utf8(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|_| UNDECODED));
    }
    text
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(UNDECODED as u16, unit));
    char::decode_utf16(units).map(|decoded| decoded.unwrap_or(UNDECODED)).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let decoded = |four: &[u8]| char::from_u32(unit(four.try_into().ok()?));
    bytes.chunks(4).map(|four| decoded(four).unwrap_or(UNDECODED)).collect()
}
