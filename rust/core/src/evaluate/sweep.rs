//! Running a tile's program over a batch, one block at a time.

use num::complex::Complex64;

use super::planes::{Accumulator, Counter, LANES, PendingLookup, Plane, transpose};
use super::portable::Portable;
use super::tile::{Tile, TileOp};
use crate::bits::Rows;
use crate::error::Error;
use crate::number::Wide;

/// The most lookups that wait to be added. Tables would flush the planes from the level-1 cache,
/// so the work on bits and the work on numbers take turns in long stretches.
const MAX_WAITING: usize = 16;

/// The registers of a tile's program.
struct Machine<'a, P> {
    tile: &'a Tile<'a>,
    planes: Vec<P>,
    counters: Vec<Counter<P>>,
    sums: Vec<Accumulator>,
    /// The terms that have yet to be added to sum number `target`.
    waiting: Vec<PendingLookup<'a, P>>,
    target: usize,
    /// The assignments in the present block.
    len: usize,
}

impl Tile<'_> {
    /// The value for each row.
    pub fn sweep(&self, rows: Rows) -> Result<Vec<Wide>, Error> {
        #[cfg(target_arch = "x86_64")]
        if self.context.path.has_avx512() {
            // SAFETY: the path says that the machine has these instructions.
            return unsafe { super::avx512::sweep(self, rows) };
        }
        self.context.path.run(
            #[inline(always)]
            || self.sweep_with::<Portable>(rows),
        )
    }

    #[inline(always)]
    pub fn sweep_with<P: Plane>(&self, rows: Rows) -> Result<Vec<Wide>, Error> {
        let mut machine = Machine {
            tile: self,
            planes: vec![P::all(false); self.registers.planes],
            counters: vec![Counter::one(); self.registers.counters],
            sums: vec![Accumulator::ZERO; self.registers.sums],
            waiting: Vec::with_capacity(MAX_WAITING),
            target: 0,
            len: 0,
        };
        let mut values = vec![Wide::ZERO; rows.len()];
        for (block, values) in rows.chunks(LANES).zip(values.chunks_mut(LANES)) {
            self.context.monitor.check()?;
            let sum = machine.run(block);
            for ((value, &re), &im) in values.iter_mut().zip(&sum.re).zip(&sum.im) {
                *value = Wide::new(Complex64::new(re, im), self.exponent);
            }
        }
        Ok(values)
    }
}

impl<P: Plane> Machine<'_, P> {
    #[inline(always)]
    fn run(&mut self, block: Rows) -> &Accumulator {
        self.len = block.len();
        self.tile.outermost.load(&mut self.planes, block);
        self.clear(0);
        for instruction in &self.tile.instructions {
            self.execute(instruction);
        }
        self.flush();
        &self.sums[0]
    }

    #[inline(always)]
    fn execute(&mut self, instruction: &TileOp) {
        match *instruction {
            TileOp::Inherit { counter, from } => self.counters[counter] = self.counters[from],
            TileOp::Phase { counter, k, a } => {
                let a = self.parity(a);
                self.counters[counter].add(k, a);
            }
            TileOp::Sign { counter, a } => {
                let product = self.parity(a) & self.parity(a + 1);
                let sign = &mut self.counters[counter].eighths[2];
                *sign = *sign ^ product;
            }
            TileOp::Guard { counter, a, value } => {
                let differs = self.parity(a) ^ P::all(value);
                self.counters[counter].kill(differs);
            }
            TileOp::Lookup { sum, counter, ref index, table } => {
                if sum != self.target || self.waiting.len() == MAX_WAITING {
                    self.flush();
                    self.target = sum;
                }
                let Counter { eighths: [a, b, c], dead } = self.counters[counter];
                let mut codes = [P::all(false); 16];
                codes[..4].copy_from_slice(&[a, b, c, dead]);
                for (code, number) in codes[4..].iter_mut().zip(index.clone()) {
                    *code = self.parity(number);
                }
                transpose(&mut codes);
                let table = self.tile.entries[table..].first_chunk().expect("they are padded");
                self.waiting.push(PendingLookup { codes, table });
            }
            TileOp::Substitute { scope, ref arguments } => {
                for (param, number) in arguments.clone().enumerate() {
                    let value = self.parity(number);
                    scope.set(&mut self.planes, param, value);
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
            parity = parity ^ self.planes[at as usize];
        }
        parity
    }

    #[inline(always)]
    fn flush(&mut self) {
        if !self.waiting.is_empty() {
            P::accumulate(&mut self.sums[self.target], &self.waiting, self.len);
            self.waiting.clear();
        }
    }

    /// No term waits for a sum that is cleared, since its last use was a merge.
    #[inline(always)]
    fn clear(&mut self, sum: usize) {
        self.sums[sum].re[..self.len].fill(0.0);
        self.sums[sum].im[..self.len].fill(0.0);
    }

    /// Combines sum `from` into the one before it.
    #[inline(always)]
    fn merge(&mut self, from: usize, combine: impl Fn(Complex64, Complex64) -> Complex64) {
        self.flush();
        let [a, b] = &mut self.sums[from - 1..=from] else { unreachable!("these are two") };
        for lane in 0..self.len.min(LANES) {
            let at = |block: &Accumulator| Complex64::new(block.re[lane], block.im[lane]);
            let z = combine(at(a), at(b));
            (a.re[lane], a.im[lane]) = (z.re, z.im);
        }
    }
}
