//! The part of a shot that is linear: a constant, errors and fair coins, all flipping bits of a row.

use std::ops::Range;
use std::sync::Arc;

use super::flips::LinearMap;
use super::generator::Generator;
use super::noise::Noise;
use super::route::Attempts;
use crate::bits::{Batch, BitVec, Bits, SparseBits};
use crate::plan::{Cost, prices};

/// The most shots under way at a time, unless they have more than so many words.
const ROUND: (usize, usize) = (1 << 18, 1 << 22);
/// The same for the shots that a thread takes at a time, which stay in its cache.
const CHUNK: (usize, usize) = (1 << 13, 1 << 17);
/// Where in a shot's generator the numbers for its coins start. Those for its errors start at 0.
const FIRST_COIN: u64 = 1 << 40;

pub struct Clifford {
    /// A row has the outputs, and then bits by which errors reach the routes.
    pub num_outputs: usize,
    row_bits: usize,
    /// The row before anything is drawn.
    pub origin: BitVec,
    pub noise: Arc<Noise>,
    coins: LinearMap,
    /// The first output that a coin flips.
    pub first_random: Option<usize>,
}

impl Clifford {
    pub fn new(
        [num_outputs, row_bits]: [usize; 2],
        origin: &SparseBits,
        noise: Noise,
        coins: &[SparseBits],
    ) -> Self {
        let first_random =
            coins.iter().filter_map(Bits::first).min().filter(|&at| at < num_outputs);
        let (noise, coins) = (Arc::new(noise), LinearMap::new(coins));
        Self { num_outputs, row_bits, origin: origin.convert(), noise, coins, first_random }
    }

    /// The most shots to draw in one call.
    pub fn round(&self) -> usize {
        self.fitting(ROUND)
    }

    pub fn chunk(&self) -> usize {
        self.fitting(CHUNK)
    }

    fn fitting(&self, (shots, words): (usize, usize)) -> usize {
        shots.min(words / self.stride()).max(64)
    }

    /// The words in a row.
    fn stride(&self) -> usize {
        self.row_bits.div_ceil(64).max(1)
    }

    pub fn cost(&self, shots: usize) -> Cost {
        let flips = self.noise.rate + (self.stride() + self.coins.len()) as f64;
        let kept = shots.min(self.round()) as f64 * (32.0 + 24.0 * self.stride() as f64);
        Cost { nanos: prices::FLIP * flips * shots as f64, kept, ..Cost::default() }
    }

    /// The shots with these numbers. Without `noisy`, no error happens and every coin is 0.
    pub fn start(&self, seed: Generator, numbers: Range<u64>, noisy: bool) -> Attempts {
        let generators: Vec<_> = numbers.map(|shot| seed.branch(shot)).collect();
        let mut rows = Batch::zeros(generators.len(), self.row_bits);
        let baseline = if noisy { self.noise.baseline.convert() } else { BitVec::default() };
        let origin = self.origin.plus(&baseline);
        if !origin.is_empty() {
            rows.iter_mut().for_each(|row| origin.add_to(row));
        }
        if noisy {
            self.noise.add(&mut rows, &generators);
        }
        if noisy && self.coins.len() > 0 {
            for (row, generator) in rows.iter_mut().zip(&generators) {
                self.coins.add(|at| generator.word(FIRST_COIN + at), row);
            }
        }
        Attempts { rows, generators, place: 0, is_selective: false }
    }

    /// Just the outputs of some rows.
    pub fn outputs(&self, rows: Batch) -> Batch {
        if self.row_bits == self.num_outputs {
            return rows;
        }
        let mut outputs = Batch::zeros(rows.rows().len(), self.num_outputs);
        let (short, long) = (outputs.rows().stride(), self.stride());
        let (targets, words) = (outputs.words_mut(), rows.rows().words());
        for (word, mask) in BitVec::of(0..self.num_outputs).words().iter().enumerate() {
            for row in 0..targets.len() / short {
                targets[row * short + word] = words[row * long + word] & mask;
            }
        }
        outputs
    }
}
