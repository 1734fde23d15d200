//! Multiplying blocks together, and factoring one on a single qubit.

use itertools::Itertools;
use num::complex::Complex64;

use super::{Block, Matrix};

impl Block {
    /// A matrix with no controls, row by row. It is kept as a diagonal if the rest is exactly 0.
    pub(super) fn new(wires: Vec<u32>, entries: &[Complex64]) -> Self {
        let step = (1 << wires.len()) + 1;
        let is_diagonal =
            entries.iter().enumerate().all(|(at, &z)| at % step == 0 || z == 0.0.into());
        let matrix = match is_diagonal {
            true => Matrix::Diagonal(entries.iter().copied().step_by(step).collect()),
            false => Matrix::Dense(entries.into()),
        };
        Self { wires, num_controls: 0, matrix }
    }

    pub fn is_diagonal(&self) -> bool {
        matches!(self.matrix, Matrix::Diagonal(_))
    }

    pub fn is_real(&self) -> bool {
        let (Matrix::Dense(entries) | Matrix::Diagonal(entries)) = &self.matrix;
        entries.iter().all(|entry| entry.im == 0.0)
    }

    /// One block that acts as these do, the first of them first.
    pub fn product(blocks: &[&Self]) -> Self {
        if let [only] = blocks {
            return Self::clone(only);
        }
        let wires = blocks.iter().flat_map(|block| &block.wires).copied().sorted_unstable().dedup();
        let wires = Vec::from_iter(wires);
        let placed = blocks.iter().map(|&block| Placed::new(block, &wires));
        if blocks.iter().all(|block| block.is_diagonal()) {
            let matrix = Matrix::Diagonal(diagonal_product(placed.collect()).into());
            return Self { wires, num_controls: 0, matrix };
        }
        let size = 1 << wires.len();
        let mut entries = vec![Complex64::ZERO; size * size];
        entries.iter_mut().step_by(size + 1).for_each(|entry| *entry = Complex64::ONE);
        let entries = placed.fold(entries, |entries, block| block.times(&entries, size));
        Self::new(wires, &entries)
    }

    /// A gate on one qubit as a diagonal gate, a rotation about Y, which is real, and a diagonal gate.
    pub fn euler_factors(&self) -> [Self; 3] {
        let [a, b, c, d] = [0, 1, 2, 3].map(|at| self.entry(at / 2, at % 2));
        let unit = |z: Complex64| if z == 0.0.into() { Complex64::ONE } else { z / z.norm() };
        let (cos, sin, after) = (a.norm(), c.norm(), [unit(a), unit(c)]);
        // The larger entry of the second column has the better known phase.
        let before = if cos > sin { unit(d) / after[1] } else { -unit(b) / after[0] };
        let zero = Complex64::ZERO;
        [
            [Complex64::ONE, zero, zero, before],
            [cos, -sin, sin, cos].map(Complex64::from),
            [after[0], zero, zero, after[1]],
        ]
        .map(|entries| Self::new(self.wires.clone(), &entries))
    }
}

/// A block among more wires, as bits of their indices.
struct Placed<'a> {
    block: &'a Block,
    controls: usize,
    targets: Vec<usize>,
}

impl<'a> Placed<'a> {
    fn new(block: &'a Block, wires: &[u32]) -> Self {
        let bit = |wire: &u32| 1 << wires.partition_point(|other| other < wire);
        let controls = block.controls().iter().map(bit).sum();
        Self { block, controls, targets: block.targets().iter().map(bit).collect() }
    }

    /// The block's own row for an index, unless a control is 0 there.
    fn row(&self, index: usize) -> Option<usize> {
        let gather = |row, bit: &usize| row << 1 | usize::from(index & bit != 0);
        (index & self.controls == self.controls).then(|| self.targets.iter().rfold(0, gather))
    }

    /// Its product with a matrix on all the wires.
    fn times(&self, entries: &[Complex64], size: usize) -> Vec<Complex64> {
        let mut product = entries.to_vec();
        for (index, sums) in product.chunks_exact_mut(size).enumerate() {
            let Some(row) = self.row(index) else { continue };
            sums.fill(Complex64::ZERO);
            for column in 0..1 << self.targets.len() {
                let factor = self.block.entry(row, column);
                let differing = self
                    .targets
                    .iter()
                    .enumerate()
                    .map(|(at, bit)| bit * ((row ^ column) >> at & 1));
                let source = &entries[(index ^ differing.sum::<usize>()) * size..];
                sums.iter_mut().zip(source).for_each(|(sum, entry)| *sum += factor * entry);
            }
        }
        product
    }
}

/// The table doubles as further wires come in, so most factors are applied while it is short.
fn diagonal_product(mut factors: Vec<Placed>) -> Vec<Complex64> {
    let bits = |factor: &Placed| factor.controls + factor.targets.iter().sum::<usize>();
    factors.sort_by_key(bits);
    let mut entries = vec![Complex64::ONE];
    for factor in factors {
        while entries.len() <= bits(&factor) {
            entries.extend_from_within(..);
        }
        for (index, entry) in entries.iter_mut().enumerate() {
            *entry *= factor.row(index).map_or(Complex64::ONE, |row| factor.block.entry(row, row));
        }
    }
    entries
}
