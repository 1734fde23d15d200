//! The random streams of many shots, read side by side.

use std::ops::Range;

use crate::sample::generator::Generator;

/// Every shot of a unitary circuit needs the same random numbers, in the same order. So each use
/// has a stream, and a shot's number is its place there.
pub struct Streams {
    seed: Generator,
    numbers: Range<u64>,
    used: u64,
}

impl Streams {
    /// For the shots with these numbers.
    pub fn new(seed: Generator, numbers: Range<u64>) -> Self {
        Self { seed, numbers, used: 0 }
    }

    pub fn shots(&self) -> usize {
        (self.numbers.end - self.numbers.start) as usize
    }

    /// 64 new bits for each shot.
    pub fn words(&mut self) -> impl Iterator<Item = u64> {
        self.next_stream(Generator::word)
    }

    /// A new number in [0, 1) for each shot.
    pub fn uniform(&mut self) -> impl Iterator<Item = f64> {
        self.next_stream(Generator::uniform)
    }

    fn next_stream<T>(&mut self, read: impl Fn(Generator, u64) -> T) -> impl Iterator<Item = T> {
        let stream = self.seed.branch(self.used);
        self.used += 1;
        self.numbers.clone().map(move |shot| read(stream, shot))
    }
}
