//! Finding, among operations, the gates that commute with a Pauli on each of their qubits.

use smallvec::{SmallVec, smallvec};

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
pub fn first_gate(ops: &[Op]) -> (usize, Axes) {
    let (mut axes, mut start) = (Axes::new(), 0);
    loop {
        let (qubit, axis, len) = match ops[start..] {
            [Op::H(q), ..] => (q as usize, Axis::X, 1),
            [Op::Phase(p, angle), Op::H(q), ..] if p == q && angle == -Phase::S => {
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
        && back.iter().copied().eq(ops[..start].iter().rev().map(|op| op.inverse()))
    {
        for qubit in ops[start..end].iter().flat_map(|op| op.qubits()) {
            if axes.iter().all(|known| known.0 != qubit) {
                axes.push((qubit, Some(Axis::Z)));
            }
        }
        return (end + start, axes);
    }
    let [a, b] = ops[0].qubits();
    let axes = match ops[0] {
        Op::H(_) => smallvec![(a, None)],
        Op::X(_) => smallvec![(a, Some(Axis::X))],
        Op::Phase(..) => smallvec![(a, Some(Axis::Z))],
        Op::Cx(..) => smallvec![(a, Some(Axis::Z)), (b, Some(Axis::X))],
        Op::Cz(..) => smallvec![(a, Some(Axis::Z)), (b, Some(Axis::Z))],
    };
    (1, axes)
}

/// The fewest operations from the start that together are diagonal, since their CXs cancel.
fn diagonal(ops: &[Op]) -> Option<usize> {
    // Each qubit so far, and which of their first values it holds the XOR of.
    let mut parities = SmallVec::<[(u32, u32); 4]>::new();
    for (at, op) in ops.iter().take(MAX_DIAGONAL).enumerate() {
        match *op {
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
