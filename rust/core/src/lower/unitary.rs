//! Lowers a unitary circuit to a program, gate by gate.

use std::sync::Arc;

use super::{Block, Operation, Program};
use crate::circuit::limits::MAX_OPS;
use crate::circuit::{Action, Circuit, CircuitError, Instruction};
use crate::phase::Phase;
use crate::synthesis::{Op, ScratchStrategy, Synthesis};

/// A gate on fewer qubits than this merges at most two controls, and so has no choice of how.
pub(super) const MIN_LADDER_QUBITS: usize = 5;
/// Up to this width, borrowing is always quick.
const TINY: usize = 14;
/// A table of all the qubits of a wider circuit is out of reach, with or without scratch qubits.
pub const NARROW: usize = 28;

/// What becomes of matrices, and of gates with many controls.
#[derive(Clone, Copy, Debug)]
pub enum Lowering {
    /// Clifford gates and rotations, like any other gate.
    Gates(ScratchStrategy),
    /// One [`Block`] each.
    Blocks,
}

impl Circuit {
    /// The way to merge many controls that should give the lower cut-rank, and the other one if it
    /// stands a chance.
    ///
    /// Gate by gate, the cut-rank is the circuit's width, which scratch qubits nearly double. Qubit
    /// by qubit, each ladder adds about 2 to it, or far more if it borrows.
    pub(crate) fn scratch_strategies(&self) -> (ScratchStrategy, Option<ScratchStrategy>) {
        use ScratchStrategy::{Borrowed, Scratch};
        let is_ladder = |step: &Instruction| {
            step.qubits.len() >= MIN_LADDER_QUBITS && matches!(step.action, Action::Gate { .. })
        };
        let width = self.num_qubits();
        if width < MIN_LADDER_QUBITS || !self.is_narrow() {
            return (Scratch, None);
        }
        match self.instructions().filter(is_ladder).count() {
            0 => (Scratch, None),
            ladders if width <= TINY || width < 2 * ladders => (Borrowed, Some(Scratch)),
            _ => (Scratch, Some(Borrowed)),
        }
    }

    /// Whether a scratch qubit or two can matter more than the number of rotations.
    pub(crate) fn is_narrow(&self) -> bool {
        self.num_qubits() <= NARROW
    }

    /// The program of [`unitary`](Self::unitary), on |0…0⟩ and with no outputs.
    pub(crate) fn lower(&self, lowering: Lowering) -> Result<Program, CircuitError> {
        self.check_bound()?;
        self.lower_with_symbols(lowering)
    }

    /// The same for a circuit whose angles may depend on symbols.
    pub(crate) fn lower_with_symbols(&self, lowering: Lowering) -> Result<Program, CircuitError> {
        self.final_measurements()?;
        Ok(self.lower_gates(lowering)?.0)
    }

    /// Lowers the gates, and passes over anything else. Also gives the first instruction that needs
    /// a phase that is no multiple of π/4, or a global phase that is no multiple of π/8.
    pub(super) fn lower_gates(
        &self,
        lowering: Lowering,
    ) -> Result<(Program, Option<usize>), CircuitError> {
        let num_wires = self.num_qubits();
        let mut program =
            Program { num_wires, qubits: (0..num_wires).collect(), ..Program::default() };
        let (strategy, keeps_blocks) = match lowering {
            Lowering::Gates(strategy) => (strategy, false),
            Lowering::Blocks => (ScratchStrategy::Scratch, true),
        };
        let mut synthesis = Synthesis::new(num_wires as u32, strategy);
        let (mut formulas, mut inexact, mut num_gates) = (Vec::new(), None, 0);
        let has_symbols = self.symbols().next().is_some();
        for (time, step) in self.instructions().enumerate() {
            let Action::Gate { gate, angles, inverse } = step.action else { continue };
            let operations = &mut program.operations;
            let start = operations.len();
            if has_symbols && self.formulas(time).any(|formula| formula.is_some()) {
                let gate = self.lower_symbolic(time, &mut synthesis, &mut formulas);
                operations.try_reserve(gate.len() + 2)?;
                operations.extend(gate);
            } else if let Some(block) = keeps_blocks.then(|| Block::of(step)).flatten() {
                operations.push(Operation::Block(Arc::new(block)));
            } else {
                gate.lower(&mut synthesis, angles, inverse, step.qubits);
                inexact = inexact.or_else(|| (!is_exact(&synthesis)).then_some(time));
                program.phase += synthesis.global_phase;
                operations.try_reserve(synthesis.ops.len() + 2)?;
                operations.extend(synthesis.ops.iter().copied().map(Operation::Gate));
            }
            num_gates += operations.len() - start;
            if num_gates > MAX_OPS {
                return Err(CircuitError::TooManyOps);
            }
            let mut wires = operations[start..].iter().flat_map(Operation::wires);
            if synthesis.width as usize > num_wires && wires.any(|wire| wire >= num_wires) {
                drop(wires);
                operations.insert(start, Operation::BeginScratch);
                operations.push(Operation::EndScratch);
            }
        }
        let num_scratch = synthesis.width as usize - num_wires;
        Ok((Program { num_scratch, formulas: formulas.into(), ..program }, inexact))
    }
}

