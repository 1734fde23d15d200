//! Running the steps of a contraction.

use std::array::from_fn;
use std::ops::{Add, Neg, Sub};

use itertools::Itertools;
use num::Signed;
use num::complex::Complex64;

use super::{Step, max_rank, work};
use crate::context::VectorPath;
use crate::context::parallel;
use crate::context::{Monitor, memory};
use crate::error::Error;
use crate::lanes::Lanes;
use crate::number::{Cyclotomic, Wide, power_of_two};
use crate::phase::Phase;

/// One complex number for each of `L` assignments.
pub type Entry<const L: usize> = Lanes<[f64; L]>;

/// The last table of a contraction, for `L` assignments side by side. Reusing one saves allocation.
#[derive(Debug)]
pub struct Entries<const L: usize> {
    table: Buffer<L>,
    spare: Buffer<L>,
    rank: u8,
    exponents: [i64; L],
}

/// Entries that start at a cache line if they can, so that no vector straddles two.
#[derive(Debug, Default)]
struct Buffer<const L: usize> {
    storage: Vec<Entry<L>>,
    start: usize,
}

impl<const L: usize> Buffer<L> {
    fn reserve(&mut self, rank: u8) -> Result<(), Error> {
        if self.storage.len() < (1 << rank) + 3 {
            self.storage = Vec::new();
            self.storage = memory::filled(Lanes::splat(Complex64::ONE), (1 << rank) + 3)?;
            self.start = self.storage.as_ptr().align_offset(64).min(3);
        }
        Ok(())
    }

    fn of_rank(&self, rank: u8) -> &[Entry<L>] {
        &self.storage[self.start..][..1 << rank]
    }

    fn of_rank_mut(&mut self, rank: u8) -> &mut [Entry<L>] {
        &mut self.storage[self.start..][..1 << rank]
    }
}

/// Steps between rescalings. A step cannot shrink a table by more than rounding error, 2^−53, nor
/// grow it by more than 4.
const RESCALE_EVERY: usize = 16;
/// Entries that one thread takes at a time.
const CHUNK: usize = 1 << 14;

impl<const L: usize> Default for Entries<L> {
    fn default() -> Self {
        Self { table: Buffer::default(), spare: Buffer::default(), rank: 0, exponents: [0; L] }
    }
}

impl<const L: usize> Entries<L> {
    /// Runs `steps`. `negated(j)` says in which lanes step `j` has an extra minus on its `b`.
    /// The call is this `share` of its job.
    pub fn run(
        &mut self,
        steps: &[Step],
        negated: impl Fn(usize) -> [bool; L],
        share: f64,
        path: VectorPath,
        monitor: &Monitor,
    ) -> Result<(), Error> {
        let largest = max_rank(steps);
        self.table.reserve(largest)?;
        self.spare.reserve(largest)?;
        (self.table.of_rank_mut(0)[0], self.rank, self.exponents) =
            (Lanes::splat(Complex64::ONE), 0, [0; L]);
        let per_entry = share / work(steps);
        for (at, step) in steps.iter().enumerate() {
            let signs = negated(at).map(|minus| if minus { -1.0 } else { 1.0 });
            let (old, new) = (self.table.of_rank(self.rank), self.spare.of_rank_mut(step.rank));
            let fill = |(chunk, new): (usize, &mut [Entry<L>])| -> Result<(), Error> {
                monitor.check()?;
                #[cfg(target_arch = "x86_64")]
                if L == 1 && step.rank >= 3 && path.has_avx512() {
                    // SAFETY: the path says that the machine has these instructions.
                    unsafe { super::avx512::fill(step, signs[0], old, chunk * CHUNK, new) };
                    return Ok(());
                } else if L == 1 && step.rank >= 3 && path.has_avx2() {
                    // SAFETY: likewise.
                    unsafe { super::avx2::fill(step, signs[0], old, chunk * CHUNK, new) };
                    return Ok(());
                }
                path.run(
                    #[inline(always)]
                    || fill(step, signs, old, chunk * CHUNK, new),
                );
                Ok(())
            };
            if new.len() > CHUNK {
                parallel::try_for_each(new.chunks_mut(CHUNK).enumerate(), fill)?;
            } else {
                fill((0, new))?;
            }
            std::mem::swap(&mut self.table, &mut self.spare);
            self.rank = step.rank;
            monitor.advance(per_entry * step.work());
            if (at + 1) % RESCALE_EVERY == 0 {
                path.run(
                    #[inline(always)]
                    || self.rescale(),
                );
            }
        }
        Ok(())
    }

