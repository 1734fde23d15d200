//! One step of a contraction, and its arithmetic in any ring.

use std::ops::{Add, Sub};

use crate::phase::Phase;

/// The highest rank of any table. An index and its sign must fit in 32 bits.
pub const MAX_RANK: usize = 30;

/// Absorbs one spider or gadget into a table.
///
/// The table T holds the sum over the vertices absorbed so far, as a function of the few parities
/// through which the rest of the diagram acts on them. Entry `i` of the next table is
///
/// ```text
/// a = T[source(i)],  b = ±T[source(i) ^ shift],  with the minus if `sign & i` has odd weight
/// spider:  a + e^(iα)·b
/// gadget:  (a + b) + e^(iα)·(a − b)
/// ```
///
/// The first table is `[1]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// α.
    pub phase: Phase,
    /// Whether the vertex is a gadget: a hub, and a leaf that carries α.
    pub is_gadget: bool,
    /// The next table has 2^`rank` entries.
    pub rank: u8,
    /// Whether the top bit of the next index is new, so that the old index has no part of it.
    pub grows: bool,
    /// The old index bits that the vertex flips.
    pub shift: u32,
    /// The next index bits whose parity the vertex feels.
    pub sign: u32,
    /// The old index bit, if any, that is zero from now on and leaves the index.
    pub dropped: u32,
}

/// The number of entries that one run of `steps` computes.
pub fn work(steps: &[Step]) -> f64 {
    steps.iter().map(Step::work).sum()
}

/// The rank of their largest table.
pub fn max_rank(steps: &[Step]) -> u8 {
    steps.iter().map(|step| step.rank).max().unwrap_or(0)
}

impl Step {
    /// The number of entries that it computes.
    pub fn work(&self) -> f64 {
        (1u64 << self.rank) as f64
    }

    /// The old index that entry `index` reads. It is linear over GF(2).
    pub fn source(&self, index: u32) -> u32 {
        let kept = index & !(u32::from(self.grows) << self.rank >> 1);
        // Adding the bits above the gap to themselves moves them up by one.
        kept + (kept & self.dropped.wrapping_neg())
    }

    /// The entry made from `a` and `b`, where `rotate` multiplies by e^(iα).
    #[inline(always)]
    pub fn combine<T>(&self, a: T, b: T, rotate: impl Fn(T) -> T) -> T
    where
        T: Clone + Add<Output = T> + Sub<Output = T>,
    {
        if self.is_gadget { a.clone() + b.clone() + rotate(a - b) } else { a + rotate(b) }
    }

    /// For each entry from `start` on: the old index that it reads, and whether b is negated.
    #[inline(always)]
    pub fn sources(&self, start: u32) -> impl Iterator<Item = (usize, bool)> + use<> {
        // Both are linear, and counting up flips a run of low bits, so a run's length is enough.
        let image = |i: u32| (self.source(i) << 1) | ((i & self.sign).count_ones() & 1);
        let mut runs = [0; 33];
        for length in 0..self.rank {
            runs[usize::from(length)] = image((2 << length) - 1);
        }
        let mut current = image(start);
        (start..1 << self.rank).map(move |index| {
            let this = current;
            current ^= runs[index.trailing_ones() as usize];
            ((this >> 1) as usize, this & 1 == 1)
        })
    }
}
