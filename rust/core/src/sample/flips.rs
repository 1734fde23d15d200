//! Sets of bits that are added to a packed row, stored as just the words that they touch.

use itertools::Itertools;

use crate::bits::{Batch, Rows, SparseBits};

/// The rows that take one word of one table after the other, in a loop with nothing else to do.
const RUN: usize = 256;

/// Every sum of a few sets.
pub struct Sums {
    /// The places of the words that any of them touches.
    places: Vec<usize>,
    /// Those words, for one sum after the other.
    words: Vec<u64>,
}

impl Sums {
    pub fn new(sets: &[SparseBits]) -> Self {
        let places: Vec<_> =
            sets.iter().flat_map(SparseBits::words).map(|word| word.0).sorted().dedup().collect();
        let mut all = vec![0; places.len()];
        for set in sets {
            let half = all.len();
            all.extend_from_within(..);
            for &(place, word) in set.words() {
                let column = places.partition_point(|&other| other < place);
                all[half + column..].iter_mut().step_by(places.len()).for_each(|sum| *sum ^= word);
            }
        }
        Self { places, words: all }
    }

    /// Adds the sets that the bits of `chosen` pick.
    #[inline]
    pub fn add(&self, chosen: usize, row: &mut [u64]) {
        let words = &self.words[chosen * self.places.len()..];
        self.places.iter().enumerate().for_each(|(at, &place)| row[place] ^= words[at]);
    }
}

/// Sets of which a string of bits picks some.
pub struct LinearMap(Vec<(Sums, usize)>);

impl LinearMap {
    pub fn new(sets: &[SparseBits]) -> Self {
        Self(sets.chunks(8).map(|sets| (Sums::new(sets), (1 << sets.len()) - 1)).collect())
    }

    /// The bytes of a string.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Adds the sets that a string picks, given its words by number.
    #[inline]
    pub fn add(&self, word: impl Fn(u64) -> u64, row: &mut [u64]) {
        for (at, groups) in self.0.chunks(8).enumerate() {
            let mut bytes = word(at as u64);
            for (sums, mask) in groups {
                sums.add(bytes as usize & mask, row);
                bytes >>= 8;
            }
        }
    }

    /// Adds to each row the sets that its string picks.
    pub fn add_each(&self, strings: Rows, rows: &mut Batch) {
        let (from, to) = (strings.stride(), rows.rows().stride());
        for (strings, rows) in strings.chunks(RUN).zip(rows.words_mut().chunks_mut(RUN * to)) {
            let (len, strings) = (strings.len(), strings.words());
            for (byte, (Sums { places, words }, mask)) in self.0.iter().enumerate() {
                for (column, place) in places.iter().enumerate() {
                    for at in 0..len {
                        let chosen = (strings[at * from + byte / 8] >> (byte % 8 * 8)) as usize;
                        rows[at * to + place] ^= words[(chosen & mask) * places.len() + column];
                    }
                }
            }
        }
    }
}
