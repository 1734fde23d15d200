//! A Clifford operator as one pass over a table.
//!
//! Any such operator is a permutation with phases, a Walsh–Hadamard transform on some bits, and
//! another permutation with phases. The pass does all three on one block at a time, in the cache.
//! A block is chosen to hold whole runs of neighbouring entries of both tables.

use super::clifford::{Direction, PathSum, split};
use crate::bits::Bits;
use crate::context::parallel;
use crate::context::{Context, memory};
use crate::error::Error;
use crate::number::{Arithmetic, Wide};
use crate::phase::Phase;

/// A block has at least this many bits: 16 kB, for a level-1 cache.
const BLOCK_BITS: usize = 10;
/// It holds runs of at least this many bits.
const RUN_BITS: usize = 3;
/// The steps along this many directions are listed.
const LISTED_BITS: usize = 5;
/// From this rank on, threads share a pass.
const PARALLEL_RANK: usize = 15;

/// A place in a table, its slot in the block, and a quadratic form of the slot, modulo 4.
#[derive(Clone, Copy, Debug, Default)]
pub struct Point {
    pub address: u32,
    /// The bits above the block's say which block it is.
    pub slot: u32,
    pub partners: u32,
    pub quarters: u32,
    /// What adding it does to the form at each listed point: 0 or 2, in two bits for each.
    pub signs: u64,
}

/// A way through one table, block by block, and within a block nearly in order of address.
#[derive(Clone, Debug)]
struct Traversal {
    origin: u32,
    /// The point of each bit of a slot.
    directions: Vec<Point>,
    /// The address and slot of each point that the first few directions span.
    listed: Vec<[u32; 2]>,
    /// The form at each of those, in two bits.
    quarters: u64,
    /// The block's other directions, and those from block to block.
    within: Vec<Point>,
    between: Vec<Point>,
}

/// A [`PathSum`] that is ready to be applied.
#[derive(Clone, Debug)]
pub struct Pass {
    rank: usize,
    /// The transform acts on the bits of a slot in this range, which ends where the block's do.
    transformed: std::ops::Range<usize>,
    read: Traversal,
    write: Traversal,
    phase: Phase,
    /// The factor that the pass leaves out.
    pub sqrt2: i64,
}

/// A table that several threads fill, each at other places.
struct Unfilled<T>(*mut T);

// SAFETY: the threads write to different entries, and read none.
unsafe impl<T: Send> Sync for Unfilled<T> {}

impl Point {
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self {
            address: self.address ^ other.address,
            slot: self.slot ^ other.slot,
            partners: self.partners ^ other.partners,
            signs: self.signs ^ other.signs,
            quarters: (self.quarters
                + other.quarters
                + 2 * (self.partners & other.slot).count_ones())
                % 4,
        }
    }
}

impl Traversal {
    /// Along these directions, of which the first `bits` span a block.
    fn new(
        directions: &[Direction],
        bits: usize,
        origin: u32,
        address: fn(&Direction) -> u32,
    ) -> Self {
        let point = |(at, direction): (usize, &Direction)| Point {
            address: address(direction),
            slot: 1 << at,
            partners: u64::of((0..directions.len()).filter(|&j| direction.meets(&directions[j])))
                as u32,
            quarters: direction.quarters.into(),
            signs: 0,
        };
        let mut points: Vec<Point> = directions.iter().enumerate().map(point).collect();
        let (directions, mut between) = (points.clone(), points[bits..].to_vec());
        for at in 0..points.len() {
            let reduce = |new: Point, basic: &Point| {
                if new.address ^ basic.address < new.address { new.plus(*basic) } else { new }
            };
            points[at] = points[..at].iter().fold(points[at], reduce);
        }
        // What makes the kernel safe: the traversal visits each entry once.
        let limit = 1 << points.len();
        assert!(origin < limit && points.iter().all(|point| (1..limit).contains(&point.address)));
        points.truncate(bits);
        points.sort_unstable_by_key(|point| point.address);
        let (mut within, mut listed) =
            (points.split_off(bits.min(LISTED_BITS)), vec![Point::default()]);
        for point in points {
            (0..listed.len()).for_each(|at| listed.push(listed[at].plus(point)));
        }
        let pack = |value: &dyn Fn(&Point) -> u32| {
            listed.iter().rev().fold(0, |all, point| all << 2 | u64::from(value(point) % 4))
        };
        for point in within.iter_mut().chain(&mut between) {
            point.signs = pack(&|other| 2 * (point.partners & other.slot).count_ones());
        }
        let quarters = pack(&|point| point.quarters);
        let listed = listed.iter().map(|point| [point.address, point.slot]).collect();
        Self { origin, directions, listed, quarters, within, between }
    }

