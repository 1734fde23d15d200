//! A plain state vector for the matrices of small gates, and for tests to compare with.

use std::f64::consts::FRAC_1_SQRT_2;

use num::complex::Complex64;

use super::Unitary;
use crate::synthesis::Op;

/// Applies gates to a state, in whose indices qubit k is bit k.
pub(super) fn apply(ops: &[Op], state: &mut [Complex64]) {
    for &op in ops {
        let (control, target) = match op {
            Op::H(q) | Op::X(q) | Op::Phase(q, _) => (0, 1 << q),
            Op::Cx(c, q) | Op::Cz(c, q) => (1 << c, 1 << q),
        };
        let factor = if let Op::Phase(_, alpha) = op { alpha.exp() } else { -Complex64::ONE };
        for i in (0..state.len()).filter(|i| i & (control | target) == control) {
            let (a, b) = (state[i], state[i | target]);
            (state[i], state[i | target]) = match op {
                Op::H(_) => ((a + b) * FRAC_1_SQRT_2, (a - b) * FRAC_1_SQRT_2),
                Op::X(_) | Op::Cx(..) => (b, a),
                Op::Cz(..) | Op::Phase(..) => (a, b * factor),
            };
        }
    }
}

impl Unitary {
    /// The image of `state`, in whose indices qubit k is bit k.
    pub(crate) fn apply(&self, mut state: Vec<Complex64>) -> Vec<Complex64> {
        state.resize(1 << (self.num_qubits + self.num_scratch), Complex64::ZERO);
        apply(&self.ops, &mut state);
        state.truncate(1 << self.num_qubits);
        let phase = self.phase.exp();
        state.iter_mut().for_each(|amplitude| *amplitude *= phase);
        state
    }

    /// How many amplitudes [`apply`](Self::apply) updates in all.
    pub(crate) fn apply_cost(&self) -> usize {
        let width = (self.num_qubits + self.num_scratch) as u32;
        2usize.saturating_pow(width).saturating_mul(self.ops.len() + 1)
    }

    /// Whether the two matrices are equal, if need be `up_to_phase`, going by one generic state.
    pub(crate) fn matches(&self, other: &Self, up_to_phase: bool) -> bool {
        let generic =
            |i: u32| Complex64::from_polar(2.0 + f64::from(i).sin(), f64::from(i).powi(2));
        let state: Vec<_> = (1..=1 << self.num_qubits).map(generic).collect();
        let (ours, theirs) = (self.apply(state.clone()), other.apply(state));
        let overlap: Complex64 = ours.iter().zip(&theirs).map(|(a, b)| a * b.conj()).sum();
        let phase = if up_to_phase { overlap / overlap.norm() } else { Complex64::ONE };
        ours.iter().zip(&theirs).all(|(a, b)| (a - phase * b).norm() < 1e-11)
    }
}
