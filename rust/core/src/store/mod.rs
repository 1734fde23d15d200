//! Scalars and diagrams as bytes that mean the same on every machine. `docs/saved-files.md`
//! defines the format.
//!
//! A `Writer` and a `Reader` know numbers, masks and the checksummed envelope; the other files
//! say what goes inside. The checksum catches accidents only, so the reader of a scalar checks
//! everything that an evaluator relies on, and builds nothing larger than its input warrants.

mod diagram;
mod factor;
mod graph;
mod reader;
mod scalar;
mod tree;
mod writer;

pub(crate) use reader::Reader;
pub(crate) use writer::Writer;

/// How every file starts. A transfer that strips the top bit or converts line ends changes it.
pub const MAGIC: &[u8; 8] = b"\x89PZX\r\n\x1a\n";
/// The version that a scalar is written in, and the latest that is read.
pub const VERSION: u32 = 2;

/// The magic, the version, the kind and the length of the contents.
const HEADER_BYTES: usize = 24;
const CHECKSUM_BYTES: usize = 4;

/// What an envelope holds. All but a request outlive the release that wrote them.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    Scalar = 1,
    Diagram = 2,
    /// A piece of a job.
    Request = 3,
    /// What came of one.
    Answer = 4,
}

#[cfg(test)]
pub(crate) mod tests;
