//! The joins of a tree as launches of `cuda/join.cu`.
//!
//! The tables lie on a stack, in postorder. A product goes to a spare area, and its pass brings it
//! back over its operands. The nodes that rows share are made once, and the others for as many rows
//! at a time as fit above them.

use std::ops::Range;

use super::encode::{Encoder, complex};
use super::launch::{BLOCK, ENTRY_BYTES, KernelCall};
use super::offload::OffloadLimits;
use super::stages::{TILE_BITS, TransformStage, stages};
use crate::contract::{DeviceNode, Shape, TableOrigin};
use crate::number::Wide;

/// Long sums are split until a product has 2^this threads.
const THREAD_BITS: usize = 16;
/// A part of a sum has at least 2^this terms.
const PART_BITS: usize = 4;
/// A thread takes up to 2^this columns, as in the kernel.
const COLUMN_BITS: usize = 2;
/// A launch that is cut short still has 2^this threads, so a long sum is cut along its terms too.
const LAUNCH_THREAD_BITS: usize = 17;
/// Room for the parts of any product that is split.
const PARTS_BYTES: usize = ENTRY_BYTES << (THREAD_BITS + COLUMN_BITS);
/// More rows at a time than fit in this would not keep a device any busier.
const MAX_ROUND_BYTES: usize = 1 << 30;

/// A node's variants. Every address is in bytes, from the start of the work's memory.
#[derive(Clone, Copy, Debug)]
struct Shelf {
    rank: usize,
    /// How many there are, or `None` if there is one for each row of a round.
    variants: Option<usize>,
    is_from_host: bool,
    gauges: usize,
    tables: usize,
}

#[derive(Debug)]
struct PlacedJoin {
    /// Its shelf, and those of its operands.
    node: usize,
    operands: [usize; 2],
    /// The address of each operand's list of variants, if it has one.
    which: [Option<usize>; 2],
    shape: Shape,
    stages: Vec<TransformStage>,
    /// The top of the stack while its operands are there.
    top: usize,
}

/// A tree's joins, for one batch.
#[derive(Debug)]
pub struct Joins {
    shelves: Vec<Shelf>,
    joins: Vec<PlacedJoin>,
    num_rows: usize,
    round_rows: usize,
    /// The most in a launch.
    multiplications: usize,
    /// The addresses of the stack, the spare area, the parts of sums, and the end.
    stack: usize,
    spare: usize,
    parts: usize,
    pub bytes: usize,
    /// What the root's tables must be multiplied by, beside their gauges.
    pub factor: Wide,
}

impl Joins {
    /// Writes what the device needs to `data`. It is `None` if even one row at a time needs more
    /// than the room that there is.
    pub fn new(
        nodes: Vec<DeviceNode>,
        num_rows: usize,
        limits: OffloadLimits,
        data: &mut Encoder,
    ) -> Option<Self> {
        let mut all = Self {
            shelves: Vec::new(),
            joins: Vec::new(),
            num_rows,
            round_rows: 1,
            multiplications: limits.multiplications,
            stack: 0,
            spare: 0,
            parts: 0,
            bytes: 0,
            factor: Wide::ONE,
        };
        nodes.into_iter().for_each(|node| all.add(node, data));
        all.place_gauges(8 * data.aligned([]));
        all.place_tables(1);
        let limit = all.bytes + limits.bytes.checked_sub(all.bytes)?.min(MAX_ROUND_BYTES);
        all.place_tables(num_rows);
        while all.bytes > limit {
            all.place_tables(all.round_rows.div_ceil(2));
        }
        Some(all)
    }

    fn add(&mut self, DeviceNode { rank, variants, origin }: DeviceNode, data: &mut Encoder) {
        let mut shelf = Shelf { rank, variants, is_from_host: false, gauges: 0, tables: 0 };
        match origin {
            TableOrigin::Host(tables) => {
                // The variants' powers of √2 differ only by powers of 2.
                self.factor = self.factor * Wide::sqrt2_to(tables[0].1 & 1);
                let gauge = |&(_, sqrt2, magnitude): &(_, i64, i64)| {
                    [(sqrt2 >> 1) as u64, (magnitude + 1023) as u64]
                };
                let entries = tables.iter().flat_map(|table| &table.0).copied();
                shelf.gauges = 8 * data.aligned(tables.iter().flat_map(gauge));
                shelf.tables = 8 * data.aligned(entries.flat_map(complex));
                shelf.is_from_host = true;
            }
            TableOrigin::Join { operands, which, shape, pass } => {
                self.factor = self.factor * pass.factor();
                let which = which.map(|list| list.map(|list| 8 * data.halves(&list)));
                let (node, stages) = (self.shelves.len(), stages(pass, data));
                self.joins.push(PlacedJoin { node, operands, which, shape, stages, top: 0 });
            }
        }
        self.shelves.push(shelf);
    }

    /// The operands whose memory a join frees. One that rows share outlasts a join for each row.
    fn spent(&self, join: &PlacedJoin) -> impl Iterator<Item = Shelf> + use<> {
        let is_shared = self.shelves[join.node].variants.is_some();
        let operands = join.operands.map(|at| self.shelves[at]).into_iter();
        operands.filter(move |it| !it.is_from_host && it.variants.is_some() == is_shared)
    }

    /// Each node gets room for as many gauges as there are rows, apart from its operands'.
    fn place_gauges(&mut self, start: usize) {
        let mut free = Vec::new();
        self.stack = start;
        for join in &self.joins {
            if join.node + 1 == self.shelves.len() {
                // The root's gauges must outlast the later rounds.
                free.clear();
            }
            self.shelves[join.node].gauges = free.pop().unwrap_or_else(|| {
                self.stack += ENTRY_BYTES * self.num_rows;
                self.stack - ENTRY_BYTES * self.num_rows
            });
            free.extend(self.spent(join).map(|operand| operand.gauges));
        }
    }

