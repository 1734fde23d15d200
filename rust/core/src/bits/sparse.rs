//! A set whose cost does not depend on how large its members are.

use std::cmp::Ordering;

use itertools::Itertools;

use super::Bits;

/// The words of a bit vector that are not zero, each with its place, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SparseBits(Vec<(usize, u64)>);

impl SparseBits {
    /// Those words.
    pub(crate) fn words(&self) -> &[(usize, u64)] {
        &self.0
    }

    /// What it costs to keep or to merge.
    pub(crate) fn size(&self) -> usize {
        self.0.len()
    }

    fn find(&self, place: usize) -> Result<usize, usize> {
        self.0.binary_search_by_key(&place, |word| word.0)
    }
}

impl Bits for SparseBits {
    fn contains(&self, index: usize) -> bool {
        self.find(index / 64).is_ok_and(|at| self.0[at].1.contains(index % 64))
    }

    fn toggle(&mut self, index: usize) {
        let bit = 1 << (index % 64);
        match self.find(index / 64) {
            Ok(at) if self.0[at].1 == bit => drop(self.0.remove(at)),
            Ok(at) => self.0[at].1 ^= bit,
            Err(at) => self.0.insert(at, (index / 64, bit)),
        }
    }

    fn xor(&mut self, other: &Self) {
        if other.0.is_empty() {
            return;
        }
        let (mut a, mut b) = (&self.0[..], &other.0[..]);
        let mut sum = Vec::with_capacity(a.len().max(b.len()));
        while let ([x, after_x @ ..], [y, after_y @ ..]) = (a, b) {
            let word;
            (word, a, b) = match x.0.cmp(&y.0) {
                Ordering::Less => (*x, after_x, b),
                Ordering::Greater => (*y, a, after_y),
                Ordering::Equal => ((x.0, x.1 ^ y.1), after_x, after_y),
            };
            if word.1 != 0 {
                sum.push(word);
            }
        }
        sum.extend(a.iter().chain(b));
        self.0 = sum;
    }

    fn and(&self, other: &Self) -> Self {
        let shared = self.0.iter().merge_join_by(&other.0, |x, y| x.0.cmp(&y.0));
        let words = shared.filter_map(|pair| pair.both()).map(|(x, y)| (x.0, x.1 & y.1));
        Self(words.filter(|word| word.1 != 0).collect())
    }

    fn len(&self) -> usize {
        self.0.iter().map(|word| word.1.len()).sum()
    }

    fn ones(&self) -> impl Iterator<Item = usize> {
        self.0.iter().flat_map(|(place, word)| word.ones().map(move |bit| 64 * place + bit))
    }

    fn last(&self) -> Option<usize> {
        self.0.last().and_then(|(place, word)| Some(64 * place + word.last()?))
    }

    fn of(indices: impl IntoIterator<Item = usize>) -> Self {
        let merge = |x: (usize, u64), y: (usize, u64)| match x.0 == y.0 {
            true => Ok((x.0, x.1 ^ y.1)),
            false => Err((x, y)),
        };
        let runs = indices.into_iter().map(|index| (index / 64, 1 << (index % 64))).coalesce(merge);
        Self(runs.sorted_unstable().coalesce(merge).filter(|word| word.1 != 0).collect())
    }
}
