//! The doubled diagram of a program, whose value is a probability.
//!
//! An error is the same Pauli in both halves, under a parameter. Each output has a wire of its own,
//! which starts at the outcome, has the output's parity added between the halves, and must end at 0.

use std::iter::once;

use crate::bits::{Bits, Parity, SparseBits};
use crate::diagram::{Layer, Script, Terminal};
use crate::lower::{Effects, Program};
use crate::phase::Phase;
use crate::synthesis::Op;

/// X and Z on a wire, each under a parity of parameters, after so many gates.
pub struct Insertion {
    pub time: usize,
    pub wire: usize,
    pub x: SparseBits,
    pub z: SparseBits,
}

/// The gates of a doubled diagram.
pub struct Halves<'a> {
    program: &'a Program,
    /// For each output that needs no measuring, its value without errors.
    known: &'a [Option<bool>],
    /// The program's, with a phase of zero for each rotation that does nothing.
    ops: Vec<Op>,
    middle: Vec<Op>,
}

impl<'a> Halves<'a> {
    pub fn new(program: &'a Program, effects: &'a Effects) -> Self {
        let (idle, known) = effects.known.split_at(effects.num_rotations);
        let mut ops = program.ops.clone();
        for (op, _) in
            ops.iter_mut().filter(|op| op.is_rotation()).zip(idle).filter(|it| it.1.is_some())
        {
            *op = Op::Phase(op.qubits()[0] as u32, Phase::ZERO);
        }
        let own_wires = (program.num_wires + program.num_scratch) as u32..;
        let measured = program.outputs.iter().zip(own_wires).zip(known).filter(|it| it.1.is_none());
        let middle = measured.flat_map(|((output, own), _)| {
            output.mask.ones().map(move |wire| Op::Cx(wire as u32, own))
        });
        Self { program, known, ops, middle: middle.collect() }
    }

    /// The probability that each output is its parity among `outcomes`, with `insertions` that are in
    /// order of time. Those do not reach a known output, so its outcome must allow for them.
    pub fn script(&self, insertions: &[Insertion], outcomes: Vec<SparseBits>) -> Script<'_> {
        let Program { num_wires, num_scratch, input, outputs, .. } = self.program;
        let (mut there, mut back, mut done) = (Vec::new(), Vec::new(), 0);
        for Insertion { time, wire, x, z } in insertions {
            let gates = &self.ops[std::mem::replace(&mut done, *time)..*time];
            let pauli = |x: &SparseBits, z: &SparseBits| Layer::Pauli {
                qubit: *wire,
                x: Parity::linear(x.clone()),
                z: Parity::linear(z.clone()),
            };
            let none = &SparseBits::default();
            there.extend([Layer::Apply(gates), pauli(x, z)]);
            back.extend([Layer::Undo(gates), pauli(none, z), pauli(x, none)]);
        }
        let rest = &self.ops[done..];
        there.extend([Layer::Apply(rest), Layer::Apply(&self.middle)]);
        there.extend(once(Layer::Undo(rest)).chain(back.into_iter().rev()));

        let wires = (0..num_wires + num_scratch).map(|wire| Terminal::bit(input.contains(wire)));
        let start =
            outcomes.into_iter().zip(outputs).zip(self.known).map(|((mask, output), known)| {
                Terminal::Z(Parity { mask, constant: known.unwrap_or(output.constant) })
            });
        Script {
            inputs: wires.clone().chain(start).collect(),
            layers: there,
            outputs: wires.chain(outputs.iter().map(|_| Terminal::bit(false))).collect(),
            phase: Phase::ZERO,
        }
    }
}
