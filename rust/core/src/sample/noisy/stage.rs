//! Taking one stage for many shots. At low noise most of them fall into a few groups, whose weights
//! are remembered, so only a shot of a new group costs an evaluation.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::flips::Sums;
use super::weights::Weights;
use crate::bits::{Batch, BitVec, Bits, SparseBits};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::sample::cumulative::choose;
use crate::sample::generator::Generator;

/// The most rows that are evaluated together.
const MAX_ROWS: usize = 1 << 21;

/// Shots under way, few enough to stay in the cache. A row holds the outputs so far, and then each
/// component's sign bits and string.
pub struct Chunk {
    pub rows: Batch,
    pub generators: Vec<Generator>,
}

impl Chunk {
    /// Drops the shots in which any of these bits is set.
    pub fn postselect(&mut self, bits: &BitVec) {
        let is_clear =
            |row: &[u64]| row.iter().zip(bits.words()).fold(0, |any, (a, b)| any | a & b) == 0;
        let rows = self.rows.rows();
        let kept: Vec<usize> = (0..rows.len()).filter(|&at| is_clear(rows.row(at))).collect();
        self.generators = kept.iter().map(|&at| self.generators[at]).collect();
        self.rows = rows.select(&kept);
    }
}

pub struct Stage {
    pub weights: Weights,
    /// The bits of the choice and of the key, as parities of a row.
    parities: Vec<SparseBits>,
    /// What a change of the choice does to a row.
    flips: Sums,
    /// The outputs that each of its flips changes, and that any does.
    pub flipped: Vec<BitVec>,
    pub outputs: BitVec,
    memo: Memo,
}

/// The groups that have been seen.
#[derive(Default)]
struct Memo {
    /// A tree with one level for each word of a key. An edge goes from a node and a word to the
    /// next node, or at the last level to the group's number.
    edges: FxHashMap<(u32, u64), u32>,
    /// Each group's cumulative probabilities.
    cumulative: Vec<f64>,
}

impl Stage {
    /// A stage whose parameters start at bit `start` of a row, and whose flips are these.
    pub fn new(weights: Weights, start: usize, flips: &[SparseBits], num_outputs: usize) -> Self {
        let placed = |parity: &BitVec| Bits::of(parity.ones().map(|bit| start + bit));
        let outputs = |flip: &SparseBits| BitVec::of(flip.ones().filter(|&bit| bit < num_outputs));
        Self {
            parities: weights.parities.iter().map(placed).collect(),
            flips: Sums::new(flips),
            flipped: flips.iter().map(outputs).collect(),
            outputs: flips.iter().fold(BitVec::default(), |all, flip| all.or(&outputs(flip))),
            weights,
            memo: Memo::default(),
        }
    }

    /// Redraws the choice of each shot, by the number at this `place` of its generator. The groups are
    /// forgotten whenever they take more than `room` bytes, which changes no shot.
    pub fn take(
        &mut self,
        chunks: &mut [Chunk],
        place: u64,
        room: usize,
        share: f64,
        engine: Engine,
    ) -> Result<(), Error> {
        let known = |Chunk { rows, generators }: &mut Chunk| {
            let values = rows.rows().substitute(&self.parities);
            let shots = rows.iter_mut().zip(values.rows().iter()).zip(generators).enumerate();
            let mut new = Vec::new();
            for (at, ((row, value), generator)) in shots {
                match self.memo.find(value, self.last_choice()) {
                    Some(group) => self.redraw(row, value, group, generator.uniform(place)),
                    None => new.push(at),
                }
            }
            (values, new)
        };
        let (values, new): (Vec<_>, Vec<_>) = chunks.par_iter_mut().map(known).unzip();
        let new: Vec<(usize, usize)> = (new.iter().enumerate())
            .flat_map(|(chunk, shots)| shots.iter().map(move |&at| (chunk, at)))
            .collect();
        if new.is_empty() {
            engine.context.monitor.advance(share);
        }
        for part in new.chunks(MAX_ROWS >> self.weights.flips.len()) {
            let shots = part.iter().map(|&(chunk, at)| values[chunk].rows().row(at));
            let groups =
                self.learn(shots, room, share * part.len() as f64 / new.len() as f64, engine)?;
            for (&(chunk, at), group) in part.iter().zip(groups) {
                let Chunk { rows, generators } = &mut chunks[chunk];
                let row = rows.iter_mut().nth(at).expect("it was there before");
                self.redraw(
                    row,
                    values[chunk].rows().row(at),
                    group,
                    generators[at].uniform(place),
                );
            }
        }
        Ok(())
    }

    /// The group of each value, after evaluating those that are new.
    fn learn<'a>(
        &mut self,
        values: impl Iterator<Item = &'a [u64]>,
        room: usize,
        share: f64,
        engine: Engine,
    ) -> Result<Vec<usize>, Error> {
        // The memo is only put back once it is whole, in case the evaluation is interrupted.
        let mut memo = std::mem::take(&mut self.memo);
        if 8 * memo.cumulative.len() + 40 * memo.edges.len() > room {
            memo = Memo::default();
        }
        let last_choice = self.last_choice();
        let (mut keys, mut count) = (Vec::new(), memo.cumulative.len() / (last_choice + 1));
        let group = |value: &[u64]| {
            memo.find(value, last_choice).unwrap_or_else(|| {
                let start = keys.len();
                keys.extend_from_slice(value);
                keys[start] &= !last_choice as u64;
                memo.insert(&keys[start..], count);
                count += 1;
                count - 1
            })
        };
        let groups = values.map(group).collect();
        let keys = Batch::from_words(self.parities.len(), keys)?;
        memo.cumulative.extend(self.weights.cumulative(keys.rows(), share, engine)?);
        self.memo = memo;
        Ok(groups)
    }

    /// The largest choice, which is also the mask of its bits.
    fn last_choice(&self) -> usize {
        (1 << self.weights.flips.len()) - 1
    }

    #[inline]
    fn redraw(&self, row: &mut [u64], value: &[u64], group: usize, uniform: f64) {
        let last = self.last_choice();
        let cumulative = &self.memo.cumulative[group * (last + 1)..][..=last];
        let choice = choose(cumulative, uniform);
        self.flips.add(choice ^ value[0] as usize & last, row);
    }
}

impl Memo {
    /// The group of a value, whose lowest bits are a choice and do not count.
    #[inline]
    fn find(&self, value: &[u64], last_choice: usize) -> Option<usize> {
        let first = *self.edges.get(&(0, value[0] & !last_choice as u64))?;
        let next = |node, &word| self.edges.get(&(node, word)).copied();
        value[1..].iter().try_fold(first, next).map(|group| group as usize)
    }

    fn insert(&mut self, key: &[u64], group: usize) {
        let mut node = 0;
        for (level, &word) in (1..).zip(key) {
            let next = if level == key.len() { group } else { self.edges.len() + 1 };
            node = *self.edges.entry((node, word)).or_insert(next as u32);
        }
    }
}
