//! Gates that are given by their entries.
//!
//! `matrix_3q` takes the real and then the imaginary part of each entry, row by row, and
//! `diagonal_3q` the phase of each entry of its diagonal. Either's first qubit is the lowest bit of
//! an index, as in Qiskit. They are rows like any other gate's, with those numbers for angles, so a
//! circuit lists, inverts and controls them with no code of their own.

use num::complex::Complex64;

use super::CircuitError;
use super::gates::{Form, Gate};
use crate::synthesis::Synthesis;

/// How far from 1 a matrix times its adjoint may be.
const TOLERANCE: f64 = 1e-8;

macro_rules! rows {
    (dense $($dense:literal)*; diagonal $($diagonal:literal)*) => {
        &[
            $(Gate::of_entries(concat!("matrix_", $dense, "q"), Form::Dense, $dense),)*
            $(Gate::of_entries(concat!("diagonal_", $diagonal, "q"), Form::Diagonal, $diagonal),)*
        ]
    };
}

/// The rows that follow those of [`GATES`](super::GATES).
pub(super) static MATRIX_GATES: &[Gate] =
    rows!(dense 1 2 3 4 5 6 7 8 9 10; diagonal 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);

/// The numbers of such a gate.
#[derive(Clone, Copy)]
pub enum GateMatrix<'a> {
    Dense(&'a [[f64; 2]]),
    Diagonal(&'a [f64]),
}

impl GateMatrix<'_> {
    /// The number of its rows.
    pub fn size(self) -> usize {
        match self {
            Self::Dense(entries) => entries.len().isqrt(),
            Self::Diagonal(phases) => phases.len(),
        }
    }

    /// The number of entries that are given.
    pub fn num_entries(self) -> usize {
        if let Self::Dense(entries) = self { entries.len() } else { self.size() }
    }

    pub fn entry(self, row: usize, column: usize) -> Complex64 {
        match self {
            Self::Dense(entries) => {
                let [re, im] = entries[row << (entries.len().ilog2() / 2) | column];
                Complex64::new(re, im)
            }
            Self::Diagonal(phases) if row == column => Complex64::cis(phases[row]),
            Self::Diagonal(_) => Complex64::ZERO,
        }
    }

    /// Checks that U·U†·v = v for a generic v, which takes no matrix product.
    pub(super) fn check(self) -> Result<(), CircuitError> {
        let (Self::Dense(_), size) = (self, self.size()) else { return Ok(()) };
        let generic = Vec::from_iter((1..=size).map(|at| Complex64::cis((at * at) as f64)));
        let half =
            |column| (0..size).map(|row| self.entry(row, column).conj() * generic[row]).sum();
        let half: Vec<Complex64> = (0..size).map(half).collect();
        let returns = |&row: &usize| {
            let image: Complex64 =
                (0..size).map(|column| self.entry(row, column) * half[column]).sum();
            (image - generic[row]).norm() <= TOLERANCE * (size as f64).sqrt()
        };
        let found = (0..size).filter(returns).count();
        let expected = format!("a matrix with {size} orthonormal rows, to within {TOLERANCE:e}");
        (found == size).then_some(()).ok_or(CircuitError::WrongCount {
            name: "unitary".into(),
            expected,
            found,
        })
    }

    pub(super) fn write(self, synthesis: &mut Synthesis, targets: &[u32]) {
        match self {
            Self::Diagonal(phases) => synthesis.diagonal(phases, targets),
            Self::Dense(entries) => {
                let entries = entries.iter().map(|&[re, im]| Complex64::new(re, im));
                synthesis.unitary(&Vec::from_iter(entries), targets);
            }
        }
    }
}
