//! A Clifford operator as stages of `transform_tables`, in `cuda/join.cu`.

use std::ops::Range;

use super::encode::{Encoder, pair};
use crate::bits::Bits;
use crate::contract::{Pass, Point};

/// A block transforms a tile of 2^this entries in shared memory.
pub const TILE_BITS: usize = 10;
/// A later stage's tile has this many of the lowest bits, so that it is made of whole cache lines.
const RUN_BITS: usize = 3;

/// One launch.
#[derive(Clone, Debug)]
pub struct TransformStage {
    /// The positions of the points by which it reads and writes.
    pub points: [usize; 2],
    /// The bits of its tile that it transforms.
    pub transformed: Range<usize>,
}

/// Writes the stages of a pass. Between two of them, a table is in the order of its slots.
pub fn stages(pass: &Pass, data: &mut Encoder) -> Vec<TransformStage> {
    let (transformed, ends) = pass.description();
    let len = ends[0].1.len().max(TILE_BITS);
    let first = transformed.start.min(TILE_BITS)..transformed.end.min(TILE_BITS);
    let later = (transformed.start.max(TILE_BITS)..transformed.end).step_by(TILE_BITS - RUN_BITS);
    let later = later.map(|start| start..transformed.end.min(start + TILE_BITS - RUN_BITS));
    let runs: Vec<_> = std::iter::once(first).chain(later).collect();

    let stage = |(at, run): (usize, &Range<usize>)| {
        // The slots' bits, with those of the run moved to the top of the tile.
        let low = if at == 0 { run.start } else { TILE_BITS - run.len() };
        let rest = (low..len).filter(|bit| !run.contains(bit));
        let order: Vec<usize> = (0..low).chain(run.clone()).chain(rest).collect();
        let is_end = [at == 0, at + 1 == runs.len()];
        let points = [0, 1].map(|side| {
            let (origin, directions) = if is_end[side] { ends[side] } else { (0, &[][..]) };
            let origin = Point { address: origin, ..Point::default() };
            let words = |it: Point| {
                [[it.address, it.slot], [it.partners, it.quarters]]
                    .map(|[a, b]| pair(a as usize, b as usize))
            };
            data.aligned([origin].into_iter().chain(traversal(directions, &order)).flat_map(words))
        });
        TransformStage { points, transformed: low..low + run.len() }
    };
    runs.iter().enumerate().map(stage).collect()
}

/// The directions in another order. One that is missing goes along its own bit of the address.
fn traversal(directions: &[Point], order: &[usize]) -> Vec<Point> {
    let point = |(at, &bit): (usize, &usize)| {
        let own =
            directions.get(bit).copied().unwrap_or(Point { address: 1 << bit, ..Point::default() });
        let partners = u64::of((0..order.len()).filter(|&j| own.partners >> order[j] & 1 == 1));
        Point { slot: 1 << at, partners: partners as u32, ..own }
    };
    let mut points: Vec<Point> = order.iter().enumerate().map(point).collect();
    // Within the tile, neighbouring threads get addresses that are as close as can be.
    for at in 0..TILE_BITS {
        let reduce = |new: Point, basic: &Point| {
            if new.address ^ basic.address < new.address { new.plus(*basic) } else { new }
        };
        points[at] = points[..at].iter().fold(points[at], reduce);
    }
    points[..TILE_BITS].sort_unstable_by_key(|point| point.address);
    points
}
