//! A circuit as rotations about Paulis, with every Clifford gate pushed to the front.

use rustc_hash::FxHashMap;

use crate::bits::{BitVec, Bits};
use crate::context::Monitor;
use crate::error::Error;
use crate::pauli::{Frame, Pauli};
use crate::phase::Phase;
use crate::synthesis::Op;

/// (1 + e^(iα))/2 + (1 − e^(iα))/2·P.
#[derive(Clone, Debug)]
pub struct TrailingRotation {
    pub angle: Phase,
    pub pauli: Pauli<BitVec>,
}

/// The rotations of a circuit on `width` qubits, after those about the same Pauli have been merged
/// in `ops` wherever nothing stands between them (Zhang and Chen, arXiv:1903.12456). That changes
/// only the global phase.
pub fn merged(
    ops: &mut Vec<Op>,
    width: usize,
    monitor: &Monitor,
) -> Result<Vec<TrailingRotation>, Error> {
    loop {
        let mut rotations = carried_to_the_end(ops, width, monitor)?;
        let mut latest = FxHashMap::<(BitVec, BitVec), usize>::default();
        let mut has_merged = false;
        for at in 0..rotations.len() {
            monitor.check()?;
            let (earlier, [this, ..]) = rotations.split_at_mut(at) else { unreachable!() };
            let twin = latest.entry((this.pauli.x.clone(), this.pauli.z.clone())).or_insert(at);
            let is_passable =
                |r: &TrailingRotation| r.angle == Phase::ZERO || !r.pauli.anticommutes(&this.pauli);
            if *twin < at && earlier[*twin..].iter().rev().all(is_passable) {
                let (twin, angle) = (&mut earlier[*twin], std::mem::take(&mut this.angle));
                twin.angle += if twin.pauli == this.pauli { angle } else { -angle };
                has_merged = true;
            } else {
                *twin = at;
            }
        }
        if !has_merged {
            return Ok(rotations);
        }
        // A sum that is Clifford changes the other Paulis, and may let more of them merge.
        let mut angles = rotations.iter().map(|rotation| rotation.angle.snapped(Phase::ROUNDING));
        for op in ops.iter_mut().filter(|op| op.is_rotation()) {
            *op = Op::Phase(op.qubits()[0] as u32, angles.next().expect("each has a rotation"));
        }
        ops.retain(|op| !matches!(op, Op::Phase(_, Phase::ZERO)));
    }
}

/// Each non-Clifford gate's Z, conjugated by every later Clifford gate.
fn carried_to_the_end(
    ops: &[Op],
    width: usize,
    monitor: &Monitor,
) -> Result<Vec<TrailingRotation>, Error> {
    let mut frame = Frame::<BitVec>::new(width, ops.iter().filter(|op| op.is_rotation()).count());
    let mut angles = Vec::new();
    for &op in ops {
        monitor.check()?;
        match op {
            Op::Phase(qubit, angle) if op.is_rotation() => {
                frame.zs[qubit as usize].toggle(angles.len());
                angles.push(angle);
            }
            _ => frame.pull_back(op.inverse()),
        }
    }
    Ok(frame
        .paulis()
        .into_iter()
        .zip(angles)
        .map(|(pauli, angle)| TrailingRotation { angle, pauli })
        .collect())
}
