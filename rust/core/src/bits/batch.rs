//! Many bit strings of one length, packed.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Bits;
use crate::error::{Error, count};

/// Assignments of the same parameters, one per row.
///
/// A row takes `max(1, ⌈width / 64⌉)` words. Parameter `j` is bit `j % 64` of word `j / 64`, and
/// the bits past `width` are zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Batch {
    width: usize,
    words: Vec<u64>,
}

/// A borrowed run of a [`Batch`]'s rows.
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a> {
    width: usize,
    words: &'a [u64],
}

#[inline]
fn stride(width: usize) -> usize {
    width.div_ceil(64).max(1)
}

/// The XOR of each subset of eight words.
fn all_sums(words: &[u64]) -> [u64; 256] {
    let mut sums = [0; 256];
    for subset in 1..256usize {
        sums[subset] = sums[subset & (subset - 1)] ^ words[subset.trailing_zeros() as usize];
    }
    sums
}

impl Batch {
    /// `len` rows of `width` zeros.
    pub fn zeros(len: usize, width: usize) -> Self {
        Self { width, words: vec![0; len * stride(width)] }
    }

    /// `len` rows whose bits are `bit(row, column)`.
    pub fn from_fn(len: usize, width: usize, mut bit: impl FnMut(usize, usize) -> bool) -> Self {
        let mut batch = Self::zeros(len, width);
        for (at, row) in batch.iter_mut().enumerate() {
            for column in 0..width {
                row[column / 64] |= u64::from(bit(at, column)) << (column % 64);
            }
        }
        batch
    }

    /// Takes rows that are already packed.
    pub fn from_words(width: usize, words: Vec<u64>) -> Result<Self, Error> {
        let spare = u64::MAX.checked_shl((width + 64 - 64 * stride(width)) as u32).unwrap_or(0);
        let mut rows = words.chunks(stride(width));
        if rows.any(|row| row.len() != stride(width) || row[row.len() - 1] & spare != 0) {
            return Err(Error::invalid(format!("these words are not rows of {width} bits")));
        }
        Ok(Self { width, words })
    }

    /// Reads strings of `0` and `1`, each `width` long.
    pub fn parse(strings: &[impl AsRef<str>], width: usize) -> Result<Self, Error> {
        for string in strings.iter().map(AsRef::as_ref) {
            if let Some(bad) = string.chars().find(|c| !matches!(c, '0' | '1')) {
                let message = format!("bit string {string:?} contains {bad:?}; use only 0 and 1");
                return Err(Error::invalid(message));
            }
            if string.len() != width {
                let found = count(string.len(), "bit");
                let message = format!("bit string {string:?} has {found}; expected {width}");
                return Err(Error::invalid(message));
            }
        }
        let bit = |row: usize, column: usize| strings[row].as_ref().as_bytes()[column] == b'1';
        Ok(Self::from_fn(strings.len(), width, bit))
    }

    /// All 2^`width` rows, as the numbers 0, 1, 2, … with column 0 for the lowest bit.
    pub fn counting(width: usize) -> Self {
        Self { width, words: (0..1 << width).collect() }
    }

    /// Adds column `j` of `rows` to column `places[j]`.
    pub fn scatter(&mut self, rows: Rows, places: &[usize]) {
        // Columns that stay side by side within a word move together.
        let columns: Vec<(usize, usize)> = places.iter().copied().enumerate().collect();
        for run in columns.chunk_by(|a, b| a.1 + 1 == b.1 && b.0 % 64 != 0 && b.1 % 64 != 0) {
            let ((from, to), field) = (run[0], u64::MAX >> (64 - run.len()));
            for (target, source) in self.iter_mut().zip(rows.iter()) {
                target[to / 64] ^= (source[from / 64] >> (from % 64) & field) << (to % 64);
            }
        }
    }

    /// Adds rows of the same width at the end.
    pub fn extend(&mut self, rows: Rows) {
        assert_eq!(self.width, rows.width);
        self.words.extend_from_slice(rows.words);
    }

    /// The words, for making room in.
    pub(crate) fn storage(&mut self) -> &mut Vec<u64> {
        &mut self.words
    }

