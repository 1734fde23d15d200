//! The Heisenberg picture: the outputs and the rotations, carried back to the start of the circuit.
//!
//! An *operator* is the Pauli that a rotation turns about or that an output measures. Once the
//! Clifford gates are gone, what is left is rotations and then measurements, on |0…0⟩. A Pauli
//! error can be carried to the end, where it does nothing, at the price of negating each later
//! operator that it anticommutes with.

use super::meter::{KEPT, Meter};
use super::{Fault, Program};
use crate::bits::{Bits, SparseBits};
use crate::error::Error;
use crate::pauli::{Frame, Pauli, transposed};
use crate::phase::Phase;
use crate::synthesis::Op;

/// Errors that exclude each other: the probability of each, and what it flips.
pub type Errors = Vec<(f64, SparseBits)>;

/// The rotations in order of time, and then the outputs.
pub struct Heisenberg {
    /// Each one at the start. A rotation that no output can notice has the identity.
    pub paulis: Vec<Pauli<SparseBits>>,
    /// For each, the others that it anticommutes with.
    pub clashes: Vec<SparseBits>,
    /// For each rotation, once they are compressed: the wires on which it had an X, and the later
    /// operators whose qubits it has a Z on, if they have qubits.
    pub wires: Vec<SparseBits>,
    pub late: Vec<SparseBits>,
    /// The angle of each rotation.
    pub angles: Vec<Phase>,
    /// The independent sources of noise, with the operators that their errors negate.
    pub noise: Vec<Errors>,
}

impl Heisenberg {
    pub fn new(program: &Program, meter: &mut Meter) -> Result<Self, Error> {
        let outputs = &program.outputs;
        let angle = |op: &Op| if let Op::Phase(_, angle) = op { Some(*angle) } else { None };
        let angles: Vec<_> =
            program.ops.iter().filter_map(angle).filter(|a| !a.is_clifford()).collect();
        let len = angles.len() + outputs.len();
        let mut frame = Frame::<SparseBits>::new(program.num_wires + program.num_scratch, len);
        for (operator, output) in (angles.len()..).zip(outputs) {
            output.mask.ones().for_each(|wire| frame.zs[wire].toggle(operator));
            frame.turns[operator] = 2 * u8::from(output.constant);
        }

        let (mut clashes, mut rotation) = (vec![SparseBits::default(); len], angles.len());
        let mut faults = program.faults.iter().rev().peekable();
        let mut noise = Vec::new();
        let share = meter.monitor().share_of_pass(program.ops.len());
        for time in (0..=program.ops.len()).rev() {
            meter.monitor().advance(share);
            while let Some(fault) = faults.next_if(|fault| fault.time == time) {
                let errors = errors(fault, &frame);
                meter.spend(
                    errors.iter().map(|(_, flips)| KEPT * flips.size() + flips.len()).sum(),
                )?;
                noise.push(errors);
            }
            let Some(&op) = program.ops[..time].last() else { break };
            let [a, b] = op.qubits();
            let sets = [&frame.xs[a], &frame.zs[a], &frame.xs[b], &frame.zs[b]];
            meter.spend(sets.iter().map(|set| set.size() + set.len() / 16).sum())?;
            if !op.is_rotation() {
                frame.pull_back(op);
                continue;
            }
            rotation -= 1;
            if !frame.xs[a].is_empty() {
                meter.spend(2 * KEPT * frame.xs[a].size() + frame.xs[a].len())?;
                clashes[rotation] = frame.xs[a].clone();
                frame.zs[a].toggle(rotation);
            }
        }
        program.input.ones().for_each(|wire| frame.pull_back(Op::X(wire as u32)));

        let earlier = transposed(&clashes, len);
        clashes.iter_mut().zip(&earlier).for_each(|(later, earlier)| later.xor(earlier));
        let noise = chained(program.faults.iter().zip(noise.into_iter().rev()));
        Ok(Self {
            paulis: frame.paulis(),
            clashes,
            wires: Vec::new(),
            late: Vec::new(),
            angles,
            noise,
        })
    }
}

/// What each error of a fault does to the operators, which `frame` holds as they are at that time.
fn errors(fault: &Fault, frame: &Frame<SparseBits>) -> Errors {
    let negated = |letters: &str| {
        let mut operators = SparseBits::default();
        for (letter, &wire) in letters.chars().zip(&fault.wires) {
            for (letters, anticommuting) in [("XY", &frame.zs), ("ZY", &frame.xs)] {
                if letters.contains(letter) {
                    operators.xor(&anticommuting[wire as usize]);
                }
            }
        }
        operators
    };
    fault.channel.errors().filter(|error| error.0 > 0.0).map(|(p, e)| (p, negated(e))).collect()
}

/// Makes one source of each chain of correlated errors.
pub(super) fn chained<'a>(faults: impl Iterator<Item = (&'a Fault, Errors)>) -> Vec<Errors> {
    // The first source is the latest chain, and `quiet` the probability that it has not acted.
    let (mut sources, mut quiet) = (vec![Errors::new()], 1.0);
    for (Fault { channel, .. }, errors) in faults {
        if !channel.is_correlated() {
            sources.push(errors);
            continue;
        }
        if !channel.continues_chain() {
            let ended = std::mem::take(&mut sources[0]);
            sources.push(ended);
            quiet = 1.0;
        }
        for (probability, flips) in errors {
            sources[0].push((quiet * probability, flips));
            quiet *= 1.0 - probability;
        }
    }
    sources
}
