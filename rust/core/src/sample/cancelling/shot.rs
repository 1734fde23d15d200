//! One shot, once the T gates that cancel are gone: a few rotations of |0…0⟩, and then commuting
//! measurements.
//!
//! The rotations reach only the span of their X parts, so the state is a table over a basis of that.
//! A measurement that leaves the span is a fair coin, and any other is made on the table.

use super::{Cancelling, Correction};
use crate::bits::{BitVec, Bits};
use crate::context::Context;
use crate::error::Error;
use crate::pauli::{Pauli, PauliGroup, overlap};
use crate::sample::forward::{LiveTable, Mix, NEVER, Spares};
use crate::sample::generator::Generator;

/// What one shot leaves for the next to use again.
#[derive(Default)]
pub struct Workings {
    paulis: Vec<Pauli<BitVec>>,
    /// For each qubit of the table: the bits that it stands for, and one that no later qubit has.
    basis: Vec<(usize, BitVec)>,
    /// The measurements that were coins, signed so that they are stabilisers, with their pivots.
    stabilisers: Vec<(usize, Pauli<u64>, Pauli<BitVec>)>,
    mixes: Vec<Mix>,
    spares: Spares,
}

/// Takes the span out of a Pauli's X part, and gives the factor that acts on the table.
fn on_table(basis: &[(usize, BitVec)], pauli: &mut Pauli<BitVec>) -> Pauli<u64> {
    let mut factor = Pauli::<u64>::default();
    for (qubit, (pivot, bits)) in basis.iter().enumerate() {
        factor.z |= u64::from(overlap(&pauli.z, bits)) << qubit;
        if pauli.x.contains(*pivot) {
            pauli.x.xor(bits);
            factor.x.toggle(qubit);
        }
    }
    factor
}

impl Workings {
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
        let Self { paulis, basis, stabilisers, spares, .. } = self;
        stabilisers.clear();
        let measurements = paulis.drain(route.angles.len()..).zip(&route.outputs);
        for ((mut pauli, outputs), at) in measurements.zip(place..) {
            let mut factor = on_table(basis, &mut pauli);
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
                let projector = Mix { own: 1.0, other: 1.0, pauli: factor };
                let [plus, minus] = table.measure_weakly(projector, 0, spares, context.path)?;
                let least = (generator.uniform(at) + NEVER) * (plus.weight + minus.weight);
                outcome = least < minus.weight;
                let (kept, other) = if outcome { (minus, plus) } else { (plus, minus) };
                spares.give(other);
                spares.give(std::mem::replace(&mut table, kept));
            }
            if outcome {
                outputs.add_to(row);
            }
        }
        spares.give(table);
        Ok(())
    }

    /// Finds the basis, and the table after the rotations.
    fn rotated(&mut self, route: &Cancelling, context: &Context) -> Result<LiveTable, Error> {
        let Self { paulis, basis, mixes, spares, .. } = self;
        basis.clear();
        mixes.clear();
        for (pauli, angle) in paulis.iter_mut().zip(&route.angles) {
            let mut axis = Pauli { turns: pauli.turns, ..on_table(basis, pauli) };
            if let Some(pivot) = pauli.x.last() {
                // A rotation by nothing adds a qubit in |0⟩.
                let new = Pauli { x: 1 << basis.len(), z: 0, turns: 0 };
                mixes.push(Mix::rotation(&new, 1.0, 0.0));
                axis.x |= new.x;
                basis.push((pivot, std::mem::take(&mut pauli.x)));
            }
            mixes.push(Mix::rotation(&axis, angle.re, angle.im));
        }
        let mut table = LiveTable::new().copy(basis.len(), spares)?;
        table.rotate(mixes, context)?;
        Ok(table)
    }
}
