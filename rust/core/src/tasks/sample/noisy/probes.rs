//! Carrying the outputs and the rotations back to the start of the circuit.
//!
//! A *probe* is the Pauli that a rotation turns about or that an output measures. Once the Clifford
//! gates are gone, what is left is rotations and then measurements, on |0…0⟩. A Pauli error can be
//! carried to the end, where it does nothing, at the price of negating each later probe that it
//! anticommutes with.

use super::effort::{Effort, KEPT};
use crate::bits::{Bits, Parity, SparseBits};
use crate::circuit::{Deferred, Fault, Op};
use crate::error::Error;
use crate::phase::Phase;
use crate::tasks::sample::pauli::{Frame, Pauli, transposed};

/// Errors that exclude each other: the probability of each, and what it flips.
pub type Errors = Vec<(f64, SparseBits)>;

/// The rotations in order of time, and then the outputs.
pub struct Probes {
    /// Each one at the start. A rotation that no output can notice has the identity.
    pub paulis: Vec<Pauli<SparseBits>>,
    /// For each, the others that it anticommutes with.
    pub clashes: Vec<SparseBits>,
    /// The angle of each rotation.
    pub angles: Vec<Phase>,
    /// The independent sources of noise, with the probes that their errors negate.
    pub noise: Vec<Errors>,
}

impl Probes {
    /// The probes of a circuit whose first wires start in `input`.
    pub fn new(
        circuit: &Deferred,
        input: &[u64],
        outputs: &[Parity<SparseBits>],
        effort: &mut Effort,
    ) -> Result<Self, Error> {
        let angle = |op: &Op| if let Op::Phase(_, angle) = op { Some(*angle) } else { None };
        let angles: Vec<_> =
            circuit.ops.iter().filter_map(angle).filter(|a| !a.is_clifford()).collect();
        let len = angles.len() + outputs.len();
        let mut frame = Frame::<SparseBits>::new(circuit.num_wires, len);
        for (probe, output) in (angles.len()..).zip(outputs) {
            output.mask.ones().for_each(|wire| frame.zs[wire].toggle(probe));
            frame.turns[probe] = 2 * u8::from(output.constant);
        }

        let (mut clashes, mut rotation) = (vec![SparseBits::default(); len], angles.len());
        let mut faults = circuit.faults.iter().rev().peekable();
        let mut noise = Vec::new();
        for time in (0..=circuit.ops.len()).rev() {
            while let Some(fault) = faults.next_if(|fault| fault.time == time) {
                let errors = errors(fault, &frame);
                effort.spend(
                    errors.iter().map(|(_, flips)| KEPT * flips.size() + flips.len()).sum(),
                )?;
                noise.push(errors);
            }
            let Some(&op) = circuit.ops[..time].last() else { break };
            let [a, b] = op.qubits();
            let sets = [&frame.xs[a], &frame.zs[a], &frame.xs[b], &frame.zs[b]];
            effort.spend(sets.iter().map(|set| set.size() + set.len() / 16).sum())?;
            if !op.is_rotation() {
                frame.pull_back(op);
                continue;
            }
            rotation -= 1;
            if !frame.xs[a].is_empty() {
                effort.spend(2 * KEPT * frame.xs[a].size() + frame.xs[a].len())?;
                clashes[rotation] = frame.xs[a].clone();
                frame.zs[a].toggle(rotation);
            }
        }
        for (word, bits) in input.iter().enumerate() {
            bits.ones().for_each(|bit| frame.pull_back(Op::X((64 * word + bit) as u32)));
        }

        let earlier = transposed(&clashes, len);
        clashes.iter_mut().zip(&earlier).for_each(|(later, earlier)| later.xor(earlier));
        let noise = chained(circuit.faults.iter().zip(noise.into_iter().rev()));
        Ok(Self { paulis: frame.paulis(), clashes, angles, noise })
    }
}

/// What each error of a fault does to the probes, which `frame` holds as they are at that time.
fn errors(fault: &Fault, frame: &Frame<SparseBits>) -> Errors {
    let negated = |letters: &str| {
        let mut probes = SparseBits::default();
        for (letter, &wire) in letters.chars().zip(&fault.wires) {
            for (letters, anticommuting) in [("XY", &frame.zs), ("ZY", &frame.xs)] {
                if letters.contains(letter) {
                    probes.xor(&anticommuting[wire as usize]);
                }
            }
        }
        probes
    };
    fault.channel.errors().filter(|error| error.0 > 0.0).map(|(p, e)| (p, negated(e))).collect()
}

/// Makes one source of each chain of correlated errors.
fn chained<'a>(faults: impl Iterator<Item = (&'a Fault, Errors)>) -> Vec<Errors> {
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