    /// Gives `visit` each address in a block, with its slot and which of the `turns` is its phase.
    #[inline(always)]
    fn visit<T>(&self, block: usize, turns: &[T; 7], mut visit: impl FnMut(usize, usize, &T)) {
        let origin = Point { address: self.origin, ..Point::default() };
        let mut base = (block as u64).ones().fold(origin, |sum, at| sum.plus(self.between[at]));
        let mask = (self.listed.len() << self.within.len()) as u32 - 1;
        for step in 1..=1u32 << self.within.len() {
            let (turns, mut quarters) =
                (&turns[base.quarters as usize % 4..][..4], self.quarters ^ base.signs);
            for &[address, slot] in &self.listed {
                let (address, slot) = (base.address ^ address, base.slot & mask ^ slot);
                visit(address as usize, slot as usize, &turns[quarters as usize % 4]);
                quarters >>= 2;
            }
            if let Some(&next) = self.within.get(step.trailing_zeros() as usize) {
                base = base.plus(next);
            }
        }
    }
}

impl Pass {
    /// The pass of an invertible operator on tables of this rank.
    pub fn new(sum: &PathSum, rank: usize) -> Self {
        let all = || sum.directions.iter().copied();
        let ((reads, by_output), (writes, by_input)) =
            (split(all(), |d| d.output), split(all(), |d| d.input));
        let meetings =
            |d: &Direction| u64::of((0..reads.len()).filter(|&at| reads[at].meets(d))) as u32;
        let writes = split(writes, meetings).1;

        // The other directions, first those that reach the lowest bits of either table.
        let (mut span, mut carried, mut for_runs) = (Vec::<u32>::new(), Vec::new(), 0);
        let mut is_new = |d: &Direction| {
            let reduced = span.iter().fold(d.output, |new, basic| new.min(new ^ basic));
            span.extend(Some(reduced).filter(|&reduced| reduced != 0));
            reduced != 0
        };
        writes.iter().for_each(|d| _ = is_new(d));
        for (bit, (&a, &b)) in by_input.iter().zip(&by_output).enumerate() {
            carried.extend([a, b].into_iter().filter(&mut is_new));
            for_runs = if bit < RUN_BITS { carried.len() } else { for_runs };
        }
        // With no sign between those and the written ones, the first permutation has their phases.
        for d in &mut carried {
            let met = u64::of((0..writes.len()).filter(|&at| writes[at].meets(d)));
            met.ones().for_each(|at| d.add(&reads[at]));
        }
        let inner = BLOCK_BITS.saturating_sub(reads.len()).max(for_runs).min(carried.len());
        let bits = inner + reads.len();
        let order = |carried: &[Direction], own: &[Direction]| {
            [&carried[..inner], own, &carried[inner..]].concat()
        };
        let read = Traversal::new(&order(&carried, &reads), bits, sum.input, |d| d.input);
        carried
            .iter_mut()
            .for_each(|d| *d = Direction { output: d.output, ..Direction::default() });
        let write = Traversal::new(&order(&carried, &writes), bits, sum.output, |d| d.output);
        assert!(writes.len() == reads.len() && carried.len() + reads.len() == rank);
        Self { rank, transformed: inner..bits, read, write, phase: sum.phase, sqrt2: sum.sqrt2 }
    }

    /// The bits of a slot that are transformed, and the origin and directions by which the slots are
    /// read and written.
    pub fn description(&self) -> (std::ops::Range<usize>, [(u32, &[Point]); 2]) {
        let ends = [&self.read, &self.write].map(|way| (way.origin, &way.directions[..]));
        (self.transformed.clone(), ends)
    }

