//! Lowers a circuit with symbols to Clifford gates, and rotations whose angles come later.

use itertools::Itertools;
use smallvec::SmallVec;

use crate::bits::{BitVec, Bits, Rows};
use crate::circuit::limits::MAX_OPS;
use crate::circuit::{Action, Circuit, CircuitError, Formula};
use crate::context::Monitor;
use crate::error::Error;
use crate::pauli::{Frame, Pauli};
use crate::phase::Phase;
use crate::synthesis::{Op, Synthesis};

/// How far a gate's angle is moved, to see how its phases follow.
const NUDGE: f64 = 1.0 / (1 << 24) as f64;
/// They follow at a multiple of this.
const LEAST_SLOPE: f64 = 1.0 / 64.0;

/// A circuit on |0…0⟩, but for its global phase.
pub struct Ansatz {
    /// Its qubits, scratch ones included.
    pub width: usize,
    /// Only the place of a rotation counts here, and not its phase.
    pub ops: Vec<Op>,
    /// The angle of each rotation, in order.
    pub angles: Vec<AffineAngle>,
    pub formulas: Vec<Formula>,
}

/// A constant, and multiples of some of the formulas.
#[derive(Clone)]
pub struct AffineAngle {
    pub constant: f64,
    pub slopes: SmallVec<[(usize, f64); 1]>,
}

/// The rotations exp(−iθ/2·P) that some observables depend on, with the Clifford gates removed.
pub struct RotationCone {
    /// Each one's number among the ansatz's and its axis P, in order of time.
    pub rotations: Vec<(usize, Pauli<BitVec>)>,
    /// The observables, carried back to the start as the axes are.
    pub observables: Vec<Pauli<BitVec>>,
    /// The gates that had an effect on those, and the rotations themselves, last first.
    pub ops: Vec<Op>,
}

impl Ansatz {
    pub fn new(circuit: &Circuit, input: Rows, monitor: &Monitor) -> Result<Self, Error> {
        circuit.final_measurements()?;
        let ones = (0..circuit.num_qubits()).filter(|&qubit| input.bit(0, qubit));
        let ops = ones.map(|qubit| Op::X(qubit as u32)).collect();
        let mut ansatz = Self { width: 0, ops, angles: Vec::new(), formulas: Vec::new() };
        let mut synthesis =
            Synthesis::new(circuit.num_qubits() as u32, circuit.scratch_strategies().0);
        for (time, instruction) in circuit.instructions().enumerate() {
            let Action::Gate { gate, angles, inverse } = instruction.action else { continue };
            monitor.check()?;
            let mut lower = |angles: &[f64]| {
                gate.lower(&mut synthesis, angles, inverse, instruction.qubits);
                synthesis.ops.clone()
            };
            // Only a coincidence with one of the gate's own angles spoils an attempt.
            let attempt = |at| linearised(&mut lower, angles, at, ansatz.formulas.len());
            let gate = (1..).find_map(attempt).expect("the attempts have no end");
            if ansatz.ops.len() + gate.len() > MAX_OPS {
                return Err(CircuitError::TooManyOps.into());
            }
            ansatz.ops.try_reserve(gate.len()).map_err(CircuitError::from)?;
            ansatz.angles.try_reserve(gate.len()).map_err(CircuitError::from)?;
            ansatz.formulas.extend(circuit.formulas(time).flatten().cloned());
            for (op, angle) in gate {
                ansatz.ops.push(op);
                ansatz.angles.extend(op.is_rotation().then_some(angle));
            }
        }
        Ok(Self { width: synthesis.width as usize, ..ansatz })
    }

    /// A rotation is left out if it commutes with the observables and with all kept after it.
    pub fn cone(
        &self,
        observables: &[&Pauli<BitVec>],
        monitor: &Monitor,
    ) -> Result<RotationCone, Error> {
        let mut frame = Frame::of(self.width, observables);
        let (mut rotation, mut kept, mut ops) = (self.angles.len(), Vec::new(), Vec::new());
        for &op in self.ops.iter().rev() {
            let ([a, b], Frame { xs, zs, turns }) = (op.qubits(), &mut frame);
            rotation -= usize::from(op.is_rotation());
            let sets = match op {
                Op::H(_) | Op::Cx(..) => [&xs[a], &zs[b]],
                Op::X(_) => [&zs[a]; 2],
                Op::Cz(..) | Op::Phase(..) => [&xs[a], &xs[b]],
            };
            if sets.iter().all(|set| set.is_empty()) {
                continue;
            }
            ops.push(op);
            if op.is_rotation() {
                monitor.check()?;
                zs[a].toggle(turns.len());
                turns.push(0);
                kept.push(rotation);
            } else {
                frame.pull_back(op);
            }
        }
        let mut paulis = frame.paulis();
        let rotations = kept.into_iter().zip(paulis.split_off(observables.len())).rev().collect();
        Ok(RotationCone { rotations, observables: paulis, ops })
    }
}

/// A gate's operations for any values of those `angles` that are NaN, which stand for the formulas
/// from `first` on.
///
/// Around generic angles the operations stay the same and their phases are affine. Both sides of
/// that identity are analytic, so it holds at all angles, special ones too. It is `None` if this
/// `attempt` was not generic.
fn linearised(
    lower: &mut impl FnMut(&[f64]) -> Vec<Op>,
    angles: &[f64],
    attempt: usize,
    first: usize,
) -> Option<Vec<(Op, AffineAngle)>> {
    let phase = |op: Op| if let Op::Phase(_, phase) = op { phase } else { Phase::ZERO };
    let shape = |&op: &Op| (op.qubits(), op.is_rotation(), Some(op).filter(|op| !op.is_rotation()));
    let generic = |at: usize| ((attempt * 4 + at) as f64).sin() / 8.0;
    let point =
        angles.iter().enumerate().map(|(at, &it)| if it.is_nan() { generic(at) } else { it });
    let point: SmallVec<[f64; 4]> = point.collect();
    let ops = lower(&point);
    let fixed = |&op: &Op| AffineAngle { constant: phase(op).radians(), slopes: SmallVec::new() };
    let mut affine = Vec::from_iter(ops.iter().map(fixed));
    for (formula, at) in (first..).zip(angles.iter().positions(|angle| angle.is_nan())) {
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
