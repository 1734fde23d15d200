//! The dice of many shots, thrown together.

use std::ops::Range;

use crate::tasks::sample::dice::Dice;

/// Every shot of a unitary circuit needs the same random numbers, in the same order. So each throw
/// is a sequence, and a shot's number is its place there.
pub struct Throws {
    seed: Dice,
    numbers: Range<u64>,
    thrown: u64,
}

impl Throws {
    /// For the shots with these numbers.
    pub fn new(seed: Dice, numbers: Range<u64>) -> Self {
        Self { seed, numbers, thrown: 0 }
    }

    pub fn shots(&self) -> usize {
        (self.numbers.end - self.numbers.start) as usize
    }

    /// 64 new bits for each shot.
    pub fn words(&mut self) -> impl Iterator<Item = u64> {
        self.throw(Dice::word)
    }

    /// A new number in [0, 1) for each shot.
    pub fn uniform(&mut self) -> impl Iterator<Item = f64> {
        self.throw(Dice::uniform)
    }

    fn throw<T>(&mut self, read: impl Fn(Dice, u64) -> T) -> impl Iterator<Item = T> {
        let dice = self.seed.branch(self.thrown);
        self.thrown += 1;
        self.numbers.clone().map(move |shot| read(dice, shot))
    }
}
