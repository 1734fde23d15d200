//! Planes as plain arrays, which the compiler vectorises for whatever instructions it is given.

use std::array::from_fn;
use std::ops::{BitAnd, BitXor};

use super::planes::{Accumulator, PendingLookup, Plane, ROTORS, Words};
use crate::context::VectorPath;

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
    fn run<R>(_: VectorPath, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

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
        let quads = sum.re.as_chunks_mut::<4>().0.iter_mut().zip(sum.im.as_chunks_mut::<4>().0);
        for (at, (re, im)) in quads.enumerate().take(len.div_ceil(4)) {
            let (j, word, mut totals) = (at / 8, at % 8, [[0.0; 4]; 4]);
            for term in terms {
                let (entries, rotors) = term.offsets(j);
                let (entries, rotors) = (entries.0[word], rotors.0[word] >> (j / 8 * 8));
                for (field, total) in totals.iter_mut().enumerate() {
                    let z = term.table()[usize::from((entries >> (16 * field)) as u16) / 2];
                    let rotor = ROTORS.0[(rotors >> (16 * field)) as usize / 4 % 16];
                    *total = from_fn(|part| total[part] + [z.re, z.im][part % 2] * rotor[part]);
                }
            }
            *re = from_fn(|field| re[field] + (totals[field][0] + totals[field][1]));
            *im = from_fn(|field| im[field] + (totals[field][2] + totals[field][3]));
        }
    }
}
