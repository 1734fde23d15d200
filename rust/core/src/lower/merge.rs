//! Merging rotations that turn about the same axis (Zhang and Chen, arXiv:1903.12456).
//!
//! Two rotations merge if those between them commute with the first, and their axes are equal up to
//! a stabiliser of the state. A sum that is Clifford joins the tableau at once, and so uncovers the
//! next pair. Thus a Toffoli whose controls are known bits leaves no rotation behind.

use std::hash::BuildHasher;

use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Program;
use crate::bits::{Bits, SparseBits};
use crate::context::Monitor;
use crate::error::Error;
use crate::pauli::{Pauli, append};
use crate::phase::Phase;
use crate::synthesis::Op;

type SparsePauli = Pauli<SparseBits>;

/// Stabilisers are looked for while no more rotations than this stand, since each must be asked.
const FEW: usize = 16;
/// The most rotations that one may pass.
const MAX_PASSED: usize = 1024;
/// Merging stops once an image has this many words, which keeps it linear in the program.
const MAX_WORDS: usize = 128;

/// The rotations so far that have not merged away.
#[derive(Default)]
struct Standing {
    /// In order of time.
    rotations: Vec<StandingRotation>,
    /// When each axis was last turned about, by its [`key`].
    latest: FxHashMap<u64, usize>,
    /// For each qubit, when an axis last had an X there, and when a Z.
    touched: Vec<[usize; 2]>,
}

struct StandingRotation {
    time: usize,
    axis: SparsePauli,
    angle: Phase,
}

/// A hash of an axis, up to its sign. If two share one, a merger is missed, which is harmless.
fn key(axis: &SparsePauli) -> u64 {
    FxBuildHasher.hash_one((&axis.x, &axis.z))
}

impl Standing {
    /// Whether ± this Pauli is known to leave the state as it is.
    fn stabilises(&self, pauli: &SparsePauli) -> bool {
        pauli.x.is_empty()
            && (pauli.z.is_empty()
                || self.rotations.len() <= FEW
                    && self.rotations.iter().all(|other| !other.axis.anticommutes(pauli)))
    }

    /// The place of the rotation at this time, if it stands and is not too far back to merge.
    fn place(&self, time: usize) -> Option<usize> {
        let first = self.rotations.len().saturating_sub(MAX_PASSED);
        Some(first + self.rotations[first..].binary_search_by_key(&time, |it| it.time).ok()?)
    }

    /// Whether the rotation at this place commutes with all later ones. If they are many, what stops
    /// it is nearly always the last to have touched one of its qubits, so those are asked first.
    fn is_free(&self, place: usize) -> bool {
        let (StandingRotation { time, axis, .. }, later) =
            (&self.rotations[place], &self.rotations[place + 1..]);
        let xs = axis.x.ones().map(|qubit| self.touched[qubit][1]);
        let suspects = xs.chain(axis.z.ones().map(|qubit| self.touched[qubit][0]));
        let suspects = suspects.filter(|later| later > time).dedup().take(FEW);
        let mut suspects = suspects.filter_map(|time| self.place(time));
        (later.len() <= FEW || suspects.all(|at| !self.rotations[at].axis.anticommutes(axis)))
            && later.iter().all(|other| !other.axis.anticommutes(axis))
    }

    fn add(&mut self, time: usize, axis: &SparsePauli, angle: Phase) {
        self.latest.insert(key(axis), time);
        self.rotations.push(StandingRotation { time, axis: axis.clone(), angle });
        for (letter, qubits) in [&axis.x, &axis.z].into_iter().enumerate() {
            qubits.ones().for_each(|qubit| self.touched[qubit][letter] = time);
        }
    }

    /// Removes a rotation that can merge into one about `axis`. Gives its time, and what it adds.
    fn take_twin(&mut self, axis: &SparsePauli) -> Option<(usize, Phase)> {
        let merges = |place: usize| {
            let twin = Some(&self.rotations[place]).filter(|twin| twin.axis.x == axis.x)?;
            let quotient = twin.axis.clone() * axis;
            let angle = if quotient.turns == 0 { twin.angle } else { -twin.angle };
            (self.stabilises(&quotient) && self.is_free(place)).then_some((place, angle))
        };
        let (place, angle) = match self.rotations.len() {
            len @ 0..=FEW => (0..len).rev().find_map(merges),
            _ => merges(self.place(*self.latest.get(&key(axis))?)?),
        }?;
        Some((self.rotations.remove(place).time, angle))
    }
}

impl Program {
    /// Merges rotations, which changes only the global phase. An error between two rotations may
    /// negate one of them, so a program with errors is left alone.
    pub(super) fn merge_rotations(&mut self, monitor: &Monitor) -> Result<(), Error> {
        let last = self.ops.iter().rposition(|op| op.is_rotation());
        let Some(last) = last.filter(|_| self.faults.is_empty()) else { return Ok(()) };
        let start = |wire| {
            let (one, turns) = (|| Bits::of([wire]), 2 * u8::from(self.input.contains(wire)));
            [
                SparsePauli { x: one(), ..SparsePauli::default() },
                SparsePauli { z: one(), turns, ..SparsePauli::default() },
            ]
        };
        let mut tableau: Vec<_> = (0..self.num_wires + self.num_scratch).map(start).collect();
        let mut standing = Standing { touched: vec![[0; 2]; tableau.len()], ..Standing::default() };
        for time in 0..=last {
            let [wire, _] = self.ops[time].qubits();
            if tableau[wire].iter().any(|image| image.x.size() + image.z.size() > MAX_WORDS) {
                break;
            }
            if let Op::Phase(qubit, mut angle) = self.ops[time]
                && !angle.is_clifford()
            {
                monitor.check()?;
                let axis = &tableau[wire][1];
                if standing.stabilises(axis) {
                    angle = Phase::ZERO;
                } else if let Some((earlier, more)) = standing.take_twin(axis) {
                    angle = (angle + more).snapped(Phase::ROUNDING);
                    self.ops[earlier] = Op::Phase(qubit, Phase::ZERO);
                }
                self.ops[time] = Op::Phase(qubit, angle);
                if !angle.is_clifford() {
                    standing.add(time, axis, angle);
                    continue;
                }
            }
            append(&mut tableau, self.ops[time]);
        }
        self.ops.retain(|op| !matches!(op, Op::Phase(_, Phase::ZERO)));
        Ok(())
    }
}