    /// Borrows every row.
    pub fn rows(&self) -> Rows<'_> {
        Rows { width: self.width, words: &self.words }
    }

    /// Each row, to change. Bits past the width must stay zero.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut [u64]> {
        self.words.chunks_exact_mut(stride(self.width))
    }

    /// Likewise every word, row after row.
    pub(crate) fn words_mut(&mut self) -> &mut [u64] {
        &mut self.words
    }

    /// Each row, to change on many threads.
    pub fn par_iter_mut(&mut self) -> impl IndexedParallelIterator<Item = &mut [u64]> {
        self.words.par_chunks_exact_mut(stride(self.width))
    }
}

impl<'a> Rows<'a> {
    /// The number of rows.
    pub fn len(self) -> usize {
        self.words.len() / self.stride()
    }

    /// Whether there are no rows.
    pub fn is_empty(self) -> bool {
        self.words.is_empty()
    }

    /// The bits in a row.
    pub fn width(self) -> usize {
        self.width
    }

    /// The words in a row.
    pub fn stride(self) -> usize {
        stride(self.width)
    }

    /// Every word, row after row.
    pub fn words(self) -> &'a [u64] {
        self.words
    }

    /// The words of one row.
    #[inline]
    pub fn row(self, at: usize) -> &'a [u64] {
        &self.words[at * self.stride()..][..self.stride()]
    }

    /// One bit.
    pub fn bit(self, row: usize, column: usize) -> bool {
        self.row(row)[column / 64].contains(column % 64)
    }

    /// Each row.
    pub fn iter(self) -> impl ExactSizeIterator<Item = &'a [u64]> {
        self.words.chunks_exact(self.stride())
    }

    /// Runs of `len` rows; the last may be shorter.
    pub fn chunks(self, len: usize) -> impl Iterator<Item = Self> {
        self.words.chunks(len * self.stride()).map(move |words| Self { words, ..self })
    }

    /// A copy of the rows at these positions.
    pub fn select(self, positions: &[usize]) -> Batch {
        let mut words = Vec::with_capacity(positions.len() * self.stride());
        positions.iter().for_each(|&at| words.extend_from_slice(self.row(at)));
        Batch { width: self.width, words }
    }

    /// The batch whose column `j` is the value of `parities[j]`.
    pub fn substitute(self, parities: &[impl Bits]) -> Batch {
        let mut batch = Batch::zeros(self.len(), parities.len());
        let (stride, bytes) = (stride(parities.len()), self.width.div_ceil(8));
        if self.len() < 64 {
            for (values, row) in batch.iter_mut().zip(self.iter()) {
                for (column, parity) in parities.iter().enumerate() {
                    values[column / 64] |= u64::from(parity.dot(row)) << (column % 64);
                }
            }
            return batch;
        }
        // For each word of the result: what each value of each byte of a row adds to it.
        for (word, parities) in parities.chunks(64).enumerate() {
            let mut images = vec![0; 8 * bytes];
            for (column, parity) in parities.iter().enumerate() {
                parity.ones().for_each(|param| images[param] |= 1 << column);
            }
            let used = images.chunks(8).enumerate().filter(|(_, images)| images != &[0; 8]);
            let tables: Vec<_> = used.map(|(byte, images)| (byte, all_sums(images))).collect();
            for (values, row) in batch.words.chunks_exact_mut(stride).zip(self.iter()) {
                for (byte, sums) in &tables {
                    values[word] ^= sums[usize::from((row[byte / 8] >> (byte % 8 * 8)) as u8)];
                }
            }
        }
        batch
    }

    /// The distinct rows in order of first appearance, and where each row is among them.
    pub fn distinct(self) -> (Batch, Vec<usize>) {
        let mut words = Vec::new();
        let mut admit = |row: &[u64]| {
            words.extend_from_slice(row);
            words.len() / row.len() - 1
        };
        let positions = if self.len() >> self.width.saturating_sub(2).min(63) > 0 {
            // There are so few possible rows that each can have a slot.
            let mut seen = vec![None; 1 << self.width];
            let slot = |row: &[u64]| *seen[row[0] as usize].get_or_insert_with(|| admit(row));
            self.iter().map(slot).collect()
        } else {
            let mut seen = FxHashMap::with_capacity_and_hasher(self.len(), Default::default());
            self.iter().map(|row| *seen.entry(row).or_insert_with(|| admit(row))).collect()
        };
        (Batch { width: self.width, words }, positions)
    }

    /// Checks that a row has one bit for each of `width` things, each named by `what`.
    pub fn expect_width(self, width: usize, what: &str) -> Result<(), Error> {
        if self.width == width {
            return Ok(());
        }
        Err(Error::invalid(format!("got {} for {}", count(self.width, "bit"), count(width, what))))
    }
}
