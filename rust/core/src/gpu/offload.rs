//! One large contraction as work for a device, in a single stretch of its memory.

use num::complex::Complex64;

use super::encode::Encoder;
use super::joins::Joins;
use super::launch::{Buffers, ENTRY_BYTES, KernelCall, run_chain};
use crate::bits::BitVec;
use crate::context::Context;
use crate::contract::{Contracted, Contraction, max_rank};
use crate::error::Error;
use crate::number::Wide;

/// A step along a line is about this many times cheaper than a join of the same size.
const LINE_FACTOR: usize = 4;

/// What a device takes on.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct OffloadLimits {
    /// The host makes tables of up to this many entries, in less time than it would take to launch.
    pub small_entries: usize,
    /// The memory that is free.
    pub bytes: usize,
    /// The most in a launch.
    pub multiplications: usize,
}

/// The words go at the start of the memory, the rounds run in order, and the results come back.
#[doc(hidden)]
#[derive(Debug)]
pub struct Offload {
    words: Vec<u64>,
    work: OffloadedWork,
}

#[derive(Debug)]
enum OffloadedWork {
    /// The chain's position, and the rank of each step. Its slot and its scratch follow the words.
    Line { position: usize, ranks: Vec<u8>, capacity: usize },
    /// The joins, and the root's variant for each row.
    Tree(Joins, Vec<u32>),
}

impl Offload {
    /// It is `None` if every table is small, or if the contraction does not fit.
    pub fn new(
        contraction: Contraction,
        limits: OffloadLimits,
        context: &Context,
    ) -> Result<Option<Self>, Error> {
        let small = limits.small_entries;
        let mut data = Encoder::default();
        let work = match contraction {
            Contraction::Line(steps) => (1 << max_rank(steps) > LINE_FACTOR * small).then(|| {
                let signs = vec![BitVec::default(); steps.len()];
                let position = data.chain(steps, &signs, Wide::ONE, &[], 0);
                let ranks = steps.iter().map(|step| step.rank).collect();
                OffloadedWork::Line { position, ranks, capacity: 1 << max_rank(steps) }
            }),
            Contraction::Tree(tree, rows) => {
                tree.for_device(rows, small, context)?.and_then(|left| {
                    let joins = Joins::new(left.nodes, rows.len(), limits, &mut data)?;
                    Some(OffloadedWork::Tree(joins, left.of_row))
                })
            }
        };
        data.aligned([]);
        Ok(work
            .map(|work| Self { words: data.words, work })
            .filter(|it| it.bytes() <= limits.bytes))
    }

    /// What to upload.
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    /// The memory that it needs.
    pub fn bytes(&self) -> usize {
        match self.work {
            OffloadedWork::Line { capacity, .. } => {
                self.scratch() + ENTRY_BYTES * (1 + 2 * capacity)
            }
            OffloadedWork::Tree(ref joins, _) => joins.bytes,
        }
    }

    /// How many lists of launches it has.
    pub fn num_rounds(&self) -> usize {
        match &self.work {
            OffloadedWork::Line { .. } => 1,
            OffloadedWork::Tree(joins, _) => joins.num_rounds(),
        }
    }

    /// The launches of a round, in memory that starts at `base`.
    pub fn calls(&self, round: usize, base: usize) -> Vec<KernelCall> {
        match &self.work {
            OffloadedWork::Line { position, ranks, .. } => {
                let (slots, scratch) = (base + 8 * self.words.len(), base + self.scratch());
                let on = Buffers { count: 1, piece: base, slots, scratch, ..Buffers::default() };
                let mut calls = Vec::new();
                run_chain(base + 8 * position, ranks, on, &mut calls);
                calls
            }
            OffloadedWork::Tree(joins, _) => joins.calls(round, base),
        }
    }

    /// The offsets of the last tables' gauges and entries, how many tables there are, and their rank.
    pub fn results(&self) -> ([usize; 2], usize, usize) {
        match self.work {
            OffloadedWork::Line { ref ranks, capacity, .. } => {
                let table = self.scratch() + ENTRY_BYTES * (1 + ranks.len() % 2 * capacity);
                ([self.scratch(), table], 1, ranks.last().map_or(0, |&rank| rank.into()))
            }
            OffloadedWork::Tree(ref joins, _) => joins.results(),
        }
    }

    /// The outcome, given the exponent of each gauge and all the entries.
    pub fn finish(&self, exponents: &[i64], entries: Vec<Complex64>) -> Contracted {
        let (factor, of_row) = match &self.work {
            OffloadedWork::Line { .. } => (Wide::ONE, vec![0]),
            OffloadedWork::Tree(joins, of_row) => (joins.factor, of_row.clone()),
        };
        let factors = exponents.iter().map(|&power| factor * Wide::new(Complex64::ONE, power));
        Contracted { entries, factors: factors.collect(), of_row }
    }

    fn scratch(&self) -> usize {
        8 * self.words.len() + 2 * ENTRY_BYTES
    }
}
