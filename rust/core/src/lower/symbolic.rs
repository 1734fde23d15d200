//! Lowers a gate whose angles depend on symbols.

use std::sync::Arc;

use itertools::Itertools;
use smallvec::SmallVec;

use super::{Operation, Program};
use crate::circuit::{Action, Circuit, Formula, Instruction};
use crate::phase::Phase;
use crate::synthesis::{Op, Synthesis};

/// How far a gate's angle is moved, to see how its phases follow.
const NUDGE: f64 = 1.0 / (1 << 24) as f64;
/// They follow at a multiple of this.
const LEAST_SLOPE: f64 = 1.0 / 64.0;

/// diag(1, e^(i·`angle`)) on a wire.
#[derive(Debug)]
pub struct SymbolicRotation {
    pub wire: usize,
    pub angle: AffineAngle,
}

/// A constant, and multiples of some of a program's formulas, in radians.
#[derive(Clone, Debug)]
pub struct AffineAngle {
    pub constant: f64,
    pub slopes: SmallVec<[(usize, f64); 1]>,
}

impl Program {
    /// The angle of each rotation, in order.
    pub fn angles(&self) -> Vec<AffineAngle> {
        let angle = |operation: &Operation| match operation {
            Operation::Symbolic(rotation) => Some(rotation.angle.clone()),
            &Operation::Gate(Op::Phase(_, angle)) if !angle.is_clifford() => {
                Some(AffineAngle { constant: angle.radians(), slopes: SmallVec::new() })
            }
            _ => None,
        };
        self.operations.iter().filter_map(angle).collect()
    }
}

impl Circuit {
    /// The operations of the gate at this `time`, but for its global phase. Its `formulas` join
    /// those so far.
    pub(super) fn lower_symbolic(
        &self,
        time: usize,
        synthesis: &mut Synthesis,
        formulas: &mut Vec<Formula>,
    ) -> Vec<Operation> {
        let Instruction { action, qubits, .. } = self.instruction(time);
        let Action::Gate { gate, angles, inverse } = action else { return Vec::new() };
        let mut lower = |angles: &[f64]| {
            gate.lower(synthesis, angles, inverse, qubits);
            synthesis.ops.clone()
        };
        let known = |(&angle, formula): (&f64, Option<_>)| formula.is_none().then_some(angle);
        let angles = Vec::from_iter(angles.iter().zip(self.formulas(time)).map(known));
        // Only a coincidence with one of the gate's own angles spoils an attempt.
        let attempt = |at| linearised(&mut lower, &angles, at, formulas.len());
        let gate = (1..).find_map(attempt).expect("the attempts have no end");
        formulas.extend(self.formulas(time).flatten().cloned());
        let operation = |(op, angle): (Op, AffineAngle)| match angle.slopes.is_empty() {
            true => Operation::Gate(op),
            false => {
                Operation::Symbolic(Arc::new(SymbolicRotation { wire: op.qubits()[0], angle }))
            }
        };
        gate.into_iter().map(operation).collect()
    }
}

/// A gate's operations for any values of those `angles` that are `None`, which stand for the formulas
/// from `first` on.
///
/// Around generic angles the operations stay the same and their phases are affine. Both sides of
/// that identity are analytic, so it holds at all angles, special ones too. It is `None` if this
/// `attempt` was not generic.
fn linearised(
    lower: &mut impl FnMut(&[f64]) -> Vec<Op>,
    angles: &[Option<f64>],
    attempt: usize,
    first: usize,
) -> Option<Vec<(Op, AffineAngle)>> {
    let phase = |op: Op| if let Op::Phase(_, phase) = op { phase } else { Phase::ZERO };
    let shape = |&op: &Op| (op.qubits(), op.is_rotation(), Some(op).filter(|op| !op.is_rotation()));
    let generic = |at: usize| ((attempt * 4 + at) as f64).sin() / 8.0;
    let point = angles.iter().enumerate().map(|(at, angle)| angle.unwrap_or(generic(at)));
    let point: SmallVec<[f64; 4]> = point.collect();
    let ops = lower(&point);
    let fixed = |&op: &Op| AffineAngle { constant: phase(op).radians(), slopes: SmallVec::new() };
    let mut affine = Vec::from_iter(ops.iter().map(fixed));
    for (formula, at) in (first..).zip(angles.iter().positions(Option::is_none)) {
        let mut nudged = point.clone();
        nudged[at] += NUDGE;
        let moved = lower(&nudged);
        if !moved.iter().map(shape).eq(ops.iter().map(shape)) {
            return None;
        }
        for ((&before, after), angle) in ops.iter().zip(moved).zip(&mut affine) {
            let slope = (phase(after) - phase(before)).radians() / NUDGE;
            let slope = (slope.abs() < 4.0).then(|| (slope / LEAST_SLOPE).round() * LEAST_SLOPE)?;
            angle.constant -= slope * point[at];
            angle.slopes.extend((slope != 0.0).then_some((formula, slope)));
        }
    }
    Some(ops.into_iter().zip(affine).collect())
}
