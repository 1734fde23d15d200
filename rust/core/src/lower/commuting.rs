//! Finding, among operations, the gates that commute with a Pauli on each of their qubits.

use itertools::Itertools;
use smallvec::{SmallVec, smallvec};

use super::Matrix;
use super::Operation::{self, Gate};
use crate::phase::Phase;
use crate::synthesis::{Axis, Op};

/// The most operations in a diagonal gate that is recognised. A doubly controlled phase has 13.
const MAX_DIAGONAL: usize = 16;

/// A gate's qubits, each with the Pauli on it that the gate commutes with, if there is one.
pub type Axes = SmallVec<[(usize, Option<Axis>); 2]>;

/// How many of the operations make up the first gate, and its axes.
///
/// Synthesis writes a rotation as a change of basis, a diagonal gate, and the change back. Anything
/// else is taken one operation at a time.
pub fn first_gate(ops: &[Operation]) -> (usize, Axes) {
    let (mut axes, mut start) = (Axes::new(), 0);
    loop {
        let (qubit, axis, len) = match ops[start..] {
            [Gate(Op::H(q)), ..] => (q as usize, Axis::X, 1),
            [Gate(Op::Phase(p, angle)), Gate(Op::H(q)), ..] if p == q && angle == -Phase::S => {
                (q as usize, Axis::Y, 2)
            }
            _ => break,
        };
        if axes.len() == 2 || axes.iter().any(|known| known.0 == qubit) {
            break;
        }
        axes.push((qubit, Some(axis)));
        start += len;
    }
    if let Some(end) = diagonal(&ops[start..]).map(|len| start + len)
        && let Some(back) = ops.get(end..end + start)
        && back
            .iter()
            .map(Operation::gate)
            .eq(ops[..start].iter().rev().map(|op| op.gate().map(Op::inverse)))
    {
        for qubit in ops[start..end].iter().flat_map(Operation::wires) {
            if axes.iter().all(|known| known.0 != qubit) {
                axes.push((qubit, Some(Axis::Z)));
            }
        }
        return (end + start, axes);
    }
    if let Operation::BeginScratch = ops[0] {
        let len = 1 + ops.iter().take_while(|it| !matches!(it, Operation::EndScratch)).count();
        let wires = ops[..len].iter().flat_map(Operation::wires).unique();
        return (len, wires.map(|wire| (wire, None)).collect());
    }
    (1, axes_of(&ops[0]))
}

/// Pauli noise and marks have none, since no gate matters on account of them.
fn axes_of(operation: &Operation) -> Axes {
    let all = |axis| operation.wires().dedup().map(|wire| (wire, axis)).collect();
    match operation {
        Gate(Op::H(_)) => all(None),
        Gate(Op::X(_)) => all(Some(Axis::X)),
        Gate(Op::Phase(..) | Op::Cz(..)) | Operation::Symbolic(_) => all(Some(Axis::Z)),
        &Gate(Op::Cx(a, b)) => smallvec![(a as usize, Some(Axis::Z)), (b as usize, Some(Axis::X))],
        Operation::Block(block) => {
            let is_diagonal = matches!(block.matrix, Matrix::Diagonal(_));
            let axis = |at| (is_diagonal || at < block.num_controls).then_some(Axis::Z);
            operation.wires().enumerate().map(|(at, wire)| (wire, axis(at))).collect()
        }
        Operation::Noise(_)
        | Operation::Probe(_)
        | Operation::BeginScratch
        | Operation::EndScratch => Axes::new(),
    }
}

/// The fewest operations from the start that together are diagonal, since their CXs cancel.
fn diagonal(ops: &[Operation]) -> Option<usize> {
    // Each qubit so far, and which of their first values it holds the XOR of.
    let mut parities = SmallVec::<[(u32, u32); 4]>::new();
    for (at, op) in ops.iter().take(MAX_DIAGONAL).enumerate() {
        match op.gate()? {
            Op::H(_) | Op::X(_) => return None,
            Op::Phase(..) | Op::Cz(..) => {}
            Op::Cx(control, target) => {
                let [control, target] = [control, target].map(|qubit| {
                    parities.iter().position(|known| known.0 == qubit).unwrap_or_else(|| {
                        parities.push((qubit, 1 << parities.len()));
                        parities.len() - 1
                    })
                });
                parities[target].1 ^= parities[control].1;
            }
        }
        if parities.iter().zip(0..).all(|(known, place)| known.1 == 1 << place) {
            return Some(at + 1);
        }
    }
    None
}
