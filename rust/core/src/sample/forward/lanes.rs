//! Four doubles side by side. The compiler does not find the shuffles by itself, so they are spelt
//! out for AVX2.

use num::complex::Complex64;

pub const LANE_QUBITS: usize = 2;
pub const LANES: usize = 1 << LANE_QUBITS;

pub type Four = [f64; LANES];

/// A value for each lane. Unlike `std::array::from_fn`, this is always inlined into a vector kernel.
#[inline(always)]
pub fn lanewise<T>(value: impl Fn(usize) -> T) -> [T; LANES] {
    [value(0), value(1), value(2), value(3)]
}

/// Four amplitudes.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Quad {
    pub re: Four,
    pub im: Four,
}

/// The same in registers.
#[derive(Clone, Copy)]
pub struct Loaded<V>(pub V, pub V);

pub trait Vector: Copy {
    fn load(values: &Four) -> Self;
    fn store(self) -> Four;
    fn times(self, other: Self) -> Self;
    /// `self` + `a`·`b`, or minus that.
    fn plus<const NEGATED: bool>(self, a: Self, b: Self) -> Self;
    /// Lane l takes the value of lane l ⊕ `X`.
    fn shuffled<const X: usize>(self) -> Self;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::load(&[value; LANES])
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        let [a, b, c, d] = self.store();
        (a + c) + (b + d)
    }
}

impl Vector for Four {
    #[inline(always)]
    fn load(values: &Four) -> Self {
        *values
    }

    #[inline(always)]
    fn store(self) -> Four {
        self
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        lanewise(|l| self[l] * other[l])
    }

    #[inline(always)]
    fn plus<const NEGATED: bool>(self, a: Self, b: Self) -> Self {
        lanewise(|l| if NEGATED { self[l] - a[l] * b[l] } else { self[l] + a[l] * b[l] })
    }

    #[inline(always)]
    fn shuffled<const X: usize>(self) -> Self {
        lanewise(|l| self[l ^ X])
    }
}

impl Quad {
    #[inline(always)]
    pub fn load<V: Vector>(&self) -> Loaded<V> {
        Loaded(V::load(&self.re), V::load(&self.im))
    }
}

impl<V: Vector> Loaded<V> {
    #[inline(always)]
    pub fn store(self) -> Quad {
        Quad { re: self.0.store(), im: self.1.store() }
    }

    #[inline(always)]
    pub fn scaled(self, by: V) -> Self {
        Self(self.0.times(by), self.1.times(by))
    }

    /// Adds `by` times the lanes of `other` at l ⊕ `X`, and times i if `IMAGINARY`.
    #[inline(always)]
    pub fn plus<const X: usize, const IMAGINARY: bool>(self, by: V, other: Self) -> Self {
        let (re, im) = (other.0.shuffled::<X>(), other.1.shuffled::<X>());
        match IMAGINARY {
            true => Self(self.0.plus::<true>(by, im), self.1.plus::<false>(by, re)),
            false => Self(self.0.plus::<false>(by, re), self.1.plus::<false>(by, im)),
        }
    }

    /// Adds `by` times `other`, lane by lane.
    #[inline(always)]
    pub fn plus_product(self, by: Self, other: Self) -> Self {
        self.plus::<0, false>(by.0, other).plus::<0, true>(by.1, other)
    }

    /// Adds the squares of the parts of `other`.
    #[inline(always)]
    pub fn plus_squares(self, other: Self) -> Self {
        Self(self.0.plus::<false>(other.0, other.0), self.1.plus::<false>(other.1, other.1))
    }

    #[inline(always)]
    pub fn splat(value: Complex64) -> Self {
        Self(V::splat(value.re), V::splat(value.im))
    }

    /// The sum of the two parts, lane by lane.
    #[inline(always)]
    pub fn total(self) -> V {
        self.0.plus::<false>(V::splat(1.0), self.1)
    }

    #[inline(always)]
    pub fn sum(self) -> Complex64 {
        Complex64::new(self.0.sum(), self.1.sum())
    }
}

/// Calls a kernel that is generic over [`Vector`] with the best one for a path.
macro_rules! vectorised {
    ($path:expr, $kernel:ident($($argument:expr),*)) => {
        match $path {
            #[cfg(target_arch = "x86_64")]
            path if path.has_avx2() => path.run(
                #[inline(always)]
                || $kernel::<super::lanes::avx2::Avx2>($($argument),*),
            ),
            _ => $kernel::<super::lanes::Four>($($argument),*),
        }
    };
}
pub(super) use vectorised;

#[cfg(target_arch = "x86_64")]
pub mod avx2 {
    use std::arch::x86_64::*;

    use super::{Four, Vector};

    /// Only `vectorised!` may name this, since it needs AVX2 and FMA.
    #[derive(Clone, Copy)]
    pub struct Avx2(__m256d);

    impl Vector for Avx2 {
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

        #[inline(always)]
        fn shuffled<const X: usize>(self) -> Self {
            // SAFETY: likewise.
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
}
