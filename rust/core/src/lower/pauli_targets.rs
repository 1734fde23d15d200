//! The Paulis that an observable includes, which are read without being measured.
//!
//! Each such observable has an ancilla, onto which its Paulis are added as they come. Those may be
//! random one by one, as a logical X at the start and at the end of a memory are, and only their
//! sum is measured. If two observables are interleaved, as X, Z, X, Z, then passing one Pauli by
//! the other leaves a controlled sign between the two ancillas, which is taken off at the end.

use std::collections::BTreeMap;

use super::{ClassicalBits, Program};
use crate::bits::{Bits, Parity, SparseBits};
use crate::error::Error;
use crate::phase::Phase;
use crate::synthesis::{Axis, Op};

/// The wire of each observable that has one.
pub type Ancillas = BTreeMap<usize, u32>;

/// The gates that turn X, Y or Z into Z.
pub fn to_z(axis: Axis, wire: u32) -> Vec<Op> {
    match axis {
        Axis::X => vec![Op::H(wire)],
        Axis::Y => vec![Op::Phase(wire, -Phase::S), Op::H(wire)],
        Axis::Z => Vec::new(),
    }
}

/// Adds the value of X, Y or Z on `wire` to `ancilla`.
pub fn coupling(letter: char, wire: u32, ancilla: u32) -> Vec<Op> {
    let to_z = Axis::named(letter).map_or_else(Vec::new, |axis| to_z(axis, wire));
    let back = to_z.iter().rev().map(|op| op.inverse());
    to_z.iter().copied().chain([Op::Cx(wire, ancilla)]).chain(back).collect()
}

/// Makes each ancilla a term of its observable. It is an error if one changes another output.
pub fn read_ancillas(
    program: &mut Program,
    classical: &mut ClassicalBits,
    ancillas: &Ancillas,
) -> Result<(), Error> {
    if ancillas.is_empty() {
        return Ok(());
    }
    for (&observable, &wire) in ancillas {
        classical.observables[observable].toggle(classical.clbits.len());
        classical.clbits.push(Parity::linear(Bits::of([wire as usize])));
    }
    let mut flips = flipped_by_z(program, classical);
    let disturbed = Vec::from_iter(
        ancillas.iter().map(|(&k, &wire)| (k, wire, std::mem::take(&mut flips[wire as usize]))),
    );
    let mut is_random = vec![false; classical.detectors.len() + classical.observables.len()];
    flips.iter().flat_map(Bits::ones).for_each(|output| is_random[output] = true);
    let is_clifford = program.num_rotations() == 0;
    let mut signs = Vec::new();
    for (observable, wire, outputs) in &disturbed {
        for output in outputs.ones().filter(|&output| !(is_random[output] && is_clifford)) {
            let other = output.checked_sub(classical.detectors.len());
            let own = classical.detectors.len() + observable;
            // A sign between two ancillas helps if each disturbs the other, or if the one that it
            // would then disturb is a coin anyway.
            let theirs = disturbed.binary_search_by_key(&other, |entry| Some(entry.0)).ok();
            match theirs.map(|at| &disturbed[at]) {
                Some((_, theirs, by_them))
                    if by_them.contains(own) || is_random[own] && is_clifford =>
                {
                    signs.push((*wire.min(theirs), *wire.max(theirs)));
                }
                _ => return Err(incompatible(*observable, output, other)),
            }
        }
    }
    signs.sort_unstable();
    signs.dedup();
    for (a, b) in signs {
        program.extend(match a == b {
            true => vec![Op::H(a), Op::Phase(a, Phase::S), Op::H(a)],
            false => vec![Op::H(a), Op::Cx(a, b), Op::H(a)],
        });
    }
    Ok(())
}

/// For each wire, the outputs that a Z at its start would flip if the rotations were left out.
/// Since that Z does nothing to |0⟩, they are random.
fn flipped_by_z(program: &Program, classical: &ClassicalBits) -> Vec<SparseBits> {
    let mut x = vec![SparseBits::default(); program.num_wires];
    let mut z = x.clone();
    for (output, parity) in classical.checks().enumerate() {
        parity.mask.ones().for_each(|wire| z[wire].toggle(output));
    }
    for op in program.gates().rev() {
        let [a, b] = op.qubits();
        match op {
            Op::H(_) => std::mem::swap(&mut x[a], &mut z[a]),
            Op::Cx(..) => (x[b], z[a]) = (x[b].plus(&x[a]), z[a].plus(&z[b])),
            Op::Cz(..) => (z[a], z[b]) = (z[a].plus(&x[b]), z[b].plus(&x[a])),
            Op::Phase(_, angle) if angle.is_clifford() && !angle.is_pauli() => z[a].xor(&x[a]),
            Op::Phase(..) | Op::X(_) => {}
        }
    }
    x
}

/// The error for an observable whose Paulis do not commute with another output.
fn incompatible(observable: usize, output: usize, as_observable: Option<usize>) -> Error {
    let other = as_observable.map_or(format!("detector {output}"), |k| format!("observable {k}"));
    Error::invalid(format!(
        "the Pauli targets of observable {observable} do not commute with {other}, so no shot has \
         both; keep one of the two"
    ))
}
