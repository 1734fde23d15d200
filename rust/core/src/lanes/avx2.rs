//! Four doubles in a register. The compiler does not find the shuffles by itself.

use std::arch::x86_64::*;

use super::{Four, Register, Vector};

/// Only `vectorised!` may name this, since it needs AVX2 and FMA.
#[derive(Clone, Copy)]
pub struct Avx2(__m256d);

impl Vector for Avx2 {
    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::load(&[value; 4])
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        // SAFETY: `vectorised!` has checked for the instructions.
        Self(unsafe { _mm256_mul_pd(self.0, other.0) })
    }

    #[inline(always)]
    fn plus<const NEGATED: bool>(self, a: Self, b: Self) -> Self {
        // SAFETY: likewise.
        Self(unsafe {
            match NEGATED {
                true => _mm256_fnmadd_pd(a.0, b.0, self.0),
                false => _mm256_fmadd_pd(a.0, b.0, self.0),
            }
        })
    }
}

impl Register for Avx2 {
    #[inline(always)]
    fn load(values: &Four) -> Self {
        // SAFETY: both types are four doubles.
        Self(unsafe { std::mem::transmute::<Four, __m256d>(*values) })
    }

    #[inline(always)]
    fn store(self) -> Four {
        // SAFETY: likewise.
        unsafe { std::mem::transmute::<__m256d, Four>(self.0) }
    }

    #[inline(always)]
    fn shuffled<const X: usize>(self) -> Self {
        // SAFETY: `vectorised!` has checked for the instructions.
        Self(unsafe {
            match X {
                0 => self.0,
                1 => _mm256_permute_pd::<0b0101>(self.0),
                2 => _mm256_permute2f128_pd::<1>(self.0, self.0),
                _ => _mm256_permute4x64_pd::<0b00_01_10_11>(self.0),
            }
        })
    }
}
