//! One shot, once the T gates that cancel are gone: a few rotations of |0…0⟩, and then commuting
//! measurements.
//!
//! The rotations reach only the span of their X parts, so the state is a table over a basis of that.
//! A measurement that leaves the span is a fair coin, and any other is made on the table.

use super::{Cancelling, Correction};
use crate::bits::{Basis, BitVec, Bits};
use crate::context::Context;
use crate::dense::{Combination, NEVER, Pool, State};
use crate::error::Error;
use crate::pauli::{Pauli, PauliGroup};
use crate::sample::generator::Generator;

/// What one shot leaves for the next to use again.
#[derive(Default)]
pub struct Scratch {
    paulis: Vec<Pauli<BitVec>>,
    /// For each qubit of the table, the bits that it stands for.
    basis: Basis<BitVec>,
    /// The measurements that were coins, signed so that they are stabilisers, with their pivots.
    stabilisers: Vec<(usize, Pauli<u64>, Pauli<BitVec>)>,
    mixes: Vec<Combination>,
    pool: Pool,
}

impl Scratch {
    /// Draws one shot, whose random bits start at this place of its generator.
    pub fn take(
        &mut self,
        route: &Cancelling,
        row: &mut [u64],
        generator: Generator,
        place: u64,
        context: &Context,
    ) -> Result<(), Error> {
        self.paulis.clone_from(&route.paulis);
        for Correction { bit, paulis, factor } in &route.corrections {
            if row[bit / 64].contains(bit % 64) {
                paulis.iter().for_each(|&at| self.paulis[at].times(factor));
            }
        }
        let mut table = self.rotated(route, context)?;
        let Self { paulis, basis, stabilisers, pool, .. } = self;
        stabilisers.clear();
        let measurements = paulis.drain(route.angles.len()..).zip(&route.outputs);
        for ((mut pauli, outputs), at) in measurements.zip(place..) {
            let mut factor = pauli.split_off(basis);
            for (pivot, other_factor, other) in &*stabilisers {
                if pauli.x.contains(*pivot) {
                    pauli.times(other);
                    factor.times(other_factor);
                }
            }
            factor.turn(std::mem::take(&mut pauli.turns));
            let mut outcome = factor.turns == 2;
            if let Some(pivot) = pauli.x.last() {
                outcome = generator.word(at) % 2 == 1;
                factor.turn(2 * u8::from(outcome));
                stabilisers.push((pivot, factor, pauli));
            } else if factor.x | factor.z != 0 {
                context.monitor.check()?;
                let projector = Combination { own: 1.0, other: 1.0, pauli: factor };
                let [plus, minus] = table.measure_weakly(projector, 0, pool, context.path)?;
                let least = (generator.uniform(at) + NEVER) * (plus.weight + minus.weight);
                outcome = least < minus.weight;
                let (kept, other) = if outcome { (minus, plus) } else { (plus, minus) };
                pool.give(other);
                pool.give(std::mem::replace(&mut table, kept));
            }
            if outcome {
                outputs.add_to(row);
            }
        }
        pool.give(table);
        Ok(())
    }

    /// Finds the basis, and the table after the rotations.
    fn rotated(&mut self, route: &Cancelling, context: &Context) -> Result<State, Error> {
        let Self { paulis, basis, mixes, pool, .. } = self;
        basis.clear();
        mixes.clear();
        for (pauli, angle) in paulis.iter_mut().zip(&route.angles) {
            let mut axis = Pauli { turns: pauli.turns, ..pauli.split_off(basis) };
            if !pauli.x.is_empty() {
                mixes.push(Combination::new_qubit(basis.rank()));
                axis.x |= basis.push(std::mem::take(&mut pauli.x), ());
            }
            mixes.push(Combination::rotation(&axis, angle.re, angle.im));
        }
        let mut table = State::new().copy(basis.rank(), pool)?;
        table.rotate(mixes, context)?;
        Ok(table)
    }
}
