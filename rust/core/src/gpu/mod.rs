//! A scalar's tree as arrays of words, which `cuda/tree.cu` runs.
//!
//! The tree becomes code for a stack machine, cut into *fragments* of similar cost that run side by
//! side. A fragment stores its value in a slot, from which a later one loads it; the last returns
//! the scalar's value. Consecutive fragments form a [`Upload`], the unit that goes to the device.
//! The entries of tables are made only when a piece is written out, since they can be hundreds of
//! times larger than the scalar.

mod code;
mod compile;

use std::ops::Range;

use crate::context::VectorPath;
use crate::error::Error;
use crate::scalar::ParametricScalar;
use code::Code;

/// The most fragments in a piece, far below the limit on a grid's width.
const MAX_FRAGMENTS: usize = 1 << 20;
/// The size of a `Wide` on the device.
const WIDE_BYTES: usize = 24;

/// A scalar in fragments.
#[derive(Debug)]
pub struct Bytecode<'a> {
    /// Upload after piece, and within a piece launch after launch.
    fragments: Vec<Code<'a>>,
    pieces: Vec<Upload>,
}

/// Fragments that are on the device together. They load only from this and earlier pieces.
#[derive(Clone, Debug)]
pub struct Upload {
    /// The length of [`Bytecode::words`].
    pub num_words: usize,
    /// What to run, in order.
    pub launches: Vec<Launch>,
    fragments: Range<usize>,
}

/// Fragments that do not depend on each other.
#[derive(Clone, Debug)]
pub struct Launch {
    /// Their positions in the piece.
    pub fragments: Range<usize>,
    /// The entries in the largest table of their chains, or 0 if they have none.
    pub capacity: usize,
}

impl<'a> Bytecode<'a> {
    /// Cuts `scalar` into fragments that cost about as much as reading `grain` words, and those
    /// into pieces that take at most `piece_bytes` with one assignment's scratch. A fragment that
    /// is larger than that is a piece of its own.
    pub fn new(scalar: &'a ParametricScalar, grain: usize, piece_bytes: usize) -> Self {
        let mut fragments = compile::fragments(scalar, grain);
        let mut pieces = Vec::new();
        let mut start = 0;
        while start < fragments.len() {
            let totals = fragments[start..].iter().take(MAX_FRAGMENTS).scan(0, |bytes, code| {
                *bytes += 8 * (1 + code.linked_len()) + 2 * WIDE_BYTES * code.capacity;
                Some(*bytes)
            });
            let end = start + totals.take_while(|&bytes| bytes <= piece_bytes).count().max(1);
            pieces.push(Upload::schedule(&mut fragments, start..end));
            start = end;
        }
        Self { fragments, pieces }
    }

    /// The number of values that fragments store.
    pub fn num_slots(&self) -> usize {
        self.fragments.len() - 1
    }

    /// The pieces, in the order in which they must run.
    pub fn pieces(&self) -> &[Upload] {
        &self.pieces
    }

    /// Where each of the piece's fragments starts, and then the fragments with their tables.
    pub fn words(&self, piece: &Upload) -> Result<Vec<u64>, Error> {
        let path = VectorPath::chosen()?;
        let mut words = Vec::with_capacity(piece.num_words);
        words.resize(piece.fragments.len(), 0);
        for (position, code) in self.fragments[piece.fragments.clone()].iter().enumerate() {
            words[position] = words.len() as u64;
            code.link(&mut words, path)?;
        }
        Ok(words)
    }
}

impl Upload {
    /// Sorts `all[fragments]` into launches.
    fn schedule(all: &mut [Code], fragments: Range<usize>) -> Self {
        let codes = &mut all[fragments.clone()];
        let kind = |code: &Code| (code.level, code.capacity);
        codes.sort_by_key(kind);
        let launches = codes.chunk_by(|a, b| kind(a) == kind(b)).scan(0, |end, alike| {
            *end += alike.len();
            Some(Launch { fragments: *end - alike.len()..*end, capacity: alike[0].capacity })
        });
        let num_words = codes.iter().map(|code| 1 + code.linked_len()).sum();
        Self { num_words, launches: launches.collect(), fragments }
    }
}

#[cfg(test)]
mod tests;
