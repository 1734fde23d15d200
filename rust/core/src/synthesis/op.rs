//! The five operations that every gate is made of.

use crate::phase::Phase;

/// An elementary operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// Hadamard.
    H(u32),
    /// NOT.
    X(u32),
    /// Controlled NOT, with the control first.
    Cx(u32, u32),
    /// Controlled Z.
    Cz(u32, u32),
    /// diag(1, e^(iα)), with α not zero.
    Phase(u32, Phase),
}

impl Op {
    /// Whether the gate is not Clifford.
    pub fn is_rotation(self) -> bool {
        matches!(self, Self::Phase(_, angle) if !angle.is_clifford())
    }

    /// Its two qubits, or its one qubit twice.
    #[inline]
    pub fn qubits(self) -> [usize; 2] {
        match self {
            Self::H(a) | Self::X(a) | Self::Phase(a, _) => [a as usize; 2],
            Self::Cx(a, b) | Self::Cz(a, b) => [a as usize, b as usize],
        }
    }

    /// The same gate on other qubits, given as [`qubits`](Self::qubits) gives them.
    pub(crate) fn on(self, qubits: [usize; 2]) -> Self {
        let [a, b] = qubits.map(|qubit| qubit as u32);
        match self {
            Self::H(_) => Self::H(a),
            Self::X(_) => Self::X(a),
            Self::Phase(_, angle) => Self::Phase(a, angle),
            Self::Cx(..) => Self::Cx(a, b),
            Self::Cz(..) => Self::Cz(a, b),
        }
    }

    /// The adjoint.
    pub fn inverse(self) -> Self {
        match self {
            Self::Phase(qubit, alpha) => Self::Phase(qubit, -alpha),
            involution => involution,
        }
    }
}
