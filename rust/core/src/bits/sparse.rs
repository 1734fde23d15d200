//! A set whose cost does not depend on how large its members are.

use std::cmp::Ordering;

use itertools::Itertools;
use smallvec::SmallVec;

use super::Bits;

/// The words of a bit vector that are not zero, each with its place, in order.
#[derive(Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SparseBits(SmallVec<[(usize, u64); 2]>);

impl Clone for SparseBits {
    #[inline]
    fn clone(&self) -> Self {
        Self(SmallVec::from_slice(&self.0))
    }
}

impl SparseBits {
    /// Those words.
    #[inline]
    pub(crate) fn words(&self) -> &[(usize, u64)] {
        &self.0
    }

    /// The set with the [`words`](Self::words) that another gave.
    pub(crate) fn from_words(words: &[(usize, u64)]) -> Self {
        Self(SmallVec::from_slice(words))
    }

    /// What it costs to keep or to merge.
    #[inline]
    pub(crate) fn size(&self) -> usize {
        self.0.len()
    }

    /// Adds this vector to a packed row.
    #[inline(always)]
    pub(crate) fn add_to(&self, row: &mut [u64]) {
        self.0.iter().for_each(|&(place, word)| row[place] ^= word);
    }

    /// Sets these bits of a packed row.
    pub(crate) fn include_in(&self, row: &mut [u64]) {
        self.0.iter().for_each(|&(place, word)| row[place] |= word);
    }

    /// Whether any of these bits of a packed row is set.
    #[inline(always)]
    pub(crate) fn meets(&self, row: &[u64]) -> bool {
        self.0.iter().fold(0, |met, &(place, word)| met | row[place] & word) != 0
    }

    /// The members that are not set in a packed row, which may end before they do.
    pub(crate) fn not_in(&self, row: &[u64]) -> Self {
        let left =
            self.0.iter().map(|&(place, word)| (place, word & !row.get(place).unwrap_or(&0)));
        Self(left.filter(|word| word.1 != 0).collect())
    }

    /// The same words at new places, which must be in the same order.
    pub(crate) fn with_words_moved(mut self, place: impl Fn(usize) -> usize) -> Self {
        self.0.iter_mut().for_each(|word| word.0 = place(word.0));
        self
    }

    #[inline]
    fn find(&self, place: usize) -> Result<usize, usize> {
        self.0.binary_search_by_key(&place, |word| word.0)
    }

    #[inline]
    fn add_word(&mut self, place: usize, word: u64) {
        // Sets mostly grow at their ends.
        let found = match self.0.last() {
            Some(last) if last.0 == place => Ok(self.0.len() - 1),
            Some(last) if last.0 > place => self.find(place),
            _ => return self.0.push((place, word)),
        };
        match found {
            Ok(at) if self.0[at].1 == word => drop(self.0.remove(at)),
            Ok(at) => self.0[at].1 ^= word,
            Err(at) => self.0.insert(at, (place, word)),
        }
    }
}

impl Bits for SparseBits {
    #[inline]
    fn contains(&self, index: usize) -> bool {
        self.find(index / 64).is_ok_and(|at| self.0[at].1.contains(index % 64))
    }

    #[inline]
    fn toggle(&mut self, index: usize) {
        self.add_word(index / 64, 1 << (index % 64));
    }

    fn xor(&mut self, other: &Self) {
        match other.0[..] {
            [] => return,
            [(place, word)] => return self.add_word(place, word),
            _ => {}
        }
        // A set that has grown dense has a word at every place, and needs no merging.
        if let ([first, ..], [.., last]) = (&self.0[..], &self.0[..])
            && last.0 - first.0 < self.0.len()
            && first.0 <= other.0[0].0
            && other.0[other.0.len() - 1].0 <= last.0
        {
            let (first, words, mut has_zero) = (first.0, &mut self.0[..], false);
            for &(place, word) in &other.0 {
                words[place - first].1 ^= word;
                has_zero |= words[place - first].1 == 0;
            }
            if has_zero {
                self.0.retain(|word| word.1 != 0);
            }
            return;
        }
        let (mut a, mut b) = (&self.0[..], &other.0[..]);
        let mut sum = SmallVec::with_capacity(a.len().max(b.len()));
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
        sum.extend_from_slice(if a.is_empty() { b } else { a });
        self.0 = sum;
    }

    fn and(&self, other: &Self) -> Self {
        let (mut a, mut b, mut both) = (&self.0[..], &other.0[..], SmallVec::new());
        while let ([x, after_x @ ..], [y, after_y @ ..]) = (a, b) {
            if x.0 == y.0 && x.1 & y.1 != 0 {
                both.push((x.0, x.1 & y.1));
            }
            (a, b) = (if x.0 <= y.0 { after_x } else { a }, if y.0 <= x.0 { after_y } else { b });
        }
        Self(both)
    }

    #[inline]
    fn overlaps_oddly(&self, other: &Self) -> bool {
        let (mut a, mut b, mut both) = (&self.0[..], &other.0[..], 0);
        while let ([x, after_x @ ..], [y, after_y @ ..]) = (a, b) {
            both ^= if x.0 == y.0 { x.1 & y.1 } else { 0 };
            (a, b) = (if x.0 <= y.0 { after_x } else { a }, if y.0 <= x.0 { after_y } else { b });
        }
        both.len() % 2 == 1
    }

    fn remove_all(&mut self, other: &Self) {
        self.0.retain_mut(|(place, word)| {
            *word &= !other.word(*place);
            *word != 0
        });
    }

    fn above(&self, index: usize) -> Self {
        let cut = |&(place, word): &(usize, u64)| match place == index / 64 {
            true => (place, word.above(index % 64)),
            false => (place, word),
        };
        let words = self.0[self.0.partition_point(|word| word.0 < index / 64)..].iter().map(cut);
        Self(words.filter(|word| word.1 != 0).collect())
    }

    fn word(&self, at: usize) -> u64 {
        self.find(at).map_or(0, |at| self.0[at].1)
    }

    fn len(&self) -> usize {
        self.0.iter().map(|word| word.1.len()).sum()
    }

    fn ones(&self) -> impl Iterator<Item = usize> {
        self.0.iter().flat_map(|(place, word)| word.ones().map(move |bit| 64 * place + bit))
    }

    #[inline]
    fn last(&self) -> Option<usize> {
        self.0.last().and_then(|(place, word)| Some(64 * place + word.last()?))
    }

    fn of(indices: impl IntoIterator<Item = usize>) -> Self {
        let merge = |x: (usize, u64), y: (usize, u64)| match x.0 == y.0 {
            true => Ok((x.0, x.1 ^ y.1)),
            false => Err((x, y)),
        };
        let runs = indices.into_iter().map(|index| (index / 64, 1 << (index % 64))).coalesce(merge);
        let mut words: SmallVec<[_; 2]> = runs.collect();
        if !words.is_sorted_by(|x, y| x.0 < y.0) {
            words.sort_unstable();
            words = words.into_iter().coalesce(merge).collect();
        }
        words.retain(|word| word.1 != 0);
        Self(words)
    }
}
