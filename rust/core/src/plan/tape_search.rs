//! The search for the tree of a [`Tape`], which will run many times.

use super::rounds::Rounds;
use super::{Cost, Prospect, Request, prices};
use crate::bits::BitVec;
use crate::context::memory;
use crate::contract::{Switches, Tape, TreeSearch};
use crate::diagram::Dense;
use crate::error::Error;

/// About how many tables a node has, if there are letters below it.
const VARIANTS: f64 = 6.0;
/// The most vertices that a bit matrix is made for.
const MAX_VERTICES: usize = 1 << 15;

/// The search for one of a job's tapes.
pub struct TapeSearch {
    search: Option<(TreeSearch, Vec<Switches>)>,
    rounds: Rounds,
    best: Option<Tape>,
    /// What one run takes.
    cost: Cost,
    /// How many tapes the job has.
    tapes: f64,
}

impl TapeSearch {
    /// For a graph of so many vertices, which is not made until it is worth it.
    pub fn new(vertices: usize, tapes: usize) -> Self {
        let is_large = vertices > MAX_VERTICES || !memory::fits((vertices * vertices) as f64);
        let cost = Cost::of_nanos(prices::tape_join([63; 2], 63, 1));
        let least =
            if is_large { cost.nanos } else { prices::tape_join([1; 2], 1, 1) * vertices as f64 };
        Self {
            search: None,
            rounds: Rounds::new(vertices, least),
            best: None,
            cost,
            tapes: tapes as f64,
        }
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

    pub fn is_hopeless(&self) -> bool {
        self.rounds.is_hopeless()
    }

    /// The next round of all the job's tapes, if they are like this one and it is worth running.
    pub fn prospect(&self, request: Request) -> Option<Prospect> {
        let one = self.rounds.prospect()?;
        let (least, planning) = (one.least.repeated(self.tapes), one.planning * self.tapes);
        Some(Prospect { least, planning, ..one })
            .filter(|&all| request.break_even(all) < self.tapes * self.cost.nanos)
    }

    /// What a run of all the job's tapes takes as they stand, if they are like this one.
    pub fn cost_of_all(&self) -> Cost {
        self.cost.repeated(self.tapes)
    }

    /// Runs the next round.
    pub fn advance(&mut self, request: Request) -> Result<(), Error> {
        let (search, terms) = self.search.as_mut().expect("it has begun");
        let steps = if terms.len() > 1 { VARIANTS as usize } else { 1 };
        // The annealer stops once it has taken as long as the runs would.
        let runs = 1.0 / request.amortised(1.0);
        let price =
            |operands, result| runs * prices::tape_join(operands, result, steps) / steps as f64;
        search.improve(self.rounds.effort, price, request.context)?;
        if let Some(tape) = search.tree().map(|tree| Tape::new(tree, terms)) {
            let cost = price_tape(&tape);
            if self.best.is_none() || cost.nanos < self.cost.nanos {
                (self.cost, self.best) = (cost, Some(tape));
            }
        }
        self.rounds.record(self.cost.nanos, memory::fits(self.cost.bytes()), request);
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
