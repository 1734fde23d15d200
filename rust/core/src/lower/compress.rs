//! Moving the operators to as few qubits as they need.
//!
//! A *pivot* is an operator whose X part is independent of the earlier ones'. Every state that the
//! operators can reach from |0…0⟩ is a sum of the orthonormal states Π P_j^(a_j)·|0…0⟩ over pivots j.
//! So each pivot gets a qubit, named after it, and acts as X there and as Z on the earlier pivots
//! that it anticommutes with. Any other operator is a product of pivots and of Zs.

use rustc_hash::FxHashMap;

use super::Operators;
use super::meter::{KEPT, Meter};
use crate::bits::{Bits, SparseBits};
use crate::error::Error;
use crate::pauli::{Pauli, transposed};

/// A product of operators.
#[derive(Default)]
struct EchelonRow {
    /// On the circuit's wires.
    wide: Pauli<SparseBits>,
    /// On the pivots' qubits.
    narrow: Pauli<SparseBits>,
    clashes: SparseBits,
}

impl Operators {
    /// Replaces each Pauli by its action on the pivots' qubits. The Zs on qubits of later pivots
    /// are left out, since those are still |0⟩.
    pub fn compress(&mut self, meter: &mut Meter) -> Result<(), Error> {
        // Products of pivots, by their last wire with an X.
        let mut echelon = FxHashMap::<usize, EchelonRow>::default();
        let mut is_pivot = vec![false; self.paulis.len()];
        let share = meter.monitor().share_of_pass(self.paulis.len());
        for (operator, (pauli, own)) in self.paulis.iter_mut().zip(&self.clashes).enumerate() {
            meter.monitor().advance(share);
            let is_rotation = operator < self.angles.len();
            self.wires.extend(is_rotation.then(|| pauli.x.clone()));
            self.late.extend(is_rotation.then(SparseBits::default));
            // The operator times a product W of pivots. As yet, `narrow` holds W alone.
            let mut row = EchelonRow {
                wide: std::mem::take(pauli),
                clashes: own.clone(),
                ..EchelonRow::default()
            };
            while let Some(other) = row.wide.x.last().and_then(|wire| echelon.get(&wire)) {
                meter.spend(row.size() + other.size())?;
                row.wide = row.wide * &other.wide;
                row.narrow = row.narrow * &other.narrow;
                row.clashes.xor(&other.clashes);
            }
            let on_pivots =
                |clashes: &SparseBits| Bits::of(clashes.ones().filter(|&j| is_pivot[j]));
            if let Some(wire) = row.wide.x.last() {
                *pauli = Pauli { x: Bits::of([operator]), z: on_pivots(own), turns: 0 };
                row.narrow = pauli.clone() * &row.narrow;
                meter.spend(KEPT * row.size())?;
                echelon.insert(wire, row);
                is_pivot[operator] = true;
            } else {
                let (z, turns) = (on_pivots(&row.clashes), row.wide.turns);
                *pauli = Pauli { x: SparseBits::default(), z, turns } * &row.narrow.inverse();
                if is_rotation {
                    self.late[operator] = row.clashes.above(operator);
                }
            }
        }
        self.fix_gauge(&is_pivot[..self.angles.len()], meter)
    }

    /// Z on a pivot's qubit does nothing at the start, yet it negates each operator with an X there.
    /// So an error need never negate a pivot, and errors that differ only in that way become equal.
    fn fix_gauge(&mut self, is_pivot: &[bool], meter: &mut Meter) -> Result<(), Error> {
        let with_x = transposed(self.paulis.iter().map(|pauli| &pauli.x), self.paulis.len());
        for (_, flips) in self.noise.iter_mut().flatten() {
            let pivots = flips.ones().filter(|&operator| is_pivot.get(operator) == Some(&true));
            for pivot in pivots.collect::<Vec<_>>() {
                meter.spend(flips.size() + with_x[pivot].size())?;
                flips.xor(&with_x[pivot]);
            }
        }
        Ok(())
    }
}

impl EchelonRow {
    fn size(&self) -> usize {
        let Self { wide, narrow, clashes } = self;
        [&wide.x, &wide.z, &narrow.x, &narrow.z, clashes].iter().map(|set| set.size()).sum()
    }
}
