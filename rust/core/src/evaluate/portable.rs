//! Planes as plain arrays, which the compiler vectorises for whatever instructions it is given.

use std::array::from_fn;
use std::ops::{BitAnd, BitXor};

use num::complex::Complex64;

use super::planes::{Accumulator, PendingLookup, Plane, Words};
use crate::phase::EIGHTH_ROOTS;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Portable(Words);

impl BitXor for Portable {
    type Output = Self;
    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        Self(from_fn(|w| self.0[w] ^ other.0[w]))
    }
}

impl BitAnd for Portable {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(from_fn(|w| self.0[w] & other.0[w]))
    }
}

impl Plane for Portable {
    #[inline(always)]
    fn from_words(words: Words) -> Self {
        Self(words)
    }

    #[inline(always)]
    fn up(self, bits: usize) -> Self {
        Self(from_fn(|w| self.0[w] << bits))
    }

    #[inline(always)]
    fn down(self, bits: usize) -> Self {
        Self(from_fn(|w| self.0[w] >> bits))
    }

    #[inline(always)]
    fn accumulate(sum: &mut Accumulator, terms: &[PendingLookup<Self>], len: usize) {
        // z·ω^k = re(z)·ω^k + im(z)·ω^(k+2), which needs no shuffle of a vector's lanes.
        const ROTORS: [[Complex64; 2]; 16] = {
            let (mut rotors, mut k) = ([[Complex64::ZERO; 2]; 16], 0);
            while k < 8 {
                rotors[k] = [EIGHTH_ROOTS[k], EIGHTH_ROOTS[(k + 2) % 8]];
                k += 1;
            }
            rotors
        };
        let quads = sum.re.as_chunks_mut::<4>().0.iter_mut().zip(sum.im.as_chunks_mut::<4>().0);
        for (at, (re, im)) in quads.enumerate().take(len.div_ceil(4)) {
            let mut totals = [Complex64::ZERO; 4];
            for term in terms {
                let word = term.codes[at / 8].0[at % 8];
                for (field, total) in totals.iter_mut().enumerate() {
                    let code = usize::from((word >> (16 * field)) as u16);
                    let (z, [u, v]) = (term.table[code >> 4], ROTORS[code & 15]);
                    *total += u * z.re + v * z.im;
                }
            }
            *re = from_fn(|field| re[field] + totals[field].re);
            *im = from_fn(|field| im[field] + totals[field].im);
        }
    }
}
