//! A bit set of any length.

use std::fmt;

use smallvec::SmallVec;

use super::{Bits, ones_of_word};

/// A set as little-endian words. The last word is never zero, so equal sets have equal words.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BitVec(SmallVec<[u64; 4]>);

impl BitVec {
    /// The set whose members are the bits of `words`.
    pub fn from_words(words: &[u64]) -> Self {
        let mut set = Self(SmallVec::from_slice(words));
        set.trim();
        set
    }

    /// The words, up to the last one that is not zero.
    pub fn words(&self) -> &[u64] {
        &self.0
    }

    /// Adds this vector to a packed row.
    pub fn add_to(&self, row: &mut [u64]) {
        row.iter_mut().zip(&self.0).for_each(|(a, b)| *a ^= b);
    }

    /// The same if `condition` holds, with no branch to mispredict.
    #[inline]
    pub fn add_to_if(&self, row: &mut [u64], condition: bool) {
        let mask = u64::from(condition).wrapping_neg();
        row.iter_mut().zip(&self.0).for_each(|(a, b)| *a ^= b & mask);
    }

    fn trim(&mut self) {
        while self.0.last() == Some(&0) {
            self.0.pop();
        }
    }

    fn reserve_words(&mut self, words: usize) {
        if self.0.len() < words {
            self.0.resize(words, 0);
        }
    }
}

impl Clone for BitVec {
    fn clone(&self) -> Self {
        Self(SmallVec::from_slice(&self.0))
    }
}

impl Bits for BitVec {
    fn contains(&self, index: usize) -> bool {
        self.0.get(index / 64).is_some_and(|word| word.contains(index % 64))
    }

    fn toggle(&mut self, index: usize) {
        self.reserve_words(index / 64 + 1);
        self.0[index / 64].toggle(index % 64);
        self.trim();
    }

    #[inline]
    fn xor(&mut self, other: &Self) {
        self.reserve_words(other.0.len());
        self.0.iter_mut().zip(&other.0).for_each(|(a, b)| *a ^= b);
        self.trim();
    }

    fn and(&self, other: &Self) -> Self {
        let mut both = Self(self.0.iter().zip(&other.0).map(|(a, b)| a & b).collect());
        both.trim();
        both
    }

    fn len(&self) -> usize {
        self.0.iter().map(Bits::len).sum()
    }

    fn ones(&self) -> impl Iterator<Item = usize> {
        let words = self.0.iter().enumerate();
        words.flat_map(|(at, &word)| ones_of_word(word).map(move |bit| 64 * at + bit))
    }

    fn last(&self) -> Option<usize> {
        Some(self.0.last()?.last()? + 64 * (self.0.len() - 1))
    }

    #[inline]
    fn dot(&self, row: &[u64]) -> bool {
        self.0.iter().zip(row).fold(0, |sum, (a, b)| sum ^ (a & b)).count_ones() % 2 == 1
    }
}

impl fmt::Debug for BitVec {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_set().entries(self.ones()).finish()
    }
}
