//! Applying blocks to the state, in place and on all threads.
//!
//! A *sweep* goes through memory once, a *tile* at a time. A tile is the amplitudes that differ in a
//! few chosen qubits, and fits in the second-level cache. Each *pass* over it applies the product of
//! a few blocks.

use num::complex::Complex64;

use super::State;
use super::kernel::{Kernel, apply};

use crate::context::{Context, VectorPath, memory, parallel};
use crate::error::Error;
use crate::lanes::{Half, Packed, widest};
use crate::lower::Block;

/// The tiles of a sweep are shared out in so many parts for each thread.
const PARTS_PER_THREAD: usize = 16;
/// How far ahead of a copy its lines are fetched.
const LINES_AHEAD: usize = 96;

pub struct Schedule {
    pub blocks: Vec<Block>,
    pub sweeps: Vec<Sweep>,
}

pub struct Sweep {
    /// The qubits of the state so far. The others are still |0⟩.
    pub width: usize,
    /// Those of a tile.
    pub tile: u64,
    /// The numbers of each pass's blocks.
    pub passes: Vec<Vec<usize>>,
    /// The time that it takes, and about the most memory beside the state.
    pub nanos: f64,
    pub bytes: f64,
}

impl Schedule {
    pub fn nanos(&self) -> f64 {
        self.sweeps.iter().map(|sweep| sweep.nanos).sum()
    }
}

/// The state's lines, of which each thread takes different tiles.
struct Lines<H>(*mut Packed<H>);

// SAFETY: no two threads have the same tile.
unsafe impl<H: Half> Sync for Lines<H> {}

#[inline(never)]
fn apply_all<H: Half>(
    kernels: &[Kernel<H>],
    first: usize,
    tile: &mut [Packed<H>],
    path: VectorPath,
) {
    for kernel in kernels {
        widest!(path, apply::<H>(kernel, first, tile));
    }
}

/// The sums of the bits of a mask, in increasing order.
pub fn subsets(mask: usize) -> impl Iterator<Item = usize> + Clone {
    std::iter::successors(Some(0), move |&it| (it != mask).then(|| it.wrapping_sub(mask) & mask))
}

impl<H: Half> State<H> {
    /// What the blocks make of `start`·|0…0⟩. The call is this `share` of its job.
    pub fn after(
        schedule: &Schedule,
        start: f64,
        share: f64,
        context: &Context,
    ) -> Result<Self, Error> {
        let width = schedule.sweeps.last().map_or(H::QUBITS, |sweep| sweep.width);
        let mut lines = Vec::new();
        memory::reserve(&mut lines, 1 << (width - H::QUBITS))?;
        lines.push(Packed::from_fn(|lane| Complex64::from(if lane == 0 { start } else { 0.0 })));
        let per_nano = share / schedule.nanos();
        for sweep in &schedule.sweeps {
            while lines.len() < 1 << (sweep.width - H::QUBITS) {
                context.monitor.check()?;
                lines.resize(lines.len() + lines.len().min(1 << 20), Packed::default());
            }
            run(sweep, &schedule.blocks, &mut lines, per_nano * sweep.nanos, context)?;
        }
        Ok(Self { lines, width, weight: start * start })
    }
}

fn run<H: Half>(
    sweep: &Sweep,
    blocks: &[Block],
    lines: &mut [Packed<H>],
    share: f64,
    context: &Context,
) -> Result<(), Error> {
    let tile = sweep.tile as usize >> H::QUBITS;
    let kernel = |pass: &Vec<usize>| {
        Kernel::new(&Block::product(&Vec::from_iter(pass.iter().map(|&at| &blocks[at]))), tile)
    };
    let kernels = Vec::from_iter(sweep.passes.iter().map(kernel));
    let (len, run) = (1 << tile.count_ones(), 1 << tile.trailing_ones());
    let offsets = Vec::from_iter(subsets(tile & !(run - 1)));
    let firsts = Vec::from_iter(subsets((lines.len() - 1) ^ tile));
    let lines = &Lines(lines.as_mut_ptr());
    // SAFETY: a tile's runs are within the state, and have no line in common with another's.
    let run_at =
        move |start: usize| unsafe { std::slice::from_raw_parts_mut({ lines }.0.add(start), run) };
    let each = firsts.len().div_ceil(PARTS_PER_THREAD * rayon::current_num_threads());
    parallel::try_for_each(firsts.chunks(each), |part| {
        // Lines that lie a power of two apart would evict each other, so they are copied together.
        let mut copy = vec![Packed::default(); if run == len { 0 } else { len }];
        for &first in part {
            context.monitor.check()?;
            if run == len {
                apply_all(&kernels, first, run_at(first), context.path);
                continue;
            }
            let exchange = |copy: &mut [Packed<H>], is_back: bool| {
                for (at, own) in copy.chunks_exact_mut(run).enumerate() {
                    if let Some(offset) = offsets.get(at + LINES_AHEAD / run) {
                        run_at(first | offset).iter().take(LINES_AHEAD).for_each(prefetch);
                    }
                    let theirs = run_at(first | offsets[at]);
                    if is_back { theirs.copy_from_slice(own) } else { own.copy_from_slice(theirs) }
                }
            };
            exchange(&mut copy, false);
            apply_all(&kernels, first, &mut copy, context.path);
            exchange(&mut copy, true);
        }
        context.monitor.advance(share * part.len() as f64 / firsts.len() as f64);
        Ok(())
    })
}

/// The processor cannot foresee where the next run of a tile starts.
#[inline(always)]
fn prefetch<T>(_line: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: this changes nothing but the cache.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(_line).cast());
    }
}
