//! Bit slicing: one bit of 512 assignments at a time.

use std::ops::{BitAnd, BitXor};

use num::complex::Complex64;

use crate::bits::Rows;
use crate::context::VectorPath;
use crate::phase::EIGHTH_ROOTS;
use crate::scalar::Table;

/// The assignments in a block.
pub const LANES: usize = 512;

/// A [`Plane`] in memory.
pub type Words = [u64; LANES / 64];

/// One bit for each assignment of a block: one AVX-512 register, two of AVX2 or four of NEON.
///
/// Assignment `32j + 4w + f` is bit `16f + j` of word `w`. In that order, [`transpose`] turns
/// sixteen planes into one 16-bit code per assignment, in the assignments' own order, and never
/// moves a bit from one word to another.
pub trait Plane: Copy + Send + BitXor<Output = Self> + BitAnd<Output = Self> {
    /// Calls a kernel with the instructions that this kind of plane is written for.
    fn run<R>(path: VectorPath, kernel: impl FnOnce() -> R) -> R;
    /// The plane of these words.
    fn from_words(words: Words) -> Self;
    /// Shifts each word towards its high end.
    fn up(self, bits: usize) -> Self;
    /// Shifts each word towards its low end.
    fn down(self, bits: usize) -> Self;
    /// Adds every term to each of the first `len` assignments, and perhaps to a few more. Every
    /// kind of plane rounds alike.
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

/// For z = x + iy, the products of (x, y, x, y) with row k add up in pairs to z·ω^k. So a sum of
/// rotated entries needs no shuffle until it is complete. The rows from 8 on give zero.
pub static ROTORS: Rotors = {
    let (mut rotors, mut k) = ([[0.0; 4]; 16], 0);
    while k < 8 {
        let Complex64 { re, im } = EIGHTH_ROOTS[k];
        rotors[k] = [re, -im, im, re];
        k += 1;
    }
    Rotors(rotors)
};

#[repr(align(64))]
pub struct Rotors(pub [[f64; 4]; 16]);

/// An entry of a table times one of the [`ROTORS`], for each assignment. Both are held as offsets
/// in doubles, which an address can scale for free.
pub struct PendingLookup<'a, P> {
    entries: [P; 16],
    rotors: [P; 8],
    table: &'a [Complex64],
}

impl<'a, P: Plane> PendingLookup<'a, P> {
    /// `counter` times the entry whose index has `bit(j)` as its bit `j`.
    #[inline(always)]
    pub fn new(table: &'a [Complex64], counter: Counter<P>, bit: impl Fn(usize) -> P) -> Self {
        const { assert!(Table::<u64>::MAX_RANK < 16) };
        let (zero, Counter { eighths: [a, b, c], dead }) = (P::all(false), counter);
        let mut lookup =
            Self { entries: [zero; 16], rotors: [zero, zero, a, b, c, dead, zero, zero], table };
        for j in 0..table.len().ilog2() as usize {
            lookup.entries[j + 1] = bit(j);
        }
        transpose(&mut lookup.entries);
        transpose(&mut lookup.rotors);
        lookup
    }

    /// The table.
    pub fn table(&self) -> &'a [Complex64] {
        self.table
    }

    /// The planes for assignments 32·`j` onwards, which have 16 bits in each. The first holds an
    /// offset within the table. Of the second, byte `j / 8` holds one within [`ROTORS`].
    #[inline(always)]
    pub fn offsets(&self, j: usize) -> (&P, &P) {
        (&self.entries[j], &self.rotors[j % 8])
    }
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

/// Fills `planes` with the columns of a block of rows.
#[inline(always)]
pub fn slice<P: Plane>(block: Rows, planes: &mut [P]) {
    for (word, planes) in planes[..block.width()].chunks_mut(64).enumerate() {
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
        planes.copy_from_slice(&square[..planes.len()]);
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
