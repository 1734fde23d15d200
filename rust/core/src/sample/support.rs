//! The strings that pass an amplitude's guards.

use super::route::Attempts;
use crate::bits::{Basis, Batch, BitVec, Bits, Parity};

/// An affine space of bit strings, with coordinates of our choosing.
pub struct Support {
    /// Each bit of a string as a parity of the coordinates.
    bits: Vec<BitVec>,
    /// The string whose coordinates are zero.
    origin: BitVec,
    /// The number of coordinates.
    pub dimension: usize,
}

impl Support {
    /// The strings that pass `guards`. The first coordinates are the `leading` parities. Together
    /// with the guards they must be independent.
    pub fn new(width: usize, guards: &[Parity<BitVec>], leading: &[BitVec]) -> Self {
        // Each parity is tagged with its coordinate, and a guard with its value. Elimination then
        // leaves every single bit tagged with the coordinates that sum to it.
        let (constant, tag) = (width, |coordinate: usize| width + 1 + coordinate);
        let guards = guards
            .iter()
            .map(|guard| guard.mask.plus(&Bits::of(guard.constant.then_some(constant))));
        let leading_rows =
            leading.iter().enumerate().map(|(at, parity)| parity.clone().toggled(tag(at)));
        let mut basis: Basis<BitVec> = guards.chain(leading_rows).collect();
        let free = BitVec::of((0..width).chain(basis.iter().map(|(pivot, _)| pivot)));
        for (at, bit) in (leading.len()..).zip(free.ones()) {
            basis.insert(Bits::of([bit, tag(at)]));
        }
        let mut bits = vec![BitVec::default(); width];
        for (bit, row) in basis.iter() {
            bits[bit] = Bits::of(row.above(constant).ones().map(|at| at - tag(0)));
        }
        let origin =
            Bits::of(basis.iter().filter(|(_, row)| row.contains(constant)).map(|(bit, _)| bit));
        Self { bits, origin, dimension: leading.len() + free.len() }
    }

    /// Uniformly random coordinates for each shot.
    pub fn uniform(&self, shots: &mut Attempts) -> Batch {
        let mut coordinates = Batch::zeros(shots.generators.len(), self.dimension);
        for start in (0..self.dimension).step_by(64) {
            let unused = (start + 64).saturating_sub(self.dimension);
            coordinates
                .iter_mut()
                .zip(shots.words())
                .for_each(|(row, word)| row[start / 64] = word >> unused);
        }
        coordinates
    }

    /// The strings with these coordinates.
    pub fn strings(&self, coordinates: &Batch) -> Batch {
        let mut strings = coordinates.rows().substitute(&self.bits);
        strings.iter_mut().for_each(|row| self.origin.add_to(row));
        strings
    }
}
