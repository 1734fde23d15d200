//! Random numbers that are addressed, not consumed.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The randomness of a run of consecutive shots.
///
/// Each throw is one of ChaCha's streams, and a shot's number is its position in that stream.
pub struct Dice {
    rng: ChaCha8Rng,
    first: u64,
    shots: usize,
    throws: u64,
}

impl Dice {
    pub fn new(seed: u64, first: u64, shots: usize) -> Self {
        Self { rng: ChaCha8Rng::seed_from_u64(seed), first, shots, throws: 0 }
    }

    pub fn shots(&self) -> usize {
        self.shots
    }

    /// 64 new bits for each shot.
    pub fn words(&mut self) -> impl Iterator<Item = u64> {
        self.rng.set_stream(self.throws);
        self.rng.set_word_pos(2 * u128::from(self.first));
        self.throws += 1;
        (0..self.shots).map(|_| self.rng.random())
    }

    /// A new number in [0, 1) for each shot.
    pub fn uniform(&mut self) -> impl Iterator<Item = f64> {
        self.words().map(|word| (word >> 11) as f64 / (1u64 << 53) as f64)
    }
}
