//! The launches that run a piece on a chunk of assignments. Each has bounded work.

use std::ops::Range;

use super::Upload;
use super::assemble::{DIGIT_BYTES, Fragment, RECORD_WORDS};

/// The most threads in a block, and those in a warp, as in `cuda/types.cuh`.
pub const BLOCK: usize = 128;
const WARP: usize = 32;
/// The limit on a grid's height.
const MAX_HEIGHT: usize = 65535;
pub const ENTRY_BYTES: usize = 16;

/// The most lookups or entries in a launch. If none found its 64 bytes in a cache, a GTX 1650 with
/// its 128 GB/s would take 0.07 s, where a display allows 2 s.
const MAX_WORK: usize = 1 << 27;
/// The most entries that a block takes in one launch, which matters when there are few blocks.
const MAX_BLOCK_WORK: usize = 1 << 22;
/// Past this rank, a step of a chain is spread over many blocks.
const MAX_BLOCK_RANK: u8 = 12;
/// What a lane should have of a chain's table, to repay reading the step.
const LANE_ENTRIES: usize = 8;

/// A chunk of assignments, and the addresses on the device of all that running a piece needs.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Buffers {
    /// The assignments, of which there are at most 65,535.
    pub count: usize,
    /// The words in each.
    pub stride: usize,
    /// The piece's words.
    pub piece: usize,
    /// The assignments.
    pub assignments: usize,
    /// Room for a `Wide` for each.
    pub results: usize,
    /// Room for the piece's [`made_bytes`](Upload::made_bytes).
    pub made: usize,
    /// Room for a `Wide` in each slot, for each assignment.
    pub slots: usize,
    /// Room for its [`scratch_bytes`](Upload::scratch_bytes), for each assignment.
    pub scratch: usize,
}

/// One launch.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct KernelCall {
    /// The file in `cuda/`, and the kernel in it.
    pub kernel: (&'static str, &'static str),
    /// The blocks.
    pub grid: (usize, usize),
    /// The threads in each.
    pub block: (usize, usize),
    /// Each is 64 bits wide.
    pub arguments: Vec<usize>,
}

#[doc(hidden)]
impl Upload {
    /// The size of the tables that the device makes for it.
    pub fn made_bytes(&self) -> usize {
        self.digit_bytes() + ENTRY_BYTES * self.sections.num_entries
    }

    /// What its chains need for each assignment.
    pub fn scratch_bytes(&self) -> usize {
        let capacity = self.launches.iter().map(|launch| launch.capacity).max().unwrap_or(0);
        ENTRY_BYTES * (2 * capacity + usize::from(capacity > 0))
    }

    /// What to launch, in order.
    pub fn calls(&self, on: Buffers) -> Vec<KernelCall> {
        let mut calls = Vec::new();
        self.make_tables(on, &mut calls);
        for launch in &self.launches {
            if launch.capacity == 0 {
                self.run_fragments(launch.fragments.clone(), on, &mut calls);
            }
            for fragment in &self.fragments[launch.fragments.clone()] {
                if let Fragment::Chain { position, ranks } = fragment {
                    run_chain(on.piece + 8 * position, ranks, on, &mut calls);
                }
            }
        }
        calls
    }

    fn digit_bytes(&self) -> usize {
        DIGIT_BYTES * self.sections.num_digits * self.sections.num_instructions
    }

    fn make_tables(&self, on: Buffers, calls: &mut Vec<KernelCall>) {
        let digits = self.digit_bytes() / DIGIT_BYTES;
        calls.extend((digits > 0).then(|| KernelCall {
            kernel: ("tree.cu", "make_digits"),
            grid: ((self.digit_bytes() / 16).div_ceil(BLOCK), 1),
            block: (BLOCK, 1),
            arguments: vec![on.piece + 8 * self.sections.columns, digits, on.made],
        }));
        for run in runs(self.table_work.iter().copied(), MAX_WORK) {
            let recipes = on.piece + 8 * (self.sections.recipes + RECORD_WORDS * run.start);
            calls.push(KernelCall {
                kernel: ("tree.cu", "make_tables"),
                grid: (run.len().div_ceil(BLOCK / WARP), 1),
                block: (WARP, BLOCK / WARP),
                arguments: vec![on.piece, recipes, run.len(), on.made + self.digit_bytes()],
            });
        }
    }

    fn run_fragments(&self, fragments: Range<usize>, on: Buffers, calls: &mut Vec<KernelCall>) {
        let cost = |fragment: &Fragment| match *fragment {
            Fragment::Code { cost, .. } => cost,
            Fragment::Chain { .. } => unreachable!("a chain has a capacity"),
        };
        let costs: Vec<usize> = self.fragments[fragments.clone()].iter().map(cost).collect();
        let (code, tables) = (on.piece + 8 * self.sections.code, on.made + self.digit_bytes());
        for run in runs(costs.iter().copied(), MAX_WORK / on.count.max(BLOCK)) {
            let starts = on.piece + 8 * (self.sections.starts + fragments.start + run.start);
            // One fragment may be so long that it needs the assignments divided too.
            let rows = (MAX_WORK / costs[run.clone()].iter().sum::<usize>()).max(BLOCK);
            for first in (0..on.count).step_by(rows) {
                let end = on.count.min(first + rows);
                let program = [on.piece, code, starts, on.made, self.sections.num_digits, tables];
                let batch = [on.assignments, on.stride, first, end, on.count];
                calls.push(KernelCall {
                    kernel: ("tree.cu", "run_fragments"),
                    grid: ((end - first).div_ceil(BLOCK), run.len()),
                    block: (BLOCK, 1),
                    arguments: [&program[..], &batch, &[on.slots, on.results]].concat(),
                });
            }
        }
    }
}

/// One step is never too long, since its tables for all the assignments fit in memory together.
pub fn run_chain(chain: usize, ranks: &[u8], on: Buffers, calls: &mut Vec<KernelCall>) {
    let budget = (MAX_WORK / on.count.max(1)).min(MAX_BLOCK_WORK);
    let cost = |&rank: &u8| if rank > MAX_BLOCK_RANK { budget } else { (1 << rank) + 4 * BLOCK };
    for run in runs(ranks.iter().map(cost), budget).chain(ranks.is_empty().then_some(0..0)) {
        let rank = ranks[run.clone()].iter().copied().max().unwrap_or(0);
        let wanted = (1usize << rank).div_ceil(LANE_ENTRIES);
        let (lanes, blocks) = (wanted.min(BLOCK), wanted / BLOCK);
        let teams = (BLOCK / lanes).min(on.count);
        let batch = [on.assignments, on.stride, on.count, on.scratch, on.slots];
        calls.push(KernelCall {
            kernel: ("chain.cu", "run_chain"),
            grid: (if rank > MAX_BLOCK_RANK { blocks } else { 1 }, on.count.div_ceil(teams)),
            block: (lanes, teams),
            arguments: [&[on.piece, chain, run.start, run.end][..], &batch].concat(),
        });
    }
}

/// Cuts a list into runs that stay within a budget and a grid's height, or have a single member.
fn runs(costs: impl Iterator<Item = usize>, budget: usize) -> impl Iterator<Item = Range<usize>> {
    let (mut costs, mut end) = (costs.peekable(), 0);
    std::iter::from_fn(move || {
        let (start, mut total) = (end, costs.next()?);
        end += 1;
        while let Some(cost) = costs.next_if(|it| total + it <= budget && end - start < MAX_HEIGHT)
        {
            (total, end) = (total + cost, end + 1);
        }
        Some(start..end)
    })
}
