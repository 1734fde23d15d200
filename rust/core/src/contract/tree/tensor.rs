//! The table of a leaf that is a tensor.

use num::complex::Complex64;

use super::{Side, TreeContraction};
use crate::bits::Bits;
use crate::context::{Context, memory};
use crate::error::Error;

impl TreeContraction {
    /// For each leaf that is a tensor: its entries, the passes over them that ready it, and how many
    /// tables are made of it for so many rows.
    pub fn tensor_sizes(&self, rows: f64) -> impl Iterator<Item = (f64, f64, f64)> {
        (0..self.network.num_leaves()).filter_map(move |leaf| {
            let tensor = self.network.tensor(leaf)?;
            let passes = tensor.indices.iter().filter(|index| index.leaf_phase.is_some()).count();
            Some((tensor.weights.len() as f64, 1.0 + passes as f64, self.variants(leaf, rows)))
        })
    }

    /// A table for each key, whose first word has the vertices that their masks negate.
    pub(super) fn tensor_tables(
        &self,
        leaf: usize,
        keys: &[[u32; 2]],
        context: &Context,
    ) -> Result<Vec<Vec<Complex64>>, Error> {
        let (weights, flips) =
            (self.weights(leaf)?, Side::leaf(&self.network, leaf, self.tabulates).1);
        let mut places = memory::filled(0u32, weights.len())?;
        for (bit, &flip) in flips.iter().enumerate() {
            let (low, high) = places.split_at_mut(1 << bit);
            low.iter().zip(high).for_each(|(low, high)| *high = low ^ flip as u32);
        }
        let table = |&[negated, _]: &[u32; 2]| {
            context.monitor.check()?;
            let mut table = memory::filled(Complex64::ZERO, 1 << self.ranks.rank(leaf))?;
            for ((x, &weight), &place) in (0..).zip(&weights).zip(&places) {
                table[place as usize] += weight * sign(x & negated);
            }
            Ok(table)
        };
        keys.iter().map(table).collect()
    }

    /// The weight of each value of a leaf's vertices, with their phases and the edges among them.
    fn weights(&self, leaf: usize) -> Result<Vec<Complex64>, Error> {
        let tensor = self.network.tensor(leaf).expect("it is a tensor");
        let mut weights = memory::collected(tensor.weights.iter().copied(), tensor.weights.len())?;
        for (bit, index) in tensor.indices.iter().enumerate() {
            let Some(rotor) = index.leaf_phase.map(|phase| phase.exp()) else { continue };
            for block in weights.chunks_mut(2 << bit) {
                let (low, high) = block.split_at_mut(1 << bit);
                for (a, b) in low.iter_mut().zip(high) {
                    (*a, *b) = (*a + *b * rotor, *a - *b * rotor);
                }
            }
        }
        let vertices = self.network.vertices_of(leaf);
        let mut factors = memory::filled(Complex64::ONE, weights.len())?;
        for (bit, leg) in self.network.legs[vertices.clone()].iter().enumerate() {
            let earlier =
                u64::of((0..bit).filter(|at| leg.neighbours.contains(vertices.start + at)));
            let (rotor, (low, high)) = (leg.phase.exp(), factors.split_at_mut(1 << bit));
            for ((x, low), high) in (0..).zip(&*low).zip(high) {
                *high = low * rotor * sign(x & earlier as u32);
            }
        }
        weights.iter_mut().zip(factors).for_each(|(weight, factor)| *weight *= factor);
        Ok(weights)
    }
}

/// −1 to the number of bits that are set.
fn sign(mut bits: u32) -> f64 {
    bits ^= bits >> 16;
    bits ^= bits >> 8;
    bits ^= bits >> 4;
    [1.0, -1.0][0x6996 >> (bits & 15) & 1]
}
