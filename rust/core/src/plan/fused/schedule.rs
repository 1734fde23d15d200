//! Cache blocking: an order of blocks that goes through memory seldom.
//!
//! Each [`Sweep`] takes all the blocks that are ready and that mix no qubit outside its tile. A control
//! or a diagonal block mixes none.

use std::collections::VecDeque;

use crate::bits::Bits;
use crate::context::Monitor;
use crate::dense::{Schedule, Sweep};
use crate::error::Error;
use crate::lower::Block;
use crate::plan::prices;

/// log₂ of the cache lines in a tile, and in each contiguous run of it. Tests have small ones, so that
/// small states need many sweeps.
const TILE_LINES: usize = if cfg!(test) { 7 } else { 12 };
const RUN_LINES: usize = if cfg!(test) { 1 } else { 3 };
/// log₂ of the most lines in the table of a product of diagonal blocks.
const TABLE_LINES: usize = 8;
/// How many blocks ahead are looked at.
const WINDOW: usize = 2048;
/// A sweep ends once the matrices of its passes have so many entries. They are all made at its start,
/// and an entry can take a cache line.
const MAX_ENTRIES: usize = 1 << 17;
/// The least that a pass counts for, which keeps a sweep short enough to interrupt.
const MIN_ENTRIES: usize = 1 << 8;
/// A sweep over a state that has yet to grow is worth this many times its blocks' time at full width.
const EARLY_SWEEP: f64 = 1.3;

/// What the order of a block depends on.
#[derive(Clone, Copy)]
struct Support {
    number: usize,
    /// The qubits whose values it changes, and those that it only reads.
    mixed: u64,
    read: u64,
}

/// The blocks that are yet to be applied.
struct Scheduler<'a> {
    blocks: &'a [Block],
    pending: VecDeque<Support>,
    lane_qubits: usize,
    /// All the qubits that any block mixes.
    all: u64,
}

fn first(qubits: usize) -> u64 {
    (1 << qubits) - 1
}

/// A count over the number of some qubits, in sixtieths, which is exact for up to six.
fn per_qubit(count: usize, qubits: u64) -> usize {
    60 * count / qubits.len()
}

/// Orders blocks into sweeps, for a state whose first qubits number the lanes.
///
/// The state grows by the next qubit when it must, so
/// it pays to number them in the order in which they are needed.
pub fn schedule(
    blocks: Vec<Block>,
    lane_qubits: usize,
    monitor: &Monitor,
) -> Result<Schedule, Error> {
    let mask = |wires: &[u32]| wires.iter().map(|wire| 1 << wire).sum::<u64>();
    let support = |(number, block): (usize, &Block)| {
        let mixed = if block.is_diagonal() { 0 } else { mask(block.targets()) };
        Support { number, mixed, read: mask(&block.wires) ^ mixed }
    };
    let pending = VecDeque::from_iter(blocks.iter().enumerate().map(support));
    let all = pending.iter().fold(first(lane_qubits), |all, it| all | it.mixed);
    let mut scheduler = Scheduler { blocks: &blocks, pending, lane_qubits, all };
    let full = all.ilog2() as usize + 1;
    let (mut width, mut sweeps) = (full.min(lane_qubits + TILE_LINES), Vec::new());
    while !scheduler.pending.is_empty() {
        monitor.check()?;
        let (tile, gain) = scheduler.best_tile(width);
        // While the state is small, a sweep pays even if it has few blocks to apply.
        let (work, size) =
            (gain as f64 * prices::matrix(2, false), 0.5f64.powi((full - width) as i32));
        if width < full && size * (prices::SWEEP + work) >= EARLY_SWEEP * work {
            width += 1;
            continue;
        }
        sweeps.push(scheduler.sweep(tile, width));
    }
    Ok(Schedule { blocks, sweeps })
}

