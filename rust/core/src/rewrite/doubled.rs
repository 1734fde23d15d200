//! The doubled diagram of a program: its density matrix, traced at the end.
//!
//! Wire w of the program is wire 2w of the ket and 2w + 1 of the bra, and the two advance together.
//! An error is the same Pauli on both, under a parameter. Each output has a wire of its own, which
//! starts at the outcome, has the output's parity added, and must end at 0.

use super::Simplified;
use crate::bits::{Bits, Parity};
use crate::context::Monitor;
use crate::diagram::{Graph, Layer, Script, Terminal};
use crate::error::Error;
use crate::lower::{Effects, Insertion, Operation, Program, SummedNoise};
use crate::phase::Phase;
use crate::synthesis::Op;

impl Simplified {
    /// The probability that each output is what its terminal says, under this `noise`. The terminal
    /// |−⟩ stands for |0⟩ − |1⟩, so it weighs each outcome by its sign.
    pub(crate) fn doubled(
        program: &Program,
        effects: &Effects,
        noise: &SummedNoise,
        outcomes: Vec<Terminal>,
        monitor: &Monitor,
    ) -> Result<Self, Error> {
        let (idle, known) = effects.known.split_at(effects.num_rotations);
        let (ops, wires) = (side_by_side(&program.operations, idle), program.width());
        let (mut layers, mut done) = (Vec::new(), 0);
        for Insertion { time, wire, x, z } in &noise.insertions {
            layers.push(Layer::Apply(&ops[std::mem::replace(&mut done, 2 * time)..2 * time]));
            let [x, z] = [x, z].map(|mask| Parity::linear(mask.clone()));
            let pauli = |qubit| Layer::Pauli { qubit, x: x.clone(), z: z.clone() };
            layers.extend([2 * wire, 2 * wire + 1].map(pauli));
        }
        layers.push(Layer::Apply(&ops[done..]));

        let mut ending = Vec::new();
        for (at, (output, known)) in program.outputs.iter().zip(known).enumerate() {
            let (qubit, mask) = (2 * wires + at, noise.flips.get(at).cloned().unwrap_or_default());
            let x = Parity { mask, constant: known.unwrap_or(output.constant) };
            layers.push(Layer::Pauli { qubit, x, z: Parity::default() });
            let read = output.mask.ones().filter(|_| known.is_none());
            ending.extend(read.map(|wire| Op::Cx(2 * wire as u32, qubit as u32)));
        }
        // The trace of a wire is √2·⟨+|⟨0|·CX.
        ending.extend((0..wires as u32).map(|wire| Op::Cx(2 * wire, 2 * wire + 1)));
        let ending = Vec::from_iter(ending.into_iter().map(Operation::Gate));
        layers.push(Layer::Apply(&ending));
        let traces =
            (0..wires).flat_map(|_| [Terminal::X(Parity::default()), Terminal::bit(false)]);
        let outputs = traces.chain(outcomes.iter().map(|_| Terminal::bit(false))).collect();
        let signs = outcomes.iter().filter(|it| matches!(it, Terminal::X(_))).count();

        let starts = (0..2 * wires).map(|wire| Terminal::bit(program.input.contains(wire / 2)));
        let inputs = starts.chain(outcomes).collect();
        let script = Script { inputs, layers, outputs, phase: Phase::ZERO };
        let mut diagram = Self::weighted(&script, &noise.tensors, monitor)?;
        let sqrt2 = (wires + signs) as i64;
        match &mut diagram {
            Self::Dense(graph) => graph.factor_mut().sqrt2 += sqrt2,
            Self::Sparse(graph) => graph.factor_mut().sqrt2 += sqrt2,
        }
        Ok(diagram)
    }
}

/// Each gate on the ket, and then its conjugate on the bra. A rotation that is `idle` has no angle.
fn side_by_side(operations: &[Operation], idle: &[Option<bool>]) -> Vec<Operation> {
    let mut idle = idle.iter().map(Option::is_some);
    let pair = |operation: &Operation| {
        let Some(op) = operation.gate() else { return [operation.clone(), operation.clone()] };
        let is_idle = op.is_rotation() && idle.next() == Some(true);
        let op = if is_idle { Op::Phase(op.qubits()[0] as u32, Phase::ZERO) } else { op };
        let kets = op.qubits().map(|wire| 2 * wire);
        [op.on(kets), op.inverse().on(kets.map(|ket| ket + 1))].map(Operation::Gate)
    };
    operations.iter().flat_map(pair).collect()
}
