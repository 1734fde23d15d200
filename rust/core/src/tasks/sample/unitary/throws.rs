//! The dice of many shots, thrown together.

use std::ops::Range;

use crate::tasks::sample::dice::Dice;

/// Every shot of a unitary circuit needs the same random numbers, in the same order.
pub struct Throws {
    shots: Vec<Dice>,
    /// The place of the next number in each shot's sequence.
    place: u64,
}

impl Throws {
    /// For the shots with these numbers.
    pub fn new(seed: Dice, numbers: Range<u64>) -> Self {
        Self { shots: numbers.map(|shot| seed.branch(shot)).collect(), place: 0 }
    }

    pub fn shots(&self) -> usize {
        self.shots.len()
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
        let place = self.place;
        self.place += 1;
        self.shots.iter().map(move |&dice| read(dice, place))
    }
}
