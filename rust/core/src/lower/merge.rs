//! Merging rotations that turn about the same axis (Zhang and Chen, arXiv:1903.12456).
//!
//! Two rotations merge if those between them commute with the first, and their axes are equal up to
//! a stabiliser of the state. A sum that is Clifford joins the tableau at once, and so uncovers the
//! next pair. Thus a Toffoli whose controls are known bits leaves no rotation behind.

use std::hash::BuildHasher;

use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Operation, Program};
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
struct Unmerged {
    /// In order of time.
    rotations: Vec<UnmergedRotation>,
    /// When each axis was last turned about, by its [`key`].
    latest: FxHashMap<u64, usize>,
    /// For each qubit, when an axis last had an X there, and when a Z.
    touched: Vec<[usize; 2]>,
}

struct UnmergedRotation {
    time: usize,
    axis: SparsePauli,
    angle: Phase,
}

/// A hash of an axis, up to its sign. If two share one, a merger is missed, which is harmless.
fn key(axis: &SparsePauli) -> u64 {
    FxBuildHasher.hash_one((&axis.x, &axis.z))
}

impl Unmerged {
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
        let (UnmergedRotation { time, axis, .. }, later) =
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
        self.rotations.push(UnmergedRotation { time, axis: axis.clone(), angle });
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
    /// Merges rotations, which changes only the global phase.
    pub(super) fn merge_rotations(&mut self, monitor: &Monitor) -> Result<(), Error> {
        self.merge_on_wires();
        // An error between two rotations may negate one of them.
        if self.operations.iter().all(|it| it.gate().is_some()) {
            self.merge_through_cliffords(monitor)?;
        }
        self.operations.retain(|it| !matches!(it, Operation::Gate(Op::Phase(_, Phase::ZERO))));
        Ok(())
    }

    /// Adds each rotation to the one before it on its wire, if nothing between them can change the
    /// wire's bit.
    fn merge_on_wires(&mut self) {
        let mut latest = vec![None; self.width()];
        for time in 0..self.operations.len() {
            match &self.operations[time] {
                &Operation::Gate(Op::Phase(wire, angle)) if !angle.is_clifford() => {
                    let (first, sum) = latest[wire as usize].get_or_insert((time, Phase::ZERO));
                    *sum = (*sum + angle).snapped(Phase::ROUNDING);
                    self.operations[time] = Op::Phase(wire, Phase::ZERO).into();
                    self.operations[*first] = Op::Phase(wire, *sum).into();
                }
                Operation::Gate(Op::Phase(..) | Op::Cz(..)) => {}
                &Operation::Gate(Op::Cx(_, wire)) => latest[wire as usize] = None,
                Operation::Noise(noise) => {
                    let bits = noise.channel.errors.iter().flat_map(|error| error.1.ones());
                    let flips = bits.filter(|bit| bit % 2 == 0);
                    flips.for_each(|bit| latest[noise.wires[bit / 2] as usize] = None);
                }
                other => other.wires().for_each(|wire| latest[wire] = None),
            }
        }
    }

    /// For a program of gates alone.
    fn merge_through_cliffords(&mut self, monitor: &Monitor) -> Result<(), Error> {
        let Some(last) = self.operations.iter().rposition(Operation::is_rotation) else {
            return Ok(());
        };
        let start = |wire| {
            let (one, turns) = (|| Bits::of([wire]), 2 * u8::from(self.input.contains(wire)));
            [
                SparsePauli { x: one(), ..SparsePauli::default() },
                SparsePauli { z: one(), turns, ..SparsePauli::default() },
            ]
        };
        let mut tableau: Vec<_> = (0..self.width()).map(start).collect();
        let mut unmerged = Unmerged { touched: vec![[0; 2]; tableau.len()], ..Unmerged::default() };
        for time in 0..=last {
            let Operation::Gate(mut op) = self.operations[time] else { continue };
            let [wire, _] = op.qubits();
            if tableau[wire].iter().any(|image| image.x.size() + image.z.size() > MAX_WORDS) {
                break;
            }
            if let Op::Phase(qubit, mut angle) = op
                && !angle.is_clifford()
            {
                monitor.check()?;
                let axis = &tableau[wire][1];
                if unmerged.stabilises(axis) {
                    angle = Phase::ZERO;
                } else if let Some((earlier, more)) = unmerged.take_twin(axis) {
                    angle = (angle + more).snapped(Phase::ROUNDING);
                    self.operations[earlier] = Op::Phase(qubit, Phase::ZERO).into();
                }
                op = Op::Phase(qubit, angle);
                self.operations[time] = op.into();
                if !angle.is_clifford() {
                    unmerged.add(time, axis, angle);
                    continue;
                }
            }
            append(&mut tableau, op);
        }
        Ok(())
    }
}
