//! Running a tile's program over a batch, one pass and one block at a time.

use num::complex::Complex64;

use super::planes::{Accumulator, Counter, LANES, PendingLookup, Plane, slice};
use super::portable::Portable;
use super::tile::{PASS_LOOKUPS, Tile, TileOp};
use crate::bits::Rows;
use crate::context::parallel;
use crate::contract::Entries;
use crate::error::Error;
use crate::number::Wide;

/// The assignments that one thread takes through a pass.
const STRETCH: usize = 16 * LANES;

/// The registers of a tile's program, for one block.
#[derive(Clone)]
struct BlockState<P> {
    planes: Vec<P>,
    counters: Vec<Counter<P>>,
    sums: Vec<Accumulator>,
}

/// One pass over one block.
struct Machine<'a, 'b, P> {
    tile: &'a Tile<'a>,
    entries: &'a [Complex64],
    state: &'b mut BlockState<P>,
    /// The terms that have yet to be added to sum number `target`. Tables would flush the planes
    /// from the level-1 cache, so the work on bits and the work on numbers take turns.
    waiting: &'b mut Vec<PendingLookup<'a, P>>,
    target: usize,
    /// The assignments in the block.
    len: usize,
}

impl Tile<'_> {
    /// The value for each row.
    pub fn sweep(&self, rows: Rows) -> Result<Vec<Wide>, Error> {
        #[cfg(target_arch = "x86_64")]
        if self.context.path.has_avx512() {
            // SAFETY: the path says that the machine has these instructions.
            return unsafe { super::avx512::sweep(self, rows) };
        } else if self.context.path.has_avx2() {
            // SAFETY: likewise.
            return unsafe { super::avx2::sweep(self, rows) };
        }
        self.sweep_with::<Portable>(rows)
    }

    pub fn sweep_with<P: Plane>(&self, rows: Rows) -> Result<Vec<Wide>, Error> {
        let stretches: Vec<Rows> = rows.chunks(STRETCH).collect();
        let mut states: Vec<Vec<BlockState<P>>> = vec![Vec::new(); stretches.len()];
        let mut values = vec![Wide::ZERO; rows.len()];
        let (mut entries, mut scratch) = (Vec::new(), Entries::default());
        for (at, pass) in self.passes.iter().enumerate() {
            pass.make_tables(&mut entries, &mut scratch, self.context)?;
            let run = |((states, values), &rows): ((&mut Vec<_>, &mut [Wide]), &Rows)| {
                self.context.monitor.check()?;
                P::run(
                    self.context.path,
                    #[inline(always)]
                    || self.run_pass(at, &entries, rows, states, values),
                );
                Ok::<_, Error>(())
            };
            let parts = states.iter_mut().zip(values.chunks_mut(STRETCH)).zip(&stretches);
            parallel::try_for_each(parts, run)?;
        }
        Ok(values)
    }

    /// The first pass sets up `states`, and the last fills `values`.
    #[inline(always)]
    fn run_pass<P: Plane>(
        &self,
        pass: usize,
        entries: &[Complex64],
        rows: Rows,
        states: &mut Vec<BlockState<P>>,
        values: &mut [Wide],
    ) {
        let mut waiting = Vec::with_capacity(PASS_LOOKUPS);
        for (at, (block, values)) in rows.chunks(LANES).zip(values.chunks_mut(LANES)).enumerate() {
            if pass == 0 {
                let mut planes = vec![P::all(false); self.registers.planes];
                slice(block, &mut planes);
                let counters = vec![Counter::one(); self.registers.counters];
                let sums = vec![Accumulator::ZERO; self.registers.sums];
                states.push(BlockState { planes, counters, sums });
            }
            // With a single pass, each block's state is gone before the next one's is made.
            let state = &mut states[if self.passes.len() == 1 { 0 } else { at }];
            let (waiting, len) = (&mut waiting, block.len());
            let mut machine = Machine { tile: self, entries, state, waiting, target: 0, len };
            for instruction in &self.passes[pass].instructions {
                machine.execute(instruction);
            }
            machine.flush();
            if pass + 1 == self.passes.len() {
                let Accumulator { re, im } = &state.sums[0];
                for ((value, &re), &im) in values.iter_mut().zip(re).zip(im) {
                    *value = Wide::new(Complex64::new(re, im), self.exponent);
                }
            }
            if self.passes.len() == 1 {
                states.clear();
            }
        }
    }
}

impl<P: Plane> Machine<'_, '_, P> {
    #[inline(always)]
    fn execute(&mut self, instruction: &TileOp) {
        match *instruction {
            TileOp::Inherit { counter, from } => {
                self.state.counters[counter] = self.state.counters[from]
            }
            TileOp::Phase { counter, k, a } => {
                let a = self.parity(a);
                self.state.counters[counter].add(k, a);
            }
            TileOp::Sign { counter, a } => {
                let product = self.parity(a) & self.parity(a + 1);
                let sign = &mut self.state.counters[counter].eighths[2];
                *sign = *sign ^ product;
            }
            TileOp::Guard { counter, a, value } => {
                let differs = self.parity(a) ^ P::all(value);
                self.state.counters[counter].kill(differs);
            }
            TileOp::Lookup { sum, counter, ref index, table } => {
                if sum != self.target {
                    self.flush();
                    self.target = sum;
                }
                let lookup = PendingLookup::new(
                    &self.entries[table..][..1 << index.len()],
                    self.state.counters[counter],
                    #[inline(always)]
                    |bit| self.parity(index.start + bit),
                );
                self.waiting.push(lookup);
            }
            TileOp::Substitute { scope, ref arguments } => {
                for (plane, number) in (scope..).zip(arguments.clone()) {
                    self.state.planes[plane] = self.parity(number);
                }
            }
            TileOp::Clear { sum } => self.clear(sum),
            TileOp::Multiply { from } => self.merge(from, |a, b| a * b),
            TileOp::Add { from } => self.merge(from, |a, b| a + b),
        }
    }

    #[inline(always)]
    fn parity(&self, number: usize) -> P {
        let Tile { parities, positions, .. } = self.tile;
        let mut parity = P::all(false);
        for &at in &positions[parities[number] as usize..parities[number + 1] as usize] {
            parity = parity ^ self.state.planes[at as usize];
        }
        parity
    }

    #[inline(always)]
    fn flush(&mut self) {
        if !self.waiting.is_empty() {
            P::accumulate(&mut self.state.sums[self.target], self.waiting, self.len);
            self.waiting.clear();
        }
    }

    /// No term waits for a sum that is cleared, since its last use was a merge.
    #[inline(always)]
    fn clear(&mut self, sum: usize) {
        self.state.sums[sum].re[..self.len].fill(0.0);
        self.state.sums[sum].im[..self.len].fill(0.0);
    }

    /// Combines sum `from` into the one before it.
    #[inline(always)]
    fn merge(&mut self, from: usize, combine: impl Fn(Complex64, Complex64) -> Complex64) {
        self.flush();
        let [a, b] = &mut self.state.sums[from - 1..=from] else { unreachable!("these are two") };
        for lane in 0..self.len.min(LANES) {
            let at = |block: &Accumulator| Complex64::new(block.re[lane], block.im[lane]);
            let z = combine(at(a), at(b));
            (a.re[lane], a.im[lane]) = (z.re, z.im);
        }
    }
}