    /// The entries of one lane, divided by 2^[`exponent`](Self::exponent).
    pub fn lane(&self, lane: usize) -> impl Iterator<Item = Complex64> {
        self.table.of_rank(self.rank).iter().map(move |z| Complex64::new(z.re[lane], z.im[lane]))
    }

    /// The power of two that a lane's entries share.
    pub fn exponent(&self, lane: usize) -> i64 {
        self.exponents[lane]
    }

    /// A lane's first entry.
    pub fn first(&self, lane: usize) -> Wide {
        let z = self.table.of_rank(0)[0];
        Wide::new(Complex64::new(z.re[lane], z.im[lane]), self.exponents[lane])
    }

    #[inline(always)]
    fn rescale(&mut self) {
        let table = self.table.of_rank_mut(self.rank);
        let bits = |x: f64| x.abs().to_bits();
        let largest = table.iter().fold([0; L], |most: [u64; L], z| {
            from_fn(|lane| most[lane].max(bits(z.re[lane])).max(bits(z.im[lane])))
        });
        let shifts = largest.map(|most| if most == 0 { 0 } else { (most >> 52) as i64 - 1023 });
        if shifts.iter().any(|shift| shift.abs() > 64) {
            let scales = shifts.map(|shift| power_of_two(-shift));
            table.iter_mut().for_each(|z| *z = z.scaled(scales));
            self.exponents = from_fn(|lane| self.exponents[lane] + shifts[lane]);
        }
    }
}

#[inline(always)]
fn fill<const L: usize>(
    step: &Step,
    signs: [f64; L],
    old: &[Entry<L>],
    start: usize,
    new: &mut [Entry<L>],
) {
    let (rotor, signs) = (step.phase.exp(), [signs, signs.map(f64::neg)]);
    for (entry, (source, negate)) in new.iter_mut().zip(step.sources(start as u32)) {
        let b = old[source ^ step.shift as usize].scaled(signs[usize::from(negate)]);
        *entry = step.combine(old[source], b, |z| z * Lanes::splat(rotor));
    }
}

/// The last table of `steps`, divided by the power of two that comes with it.
pub fn entries(
    steps: &[Step],
    share: f64,
    path: VectorPath,
    monitor: &Monitor,
) -> Result<(Vec<Complex64>, i64), Error> {
    let mut entries = Entries::<1>::default();
    entries.run(steps, |_| [false], share, path, monitor)?;
    entries.spare = Buffer::default();
    Ok((memory::collected(entries.lane(0), 1 << entries.rank)?, entries.exponent(0)))
}

/// The last table of `steps`, exactly. Their phases must be multiples of π/4, and `T` must hold
/// 4^steps.
pub fn exact_entries<T: Clone + Signed>(
    steps: &[Step],
    negated: impl Fn(usize) -> bool,
    share: f64,
    monitor: &Monitor,
) -> Result<Vec<Cyclotomic<T>>, Error> {
    let rotation = |phase: Phase| {
        let eighths = phase.as_eighths().expect("the caller has checked the angles");
        move |z: Cyclotomic<T>| z.rotated(eighths)
    };
    plain_entries(steps, Cyclotomic::one(), rotation, negated, share, monitor)
}

/// The same in any ring, where `rotation(α)` multiplies by e^(iα).
pub fn plain_entries<T, R: Fn(T) -> T>(
    steps: &[Step],
    one: T,
    rotation: impl Fn(Phase) -> R,
    negated: impl Fn(usize) -> bool,
    share: f64,
    monitor: &Monitor,
) -> Result<Vec<T>, Error>
where
    T: Clone + Add<Output = T> + Sub<Output = T> + Neg<Output = T>,
{
    let (mut table, per_entry) = (vec![one], share / work(steps));
    for (at, step) in steps.iter().enumerate() {
        let (rotate, minus) = (rotation(step.phase), negated(at));
        let entry = |(source, negate): (usize, bool)| {
            monitor.check()?;
            let b = table[source ^ step.shift as usize].clone();
            let b = if negate == minus { b } else { -b };
            Ok(step.combine(table[source].clone(), b, &rotate))
        };
        let entries = step.sources(0).map::<Result<_, Error>, _>(entry);
        table = entries.process_results(|entries| memory::collected(entries, 1 << step.rank))??;
        monitor.advance(per_entry * step.work());
    }
    Ok(table)
}
