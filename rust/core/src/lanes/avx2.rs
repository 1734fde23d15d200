//! Half a cache line in a register. The compiler does not find the shuffles by itself.

use std::arch::x86_64::*;
use std::marker::PhantomData;
use std::mem::transmute_copy;

use super::{Four, Half, Register, Vector};

/// Only `vectorised!` and `widest!` may name this, since it needs AVX2 and FMA.
#[derive(Clone, Copy)]
pub struct Avx2<H = Four>(__m256d, PhantomData<H>);

/// Applies the instruction for singles or the one for doubles, to registers of either.
macro_rules! either {
    ($single:ident, $double:ident, $($register:expr),*) => {
        // SAFETY: the dispatch has checked for the instructions, and the casts keep the size.
        unsafe {
            let result = match H::IS_SINGLE {
                true => transmute_copy(&$single($(transmute_copy(&$register)),*)),
                false => $double($($register),*),
            };
            Self(result, PhantomData)
        }
    };
}
pub(super) use either;

impl<H: Half> Vector for Avx2<H> {
    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::load(&H::splat(value))
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        either!(_mm256_mul_ps, _mm256_mul_pd, self.0, other.0)
    }

    #[inline(always)]
    fn plus<const NEGATED: bool>(self, a: Self, b: Self) -> Self {
        match NEGATED {
            true => either!(_mm256_fnmadd_ps, _mm256_fnmadd_pd, a.0, b.0, self.0),
            false => either!(_mm256_fmadd_ps, _mm256_fmadd_pd, a.0, b.0, self.0),
        }
    }
}

impl<H: Half> Register<H> for Avx2<H> {
    #[inline(always)]
    fn load(values: &H) -> Self {
        // SAFETY: both types are 32 bytes of numbers.
        Self(unsafe { transmute_copy(values) }, PhantomData)
    }

    #[inline(always)]
    fn store(self) -> H {
        // SAFETY: likewise.
        unsafe { transmute_copy(&self.0) }
    }

    #[inline(always)]
    fn shuffled(self, x: usize) -> Self {
        // SAFETY: the dispatch has checked for the instructions.
        unsafe {
            let words = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
            let sources = _mm256_xor_si256(words, _mm256_set1_epi32((x << (3 - H::QUBITS)) as i32));
            let moved = _mm256_permutevar8x32_ps(_mm256_castpd_ps(self.0), sources);
            Self(_mm256_castps_pd(moved), PhantomData)
        }
    }
}
