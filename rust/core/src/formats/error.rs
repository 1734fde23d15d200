//! What can go wrong in reading a file.

use std::io;
use std::path::PathBuf;

use thiserror::Error;

/// A program is malformed, unsupported or past a limit.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("{}:{line}:{column}: {message}", file.as_deref().unwrap_or("<text>"))]
pub struct ParseError {
    /// The cause and, where there is one, the way out.
    pub message: String,
    /// The file at fault, which may be an included one.
    pub file: Option<String>,
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
}

/// A file did not give a circuit.
#[derive(Debug, Error)]
pub enum ReadError {
    /// It could not be read.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// Its contents are at fault.
    #[error(transparent)]
    Parse(#[from] ParseError),
}