fn is_exact(gate: &Synthesis) -> bool {
    let is_eighth = |phase: Phase| phase.as_eighths().is_some();
    is_eighth(gate.global_phase + gate.global_phase)
        && gate.ops.iter().all(|op| !matches!(*op, Op::Phase(_, alpha) if !is_eighth(alpha)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lower::Unitary;
    use itertools::Itertools;
    use num::complex::Complex64;

    fn lower(text: &str) -> Unitary {
        Circuit::from_qasm(text).unwrap().unitary().unwrap()
    }

    #[test]
    fn the_first_inexact_gate_is_named_with_the_line_that_calls_it() {
        let exact = "qreg q[5]; gate g a, b { cp(pi/4) a, b; }
            rz(pi/4) q[0]; ch q[0], q[1]; c4x q[0], q[1], q[2], q[3], q[4];
            mcp(pi/4) q[0], q[1], q[2];";
        assert_eq!(lower(exact).inexact_gate, None);
        let inexact = lower(&format!("{exact}\ng q[3], q[1];\nrx(0.1) q[0];")).inexact_gate;
        assert_eq!(inexact.unwrap(), "'g q[3], q[1]' on line 4");
        assert_eq!(lower("qubit q; gphase(0.1);").inexact_gate.unwrap(), "'gphase(0.1)' on line 1");
    }

    #[test]
    fn a_classical_bit_keeps_its_last_measurement() {
        assert_eq!(lower("qreg q[2]; creg c[3]; h q;").measured, []);
        let text = "qreg q[2]; creg c[3]; measure q -> c[0:1]; measure q[1] -> c[0];";
        assert_eq!(lower(text).measured, [Some(1), Some(1), None]);
    }

    #[test]
    fn sparing_scratch_qubits_leaves_the_matrix_as_it_is() {
        let gates: [(_, &[f64]); 4] = [("x", &[]), ("sx", &[]), ("p", &[0.7]), ("ry", &[-5.1])];
        for ((name, angles), controls) in itertools::iproduct!(gates, 1..=6) {
            let angles = angles.iter().map(|angle| format!("({angle})")).join("");
            let qubits = (0..=controls).map(|q| format!("q[{q}]")).join(", ");
            let text = format!("qubit[7] q; ctrl({controls}) @ {name}{angles} {qubits};");
            let circuit = Circuit::from_qasm(&text).unwrap();
            let [plain, spared] = [ScratchStrategy::Scratch, ScratchStrategy::Sparing]
                .map(|strategy| Unitary::of(&circuit.lower(Lowering::Gates(strategy)).unwrap()));
            assert!(spared.num_scratch <= usize::from(controls > 3), "{text}");
            let state = Vec::from_iter((1..=128).map(|x| Complex64::cis(f64::from(x * x))));
            let images = plain.apply(state.clone()).into_iter().zip(spared.apply(state));
            assert!(images.map(|(a, b)| (a - b).norm()).sum::<f64>() < 1e-10, "{text}");
        }
    }

    #[test]
    fn scratch_qubits_are_shared_and_come_back_clean() {
        let mut circuit = Circuit::new(6).unwrap();
        circuit.push("mcx", &[], &[0, 1, 2, 3, 4, 5]).unwrap();
        circuit.push("mcx", &[], &[5, 4, 3, 2, 0]).unwrap();
        let flip =
            |x: usize, controls, target| if x & controls == controls { x ^ target } else { x };
        for (strategy, num_scratch) in
            [(ScratchStrategy::Scratch, 3), (ScratchStrategy::Borrowed, 1)]
        {
            let unitary = Unitary::of(&circuit.lower(Lowering::Gates(strategy)).unwrap());
            assert_eq!(unitary.num_scratch, num_scratch);
            let image = unitary.apply((0..64).map(|x| Complex64::from(f64::from(x))).collect());
            for x in 0..64 {
                let y = flip(flip(x, 0b011111, 0b100000), 0b111100, 0b000001);
                assert!((image[y] - x as f64).norm() < 1e-12, "{x}");
            }
        }
    }
}
