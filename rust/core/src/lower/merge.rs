//! Merging rotations that turn about the same axis (Zhang and Chen, arXiv:1903.12456).
//!
//! Two rotations merge if those between them commute with the first, and their axes are equal up to
//! a stabiliser of the state. A sum that is Clifford joins the tableau at once, and so uncovers the
//! next pair. Thus a Toffoli whose controls are known bits leaves no rotation behind.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;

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
    /// The axis and the angle of each, by its time.
    rotations: BTreeMap<usize, (SparsePauli, Phase)>,
    /// When each axis, up to its sign, was last turned about.
    latest: FxHashMap<(SparseBits, SparseBits), usize>,
    /// For each qubit, when an axis last had an X there, and when a Z.
    touched: Vec<[usize; 2]>,
}

impl Standing {
    /// Whether ± this Pauli is known to leave the state as it is.
    fn stabilises(&self, pauli: &SparsePauli) -> bool {
        pauli.x.is_empty()
            && (pauli.z.is_empty()
                || self.rotations.len() <= FEW
                    && self.rotations.values().all(|other| !other.0.anticommutes(pauli)))
    }

    /// Whether the rotation at this time commutes with all later ones. What stops it is nearly
    /// always the last to have touched one of its qubits, so those are asked first.
    fn is_free(&self, time: usize, axis: &SparsePauli) -> bool {
        let xs = axis.x.ones().map(|qubit| self.touched[qubit][1]);
        let suspects = xs.chain(axis.z.ones().map(|qubit| self.touched[qubit][0]));
        let suspects = suspects.filter(|&later| later > time).dedup().take(FEW);
        let mut later = self.rotations.range(time..).map(|(_, other)| other);
        let others = suspects.filter_map(|later| self.rotations.get(&later));
        others.chain(later.by_ref().take(MAX_PASSED)).all(|other| !other.0.anticommutes(axis))
            && later.next().is_none()
    }

    fn add(&mut self, time: usize, axis: &SparsePauli, angle: Phase) {
        self.latest.insert((axis.x.clone(), axis.z.clone()), time);
        self.rotations.insert(time, (axis.clone(), angle));
        for (letter, qubits) in [&axis.x, &axis.z].into_iter().enumerate() {
            qubits.ones().for_each(|qubit| self.touched[qubit][letter] = time);
        }
    }

    /// Removes a rotation that can merge into one about `axis`. Gives its time, and what it adds.
    fn take_twin(&mut self, axis: &SparsePauli) -> Option<(usize, Phase)> {
        let merges = |&time: &usize| {
            let (twin, angle) = self.rotations.get(&time).filter(|twin| twin.0.x == axis.x)?;
            let quotient = twin.clone() * axis;
            let angle = if quotient.turns == 0 { *angle } else { -*angle };
            (self.stabilises(&quotient) && self.is_free(time, twin)).then_some((time, angle))
        };
        let found = match self.rotations.len() {
            0..=FEW => self.rotations.keys().rev().find_map(merges),
            _ => self.latest.get(&(axis.x.clone(), axis.z.clone())).and_then(merges),
        };
        found.inspect(|(time, _)| _ = self.rotations.remove(time))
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
