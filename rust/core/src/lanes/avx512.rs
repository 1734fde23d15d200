//! A whole cache line in a register: the real parts, and then the imaginary ones.

use std::arch::x86_64::*;
use std::marker::PhantomData;
use std::mem::transmute_copy;

use super::avx2::either;
use super::{Half, Line, Packed};

/// Only `widest!` may name this, since it needs AVX-512.
#[derive(Clone, Copy)]
pub struct Avx512<H>(__m512d, PhantomData<H>);

impl<H: Half> Avx512<H> {
    /// A kernel that needs this for several products gets it computed once.
    #[inline(always)]
    fn times_i(self) -> Self {
        let signs = Self::load(&Packed { re: H::splat(-0.0), im: H::splat(0.0) });
        // SAFETY: the dispatch has checked for the instructions.
        let turned = unsafe {
            _mm512_xor_pd(_mm512_shuffle_f64x2::<0b01_00_11_10>(self.0, self.0), signs.0)
        };
        Self(turned, PhantomData)
    }
}

impl<H: Half> Line<H> for Avx512<H> {
    type Factor = __m512d;

    #[inline(always)]
    fn factor(values: &H) -> __m512d {
        // SAFETY: likewise, and a half is 32 bytes of numbers.
        unsafe { _mm512_broadcast_f64x4(transmute_copy(values)) }
    }

    #[inline(always)]
    fn load(line: &Packed<H>) -> Self {
        // SAFETY: both types are 64 bytes of numbers.
        Self(unsafe { transmute_copy(line) }, PhantomData)
    }

    #[inline(always)]
    fn store(self) -> Packed<H> {
        // SAFETY: likewise.
        unsafe { transmute_copy(&self.0) }
    }

    #[inline(always)]
    fn scaled(self, by: __m512d) -> Self {
        either!(_mm512_mul_ps, _mm512_mul_pd, self.0, by)
    }

    #[inline(always)]
    fn plus_scaled<const IMAGINARY: bool>(self, by: __m512d, other: Self) -> Self {
        let other = if IMAGINARY { other.times_i() } else { other };
        either!(_mm512_fmadd_ps, _mm512_fmadd_pd, by, other.0, self.0)
    }

    #[inline(always)]
    fn plus_parts(self, a: Self, b: Self) -> Self {
        self.plus_scaled::<false>(a.0, b)
    }

    #[inline(always)]
    fn shuffled(self, x: usize) -> Self {
        // SAFETY: the dispatch has checked for the instructions.
        unsafe {
            let words = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
            let sources = _mm512_xor_si512(words, _mm512_set1_epi32((x << (3 - H::QUBITS)) as i32));
            let moved = _mm512_permutexvar_ps(sources, _mm512_castpd_ps(self.0));
            Self(_mm512_castps_pd(moved), PhantomData)
        }
    }
}
