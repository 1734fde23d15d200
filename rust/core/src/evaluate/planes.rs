//! Bit slicing: one bit of 512 assignments at a time.

use std::ops::{BitAnd, BitXor};

use num::complex::Complex64;

use crate::bits::{Bits, Rows};
use crate::scalar::Table;

/// The assignments in a block.
pub const LANES: usize = 512;
/// The entries that a code can reach.
pub const REACH: usize = 1 << Table::<u64>::MAX_RANK;
/// Parameters whose every XOR is precomputed together.
const GROUP: usize = 4;

/// A [`Plane`] in memory.
pub type Words = [u64; LANES / 64];

/// One bit for each assignment of a block: one AVX-512 register, two of AVX2 or four of NEON.
///
/// Assignment `32j + 4w + f` is bit `16f + j` of word `w`. In that order, [`transpose`] turns
/// sixteen planes into one 16-bit code per assignment, in the assignments' own order, and never
/// moves a bit from one word to another.
pub trait Plane: Copy + BitXor<Output = Self> + BitAnd<Output = Self> {
    /// The plane of these words.
    fn from_words(words: Words) -> Self;
    /// Shifts each word towards its high end.
    fn up(self, bits: usize) -> Self;
    /// Shifts each word towards its low end.
    fn down(self, bits: usize) -> Self;
    /// Adds every term to each of the first `len` assignments, and perhaps to a few more.
    fn accumulate(sum: &mut Accumulator, terms: &[PendingLookup<Self>], len: usize);

    /// The same word throughout.
    #[inline(always)]
    fn splat(word: u64) -> Self {
        Self::from_words([word; LANES / 64])
    }

    /// The same bit throughout.
    #[inline(always)]
    fn all(bit: bool) -> Self {
        Self::splat(u64::from(bit).wrapping_neg())
    }
}

/// A complex number for each assignment of a block.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub struct Accumulator {
    pub re: [f64; LANES],
    pub im: [f64; LANES],
}

impl Accumulator {
    pub const ZERO: Self = Self { re: [0.0; LANES], im: [0.0; LANES] };
}

/// `table[code >> 4] · ω^(code & 7)` for each assignment, or zero if bit 3 of its code is set.
pub struct PendingLookup<'a, P> {
    /// Four 16-bit codes in each word.
    pub codes: [P; 16],
    pub table: &'a [Complex64; REACH],
}

/// Transposes every N × N block of bits: bit `a` of each N-bit field of plane `b` changes places
/// with bit `b` of that field of plane `a`.
#[inline(always)]
pub fn transpose<P: Plane, const N: usize>(planes: &mut [P; N]) {
    #[inline(always)]
    fn swap<P: Plane, const N: usize, const GAP: usize>(planes: &mut [P; N]) {
        let low = P::splat(u64::MAX / ((1 << GAP) + 1));
        for pair in 0..if GAP < N { N / 2 } else { 0 } {
            let at = pair / GAP * 2 * GAP + pair % GAP;
            let (a, b) = (planes[at], planes[at + GAP]);
            let (a_down, b_up) = (a.down(GAP), b.up(GAP));
            planes[at] = b_up ^ ((a ^ b_up) & low);
            planes[at + GAP] = b ^ ((a_down ^ b) & low);
        }
    }
    swap::<P, N, 32>(planes);
    swap::<P, N, 16>(planes);
    swap::<P, N, 8>(planes);
    swap::<P, N, 4>(planes);
    swap::<P, N, 2>(planes);
    swap::<P, N, 1>(planes);
}

/// The planes of all XORs within each group of parameters, so that a parity costs one XOR per
/// group: the method of the Four Russians. Several scopes of parameters share one vector of planes.
#[derive(Clone, Copy, Debug)]
pub struct Scope {
    start: usize,
    width: usize,
}

impl Scope {
    /// A scope of `width` parameters whose planes begin at `start`.
    pub fn new(start: usize, width: usize) -> Self {
        Self { start, width }
    }

    /// Where the next scope may begin.
    pub fn end(self) -> usize {
        self.start + (self.width.div_ceil(GROUP) << GROUP)
    }

    /// Appends the positions of the planes whose XOR is `parity`.
    pub fn locate(self, parity: &impl Bits, positions: &mut Vec<u32>) {
        for at in 0..self.width.div_ceil(64) {
            let (word, first) = (parity.word(at), self.start + ((at * 64 / GROUP) << GROUP));
            // Skipping the empty groups within a word would cost more in branches than it saves.
            let groups = word.last().map_or(0, |last| last / GROUP + 1);
            let subset = |group: usize| (word >> (group * GROUP)) as usize % (1 << GROUP);
            positions.extend((0..groups).map(|g| (first + (g << GROUP) + subset(g)) as u32));
        }
    }

    /// Sets a parameter. They must be set in increasing order.
    #[inline(always)]
    pub fn set<P: Plane>(self, planes: &mut [P], param: usize, value: P) {
        let (group, bit) = (self.start + ((param / GROUP) << GROUP), 1 << (param % GROUP));
        for subset in group..group + bit {
            planes[subset + bit] = planes[subset] ^ value;
        }
    }

    /// Sets every parameter from a block of rows.
    #[inline(always)]
    pub fn load<P: Plane>(self, planes: &mut [P], block: Rows) {
        for word in 0..self.width.div_ceil(64) {
            let mut column = [0; LANES];
            match block.stride() {
                1 => column[..block.len()].copy_from_slice(block.words()),
                _ => column.iter_mut().zip(block.iter()).for_each(|(to, row)| *to = row[word]),
            }
            let mut square = [P::all(false); 64];
            for (j, lanes) in column.as_chunks::<32>().0.iter().enumerate() {
                for f in 0..4 {
                    square[16 * f + j] = P::from_words(std::array::from_fn(|w| lanes[4 * w + f]));
                }
            }
            transpose(&mut square);
            for (param, plane) in (64 * word..self.width).zip(&square) {
                self.set(planes, param, *plane);
            }
        }
    }
}

/// For each assignment, a power of ω as three bits, and whether a guard has made it zero.
#[derive(Clone, Copy, Debug)]
pub struct Counter<P> {
    pub eighths: [P; 3],
    pub dead: P,
}

impl<P: Plane> Counter<P> {
    /// ω⁰ everywhere.
    #[inline(always)]
    pub fn one() -> Self {
        Self { eighths: [P::all(false); 3], dead: P::all(false) }
    }

    /// Adds `k` modulo 8 wherever `a` is set.
    #[inline(always)]
    pub fn add(&mut self, k: u8, a: P) {
        let mut carry = P::all(false);
        for (bit, plane) in self.eighths.iter_mut().enumerate() {
            let addend = a & P::all(k >> bit & 1 == 1);
            let half = *plane ^ addend;
            (*plane, carry) = (half ^ carry, (*plane & addend) ^ (half & carry));
        }
    }

    /// Makes the value zero wherever `a` is set.
    #[inline(always)]
    pub fn kill(&mut self, a: P) {
        self.dead = self.dead ^ a ^ (self.dead & a);
    }
}
