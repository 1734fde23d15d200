//! Reading a file, whichever format it is in.

use std::path::Path;

use super::source::Source;
use super::{ParseError, ReadError, qasm, stim};
use crate::circuit::Circuit;

impl Circuit {
    /// Reads OpenQASM or Stim's format in UTF-8, UTF-16, UTF-32 or a code page. Errors cite `name`,
    /// and included files are looked for beside it.
    ///
    /// The format is the one that the name ends in, or else the one that the text starts in.
    pub fn from_bytes(bytes: &[u8], name: &str) -> Result<Self, ParseError> {
        read(&Source::from_bytes(bytes.into(), Path::new(name))?)
    }

    /// Reads a file as [`from_bytes`](Self::from_bytes) does.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Ok(read(&Source::from_file(path.as_ref())?)?)
    }
}

fn read(source: &Source) -> Result<Circuit, ParseError> {
    let extension = source.path.as_deref().and_then(Path::extension).unwrap_or_default();
    if extension.eq_ignore_ascii_case("stim")
        || !extension.eq_ignore_ascii_case("qasm") && stim::starts(&source.text)
    {
        stim::read(source)
    } else {
        qasm::read(source)
    }
}