impl Scheduler<'_> {
    /// Offers `is_applied` each pending block in turn, unless it must follow one that was not applied.
    fn scan(&self, mut is_applied: impl FnMut(Support) -> bool) {
        let (mut mixed, mut read) = (0, 0);
        for &block in self.pending.iter().take(WINDOW) {
            let is_ready = (block.mixed | block.read) & mixed == 0 && block.mixed & read == 0;
            if !(is_ready && is_applied(block)) {
                (mixed, read) = (mixed | block.mixed, read | block.read);
                if mixed == self.all {
                    break;
                }
            }
        }
    }

    /// How many dense blocks could be applied within a tile. For each that is ready but reaches outside
    /// it, `missed` is given the further qubits that it needs.
    fn gain(&self, tile: u64, mut missed: impl FnMut(u64)) -> usize {
        let mut gain = 0;
        self.scan(|block| {
            match block.mixed & !tile {
                0 => gain += usize::from(block.mixed != 0),
                more => missed(more),
            }
            block.mixed & !tile == 0
        });
        gain
    }

    /// A tile and its gain. It is filled greedily, by the gain per added qubit.
    fn best_tile(&self, width: usize) -> (u64, usize) {
        let size = width.min(self.lane_qubits + TILE_LINES);
        let mut tile = first(if size == width { width } else { self.lane_qubits + RUN_LINES });
        loop {
            let mut options = Vec::new();
            let gain = self.gain(tile, |more| options.push(more));
            options.retain(|more| more >> width == 0 && (tile | more).len() <= size);
            let rate = |more: &&u64| per_qubit(self.gain(tile | **more, |_| ()) - gain, **more);
            match options.iter().rev().max_by_key(rate) {
                Some(more) => tile |= more,
                // The lowest qubits make the longest runs.
                None if tile.len() < size => tile |= tile + 1,
                None => return (tile, gain),
            }
        }
    }

    /// Takes all that a tile allows. Diagonal blocks wait as long as they can, to share more passes.
    fn sweep(&mut self, tile: u64, width: usize) -> Sweep {
        let (mut passes, mut entries) = (Vec::<Vec<Support>>::new(), 0);
        while entries < MAX_ENTRIES {
            let (mut diagonals, mut dense, mut touched) = (Vec::new(), Vec::new(), 0);
            self.scan(|block| {
                if block.mixed == 0 {
                    diagonals.push(block);
                    touched |= block.read;
                } else if block.mixed & !tile == 0 {
                    dense.push((block, block.mixed & touched == 0));
                }
                block.mixed == 0
            });
            let unhindered = Vec::from_iter(dense.iter().filter(|it| it.1).map(|it| it.0));
            let mut next = if !unhindered.is_empty() {
                self.paired(unhindered)
            } else if !dense.is_empty() {
                self.tables(diagonals, dense.iter().fold(0, |all, it| all | it.0.mixed), width)
            } else if passes.is_empty() || diagonals.len() == self.pending.len() {
                self.tables(diagonals, u64::MAX, width)
            } else {
                Vec::new()
            };
            next.retain(|pass| {
                let has_room = entries < MAX_ENTRIES;
                entries += self.entries(pass).max(MIN_ENTRIES);
                has_room
            });
            if next.is_empty() {
                break;
            }
            self.remove(next.iter().flatten().map(|block| block.number).collect());
            passes.extend(next);
        }
        let lines = ((width - self.lane_qubits) as f64).exp2();
        let copying = if tile.len() < width { prices::SWEEP } else { 0.0 };
        let nanos =
            lines * copying + passes.iter().map(|pass| self.price(pass, lines)).sum::<f64>();
        let bytes = 64.0 * passes.iter().map(|pass| self.entries(pass)).sum::<usize>() as f64;
        let numbers = |pass: Vec<Support>| pass.iter().map(|block| block.number).collect();
        Sweep { width, tile, passes: passes.into_iter().map(numbers).collect(), nanos, bytes }
    }

    fn remove(&mut self, mut numbers: Vec<usize>) {
        numbers.sort_unstable();
        let mut kept = Vec::new();
        for number in numbers {
            kept.extend(std::iter::from_fn(|| {
                self.pending.pop_front().filter(|it| it.number != number)
            }));
        }
        kept.into_iter().rev().for_each(|block| self.pending.push_front(block));
    }

    /// Two blocks on one qubit each take as much arithmetic together as apart, and one pass fewer.
    fn paired(&self, blocks: Vec<Support>) -> Vec<Vec<Support>> {
        let (mut singles, others): (Vec<_>, Vec<_>) =
            blocks.into_iter().partition(|it| (it.mixed | it.read).len() == 1);
        singles.sort_unstable_by_key(|it| (self.blocks[it.number].is_real(), it.mixed));
        others.chunks(1).chain(singles.chunks(2)).map(<[_]>::to_vec).collect()
    }

    /// Packs the diagonal blocks on the `due` qubits into few tables, and any others that fit in those.
    fn tables(&self, mut blocks: Vec<Support>, due: u64, width: usize) -> Vec<Vec<Support>> {
        // A table must be far quicker to make than to apply.
        let limit = TABLE_LINES.min(width.saturating_sub(self.lane_qubits + 6)).max(2);
        let mut tables = Vec::new();
        while let Some(at) = blocks.iter().position(|it| it.read & due != 0) {
            let mut table = vec![blocks.remove(at)];
            let mut bits = table[0].read >> self.lane_qubits;
            while bits.len() <= limit {
                table.extend(blocks.extract_if(.., |it| it.read >> self.lane_qubits & !bits == 0));
                let with = |it: &Support| bits | it.read >> self.lane_qubits;
                // The table grows greedily, by blocks per added qubit. A due block counts as four.
                let rate = |&wider: &u64| {
                    let inside =
                        blocks.iter().filter(|it| it.read >> self.lane_qubits & !wider == 0);
                    let worth = inside.map(|it| if it.read & due != 0 { 4 } else { 1 });
                    per_qubit(worth.sum(), wider ^ bits)
                };
                let options = blocks.iter().map(with).filter(|wider| wider.len() <= limit);
                let Some(wider) = options.take(64).max_by_key(rate) else { break };
                bits = wider;
            }
            tables.push(table);
        }
        tables
    }

    /// The entries of the product of a pass's blocks.
    fn entries(&self, pass: &[Support]) -> usize {
        let (mixed, read) =
            pass.iter().fold((0, 0), |(mixed, read), it| (mixed | it.mixed, read | it.read));
        match pass {
            [only] => 1 << (self.blocks[only.number].targets().len() + mixed.len()),
            _ => 1 << (read.len() + 2 * mixed.len()),
        }
    }

    fn price(&self, pass: &[Support], lines: f64) -> f64 {
        let each = match pass {
            [first, _] if first.mixed != 0 => {
                prices::matrix(2, pass.iter().all(|it| self.blocks[it.number].is_real()))
            }
            [only] => prices::block(&self.blocks[only.number]),
            _ => prices::DIAGONAL,
        };
        lines * each + prices::kernel(self.entries(pass))
    }
}