    fn place_tables(&mut self, round_rows: usize) {
        let (mut top, mut peak, mut largest) = (self.stack, self.stack, 0);
        for at in 0..self.joins.len() {
            let join = &self.joins[at];
            let start = self.spent(join).map(|operand| operand.tables).min().unwrap_or(top);
            let shelf = &mut self.shelves[join.node];
            let bytes = (ENTRY_BYTES * shelf.variants.unwrap_or(round_rows)) << shelf.rank;
            peak = peak.max(if join.stages.len() > 1 { top } else { start } + bytes);
            (shelf.tables, self.joins[at].top) = (start, top);
            (top, largest) = (start + bytes, largest.max(bytes));
        }
        (self.round_rows, self.spare, self.parts) = (round_rows, peak, peak + largest);
        self.bytes = self.parts + PARTS_BYTES;
        // The rounds leave their results side by side.
        let root = self.shelves.last_mut().expect("a tree has a root");
        if root.variants.is_none() {
            root.tables = self.bytes;
            self.bytes += (ENTRY_BYTES * self.num_rows) << root.rank;
        }
    }

    fn root(&self) -> Shelf {
        self.shelves[self.shelves.len() - 1]
    }

    /// The addresses of the root's gauges and tables, how many it has, and their rank.
    pub fn results(&self) -> ([usize; 2], usize, usize) {
        let Shelf { rank, variants, gauges, tables, .. } = self.root();
        ([gauges, tables], variants.unwrap_or(self.num_rows), rank)
    }

    /// The first round makes what rows share, and each other one the rest for some of the rows.
    pub fn num_rounds(&self) -> usize {
        1 + if self.root().variants.is_some() { 0 } else { self.num_rows.div_ceil(self.round_rows) }
    }

    /// The launches of a round, in memory that starts at `base`.
    pub fn calls(&self, round: usize, base: usize) -> Vec<KernelCall> {
        let first = round.saturating_sub(1) * self.round_rows;
        let (rows, mut calls) = (first..self.num_rows.min(first + self.round_rows), Vec::new());
        for join in &self.joins {
            let mut shelf = self.shelves[join.node];
            if shelf.variants.is_some() != (round == 0) {
                continue;
            }
            if join.node + 1 == self.shelves.len() {
                shelf.gauges += ENTRY_BYTES * first;
                shelf.tables += (ENTRY_BYTES * first) << shelf.rank;
            }
            let variants = shelf.variants.map_or(rows.clone(), |count| 0..count);
            let (spare, gauges) = (base + self.spare, base + shelf.gauges);
            let mut from = if join.stages.len() > 1 { base + join.top } else { spare };
            self.multiply(join, variants.clone(), base, [from, gauges], &mut calls);
            for (at, TransformStage { points, transformed }) in join.stages.iter().enumerate() {
                let is_last = at + 1 == join.stages.len();
                let to = if is_last { [base + shelf.tables, gauges] } else { [spare, 0] };
                let sources = [from, base + 8 * points[0], base + 8 * points[1]];
                let sizes = [shelf.rank, transformed.start, transformed.end, variants.len()];
                calls.push(KernelCall {
                    kernel: ("join.cu", "transform_tables"),
                    grid: ((variants.len() << shelf.rank).div_ceil(1 << TILE_BITS), 1),
                    block: (BLOCK, 1),
                    arguments: [&sources[..], &sizes, &to].concat(),
                });
                from = spare;
            }
        }
        calls
    }

    fn multiply(
        &self,
        join: &PlacedJoin,
        variants: Range<usize>,
        base: usize,
        [product, gauges]: [usize; 2],
        calls: &mut Vec<KernelCall>,
    ) {
        let Shape { batch, rows, columns, inner } = join.shape;
        let (results, own) = (variants.len() << (batch + rows + columns), columns.min(COLUMN_BITS));
        let missing =
            THREAD_BITS.saturating_sub((results >> own).next_power_of_two().ilog2() as usize);
        let parts = missing.min(inner.saturating_sub(PART_BITS));
        let to = if parts > 0 { base + self.parts } else { product };

        let [u, v] = [0, 1].map(|side| {
            let operand = self.shelves[join.operands[side]];
            let which = join.which[side].map_or(0, |list| base + list + 4 * variants.start);
            [base + operand.tables, base + operand.gauges, which]
        });
        let shape =
            [parts, inner, columns, rows, batch].into_iter().fold(0, |all, it| all << 8 | it);
        let (threads, terms) = (results >> own << parts, 1 << (inner - parts));
        let at_once = (self.multiplications >> (LAUNCH_THREAD_BITS + own)).clamp(1, terms);
        let most = (self.multiplications / (at_once << own)).next_multiple_of(BLOCK).max(BLOCK);
        for skipped in (0..threads).step_by(most) {
            for first in (0..terms).step_by(at_once) {
                let work = [shape, variants.len(), skipped, first, terms.min(first + at_once)];
                calls.push(KernelCall {
                    kernel: ("join.cu", "multiply_tables"),
                    grid: ((threads - skipped).min(most).div_ceil(BLOCK), 1),
                    block: (BLOCK, 1),
                    arguments: [&u[..], &v, &work, &[to, gauges]].concat(),
                });
            }
        }
        let lanes = BLOCK.min(1 << parts);
        calls.extend((parts > 0).then(|| KernelCall {
            kernel: ("join.cu", "add_parts"),
            grid: (results.div_ceil(BLOCK / lanes), 1),
            block: (lanes, BLOCK / lanes),
            arguments: vec![to, 1 << parts, results, product],
        }));
    }
}
