//! Reading a text or a file, whichever format it is in.

use std::path::Path;

use super::source::Source;
use super::{ParseError, ReadError, qasm, stim};
use crate::circuit::origin::Language;
use crate::circuit::{Circuit, Convention};

/// The choices in reading a circuit that [`Circuit`]'s own constructors leave open.
#[derive(Clone, Copy, Debug, Default)]
pub struct ReadOptions {
    convention: Option<Convention>,
}

impl ReadOptions {
    /// With no convention it takes Qiskit's, and [warns](Circuit::warnings) if that matters.
    pub fn with_convention(convention: Option<Convention>) -> Self {
        Self { convention }
    }

    /// As [`Circuit::from_qasm`].
    pub fn qasm(self, text: &str) -> Result<Circuit, ParseError> {
        qasm::read(&Source::from_text(text)?, Language::Qasm(self.convention)).map_err(
            |mut error| {
                if stim::starts(text) {
                    error.message += "; for Stim's format, use from_stim";
                }
                error
            },
        )
    }

    /// As [`Circuit::from_bytes`].
    pub fn bytes(self, bytes: &[u8], name: &str) -> Result<Circuit, ParseError> {
        self.read(&Source::from_bytes(bytes.into(), Path::new(name))?)
    }

    /// As [`Circuit::from_file`].
    pub fn file(self, path: impl AsRef<Path>) -> Result<Circuit, ReadError> {
        Ok(self.read(&Source::from_file(path.as_ref())?)?)
    }

    fn read(self, source: &Source) -> Result<Circuit, ParseError> {
        let extension = source.path.as_deref().and_then(Path::extension).unwrap_or_default();
        if extension.eq_ignore_ascii_case("stim")
            || !extension.eq_ignore_ascii_case("qasm") && stim::starts(&source.text)
        {
            stim::read(source)
        } else {
            qasm::read(source, Language::Qasm(self.convention))
        }
    }
}

impl Circuit {
    /// Reads OpenQASM 2 or 3. Included files are looked for in the working directory.
    pub fn from_qasm(text: &str) -> Result<Self, ParseError> {
        ReadOptions::default().qasm(text)
    }

    /// Reads OpenQASM or Stim's format in UTF-8, UTF-16, UTF-32 or a code page. Errors cite `name`,
    /// and included files are looked for beside it.
    ///
    /// The format is the one that the name ends in, or else the one that the text starts in.
    pub fn from_bytes(bytes: &[u8], name: &str) -> Result<Self, ParseError> {
        ReadOptions::default().bytes(bytes, name)
    }

    /// Reads a file as [`from_bytes`](Self::from_bytes) does.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        ReadOptions::default().file(path)
    }

    /// Reads back what `to_string` wrote, however long it is.
    pub fn from_listing(listing: &str) -> Result<Self, ParseError> {
        let mut circuit = Self::from_import(listing)?;
        circuit.forget_origin();
        Ok(circuit)
    }

    /// Reads OpenQASM that an importer wrote. Messages name a line by its comment, if it has one.
    #[doc(hidden)]
    pub fn from_import(text: &str) -> Result<Self, ParseError> {
        qasm::read(&Source { text: text.into(), path: None }, Language::Imported)
    }
}
