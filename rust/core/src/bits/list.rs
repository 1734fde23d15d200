//! A sparse set.

use itertools::{EitherOrBoth, Itertools};

use super::Bits;

/// A set as its sorted members, so that its cost does not depend on how large they are.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct IndexList(Vec<usize>);

impl Bits for IndexList {
    fn contains(&self, index: usize) -> bool {
        self.0.binary_search(&index).is_ok()
    }

    fn toggle(&mut self, index: usize) {
        match self.0.binary_search(&index) {
            Ok(at) => drop(self.0.remove(at)),
            Err(at) => self.0.insert(at, index),
        }
    }

    fn xor(&mut self, other: &Self) {
        let merged = self.ones().merge_join_by(other.ones(), Ord::cmp);
        self.0 = merged.filter(|pair| !pair.is_both()).map(EitherOrBoth::into_left).collect();
    }

    fn and(&self, other: &Self) -> Self {
        let (few, many) = if self.len() < other.len() { (self, other) } else { (other, self) };
        Self(few.ones().filter(|&index| many.contains(index)).collect())
    }

    fn len(&self) -> usize {
        self.0.len()
    }

    fn ones(&self) -> impl Iterator<Item = usize> {
        self.0.iter().copied()
    }

    fn last(&self) -> Option<usize> {
        self.0.last().copied()
    }

    fn of(indices: impl IntoIterator<Item = usize>) -> Self {
        let counted = indices.into_iter().sorted_unstable().dedup_with_count();
        Self(counted.filter(|(count, _)| count % 2 == 1).map(|(_, index)| index).collect())
    }
}
