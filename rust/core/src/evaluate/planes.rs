//! Bit slicing: one bit of 512 assignments at a time.

use std::array::from_fn;
use std::ops::{BitAnd, BitXor, Not};

use crate::bits::{Bits, Rows};

/// The assignments in a block.
pub const LANES: usize = 512;
const WORDS: usize = LANES / 64;
/// Parameters whose every XOR is precomputed together.
const GROUP: usize = 4;

/// One bit for each assignment of a block: one AVX-512 register, two of AVX2 or four of NEON.
///
/// Assignment `32j + 4w + f` is bit `16f + j` of word `w`. In that order, [`transpose`] turns
/// sixteen planes into one 16-bit code per assignment, in the assignments' own order, and never
/// moves a bit from one word to another.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Plane(pub [u64; WORDS]);

impl Plane {
    pub const ZERO: Self = Self([0; WORDS]);
}

impl BitXor for Plane {
    type Output = Self;
    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        Self(from_fn(|w| self.0[w] ^ other.0[w]))
    }
}

impl BitAnd for Plane {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(from_fn(|w| self.0[w] & other.0[w]))
    }
}

impl Not for Plane {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(from_fn(|w| !self.0[w]))
    }
}

/// Transposes every N × N block of bits: bit `a` of each N-bit field of plane `b` changes places
/// with bit `b` of that field of plane `a`.
#[inline(always)]
pub fn transpose<const N: usize>(planes: &mut [Plane; N]) {
    #[inline(always)]
    fn swap<const N: usize, const GAP: usize>(planes: &mut [Plane; N]) {
        let low = u64::MAX / ((1 << GAP) + 1);
        for pair in 0..if GAP < N { N / 2 } else { 0 } {
            let at = pair / GAP * 2 * GAP + pair % GAP;
            let (a, b) = (planes[at].0, planes[at + GAP].0);
            planes[at] = Plane(from_fn(|w| (a[w] & low) | ((b[w] << GAP) & !low)));
            planes[at + GAP] = Plane(from_fn(|w| ((a[w] >> GAP) & low) | (b[w] & !low)));
        }
    }
    swap::<N, 32>(planes);
    swap::<N, 16>(planes);
    swap::<N, 8>(planes);
    swap::<N, 4>(planes);
    swap::<N, 2>(planes);
    swap::<N, 1>(planes);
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
        let mut open = usize::MAX;
        for param in parity.ones() {
            if std::mem::replace(&mut open, param / GROUP) != param / GROUP {
                positions.push((self.start + (open << GROUP)) as u32);
            }
            *positions.last_mut().expect("the group was opened") += 1 << (param % GROUP);
        }
    }

    /// Sets a parameter. They must be set in increasing order.
    #[inline(always)]
    pub fn set(self, planes: &mut [Plane], param: usize, value: Plane) {
        let (group, bit) = (self.start + ((param / GROUP) << GROUP), 1 << (param % GROUP));
        for subset in group..group + bit {
            planes[subset + bit] = planes[subset] ^ value;
        }
    }

    /// Sets every parameter from a block of rows.
    #[inline(always)]
    pub fn load(self, planes: &mut [Plane], block: Rows) {
        for word in 0..self.width.div_ceil(64) {
            let mut square = [Plane::ZERO; 64];
            for (lane, row) in block.iter().enumerate().take(LANES) {
                square[16 * (lane % 4) + lane / 32].0[lane / 4 % WORDS] = row[word];
            }
            transpose(&mut square);
            for (param, plane) in (64 * word..self.width).zip(&square) {
                self.set(planes, param, *plane);
            }
        }
    }
}

/// For each assignment, a power of ω as three bits, and whether a guard has made it zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counter {
    pub eighths: [Plane; 3],
    pub dead: Plane,
}

impl Counter {
    /// Adds `k` modulo 8 wherever `a` is set.
    #[inline(always)]
    pub fn add(&mut self, k: u8, a: Plane) {
        let mut carry = Plane::ZERO;
        for (bit, plane) in self.eighths.iter_mut().enumerate() {
            let addend = a & Plane([u64::from(k >> bit & 1).wrapping_neg(); WORDS]);
            let half = *plane ^ addend;
            (*plane, carry) = (half ^ carry, (*plane & addend) ^ (half & carry));
        }
    }
}
