//! A circuit as rotations about Paulis, with every Clifford gate pushed to the front.

use rustc_hash::FxHashMap;

use crate::bits::{BitVec, Bits};
use crate::circuit::Op;
use crate::error::Error;
use crate::monitor::Monitor;
use crate::phase::Phase;

/// (1 + e^(iα))/2 + (1 − e^(iα))/2·P, for P = ±i^|x∧z|·X^x·Z^z.
#[derive(Clone, Debug, Default)]
pub struct Rotation {
    pub angle: Phase,
    pub x: BitVec,
    pub z: BitVec,
    pub is_negative: bool,
}

impl Rotation {
    fn commutes_with(&self, other: &Self) -> bool {
        self.x.dot(other.z.words()) == self.z.dot(other.x.words())
    }
}

/// The rotations of a circuit on `width` qubits, after those about the same Pauli have been merged
/// in `ops` wherever nothing stands between them (Zhang and Chen, arXiv:1903.12456). That changes
/// only the global phase.
pub fn merged(ops: &mut Vec<Op>, width: usize, monitor: &Monitor) -> Result<Vec<Rotation>, Error> {
    loop {
        let mut rotations = carried_to_the_end(ops, width, monitor)?;
        let mut latest = FxHashMap::<(BitVec, BitVec), usize>::default();
        let mut has_merged = false;
        for at in 0..rotations.len() {
            monitor.check()?;
            let (earlier, [this, ..]) = rotations.split_at_mut(at) else { unreachable!() };
            let twin = latest.entry((this.x.clone(), this.z.clone())).or_insert(at);
            let is_passable = |r: &Rotation| r.angle == Phase::ZERO || r.commutes_with(this);
            if *twin < at && earlier[*twin..].iter().rev().all(is_passable) {
                let (twin, angle) = (&mut earlier[*twin], std::mem::take(&mut this.angle));
                twin.angle += if twin.is_negative == this.is_negative { angle } else { -angle };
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

/// Each non-Clifford gate's Z, conjugated by every later Clifford gate, by the rules of Aaronson
/// and Gottesman, arXiv:quant-ph/0406196.
fn carried_to_the_end(ops: &[Op], width: usize, monitor: &Monitor) -> Result<Vec<Rotation>, Error> {
    // For each qubit: the rotations that have an X there, and those that have a Z.
    let (mut xs, mut zs) = (vec![BitVec::default(); width], vec![BitVec::default(); width]);
    let (mut negative, mut rotations) = (BitVec::default(), Vec::new());
    for &op in ops {
        monitor.check()?;
        let [a, b] = op.qubits();
        match op {
            Op::Phase(_, angle) if op.is_rotation() => {
                zs[a].toggle(rotations.len());
                rotations.push(Rotation { angle, ..Rotation::default() });
            }
            Op::Phase(_, angle) => {
                for _ in 0..angle.split().0 / 2 {
                    negative.xor(&xs[a].and(&zs[a]));
                    zs[a].xor(&xs[a]);
                }
            }
            Op::X(_) => negative.xor(&zs[a]),
            Op::H(_) => {
                negative.xor(&xs[a].and(&zs[a]));
                std::mem::swap(&mut xs[a], &mut zs[a]);
            }
            Op::Cz(..) => {
                negative.xor(&xs[a].and(&xs[b]).and(&zs[a].plus(&zs[b])));
                zs[a].xor(&xs[b]);
                zs[b].xor(&xs[a]);
            }
            Op::Cx(..) => {
                negative.xor(&xs[a].and(&zs[b]).minus(&xs[b].plus(&zs[a])));
                xs[b] = xs[b].plus(&xs[a]);
                zs[a] = zs[a].plus(&zs[b]);
            }
        }
    }
    for qubit in 0..width {
        xs[qubit].ones().for_each(|at| rotations[at].x.toggle(qubit));
        zs[qubit].ones().for_each(|at| rotations[at].z.toggle(qubit));
    }
    negative.ones().for_each(|at| rotations[at].is_negative = true);
    Ok(rotations)
}
