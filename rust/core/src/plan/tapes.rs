//! How long to search for the tree of a [`Tape`], which will run an unknown number of times.
//!
//! The search goes in rounds, as one for a single run does. It assumes a thousand runs while a second
//! pays for the rounds, and thirty beyond that: whoever has a dear tape runs it less often.

use super::refusal::MAX_SECONDS;
use super::{Cost, prices};
use crate::bits::BitVec;
use crate::context::{Context, memory};
use crate::contract::{Switches, Tape, TreeSearch};
use crate::diagram::Dense;
use crate::error::Error;

const MANY_RUNS: f64 = 1000.0;
const FEW_RUNS: f64 = 30.0;
const PATIENCE: f64 = 1e9;
/// Each round is this much longer than the last.
const GROWTH: f64 = 2.5;
/// A round is expected to save half the share of the time that the last did, within these bounds.
const SAVING: [f64; 2] = [0.02, 0.5];
/// No round is longer than this, in nanoseconds.
const MAX_ROUND: f64 = 3e10;
/// The rounds after one are assumed to gain no more than this many like it.
const HOPE: i32 = 3;
/// About how many tables a node has, if there are letters below it.
const VARIANTS: f64 = 6.0;
/// The most vertices that a bit matrix is made for.
const MAX_VERTICES: usize = 1 << 15;

/// The search for one of a job's tapes. Its times are those of one run, in nanoseconds.
pub struct TapeSearch {
    search: Option<(TreeSearch, Vec<Switches>)>,
    best: Option<Tape>,
    cost: Cost,
    /// The least that the time may come to.
    hope: f64,
    /// The effort of the next round, and the share of the time that it should save.
    effort: f64,
    saving: f64,
    /// How many tapes the job has.
    tapes: f64,
}

impl TapeSearch {
    /// For a graph of so many vertices, which is not made until it is worth it.
    pub fn new(vertices: usize, tapes: usize) -> Self {
        let is_large = vertices > MAX_VERTICES || !memory::fits((vertices * vertices) as f64);
        let cost = Cost::of_nanos(prices::tape_join([63; 2], 63, 1));
        let hope =
            if is_large { cost.nanos } else { prices::tape_join([1; 2], 1, 1) * vertices as f64 };
        let (effort, saving) = (prices::first_search(vertices), SAVING[1]);
        Self { search: None, best: None, cost, hope, effort, saving, tapes: tapes as f64 }
    }

    pub fn has_begun(&self) -> bool {
        self.search.is_some()
    }

    pub fn begin(&mut self, graph: Dense<BitVec>, drawn: &[[u32; 2]], terms: Vec<Switches>) {
        self.search = Some((TreeSearch::new(graph, drawn, false, VARIANTS), terms));
    }

    /// Ends it with no tape, since none is needed.
    pub fn finish(&mut self) {
        self.cost = Cost::default();
    }

    /// The time from which the next round pays.
    fn stake(&self) -> f64 {
        let all = self.tapes * self.effort;
        (all / MANY_RUNS).max((all - PATIENCE) / FEW_RUNS) / self.tapes / self.saving
    }

    /// Whether it would be refused, however the search went on.
    pub fn is_hopeless(&self) -> bool {
        self.hope > 1e9 * MAX_SECONDS
    }

    /// Whether another round is worth running.
    pub fn is_due(&self) -> bool {
        self.stake() < self.cost.nanos && !self.is_hopeless() && self.effort <= MAX_ROUND
    }

    /// The time that a rival must take for the search to go on, or else the tape's own.
    pub fn bound(&self) -> f64 {
        if self.is_due() { self.stake().max(self.hope) } else { self.cost.nanos }
    }

    pub fn advance(&mut self, context: &Context) -> Result<(), Error> {
        let (search, terms) = self.search.as_mut().expect("it has begun");
        let steps = if terms.len() > 1 { VARIANTS as usize } else { 1 };
        let price = |operands, result| {
            MANY_RUNS * prices::tape_join(operands, result, steps) / steps as f64
        };
        search.improve(self.effort, price, context)?;
        let (before, is_first) = (self.cost.nanos, self.best.is_none());
        if let Some(tape) = search.tree().map(|tree| Tape::new(tree, terms)) {
            let cost = price_tape(&tape);
            if is_first || cost.nanos < before {
                (self.cost, self.best) = (cost, Some(tape));
            }
        }
        // The first round has no pace, and a second seldom gains more than its square root.
        let (found, first_gain) =
            (self.cost.nanos, (FEW_RUNS * self.cost.nanos / self.effort).sqrt());
        self.hope = found
            / if is_first { first_gain.max(2.0) } else { (before / found).max(1.1).powi(HOPE) };
        self.saving = ((1.0 - found / before) / 2.0).clamp(SAVING[0], SAVING[1]);
        self.effort *= GROWTH;
        Ok(())
    }

    /// What a run takes, and the tape if there is one.
    pub fn result(self) -> (Cost, Option<Tape>) {
        (self.cost, self.best)
    }
}

/// A backward pass needs each table twice, and a product three of the largest beside them.
fn price_tape(tape: &Tape) -> Cost {
    let nanos = tape
        .sizes()
        .map(|(operands, result, steps)| prices::tape_join(operands, result, steps))
        .sum::<f64>();
    let entries = 2.0 * tape.entries() as f64 + 3.0 * (tape.max_rank() as f64).exp2();
    Cost { nanos: prices::JOIN + nanos, scratch: prices::ENTRY_BYTES * entries, ..Cost::default() }
}
