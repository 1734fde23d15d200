//! Telling coherent errors from gates, and replacing them by Pauli errors.
//!
//! A rotation by θ about Z, averaged over conjugation by Paulis, is a Z error with the probability
//! sin²(θ/2). A circuit does not say which rotations are meant, so their angles decide:
//!
//! 1. One that is near a Clifford gate is that gate, and an error.
//! 2. Of the others, those about one axis whose angles add up to nothing are gates.
//! 3. Any other is a T gate if it is near one, or else the nearest Clifford gate; and an error.

use std::f64::consts::PI;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Meter, Operation, Operators, PauliChannel, Program};
use crate::bits::Bits;
use crate::context::Context;
use crate::error::Error;
use crate::phase::Phase;
use crate::synthesis::Op;

/// What counts as near, in radians.
const NEAR: f64 = PI / 16.0;

fn nearest_clifford(angle: Phase) -> Phase {
    Phase::eighths(2 * (angle.radians() / (PI / 2.0)).round() as i64)
}

fn near(angle: Phase, gate: Phase) -> Option<Phase> {
    ((angle - gate).radians().abs() < NEAR).then_some(gate)
}

/// For each rotation, whether the angles about its axis add up to nothing.
fn cancelling(Operators { paulis, angles, .. }: &Operators) -> Vec<bool> {
    let mut sums = FxHashMap::default();
    for (axis, &angle) in paulis.iter().zip(angles) {
        *sums.entry((&axis.x, &axis.z)).or_insert(Phase::ZERO) +=
            if axis.turns < 2 { angle } else { -angle };
    }
    let sums = paulis[..angles.len()].iter().map(|axis| sums[&(&axis.x, &axis.z)]);
    sums.map(|sum| sum.snapped(Phase::TOLERANCE) == Phase::ZERO).collect()
}

impl Program {
    /// Replaces the coherent errors.
    pub fn twirl(&mut self, context: &Context) -> Result<(), Error> {
        self.round_rotations(|_, angle| near(angle, nearest_clifford(angle)));
        if self.is_clifford_t() {
            return Ok(());
        }
        let mut meter = Meter::new(self.operations.len(), context.force, &context.monitor);
        let mut operators = Operators::new(&self.without_noise(), &mut meter)?;
        // Compressing shows axes that differ by a stabiliser, but may part some that are equal.
        let plainly = cancelling(&operators);
        operators.compress(&mut meter)?;
        let on_the_state = cancelling(&operators);
        self.round_rotations(|at, angle| {
            let t_gate = near(angle, Phase::eighths(angle.split().0.into()));
            (!plainly[at] && !on_the_state[at]).then(|| t_gate.unwrap_or(nearest_clifford(angle)))
        });
        Ok(())
    }

    /// Gives each rotation the angle that is `meant`, if any, and makes an error of the difference.
    fn round_rotations(&mut self, meant: impl Fn(usize, Phase) -> Option<Phase>) {
        let mut rotations = 0;
        for operation in std::mem::take(&mut self.operations) {
            rotations += usize::from(operation.is_rotation());
            if let Operation::Gate(op @ Op::Phase(wire, angle)) = operation
                && op.is_rotation()
                && let Some(gate) = meant(rotations - 1, angle).filter(|&gate| gate != angle)
            {
                let probability = ((angle - gate).radians() / 2.0).sin().powi(2);
                let z = PauliChannel { errors: vec![(probability, Bits::of([1]))], chain: None };
                self.operations.extend([Arc::new(z).on([wire]), Op::Phase(wire, gate).into()]);
            } else {
                self.operations.push(operation);
            }
        }
    }
}
