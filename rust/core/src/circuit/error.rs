//! What can go wrong in building and lowering a circuit.

use std::collections::TryReserveError;

use thiserror::Error;

use super::limits::{MAX_DEPTH, MAX_GATES, MAX_OPS, MAX_QUBITS};
use crate::error::count;

/// An instruction cannot be added, or a circuit cannot be lowered.
#[derive(Clone, Debug, Error, PartialEq)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum CircuitError {
    #[error("unknown gate '{name}'{hint}")]
    UnknownGate { name: String, hint: String },
    #[error("'{name}' takes {expected}, but got {found}")]
    WrongCount { name: String, expected: String, found: usize },
    #[error("qubit {qubit} is out of range: the circuit has {}", count(*num_qubits, "qubit"))]
    QubitOutOfRange { qubit: usize, num_qubits: usize },
    #[error("qubit {0} is repeated: a gate's qubits must all differ")]
    RepeatedQubit(usize),
    #[error("an angle must be finite, but got {0}")]
    AngleNotFinite(f64),
    #[error("a probability must be from 0 to 1, but got {0}")]
    NotProbability(f64),
    #[error("the probabilities of '{name}' exclude each other, but add up to {total}")]
    MoreThanCertain { name: &'static str, total: f64 },
    #[error("there is no open 'if' to continue or close")]
    NoOpenIf,
    #[error(
        "{0} makes the circuit dynamic, so it has no single unitary; use `sample`, \
         `probabilities` or `expectations`"
    )]
    Dynamic(String),
    #[error(
        "{0} makes the circuit noisy, so it has no single unitary; use `sample`, \
         `probabilities` or `expectations`"
    )]
    Noisy(String),
    #[error("the circuit passes the limit of {MAX_QUBITS} {0}")]
    TooWide(&'static str),
    #[error("the circuit passes the limit of {MAX_GATES} gates")]
    TooLong,
    #[error("the circuit passes the limit of {MAX_OPS} elementary operations")]
    TooManyOps,
    #[error("the nesting passes the limit of {MAX_DEPTH} levels")]
    TooDeep,
    #[error("there is not enough memory to hold the circuit")]
    OutOfMemory(#[from] TryReserveError),
}

impl From<CircuitError> for crate::error::Error {
    fn from(error: CircuitError) -> Self {
        match error {
            CircuitError::OutOfMemory(_) => Self::TooExpensive(error.to_string()),
            _ => Self::Invalid(error.to_string()),
        }
    }
}
