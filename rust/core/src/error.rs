//! What can go wrong after a circuit has been read, and the words to say so.

/// Why a call gave no result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is not acceptable.
    #[error("{0}")]
    Invalid(String),
    /// The job would pass a limit on its terms, time or memory.
    #[error("{0}")]
    TooExpensive(String),
    /// The back end failed.
    #[error("{0}")]
    Backend(String),
    /// The caller asked the job to stop.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid(message.into())
    }
}

/// "1 qubit", "2 qubits".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
