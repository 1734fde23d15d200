//! What a sampler is asked.

use std::ops::Range;

use super::{Deferred, Fault, LightCone, Unitary};
use crate::bits::{BitVec, Bits, Parity, Rows, SparseBits};
use crate::phase::Phase;
use crate::synthesis::Op;

/// Wires in a basis state, then gates and errors, and then parities of the wires to measure. A
/// unitary circuit is the case with no errors.
///
/// The Clifford gates stay until a route asks for the [`Heisenberg`](super::Heisenberg) picture.
/// That can take time quadratic in the rotations, where drawing a diagram of the gates is linear.
#[derive(Clone, Debug)]
pub struct Program {
    /// The wires, without the scratch ones of `scratch_spans`.
    pub num_wires: usize,
    pub num_scratch: usize,
    /// The wires that start in |1⟩.
    pub input: BitVec,
    pub ops: Vec<Op>,
    /// As in a [`Unitary`].
    pub scratch_spans: Vec<Range<usize>>,
    pub faults: Vec<Fault>,
    pub outputs: Vec<Parity<SparseBits>>,
}

impl Program {
    pub fn of_unitary(circuit: Unitary, input: Rows, outputs: Vec<Parity<SparseBits>>) -> Self {
        let Unitary { num_qubits: num_wires, num_scratch, ops, scratch_spans, .. } = circuit;
        let input = BitVec::from_words(input.row(0));
        Self { num_wires, num_scratch, input, ops, scratch_spans, faults: Vec::new(), outputs }
    }

    pub fn of_deferred(circuit: Deferred, input: Rows, outputs: Vec<Parity<SparseBits>>) -> Self {
        let Deferred { num_wires, mut ops, faults, .. } = circuit;
        fuse_rotations(&mut ops, &faults, num_wires);
        let (input, scratch_spans) = (BitVec::from_words(input.row(0)), Vec::new());
        Self { num_wires, num_scratch: 0, input, ops, scratch_spans, faults, outputs }
    }

    /// The wires that some output reads, in order.
    pub fn measured(&self) -> Vec<usize> {
        let mut wires: Vec<_> = self.outputs.iter().flat_map(|bit| bit.mask.ones()).collect();
        wires.sort_unstable();
        wires.dedup();
        wires
    }

    /// The gates that can affect these wires. The errors are left out.
    pub fn light_cone(&self, wires: &[usize]) -> LightCone {
        let input = Vec::from_iter((0..self.num_wires).map(|wire| self.input.contains(wire)));
        LightCone::of_gates(&self.ops, &self.scratch_spans, &input, wires)
    }
}

/// Adds each rotation to the one before it on its wire, if no gate or error between them changes
/// the wire's bit. The later one stays as a phase of zero, so that the errors keep their times.
fn fuse_rotations(ops: &mut [Op], faults: &[Fault], num_wires: usize) {
    let (mut latest, mut faults) = (vec![None; num_wires], faults.iter().peekable());
    for time in 0..ops.len() {
        while let Some(Fault { wires, channel, .. }) = faults.next_if(|fault| fault.time == time) {
            for (_, letters) in channel.errors() {
                let flipped =
                    letters.chars().zip(wires).filter(|(letter, _)| "XY".contains(*letter));
                flipped.for_each(|(_, &wire)| latest[wire as usize] = None);
            }
        }
        match ops[time] {
            Op::H(wire) | Op::X(wire) | Op::Cx(_, wire) => latest[wire as usize] = None,
            Op::Phase(wire, angle) if !angle.is_clifford() => {
                let (first, sum) = latest[wire as usize].get_or_insert((time, Phase::ZERO));
                *sum = (*sum + angle).snapped(Phase::ROUNDING);
                ops[time] = Op::Phase(wire, Phase::ZERO);
                ops[*first] = Op::Phase(wire, *sum);
            }
            Op::Phase(..) | Op::Cz(..) => {}
        }
    }
}
