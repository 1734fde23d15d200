//! Taking one stage for many shots. At low noise most of them fall into a few groups, whose weights
//! are remembered, so only a shot of a new group costs an evaluation.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::weights::Weights;
use crate::bits::{Batch, Bits};
use crate::error::Error;
use crate::evaluate::Engine;
use crate::sample::cumulative::choose;
use crate::sample::flips::Sums;
use crate::sample::route::Attempts;

/// The most rows that are evaluated together.
const MAX_ROWS: usize = 1 << 21;

pub struct Stage {
    pub weights: Weights,
    /// What a change of the choice does to a row.
    flips: Sums,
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
    pub fn new(weights: Weights) -> Self {
        let flips = Sums::new(&Vec::from_iter(weights.flips.iter().map(Bits::convert)));
        Self { weights, flips, memo: Memo::default() }
    }

    /// Redraws the choice of each shot. The groups are forgotten whenever they take more than `room`
    /// bytes, which changes no shot.
    pub fn take(
        &mut self,
        strings: &mut Attempts,
        room: f64,
        share: f64,
        engine: Engine,
    ) -> Result<(), Error> {
        let (uniforms, values) =
            (strings.uniforms(), strings.rows.rows().substitute(&self.weights.parities));
        let values = values.rows();
        let if_new = |(at, row): (usize, &mut [u64])| {
            let group = self.memo.find(values.row(at), self.last_choice());
            group.inspect(|&group| self.redraw(row, values.row(at), group, uniforms[at]));
            group.is_none().then_some(at)
        };
        let rows = strings.rows.par_iter_mut().enumerate().with_min_len(4096);
        let new: Vec<usize> = rows.filter_map(if_new).collect();
        if new.is_empty() {
            engine.context.monitor.advance(share);
        }
        for part in new.chunks(MAX_ROWS >> self.weights.flips.len()) {
            let share = share * part.len() as f64 / new.len() as f64;
            let groups = self.learn(part.iter().map(|&at| values.row(at)), room, share, engine)?;
            for (&at, group) in part.iter().zip(groups) {
                let row = strings.rows.iter_mut().nth(at).expect("it was there before");
                self.redraw(row, values.row(at), group, uniforms[at]);
            }
        }
        Ok(())
    }

    /// The group of each value, after evaluating those that are new.
    fn learn<'a>(
        &mut self,
        values: impl Iterator<Item = &'a [u64]>,
        room: f64,
        share: f64,
        engine: Engine,
    ) -> Result<Vec<usize>, Error> {
        // The memo is only put back once it is whole, in case the evaluation is interrupted.
        let mut memo = std::mem::take(&mut self.memo);
        if (8 * memo.cumulative.len() + 40 * memo.edges.len()) as f64 > room {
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
        let keys = Batch::from_words(self.weights.parities.len(), keys)?;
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
