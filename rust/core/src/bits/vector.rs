//! A bit set of any length.

use std::fmt;

use smallvec::SmallVec;

use super::Bits;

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
    #[inline]
    pub fn words(&self) -> &[u64] {
        &self.0
    }

    /// Adds this vector to a packed row.
    #[inline(always)]
    pub fn add_to(&self, row: &mut [u64]) {
        row.iter_mut().zip(&self.0).for_each(|(a, b)| *a ^= b);
    }

    /// The same if `condition` holds, with no branch to mispredict.
    #[inline]
    pub fn add_to_if(&self, row: &mut [u64], condition: bool) {
        let mask = u64::from(condition).wrapping_neg();
        row.iter_mut().zip(&self.0).for_each(|(a, b)| *a ^= b & mask);
    }

    #[inline]
    fn trim(&mut self) {
        while self.0.last() == Some(&0) {
            self.0.pop();
        }
    }

    /// Changes the first `count` words, which are zero where there were none.
    #[inline(always)]
    fn change(&mut self, count: usize, change: impl FnOnce(&mut [u64])) {
        #[cold]
        fn lengthen(set: &mut BitVec, count: usize) {
            set.0.resize(count, 0);
        }
        if self.0.len() < count {
            lengthen(self, count);
        }
        let words = self.0.as_mut_slice();
        change(words);
        if words.last() == Some(&0) {
            self.trim();
        }
    }
}

impl Clone for BitVec {
    #[inline]
    fn clone(&self) -> Self {
        match *self.words() {
            [] => Self::default(),
            [a] => Self(SmallVec::from_buf_and_len([a, 0, 0, 0], 1)),
            [a, b] => Self(SmallVec::from_buf_and_len([a, b, 0, 0], 2)),
            _ => Self(SmallVec::from_slice(&self.0)),
        }
    }
}

impl Bits for BitVec {
    #[inline]
    fn contains(&self, index: usize) -> bool {
        self.0.get(index / 64).is_some_and(|word| word.contains(index % 64))
    }

    #[inline(always)]
    fn toggle(&mut self, index: usize) {
        self.change(index / 64 + 1, |words| words[index / 64].toggle(index % 64));
    }

    #[inline(always)]
    fn xor(&mut self, other: &Self) {
        self.change(other.0.len(), |words| other.add_to(words));
    }

    #[inline]
    fn and(&self, other: &Self) -> Self {
        let (short, long) =
            if self.0.len() < other.0.len() { (self, other) } else { (other, self) };
        let mut both = short.clone();
        both.change(0, |words| words.iter_mut().zip(&long.0).for_each(|(a, b)| *a &= b));
        both
    }

    #[inline]
    fn remove_all(&mut self, other: &Self) {
        self.change(0, |words| words.iter_mut().zip(&other.0).for_each(|(a, b)| *a &= !b));
    }

    #[inline]
    fn overlaps_oddly(&self, other: &Self) -> bool {
        self.dot(other.words())
    }

    #[inline]
    fn len(&self) -> usize {
        self.0.iter().map(Bits::len).sum()
    }

    #[inline]
    fn ones(&self) -> impl Iterator<Item = usize> {
        let (words, mut next, mut word) = (self.words(), 0, 0u64);
        std::iter::from_fn(move || {
            while word == 0 {
                word = *words.get(next)?;
                next += 1;
            }
            let bit = word.trailing_zeros() as usize;
            word &= word - 1;
            Some(64 * (next - 1) + bit)
        })
    }

    #[inline]
    fn last(&self) -> Option<usize> {
        Some(self.0.last()?.last()? + 64 * (self.0.len() - 1))
    }

    #[inline]
    fn word(&self, at: usize) -> u64 {
        self.0.get(at).copied().unwrap_or(0)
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
