//! Planes as AVX-512 registers. Left to itself, the compiler shuffles and gathers them.

use std::arch::x86_64::*;
use std::ops::{BitAnd, BitXor};

use super::planes::{Accumulator, PendingLookup, Plane, Words};
use super::tile::Tile;
use crate::bits::Rows;
use crate::context::VectorPath;
use crate::error::Error;
use crate::number::Wide;

/// Sweeps a tile over the rows.
#[target_feature(enable = "avx512f,avx512dq,avx512vl,fma,bmi1")]
pub fn sweep(tile: &Tile, rows: Rows) -> Result<Vec<Wide>, Error> {
    tile.sweep_with::<Zmm>(rows)
}

/// Only [`sweep`] can name this type, so wherever it is used the machine has AVX-512.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Zmm(__m512i);

impl BitXor for Zmm {
    type Output = Self;
    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        // SAFETY: the machine has AVX-512.
        Self(unsafe { _mm512_xor_si512(self.0, other.0) })
    }
}

impl BitAnd for Zmm {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        // SAFETY: the machine has AVX-512.
        Self(unsafe { _mm512_and_si512(self.0, other.0) })
    }
}

impl Plane for Zmm {
    #[inline(always)]
    fn run<R>(path: VectorPath, kernel: impl FnOnce() -> R) -> R {
        path.run_avx512(kernel)
    }

    #[inline(always)]
    fn from_words(words: Words) -> Self {
        // SAFETY: the machine has AVX-512, and the words fill a register.
        Self(unsafe { _mm512_loadu_si512(words.as_ptr().cast()) })
    }

    #[inline(always)]
    fn up(self, bits: usize) -> Self {
        // SAFETY: the machine has AVX-512.
        Self(unsafe { _mm512_sllv_epi64(self.0, Self::splat(bits as u64).0) })
    }

    #[inline(always)]
    fn down(self, bits: usize) -> Self {
        // SAFETY: the machine has AVX-512.
        Self(unsafe { _mm512_srlv_epi64(self.0, Self::splat(bits as u64).0) })
    }

    #[inline(always)]
    fn accumulate(sum: &mut Accumulator, terms: &[PendingLookup<Self>], len: usize) {
        // SAFETY: the machine has AVX-512, and so AVX2, and a register is its words in order.
        unsafe { super::avx2::accumulate(sum, terms, len) }
    }
}
