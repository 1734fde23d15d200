//! Sets of small integers, which double as vectors over GF(2).
//!
//! A vertex's neighbours and a parity of parameters are both such sets. The algorithms are written
//! once over [`Bits`] and run on a machine word where everything fits in one, on a [`BitVec`] where
//! it does not, and on [`SparseBits`] where a set is a tiny part of a huge range.

mod basis;
mod batch;
mod parity;
mod partition;
mod sparse;
mod vector;

use std::fmt::Debug;
use std::hash::Hash;

pub(crate) use basis::Basis;
pub use batch::{Batch, Rows};
pub use parity::Parity;
pub(crate) use partition::Partition;
pub use sparse::SparseBits;
pub use vector::BitVec;

/// A set of indices. The default is the empty set.
pub trait Bits: Clone + Default + Ord + Hash + Debug + Send + Sync + 'static {
    /// Whether the members must be below 64.
    const IS_WORD: bool = false;

    /// Whether `index` is a member.
    fn contains(&self, index: usize) -> bool;
    /// Adds `index` if it is absent and removes it if it is present.
    fn toggle(&mut self, index: usize);
    /// Adds `other` over GF(2).
    fn xor(&mut self, other: &Self);
    /// The members of both sets.
    fn and(&self, other: &Self) -> Self;
    /// The number of members.
    fn len(&self) -> usize;
    /// The members, in increasing order.
    fn ones(&self) -> impl Iterator<Item = usize>;
    /// The largest member.
    fn last(&self) -> Option<usize>;

    /// Whether there are no members.
    #[inline]
    fn is_empty(&self) -> bool {
        self.last().is_none()
    }

    /// The smallest member.
    fn first(&self) -> Option<usize> {
        self.ones().next()
    }

    /// The sum of these unit vectors, so an index given twice cancels.
    fn of(indices: impl IntoIterator<Item = usize>) -> Self {
        let mut set = Self::default();
        indices.into_iter().for_each(|index| set.toggle(index));
        set
    }

    /// Adds `other` if `condition` holds. A word does so with no branch to mispredict.
    fn xor_if(&mut self, other: &Self, condition: bool) {
        if condition {
            self.xor(other);
        }
    }

    /// The members from 64·`at` to 64·`at` + 63, as the bits of a word.
    fn word(&self, at: usize) -> u64 {
        Bits::of(self.ones().filter(|index| index / 64 == at).map(|index| index % 64))
    }

    /// The sum over GF(2).
    fn plus(&self, other: &Self) -> Self {
        let mut sum = self.clone();
        sum.xor(other);
        sum
    }

    /// Whether the two sets share an odd number of members.
    #[doc(hidden)]
    #[inline]
    fn overlaps_oddly(&self, other: &Self) -> bool {
        self.and(other).len() % 2 == 1
    }

    /// The members that are not in `other`.
    fn minus(&self, other: &Self) -> Self {
        self.plus(&self.and(other))
    }

    /// Removes the members of `other`.
    #[doc(hidden)]
    fn remove_all(&mut self, other: &Self) {
        *self = self.minus(other);
    }

    /// The members of either set.
    fn or(&self, other: &Self) -> Self {
        self.plus(&other.minus(self))
    }

    /// The members greater than `index`.
    fn above(&self, index: usize) -> Self {
        Self::of(self.ones().filter(|&member| member > index))
    }

    /// This set with `index` toggled.
    fn toggled(mut self, index: usize) -> Self {
        self.toggle(index);
        self
    }

    /// The same members in another representation.
    fn convert<B: Bits>(&self) -> B {
        B::of(self.ones())
    }

    /// The sum of the `vectors` at these indices: this parity, with parameter `j` replaced by
    /// `vectors[j]`.
    fn sum_of<B: Bits>(&self, vectors: &[B]) -> B {
        let mut sum = B::default();
        self.ones().for_each(|index| sum.xor(&vectors[index]));
        sum
    }

    /// The inner product with a packed row: the value of this parity under an assignment.
    fn dot(&self, row: &[u64]) -> bool {
        self.ones().fold(0, |sum, index| sum ^ (row[index / 64] >> (index % 64))) & 1 == 1
    }
}

impl Bits for u64 {
    const IS_WORD: bool = true;

    #[inline]
    fn contains(&self, index: usize) -> bool {
        self >> index & 1 == 1
    }

    #[inline]
    fn toggle(&mut self, index: usize) {
        *self ^= 1 << index;
    }

    #[inline]
    fn xor(&mut self, other: &Self) {
        *self ^= other;
    }

    #[inline]
    fn and(&self, other: &Self) -> Self {
        self & other
    }

    #[inline]
    fn len(&self) -> usize {
        self.count_ones() as usize
    }

    #[inline]
    fn ones(&self) -> impl Iterator<Item = usize> {
        let mut word = *self;
        std::iter::from_fn(move || {
            let index = (word != 0).then(|| word.trailing_zeros() as usize);
            word &= word.wrapping_sub(1);
            index
        })
    }

    #[inline]
    fn last(&self) -> Option<usize> {
        self.checked_ilog2().map(|index| index as usize)
    }

    fn xor_if(&mut self, other: &Self, condition: bool) {
        *self ^= std::hint::select_unpredictable(condition, *other, 0);
    }

    fn word(&self, at: usize) -> u64 {
        if at == 0 { *self } else { 0 }
    }

    fn above(&self, index: usize) -> Self {
        self & (!1 << index)
    }

    fn dot(&self, row: &[u64]) -> bool {
        (self & row[0]).count_ones() % 2 == 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use rand::Rng;
    use std::collections::BTreeSet;

    fn behaves_as_a_set<B: Bits>(range: usize) {
        for mut rng in seeded(200) {
            let mut draw = || -> BTreeSet<usize> {
                (0..rng.random_range(0..12)).map(|_| rng.random_range(0..range)).collect()
            };
            let (x, y) = (draw(), draw());
            let (a, b) = (B::of(x.iter().copied()), B::of(y.iter().copied()));
            let same = |found: B, expected: BTreeSet<usize>| {
                assert_eq!((found.len(), found.last()), (expected.len(), expected.last().copied()));
                assert!((0..range).all(|i| found.contains(i) == expected.contains(&i)));
                assert!(found.ones().eq(expected.iter().copied()));
                assert_eq!(found, B::of(expected));
            };
            same(a.plus(&b), &x ^ &y);
            same(a.and(&b), &x & &y);
            same(a.or(&b), &x | &y);
            same(a.minus(&b), &x - &y);
            let mut rest = a.clone();
            rest.remove_all(&b);
            same(rest, &x - &y);
            same(a.above(range / 2), x.iter().copied().filter(|&i| i > range / 2).collect());
            assert_eq!(a.overlaps_oddly(&b), (&x & &y).len() % 2 == 1);
            same(a.plus(&a), BTreeSet::new());
            let mut row = vec![0u64; range.div_ceil(64)];
            y.iter().for_each(|i| row[i / 64].toggle(i % 64));
            assert!((0..row.len()).all(|at| b.word(at) == row[at]));
            assert_eq!(a.dot(&row), (&x & &y).len() % 2 == 1);
        }
    }

    #[test]
    fn every_representation_behaves_as_a_set() {
        behaves_as_a_set::<u64>(64);
        for range in [20, 65, 700] {
            behaves_as_a_set::<BitVec>(range);
            behaves_as_a_set::<SparseBits>(range);
        }
    }
}