    /// What the description leaves out.
    pub fn factor(&self) -> Wide {
        Wide::sqrt2_to(self.sqrt2) * self.phase.exp().into()
    }

    /// Fills the empty `output` with the new table over 2^`shift`, and gives its
    /// [`Arithmetic::magnitude`].
    pub fn apply<A: Arithmetic>(
        &self,
        input: &[A::Number],
        output: &mut Vec<A::Number>,
        shift: i64,
        arithmetic: A,
        context: &Context,
    ) -> Result<Option<i64>, Error> {
        assert!(
            input.len() == 1 << self.rank && output.is_empty() && output.capacity() >= input.len()
        );
        let before = arithmetic.turns(-2 * shift, self.phase);
        let after = arithmetic.turns(0, Phase::ZERO);
        let unfilled = &Unfilled::<A::Number>(output.as_mut_ptr());
        let run = |blocks: std::ops::Range<usize>| {
            let mut buffer = memory::filled(arithmetic.zero(), 1 << self.transformed.end)?;
            let mut magnitude = None;
            for block in blocks {
                context.monitor.check()?;
                context.path.run(
                    #[inline(always)]
                    || {
                        // SAFETY: a traversal stays within its table and its block.
                        self.read.visit(block, &before, |address, slot, turn| unsafe {
                            *buffer.get_unchecked_mut(slot) =
                                A::turned(input.get_unchecked(address), turn);
                        });
                        transform(&mut buffer, 1 << self.transformed.start);
                        magnitude = magnitude.max(arithmetic.magnitude(&buffer));
                        // SAFETY: the same, and no other block has this address.
                        self.write.visit(block, &after, |address, slot, turn| unsafe {
                            unfilled
                                .0
                                .add(address)
                                .write(A::turned(buffer.get_unchecked(slot), turn));
                        });
                    },
                );
            }
            Ok::<_, Error>(magnitude)
        };
        let blocks = 1 << (self.rank - self.transformed.end);
        let magnitude = if self.rank < PARALLEL_RANK {
            run(0..blocks)?
        } else {
            let each = (blocks / 16).max(1);
            let parts = parallel::map(0..blocks / each, |at| run(at * each..(at + 1) * each))?;
            parts.into_iter().flatten().max()
        };
        // SAFETY: the traversal has written every entry.
        unsafe { output.set_len(input.len()) };
        Ok(magnitude)
    }
}

/// The Walsh–Hadamard transform on the index bits from that of `stride` up. It goes depth first and
/// two bits at a time, so that a large block crosses each cache as seldom as it can.
#[inline(always)]
fn transform<T>(buffer: &mut [T], stride: usize)
where
    T: Clone + std::ops::Add<Output = T> + std::ops::Sub<Output = T>,
{
    let butterfly = |a: &T, b: &T| (a.clone() + b.clone(), a.clone() - b.clone());
    // An odd bit goes first, by itself. A leaf is as many pairs of bits as fit in the cache.
    let first = stride << ((buffer.len() / stride).ilog2() % 2);
    let leaf = buffer.len().min(first << (BLOCK_BITS.saturating_sub(first.ilog2() as usize) & !1));
    for start in (0..buffer.len()).step_by(leaf) {
        let end = start + leaf;
        for pair in buffer[start..end].chunks_exact_mut(2 * stride).filter(|_| first > stride) {
            let (low, high) = pair.split_at_mut(stride);
            low.iter_mut().zip(high).for_each(|(a, b)| (*a, *b) = butterfly(a, b));
        }
        let mut quarter = first;
        while 4 * quarter <= leaf || end.is_multiple_of(4 * quarter) {
            for group in buffer[end - leaf.max(4 * quarter)..end].chunks_exact_mut(4 * quarter) {
                let (low, high) = group.split_at_mut(2 * quarter);
                let ((a, b), (c, d)) = (low.split_at_mut(quarter), high.split_at_mut(quarter));
                for ((a, b), (c, d)) in a.iter_mut().zip(b).zip(c.iter_mut().zip(d)) {
                    let ((e, f), (g, h)) = (butterfly(a, b), butterfly(c, d));
                    ((*a, *c), (*b, *d)) = (butterfly(&e, &g), butterfly(&f, &h));
                }
            }
            quarter *= 4;
        }
    }
}
